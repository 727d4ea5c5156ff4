"""Reports, saved as files and opened in a browser."""

import re
from collections import Counter
from dataclasses import replace
from xml.etree import ElementTree

import pytest
from playwright.sync_api import expect

from service.example import example_request
from service.report.assets import scripts
from service.wording import unit_of
from tests import awkward
from tests.browser import fits_a_phone
from tests.service.report.reports import choose, entry, lines, numbers, stored


def test_the_fan_shows_the_node_and_method_that_the_address_keeps(opened, page):
    request = example_request("forecast") | {"methods": ["bottom_up", "ols"]}
    kept, result = stored("forecast", request)
    opened(kept)
    choose(page, "South")
    page.get_by_label("Method").select_option("OLS")
    page.get_by_role("link", name="Models").click()
    page.reload()
    expect(page.locator("#series-name")).to_have_text("region: South")

    south = result["forecasts"][-1]
    assert (south["key"], south["method"]) == ({"region": "South"}, "ols")
    rows = [row for row in request["series"] if row["region"] == "South"]
    history = [1e5 * row["deaths"] / row["population"] for row in rows]
    bounds = [it[side] for it in south["intervals"] for side in ("lower", "upper")]
    drawn = lines(page, "#fan")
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
    kept, result = stored("reconciliation", request)
    opened(kept)
    total = result["forecasts"][0]["point"]
    base = request["base"][0]["point"]
    change = 100 * sum(abs(a - b) for a, b in zip(total, base, strict=True)) / sum(base)
    row = page.locator("#change-tables tbody tr").first
    assert numbers(row.locator(".number")) == pytest.approx([change] * 2, abs=0.051)
    expect(page.locator("#fan .xtick text").first).to_have_text("<b>next</b>")
    expect(page.locator("#multiples figcaption")).to_have_text(["(blank)", "South"])
    expect(page.locator("#models")).to_have_count(0)


def test_a_backtest_shows_its_scores_and_stars_only_a_clear_winner(opened, page):
    methods = ["base", "ols", "bottom_up"]
    request = example_request("backtest") | {"methods": methods, "indicators": [{"kind": "events"}]}
    kept, result = stored("backtest", request)
    # At the top, `base` is best and the others are 0.6% apart. Below, one of them is well ahead.
    errors = [1, 2, 2.012, 3, 2, 3]
    in_order = sorted(kept.rows("summary"), key=lambda row: row["level"] != "total")
    summary = [row | {"mafe": error} for row, error in zip(in_order, errors, strict=True)]
    kept.tables["summary"] = replace(kept.tables["summary"], rows=summary)
    opened(kept)
    cells = page.locator("#winner-table td.number")
    expect(cells).to_have_text(["1", "≈ 2", "≈ 2.012", "3", "★ 2", "3"])
    expect(page.locator("#winner-note")).to_contain_text("The base forecasts do not add up")

    page.get_by_label("Score").select_option("Score of the 95% interval")
    totals = [row for row in result["summary"] if row["level"] == "total"]
    scores = [row["intervals"][1]["score"] for row in totals]
    row = page.locator("#winner-table tbody tr").first
    assert numbers(row.locator(".number")) == pytest.approx(scores, rel=1e-3)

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
    assert lines(page, "#error-charts") == by_horizon

    page.get_by_label("Forecasts of").select_option("Deaths")
    deaths = entry(result["indicator_summary"], level="total", method="base")
    assert numbers(cells)[0] == pytest.approx(deaths["intervals"][1]["score"], rel=1e-3)
    shown = numbers(page.locator("#indicator-scores td:nth-child(3)"))
    assert shown[0] == pytest.approx(deaths["mafe"], rel=1e-3)
    fits_a_phone(page)


def test_labels_stay_text(opened, page):
    rows = [
        row for row in awkward.ROWS if (row[awkward.COLUMN], row["year"]) != (awkward.SCRIPT, 2005)
    ]
    rows += [row | {awkward.COLUMN: "`x` y`s"} for row in rows[:12] if row["year"] != 2007]
    labels = {*awkward.LABELS, "`x` y`s"}
    opened(stored("forecast", awkward.REQUEST | {"series": rows})[0])
    assert page.locator("h1").text_content() == awkward.SETTINGS["label"]
    page.get_by_label("Find a series").click()
    options = page.locator("#series-list").get_by_role("option").all_text_contents()
    assert {f"{awkward.COLUMN}: {label}" for label in labels} <= set(options)
    captions = set(page.locator("#multiples figcaption").all_text_contents())
    assert captions == labels - {"01"} | {f"{awkward.COLUMN} 01"}
    for label in (awkward.SCRIPT, "`x` y`s"):
        expect(page.locator("#warnings")).to_contain_text(label)
    expect(page.locator("main img, main b")).to_have_count(0)

    page.keyboard.press("Escape")
    with page.expect_download() as download:
        page.locator("#multiples").get_by_role("button", name="Save as SVG").click()
    picture = ElementTree.parse(download.value.path())
    assert {"<r>&</r>", "`x` y`s"} <= {it.text for it in picture.iterfind(".//{*}text")}
    assert picture.find(".//{*}img") is None


