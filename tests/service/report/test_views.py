"""Reports of a part of a result, and of the results that release 1.0.0 stored."""

import base64
import re
import sqlite3
from contextlib import closing

import numpy as np
import orjson
from playwright.sync_api import expect

from core.tables.selection import View
from schemas.results import load_result
from tests.core.futures import jobs as futures
from tests.jobs.record_folder import STORED
from tests.service.report.reports import DEATHS, choose, lines, near, stored
from worker.store import blobs


def numbers_in(text):
    data = orjson.loads(re.search('id="data">(.*?)</script>', text)[1])
    return np.concatenate(
        [
            np.frombuffer(base64.b64decode(encoded))
            for part in (data, *data["indicators"])
            for size, encoded in part["arrays"].values()
            if size == 8
        ]
    )


def test_what_is_withheld_or_not_selected_is_not_in_the_file(opened, page):
    sizes = {"Eastmoor": (3, 40, 400), "Westmoor": (500, 700, 900)}
    rows = [
        {"area": area, "age": age, "year": year, "deaths": size + year % 3, "population": 9001}
        for area, by_age in sizes.items()
        for age, size in zip(("0-39", "40-69", "70+"), by_age, strict=True)
        for year in range(2005, 2020)
    ]
    request = {"hierarchy": {"dimensions": [["area"], ["age"]]}, "series": rows, "horizon": 3}
    request |= {"columns": DEATHS | {"period": "year"}, "methods": ["ols", "bottom_up"]}
    request |= {"model": {"family": "drift"}, "indicators": [{"kind": "rate"}]}
    request |= {"control_totals": [{"key": {}, "values": {"2020": 0.04712345}}]}
    whole, _ = stored("forecast", request)
    whole.settings["callback_url"] = "http://127.0.0.1/hook?token=hush"
    view = View(keys=["area=Eastmoor"], methods=["bottom_up"], min_events=10)
    text = opened(view(whole)).read_text(encoding="utf-8")

    assert [it for it in ("Westmoor", "0.04712345", "token=hush") if it in text] == []
    small, shown = (whole.hierarchy.find({"area": "Eastmoor", "age": it}) for it in ("0-39", "70+"))
    held = numbers_in(text)
    history = whole.blocks("history")[0].entry["observed"].values[0]
    assert np.isin(history[shown], held).all()
    [ahead] = (block.entry for block in whole.blocks("forecasts"))
    columns = [ahead["point"], *(interval["upper"] for interval in ahead["intervals"])]
    for node in (0, small, whole.hierarchy.find({"area": "Westmoor"})):
        for values in (history[node], *(column.values[:, node] for column in columns)):
            assert not np.isin(values, held).any()

    expect(page.locator("#series-name")).to_have_text("area: Eastmoor")
    expect(page.locator(".lead")).to_contain_text("4 of 12 series")
    assert [np.isnan(line[0]) for line in lines(page, "#age-rates")[-5:-3]] == [True, True]
    choose(page, "0-39")
    expect(page.locator("#fan .chart")).to_contain_text("Withheld")
    expect(page.locator("#changes")).to_have_count(0)
    assert not re.search("NaN|undefined|null", page.locator("main").inner_text())


def test_the_results_of_the_first_release_open(opened, page):
    query = (
        "select kind, data from blobs join jobs on id = job_id "
        "where name = ? and status = 'succeeded'"
    )
    address = f"{(STORED / '1.0.0' / 'ratecast.db').as_uri()}?immutable=1"
    with closing(sqlite3.connect(address, uri=True)) as database:
        results = dict(database.execute(query, [blobs.RESULT]))
    assert results.keys() == {"forecast", "backtest", "reconciliation"}
    for kind, blob in results.items():
        opened(load_result(blob))
        drawn = lines(page, "#error-charts" if kind == "backtest" else "#fan")
        assert np.isfinite(drawn[0]).all()
        assert not re.search("NaN|undefined", page.locator("main").inner_text())


def test_scenarios_are_drawn_together_and_every_chart_says_whose_it_is(opened, page):
    name = "<b>long</b>"
    scenarios = [
        {"name": name, "assumptions": [futures.life({2023: 84})]},
        {"name": "older", "future_exposure": futures.projection(0.05)},
    ]
    whole, result = stored("forecast", futures.DEATHS | {"scenarios": scenarios})
    opened(whole)
    long, older = result["scenarios"]
    drawn = [line[1:] for line in lines(page, "#scenario-chart")]
    assert all(near(futures.line(it)) in drawn for it in (result, long, older))
    row = page.locator("#scenario-table tr", has_text=name)
    expect(row).to_contain_text("Assumed life expectancy of the total: 84 in 2023.")
    expect(row).to_contain_text(f"+{long['indicators'][0]['difference']['point'][-1]:.3f}")

    page.get_by_label("Scenario", exact=True).select_option("older")
    expect(page.locator("#fan .legend")).to_contain_text("Forecast (older)")
    expect(page.locator("#fan-table")).to_contain_text(
        f"{older['forecasts'][0]['exposure'][-1]:,.0f}"
    )
    notes = page.locator("section:not(#scenarios) .foot .hint").all_text_contents()
    assert len(notes) >= 5
    assert all("Scenario: older." in note for note in notes)
    assert "scenario=older" in page.url

    text = opened(View(scenario=name)(whole)).read_text(encoding="utf-8")
    assert near(long["forecasts"][0]["point"]) in [line[1:] for line in lines(page, "#fan")]
    expect(page.locator("#fan .foot")).to_contain_text(f"Scenario: {name}.")
    assert '"older"' not in text


def test_a_reconciliation_draws_each_span_that_it_was_sent(opened, page):
    base = [{"key": key, "point": [10, 20, 30, 40]} for key in ({}, {"a": "x"}, {"a": "y"})]
    base += [{"key": {}, "span": 2, "point": [50, 120]}]
    request = {"hierarchy": {"dimensions": [["a"]]}, "measure": "count", "periods": [*"1234"]}
    whole, result = stored("reconciliation", request | {"base": base, "methods": ["ols"]})
    opened(whole)
    expect(page.locator("#indicator-charts h2")).to_have_text("Over 2 periods · Total")
    assert near(result["forecasts"][-1]["point"]) in lines(page, "#indicator-charts")
    choose(page, "x")
    expect(page.locator("#indicator-charts")).to_contain_text("It is not given for")
    assert not re.search("NaN|undefined", page.locator("main").inner_text())
