"""Regressors in Python, in the report and on the page. tests/test_manual.py runs the command."""

import pandas as pd
import pytest
from playwright.sync_api import expect

import ratecast
from ratecast._keywords import given_request
from tests.browser import fits_a_phone, take_refusals
from tests.regressors.jobs import AHEAD, BOTH, INJURIES, as_json, computed, prepared
from tests.service.page.using import (
    choose_task,
    control,
    press,
    reads,
    request_of,
    unfold,
    upload,
    written,
)
from tests.service.report.reports import choose, entry, lines


def test_flags_spell_regressors_and_the_values_that_they_stay_at():
    request = given_request(
        {
            "regressor": ["Law", "wind, mean,curve, lags=3,at=-1,at=2.5,reference=0", "price"],
            "future_regressor": ["law=1", "price=2.5"],
            "add_scenario": ["repeal:law=0", "older:variant=Old"],
        }
    )
    wind = {"column": "wind, mean", "shape": "curve", "lags": 3, "at": [-1, 2.5], "reference": 0}
    assert request["regressors"] == [{"column": "Law"}, wind, {"column": "price"}]
    assert request["scenarios"] == [
        {"name": "repeal", "future_regressors": [{"price": 2.5, "law": 0}]},
        {"name": "older", "future_exposure_filter": {"variant": ["Old"]}},
    ]


def test_python_takes_frames_for_the_past_the_future_and_a_scenario(service):
    future = pd.DataFrame({"month": AHEAD, "law": True})
    result = ratecast.forecast(
        INJURIES.drop(columns="temperature"),
        regressors=["law", BOTH[1]],
        regressor_file=INJURIES[["month", "region", "temperature"]],
        future_regressors=future,
        scenarios=[{"name": "repeal", "future_regressors": future.assign(law=False)}],
        intervals={"paths": 20, "calibrate": False},
        server=service.url,
    )
    effects = result.to_frame("effects", level="total")
    assert list(effects)[:7] == ["region", "level", "method", "name", "at", "reference", "ratio"]
    assert [it["ahead"] for it in result["effects"][::4]] == ["given", "forecast"]
    assert effects["ratio"][0] == pytest.approx(0.85, abs=0.03)
    assert (result.to_frame(scenario="repeal")["difference"] > 0).all()


def test_the_report_draws_a_curve_and_says_what_an_excess_is(page, opened):
    table = INJURIES.rename(columns={"law": "<b>law"})
    fields = {"baseline_end": "2022-12", "horizon": None, "regressors_ahead": "actual"}
    result = computed(
        prepared(table, "excess", regressors=[{"column": "<b>law"}, BOTH[1]], **fields)
    )
    opened(result)
    expect(page.locator("#regressors-ahead")).to_contain_text("actual values of <b>law and temp")
    choose(page, "Hills")
    law, curve = (
        entry(as_json(result)["effects"], name=it, key={"region": "Hills"})
        for it in ("<b>law", "temperature")
    )
    expect(page.locator("#effects h2").first).to_have_text("The effect of <b>law · region: Hills")
    expect(page.locator("#effects .facts").first).to_contain_text(
        f"{law['ratio']['point'][0] - 1:.1%}"
    )
    assert set(lines(page, "#effects")[-1]) == {*curve["ratio"]["point"], 1}
    fits_a_phone(page)


def test_the_page_adds_regressors_from_two_files(service, page, complaints, tmp_path):
    page.goto(service.url)
    upload(page, written(INJURIES.drop(columns="temperature"), tmp_path / "injuries.csv"))
    unfold(page, "Regressors")
    press(page, "Add a regressor")
    expect(control(page, "Its column")).to_have_value("law")
    control(page, "Ahead, it stays at").fill("1")
    page.get_by_text("Regressors in other files").click()
    weather = written(INJURIES[["month", "region", "temperature"]], tmp_path / "weather.csv")
    upload(page, weather, "Choose the regressors' file")
    press(page, "Add a regressor")
    control(page, "Its column").last.select_option("temperature")
    control(page, "Its effect is").last.select_option("A curve")
    control(page, "Compare the values").last.fill("-5 25")
    unfold(page, "Assumptions")
    press(page, "Add a scenario")
    control(page, "Here law stays at").fill("0")
    reads(page, "Regressors are from weather.csv")
    request = request_of(page)
    assert request["regressors"][1] == {"column": "temperature", "shape": "curve", "at": [-5, 25]}
    assert (request["future_regressors"], request["scenarios"][0]["future_regressors"]) == (
        [{"law": 1}],
        [{"law": 0}],
    )
    fits_a_phone(page)

    press(page, "Remove: Scenario")
    choose_task(page, "Excess and alerts")
    expect(page.locator("[data-for*='/regressors_ahead']")).to_contain_text("must say")
    control(page, "Regressors ahead").select_option("As they were")
    press(page, "Run the excess job")
    expect(page.get_by_role("link", name="Open the report")).to_be_visible()
    take_refusals(complaints, 422)