def counts(dimensions, keys, **fields):
    """A reconciliation in which every series has six cases."""
    base = [{"key": key, "point": [6]} for key in keys]
    request = {"hierarchy": {"dimensions": dimensions}, "measure": "count", "base": base}
    request |= {"periods": ["2030"], "methods": ["bottom_up"]}
    return stored("reconciliation", request | fields)[0]


def crossed(column, labels, other, others):
    keys = [{column: one, other: two} for one in labels for two in others]
    return [{}, *({column: it} for it in labels), *({other: it} for it in others), *keys]


def test_the_search_finds_what_was_typed_and_arrows_cross_levels(opened, page):
    ages = ["Under 1 year", "1-4", "5-84", "85+"]
    opened(counts([["state"], ["age"]], crossed("state", ["SA", "TAS", "Tasman"], "age", ages)))
    name, box = page.locator("#series-name"), page.get_by_label("Find a series")
    box.click()
    for typed, found in [
        ("TAS", "state: TAS"),
        ("85", "age: 85+"),
        ("5 sa", "state: SA · age: 5-84"),
        ("tasm", "state: Tasman"),
    ]:
        box.press_sequentially(typed)
        box.press("Enter")
        expect(name).to_have_text(found)
    box.press("ArrowDown")
    box.press("Enter")
    expect(name).to_have_text("age: Under 1 year")

    choose(page, "nowhere")
    expect(page.locator("#series-list")).to_have_text("No series has a label like “nowhere”.")
    choose(page, "SA 85")
    expect(page.locator("#fan-facts dd")).to_have_text(["6"])


def test_long_names_are_not_cut_on_paper_or_on_a_phone(opened, page):
    long = "Malignant_neoplasm_of_trachea_bronchus_and_lung_" * 3
    keys = [{}, *({long: f"{long}{at}"} for at in range(3))]
    result = counts([[long]], keys, label=long)
    result.settings["columns"] = {"events": long}
    opened(result)
    choose(page, f"{long}1")
    expect(page.locator("#multiples .js-plotly-plot")).to_have_count(3)
    fits_a_phone(page)
    unit = page.locator("#fan .unit")
    expect(unit).to_have_text(long)
    assert unit.evaluate("it => it.scrollWidth <= it.clientWidth && it.clientWidth < 360")
    page.set_viewport_size({"width": 690, "height": 900})
    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    expect(page.locator("html")).to_have_js_property("scrollWidth", 690)


@pytest.mark.parametrize(
    ("settings", "unit"),
    [
        ({"measure": "proportion"}, "cases as a percentage of people"),
        ({"measure": "proportion", "columns": {}}, "percentage"),
        ({}, "cases per 100 people, per month"),
        ({"frequency": "mmwr_week", "measure": "count"}, "cases, per week"),
        ({"exposure_is": "person_years"}, "cases per 100 people"),
        ({"frequency": "financial_year"}, "cases per 100 people"),
    ],
)
def test_a_unit_says_what_it_is(settings, unit):
    usual = {"measure": "rate", "per": 100, "frequency": "month"}
    columns = {"events": "cases", "exposure": "people"}
    assert unit_of(usual | {"columns": columns} | settings) == unit


def test_large_levels_are_paged_in_natural_order_and_print(opened, page):
    base = [{"key": {"age": str(age)}, "point": [age]} for age in range(30)]
    request = {"hierarchy": {"dimensions": [["age"]]}, "measure": "count", "methods": ["ols"]}
    request |= {"periods": ["2030"], "base": [{"key": {}, "point": [400]}, *base]}
    opened(stored("reconciliation", request)[0])
    page.locator("#level-pager").get_by_role("button", name="Next").click()
    expect(page.locator("#multiples figcaption")).to_have_text(
        [f"age {it}" for it in range(12, 24)]
    )
    # Printing draws at once the charts that are still waiting for their turn.
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.locator("#multiples .main-svg:first-child[viewBox]").count() == 12


def test_no_two_scripts_declare_one_name():
    """They are joined into one scope, where a second declaration stops the whole report."""
    declaration = r"^(?:export )?(?:async )?(?:const|let|class|function) (\w+)"
    names = Counter(re.findall(declaration, scripts()[1], re.MULTILINE))
    assert {name: times for name, times in names.items() if times > 1} == {}
    assert "showSeries" in names
