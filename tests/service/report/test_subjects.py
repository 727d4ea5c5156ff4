"""Every chart and table says what it is of, and no estimate is called observed."""

import re
from dataclasses import replace
from xml.etree import ElementTree

import pandas as pd
import pytest
from playwright.sync_api import expect

from core.tables.selection import View
from service.cli.tables import PRINTERS
from service.example import MONTHS_FILE
from service.exports.table import table_of
from tests.projections import jobs as projections
from tests.revisions import jobs as revisions
from tests.service.report.reports import DEATHS, choose, stored

QUICK = {"intervals": {"paths": 20, "calibrate": False}, "model": {"family": "naive"}}
MONTHS = pd.read_csv(MONTHS_FILE).query("'2017' < month < '2023'")
WOMEN = QUICK | {"hierarchy": {"dimensions": [["age"]]}, "filter": {"sex": ["female"]}, "per": 1000}
WOMEN |= {"columns": DEATHS | {"period": "month"}, "series": MONTHS.to_dict("records")}
BY_YEAR = {"kind": "rate", "over": "year", "compare": [{"level": "age"}], "decompose": True}


@pytest.fixture(scope="module")
def excess():
    """The youngest lack May 2020, the oldest May 2021, and 2022 ends incomplete."""
    gaps = "not (age == '0-64' and month == '2020-05' or age == '85+' and month == '2021-05')"
    # The youngest are made so few that the sums keep their figures.
    rows = MONTHS.assign(deaths=MONTHS["deaths"].mask(MONTHS["age"] == "0-64", 12)).query(gaps)
    asked = {"series": rows.to_dict("records"), "baseline_end": "2019", "indicators": [BY_YEAR]}
    return stored("excess", WOMEN | asked | {"completeness": {"2022-12": 0.8}})


@pytest.fixture(scope="module")
def results(excess):
    high = {"name": "high", "control_totals": [{"values": {"2023-01": 2}}]}
    ahead = {"horizon": 12, "indicators": [BY_YEAR], "scenarios": [high]}
    tested = {"horizon": 1, "first_origin": "2022-10", "methods": ["ols", "wls_struct"]}
    closed = {"name": "high", "assumptions": [{"of": "net_migration", "values": {"2025": 0}}]}
    asked = {"filter": {"region": ["Capital"]}, "horizon": 2, "scenarios": [closed]}
    asked |= {"indicators": [{"kind": "life_expectancy", "ages": [30, 69]}]}
    projection = projections.computed(projections.prepared(projections.regions(), asked))
    men = {"filter": {"sex": ["M"]}}
    revision = revisions.stored(revisions.forecast(**men), revisions.forecast(last=2018, **men))
    return {
        "forecast": stored("forecast", WOMEN | ahead),
        "backtest": stored("backtest", WOMEN | tested),
        "excess": excess,
        "projection": (projection, projections.as_json(projection)),
        "revision": (revision, projections.as_json(revision)),
    }


SCOPES = {"projection": "region: Capital", "revision": "sex: M"}
KINDS = ["forecast", "backtest", "excess", "projection", "revision"]
# The texts of those charts and tables that do not name `words`, but for the ones `apart`.
SILENT = """([words, apart]) => {
  const all = [...document.querySelectorAll(".heading, table")].filter((it) => !it.closest(apart));
  const said = (it) => (it.querySelector(".unit, caption")?.textContent ?? "").toLowerCase();
  return [all.length, all.filter((it) => !said(it).includes(words)).map((it) => it.textContent)];
}"""


@pytest.mark.parametrize("kind", KINDS)
def test_each_chart_and_table_names_the_filter_and_its_scenario(results, kind, opened, page):
    result, scope = results[kind][0], f"only {SCOPES.get(kind, 'sex: female')}"
    opened(replace(View(scenario="high")(result) if result.scenarios else result, job="f00d"))
    expect(page.locator(".chart .main-svg").first).to_be_attached()
    count, silent = page.evaluate(SILENT, [scope.lower(), "#ledger, #summary"])
    assert (count > 3, silent) == (True, [])
    assert not re.search(r"\b(Total|Everyone)\b(?! \(only)", page.locator("main").inner_text())
    expect(page.locator("footer")).to_contain_text("from the job f00d")

    with page.expect_download() as download:
        page.get_by_role("button", name="Save as SVG").first.click()
    picture = ElementTree.parse(download.value.path())
    words = " ".join(it.text or "" for it in picture.iterfind(".//{*}text"))
    assert scope in words
    assert f"ratecast {result.provenance['version']}, from the job f00d" in words
    assert re.sub(r"\W+", "-", scope.lower()) in download.value.suggested_filename
    if result.scenarios:
        assert download.value.suggested_filename.endswith("-scenario-high.svg")
        of_all = "#ledger, #scenarios, #futures, #models, details:has(th:nth-child(2):not(:empty))"
        count, silent = page.evaluate(SILENT, ["scenario: high", of_all])
        assert (count > 3, silent) == (True, [])
        expect(page.locator("#fan-table, #components-table")).to_contain_text("scenario: high")
    if kind == "projection":
        page.get_by_label("Population", exact=True).select_option("F")
        for section in ("pyramid", "components", "futures"):
            expect(page.locator(f"#{section} h2")).to_contain_text("· F")
        expect(page.locator("#indicators h2")).to_contain_text("Partial life expectancy, ages 30")
        # Past migration is worked out, and not observed.
        expect(page.locator("#components .legend")).not_to_contain_text("Observed")


