import re
from pathlib import Path

ROOT = Path(__file__).resolve().parents[3]
SOURCES = ("core/reading/**/*.py", "service/intake/**/*.py")


def test_the_manual_lists_every_code():
    source = "".join(path.read_text("utf-8") for it in SOURCES for path in ROOT.glob(it))
    codes = set(re.findall(r'(?:Error|Error\.at|refusal|refuse|Notice)\(\s*"(\w+)"', source))
    manual = "".join(page.read_text("utf-8") for page in ROOT.glob("docs/*.md"))
    assert len(codes) > 40
    assert {code for code in codes if f"`{code}`" not in manual} == set()
