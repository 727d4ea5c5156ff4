"""python -m scripts.reference"""

from scripts.reference import FOLDER
from scripts.reference.pages import pages

for name, text in pages().items():
    (FOLDER / name).write_text(text, "utf-8")
