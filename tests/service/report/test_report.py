"""Reports, saved as files and opened in a browser."""

import re
from collections import Counter

import pytest
from playwright.sync_api import expect

from service.example import example_request
from service.report.assets import scripts
from tests import awkward
from tests.browser import fits_a_phone

TRACES = "chart => chart.data.map(trace => trace.y)"


@pytest.fixture
def opened(service, page, tmp_path):
    def open_report(request, kind="forecast"):
        job = service.submit(request, f"/v1/{kind}s")
        result = service.result(job)
        path = tmp_path / "report.html"
        path.write_bytes(service.client.get(job["links"]["report"]).content)
        page.context.set_offline(True)
        page.goto(path.as_uri())
        return result

    return open_report


def numbers(cells):
    return [float(re.sub("[★,%]", "", text)) for text in cells.all_text_contents()]


def test_the_fan_shows_the_chosen_node_and_method(opened, page):
    request = example_request("forecast") | {"methods": ["bottom_up", "ols"]}
    result = opened(request)
    page.get_by_label("region").select_option("South")
    page.get_by_label("Method").select_option("OLS")
    expect(page.locator("#series-name")).to_have_text("region: South")

    south = result["forecasts"][-1]
    assert (south["key"], south["method"]) == ({"region": "South"}, "ols")
    rows = [row for row in request["series"] if row["region"] == "South"]
    history = [1e5 * row["deaths"] / row["population"] for row in rows]
    bounds = [it[side] for it in south["intervals"] for side in ("lower", "upper")]
    drawn = page.locator("#fan").evaluate(TRACES)
    for line in (history, *([history[-1], *values] for values in (south["point"], *bounds))):
        assert pytest.approx(line) in drawn
    shown = numbers(page.locator("#fan-table td:nth-child(2)"))
    assert shown == pytest.approx(south["point"], rel=1e-3)
    expect(page.locator("#model-table tbody tr")).to_have_count(3)

    page.locator("#multiples").get_by_role("button", name="North").click()
    expect(page.locator("#series-name")).to_have_text("region: North")
    fits_a_phone(page)


def test_a_reconciliation_shows_what_changed(opened, page):
    request = example_request("reconciliation") | {"periods": ["<b>next</b>", "later"]}
    request["base"][1]["key"] = {"region": ""}
    total = opened(request, "reconciliation")["forecasts"][0]["point"]
    base = request["base"][0]["point"]
    change = 100 * sum(abs(a - b) for a, b in zip(total, base, strict=True)) / sum(base)
    row = page.locator("#change-tables tbody tr").first
    assert numbers(row.locator(".number")) == pytest.approx([change] * 2, abs=0.051)
    expect(page.locator("#fan .xtick text").first).to_have_text("<b>next</b>")
    expect(page.locator("#multiples button")).to_have_text(["(blank)", "South"])
    expect(page.locator("#models")).to_have_count(0)


def test_a_backtest_names_the_winners(opened, page):
    methods = ["base", "ols", "bottom_up"]
    result = opened(example_request("backtest") | {"methods": methods}, "backtest")
    page.get_by_label("Score").select_option("Score of the 95% interval")
    totals = [row for row in result["summary"] if row["level"] == "total"]
    scores = [row["intervals"][1]["score"] for row in totals]
    row = page.locator("#winner-table tbody tr").first
    assert numbers(row.locator(".number")) == pytest.approx(scores, rel=1e-3)
    assert numbers(row.locator(".best"))[0] == pytest.approx(min(scores), rel=1e-3)

    covered = [100 * row["intervals"][0]["covered"] for row in totals]
    shown = numbers(page.locator("#coverage-table td:nth-child(3)"))
    assert shown[:3] == pytest.approx(covered, abs=0.051)
    by_horizon = [
        [
            it["intervals"][1]["score"]
            for it in result["scores"]
            if it["level"] == "total" and it["method"] == method
        ]
        for method in methods
    ]
    expect(page.locator("#error-charts .js-plotly-plot")).to_have_count(2)
    assert page.locator("#error-charts .chart").first.evaluate(TRACES) == by_horizon
    fits_a_phone(page)


def test_labels_stay_text(opened, page):
    rows = [
        row for row in awkward.ROWS if (row[awkward.COLUMN], row["year"]) != (awkward.SCRIPT, 2005)
    ]
    opened(awkward.REQUEST | {"series": rows})
    assert page.locator("h1").text_content() == awkward.SETTINGS["label"]
    options = page.get_by_label(awkward.COLUMN, exact=True).locator("option")
    assert set(options.all_text_contents()) == {"(all)", *awkward.LABELS}
    assert set(page.locator("#multiples button").all_text_contents()) == set(awkward.LABELS)
    expect(page.locator("#warnings")).to_contain_text(awkward.SCRIPT)
    expect(page.locator("main img, main b")).to_have_count(0)


def test_large_levels_are_paged_in_natural_order_and_print(opened, page):
    base = [{"key": {"age": str(age)}, "point": [age]} for age in range(30)]
    request = {"hierarchy": {"dimensions": [["age"]]}, "measure": "count", "methods": ["ols"]}
    request |= {"periods": ["2030"], "base": [{"key": {}, "point": [400]}, *base]}
    opened(request, "reconciliation")
    page.locator("#level-pager").get_by_role("button", name="Next").click()
    expect(page.locator("#multiples button")).to_have_text([str(age) for age in range(12, 24)])
    # Printing draws at once the charts that are still waiting for their turn.
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.locator("#multiples .main-svg:first-child[viewBox]").count() == 12


def test_no_two_scripts_declare_one_name():
    """They are joined into one scope, where a second declaration stops the whole report."""
    declaration = r"^(?:export )?(?:async )?(?:const|let|class|function) (\w+)"
    names = Counter(re.findall(declaration, scripts()[1], re.MULTILINE))
    assert {name: times for name, times in names.items() if times > 1} == {}
    assert "showSeries" in names
