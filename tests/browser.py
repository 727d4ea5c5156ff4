"""Fixtures for the system's Chromium. A test fails on a console error or an outside request."""

import shutil
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

# Generous, for a busy machine.
TIMEOUT_MS = 120_000
expect.set_options(timeout=TIMEOUT_MS)


# Not for the session: while Playwright runs, no other event loop can in this thread.
@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def complaints():
    """What the browser objected to. A test takes out what it expects."""
    found = []
    yield found
    assert found == []


@pytest.fixture
def page(browser, complaints):
    def is_outside(url):
        return urlsplit(url).scheme in ("http", "https") and urlsplit(url).hostname != "127.0.0.1"

    def refuse(route):
        complaints.append(f"outside request: {route.request.url}")
        route.abort()

    with browser.new_context(viewport={"width": 1200, "height": 900}) as context:
        context.set_default_timeout(TIMEOUT_MS)
        context.route(is_outside, refuse)
        context.on("console", lambda it: it.type == "error" and complaints.append(it.text))
        context.on("weberror", lambda it: complaints.append(it.error.stack))
        yield context.new_page()


def take_refusals(complaints, status):
    """Chromium logs every answer of 400 or more itself, however well a page handles it."""
    line = f"Failed to load resource: the server responded with a status of {status} "
    complaints[:] = [it for it in complaints if not it.startswith(line)]


def fits_a_phone(page):
    page.set_viewport_size({"width": 360, "height": 740})
    # Charts take a moment to follow.
    expect(page.locator("html")).to_have_js_property("scrollWidth", 360)
