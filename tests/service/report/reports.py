"""Results made in this process, and their reports opened as files in a browser."""

import re
from itertools import count

import orjson
import pytest
from playwright.sync_api import expect

from schemas.results import load_result, result_json
from service.report.document import write_report
from tests.pipeline import stored_blobs
from worker import stages

DEATHS = {"events": "deaths", "exposure": "population"}


def stored(kind, request, file=None):
    """The result as it is stored, and as the API gives it."""
    blob = stored_blobs(kind, request, file)[stages.RESULT]
    return load_result(blob), orjson.loads(b"".join(result_json(load_result(blob))))


@pytest.fixture
def opened(page, tmp_path):
    paths = (tmp_path / f"report{at}.html" for at in count())

    def open_report(result):
        write_report(result, path := next(paths))
        page.context.set_offline(True)
        page.goto(path.as_uri())
        return path

    return open_report


def entry(entries, **fields):
    return next(it for it in entries if fields.items() <= it.items())


def numbers(cells):
    return [float(re.sub("[★≈,%]", "", text)) for text in cells.all_text_contents()]


def plotted(page, container, what):
    """`what` is JavaScript about the first `chart` in the container, once that is drawn."""
    chart = page.locator(f"{container} .chart").first
    expect(chart.locator(".main-svg").first).to_be_attached()
    return chart.evaluate(f"chart => {what}")


def lines(page, container, axis="y"):
    return plotted(page, container, f"chart.data.map(trace => trace.{axis})")


def near(values):
    return pytest.approx(list(values), nan_ok=True)


def choose(page, text):
    box = page.get_by_role("combobox", name="Find a series")
    box.fill(text)
    box.press("Enter")
