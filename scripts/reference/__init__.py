"""The manual's reference pages, made from the code so that they cannot drift from it."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
FOLDER = ROOT / "docs/reference"
MARK = "<!-- Made by `python -m scripts.reference`. Edit its source, and run that. -->"
