"""Photograph the top of a report for the README, with Playwright, Chromium and the font Inter.

ratecast demo && python examples/make_report_picture.py ratecast-demo.html docs/report.png
"""

import shutil
import sys
from pathlib import Path

from playwright.sync_api import FloatRect, sync_playwright

WIDTH = 1120


def photograph(report: Path, picture: Path) -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": WIDTH, "height": 1400}, device_scale_factor=1.25)
        page.goto(report.resolve().as_uri())
        page.locator("#multiples figure:last-child .main-svg").first.wait_for()
        # Down to the end of the first row of small charts.
        row = page.locator("#multiples figure").first.bounding_box()
        assert row is not None
        clip: FloatRect = {"x": 0, "y": 0, "width": WIDTH, "height": row["y"] + row["height"] + 8}
        page.screenshot(path=picture, clip=clip)


if __name__ == "__main__":
    photograph(*map(Path, sys.argv[1:]))
