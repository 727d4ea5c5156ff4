"""Finding, paging through and printing a report, and the room that it takes."""

import numpy as np
import orjson
import pytest
from playwright.sync_api import expect

from service.report.assets import STATIC
from service.report.document import write_report
from service.report.packing import by_shape, encoded
from tests.service.report.reports import choose, stored
from tests.service.report.test_report import counts, crossed
from tests.shared import shared

STATES = ["TAS", *(f"Northumberland {at}" for at in range(12))]
UNDER_THE_BAR = """() => document.activeElement.getBoundingClientRect().top
    - document.getElementById("series-controls").getBoundingClientRect().bottom"""


def test_searching_paging_saving_and_printing(opened, page):
    opened(counts([["state"], ["sex"]], crossed("state", STATES, "sex", ["female", "male"])))
    for typed in ("males tas", "tas, male"):
        choose(page, "total")
        choose(page, typed)
        expect(page.locator("#series-name")).to_have_text("state: TAS · sex: male")
    choose(page, "tas boys")
    expect(page.locator("#series-list")).to_have_text("No series has a label like “boys”.")
    choose(page, "tas northumberland")
    expect(page.locator("#series-list")).to_contain_text("all of these labels together")

    page.get_by_label("Level", exact=True).select_option("state (13)")
    page.get_by_role("button", name="Next").press("Enter")
    expect(page.get_by_role("button", name="Previous")).to_be_focused()
    with page.expect_download() as download:
        page.locator("#multiples").get_by_role("button", name="Save as SVG").click()
    assert "series 13 to 13 of 13" in download.value.path().read_text(encoding="utf-8")

    page.locator("#multiples figcaption button").focus()
    page.evaluate(
        "scrollBy(0, document.querySelector('#level-controls').getBoundingClientRect().top)"
    )
    page.keyboard.press("Shift+Tab")
    assert page.evaluate(UNDER_THE_BAR) >= 0

    page.emulate_media(media="print")
    expect(page.locator("#fan-facts > div").first).to_have_css("break-inside", "avoid")
    for cell in ("#change-tables th", "#fan-table td"):
        for found in page.locator(cell).all():
            expect(found).to_have_css("overflow-wrap", "normal")


def test_long_arrays_and_models_are_packed_small_and_come_back(page):
    values = np.random.default_rng(1).lognormal(3, 4, 20_000)
    values[:4] = np.nan, -25_687_041.25, 2**17 - 1e-3, 1e300
    models = [{"name": f"m{at % 2}", "fit": {"1": at / 7}, "order": [at, 1]} for at in range(500)]
    packed = encoded({"values": values})["values"], by_shape(models)
    assert len(orjson.dumps(packed[0])) < 0.55 * 8 * len(values) * 4 / 3
    assert len(orjson.dumps(packed[1])) < 0.45 * len(orjson.dumps(models))

    script = (STATIC / "unpacking.js").read_text(encoding="utf-8").replace("export ", "")
    unpack = f"text => {{ {script}; const [array, rows] = JSON.parse(text); "
    unpack += "return JSON.stringify([[...decoded(array)], recordsOf(rows)]); }"
    back, records = orjson.loads(page.evaluate(unpack, orjson.dumps(packed).decode()))
    back = np.array(back, float)
    np.testing.assert_allclose(back, values, rtol=1e-7)
    np.testing.assert_allclose(back, values, rtol=0, atol=0.004)
    assert records[499] == models[499] | {"fit": {"1": pytest.approx(499 / 7)}}


def test_the_report_of_australia_by_state_sex_and_age_is_under_10_mb(tmp_path):
    request = {"hierarchy": {"dimensions": [["sex"], ["state"], ["age_band", "age"]]}}
    request |= {"horizon": 10, "per": 1000, "intervals": {"paths": 20, "calibrate": False}}
    result, _ = stored("forecast", request, shared("data/aus_deaths_age.csv"))
    write_report(result, path := tmp_path / "report.html")
    assert result.hierarchy.size == 2673
    assert path.stat().st_size < 10e6
