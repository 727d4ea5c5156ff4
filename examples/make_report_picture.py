"""Photograph a report by age for the README, with Playwright, Chromium and the font Inter.

ratecast demo && python examples/make_report_picture.py ratecast-demo-ages.html docs/report.png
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
        # The first chart and the charts by age, without the indicators between them.
        page.add_style_tag(content="#indicators { display: none; }")
        ages = page.locator("#ages").bounding_box()
        assert ages is not None
        clip: FloatRect = {"x": 0, "y": 0, "width": WIDTH, "height": ages["y"] + ages["height"] + 8}
        page.screenshot(path=picture, clip=clip, full_page=True)


if __name__ == "__main__":
    photograph(*map(Path, sys.argv[1:]))