@pytest.mark.parametrize("kind", KINDS)
def test_each_table_in_the_terminal_names_the_filter(results, kind, capsys):
    PRINTERS[kind](results[kind][1])
    printed = capsys.readouterr().out
    assert printed.count(f", only {SCOPES.get(kind, 'sex: female')}\n") == printed.count("\n─") > 0


@pytest.mark.parametrize("view", [View(), View(min_events=3)], ids=["whole", "withheld"])
def test_an_excess_that_holds_estimates_is_not_called_observed(excess, view, opened, page):
    opened(view(excess[0]))
    expect(page.locator("#excess-years th").nth(1)).to_have_text("Observed or estimated")
    cells = page.locator("#excess-years td:nth-child(2)")
    texts = [r"\d \(partly estimated\)", "^–$", r"\d \(nowcast\)", r"^–$|\(nowcast\)"]
    expect(cells).to_have_text([*map(re.compile, texts)])
    expect(page.locator("#excess-blanks")).to_contain_text("1% or more would be an estimate")
    expect(page.locator("#excess-periods .legend")).to_contain_text("Partly estimated")
    expect(page.locator("#excess-note")).to_contain_text("* rests partly on an estimate")
    expect(page.locator("#fan-table thead")).to_contain_text("Expected events")
    for facts in ("#fan-facts", ".comparison .facts", "#age-rates .legend"):
        expect(page.locator(facts)).not_to_contain_text("Observed, 202")

    choose(page, "65-74")
    expect(cells.first).to_have_text(re.compile(r"^[\d,]+$"))
    expect(page.locator("#excess-facts dt").first).to_contain_text("Partly estimated, 2020-01")
    expect(page.locator("#excess-blanks")).to_be_empty()


def test_the_terminal_tells_of_estimates_and_prints_every_year_of_an_excess(excess, capsys):
    PRINTERS["excess"](excess[1])
    printed = capsys.readouterr().out
    assert printed.count("observed or estimated") == 2
    assert "1% or more an estimate" in printed
    rates = printed.partition("\nrate, only")[2].partition("\nrate, compared")[0]
    assert re.findall(r"\(all\) +(\d{4})", rates) == ["2020", "2021", "2022"]


def test_a_scaled_period_is_not_observed_with_or_without_a_stored_nowcast(opened, page):
    asked = {"horizon": 1, "completeness": {"2022-12": 0.8}, "indicators": [{"kind": "events"}]}
    result, _ = stored("forecast", WOMEN | asked)
    [rows] = table_of(replace(result, history_rows=True), "indicators").blocks
    flags = rows.to_pandas().groupby("period")["is_observed"].any()
    assert flags[-3:].tolist() == [True, False, False]

    # Release 1.1.0 stored none.
    del result.tables["nowcasts"], result.blocks("indicators")[0].entry["nowcast"]
    opened(result)
    for table in ("#fan-past", "#indicators details:last-of-type"):
        expect(page.locator(f"{table} tbody tr").last).to_contain_text("(nowcast)")
        expect(page.locator(f"{table} tbody tr").nth(-2)).not_to_contain_text("(")


def test_a_backtest_that_ties_says_which_method_to_keep(results, opened, page, capsys):
    result, answer = results["backtest"]
    for errors, words in [
        ({"ols": 2, "wls_struct": 1.99}, r"Keep (ols|“OLS”), your first"),
        ({"ols": 3, "wls_struct": 2}, r"Keep (wls_struct|“WLS, structural”): it alone"),
    ]:
        summary = [row | {"mafe": errors[row["method"]]} for row in answer["summary"]]
        PRINTERS["backtest"](answer | {"summary": summary})
        assert re.search(words, capsys.readouterr().out)
        tables = result.tables | {"summary": replace(result.tables["summary"], rows=summary)}
        opened(replace(result, tables=tables))
        expect(page.locator("#winner-advice")).to_contain_text(re.compile(words))


def test_a_table_of_one_series_names_it_on_every_printed_page(results, opened, page):
    opened(results["forecast"][0])
    choose(page, "65-74")
    tables = "#forecast, #scenarios, #indicators article > details, .parts"
    captions = page.locator(f":is({tables}) caption").all_text_contents()
    assert len(captions) == 7
    assert all("age: 65-74 · deaths per 1,000" in it for it in captions), captions
    # A period does not break at its hyphen.
    expect(page.locator("#fan-table td").first.locator("span")).to_have_css("white-space", "nowrap")

    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    expect(page.locator("#fan-table thead tr").first).to_have_text(captions[0])
    page.evaluate("dispatchEvent(new Event('afterprint'))")
    expect(page.locator("#fan-table thead tr")).to_have_count(1)
