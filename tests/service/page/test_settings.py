"""The controls for columns, groups, the past, indicators and the kind of job."""

import pandas as pd
import pytest
from playwright.sync_api import expect

from service.example import AGES_FILE, EXAMPLE_FILE, MONTHS_FILE
from tests.browser import fits_a_phone, take_refusals
from tests.service.page.using import (
    choose_drift,
    choose_task,
    control,
    downloaded,
    labels_of,
    press,
    reads,
    request_of,
    sum_of,
    unfold,
    upload,
    written,
)

ROWS = pd.read_csv(EXAMPLE_FILE)
NATION = ROWS.groupby(["year", "sex"], as_index=False)[["deaths", "population"]].sum()


def test_a_column_that_does_not_group_is_added_up_and_splits_have_defaults(service, page):
    page.goto(service.url)
    press(page, "Use the synthetic example")
    unfold(page, "Model and methods")
    page.get_by_label("Top-down").check()
    control(page, "Middle-out").check()
    expect(control(page, "Middle-out starts from")).to_have_value("region")
    reads(page, "state × sex (12)")
    control(page, "region").select_option("Do not group by it")
    control(page, "sex").select_option("Do not group by it")
    reads(page, "Levels: total (1), state (6).", sum_of(ROWS["deaths"]), sum_of(ROWS["population"]))
    control(page, "region").select_option("Group by it")
    reads(page, "Levels: total (1), region (2), state (6).")


def test_series_across_rates_weeks_and_a_stata_file(service, page, tmp_path):
    across = NATION.pivot(index="year", columns="sex", values="deaths")
    across["Total"] = across.sum(axis=1)
    page.goto(service.url)
    upload(page, written(across.reset_index(), tmp_path / "across.csv"))
    expect(control(page, "Events")).to_have_value("Each column is a series")
    control(page, "Events").select_option("male")
    reads(page, sum_of(across["male"]), "Levels: total (1).")
    control(page, "Events").select_option("Each column is a series")
    reads(page, sum_of(across["Total"]), "series (2)")
    labels_of(page, "series")
    control(page, "male").last.select_option("Leave out")
    reads(page, sum_of(across["female"]))

    rates = NATION.assign(rate=2000 * NATION["deaths"] / NATION["population"])
    rates.to_stata(tmp_path / "rates.dta", write_index=False)
    upload(page, tmp_path / "rates.dta")
    reads(page, "rates.dta", sum_of(NATION["deaths"]))
    control(page, "The file has").select_option("Rates")
    control(page, "Rates").select_option("rate")
    control(page, "Per").select_option("1,000")
    reads(page, "Rates and exposure are from", sum_of(2 * NATION["deaths"]))

    weeks = [(year, week) for year in (2018, 2019) for week in range(1, 53)]
    frame = pd.DataFrame(weeks, columns=["MMWR Year", "MMWR Week"])
    upload(page, written(frame.assign(deaths=500 + frame.index % 7), tmp_path / "weeks.csv"))
    reads(page, "104 MMWR weeks")
    choose_task(page, "Backtest")
    expect(control(page, "First trained up to")).to_have_value("2019-09-28")
    reads(page, "104 MMWR weeks")


def test_only_columns_that_can_be_used_are_offered(service, page, tmp_path):
    counts = NATION.pivot(index="year", columns="sex", values="deaths")
    parts = [counts, counts / 1e6, (counts["male"] % 2).rename("flag")]
    table = pd.concat(parts, axis=1).assign(unit="persons", note="").reset_index()
    page.goto(service.url)
    upload(page, written(table, tmp_path / "twice.csv"))
    expect(page.locator("#groups")).to_contain_text("not used: unit (persons), note (empty).")
    expect(labels_of(page, "series").locator(".labels label")).to_have_text(["female", "male"])
    control(page, "male").last.select_option("Leave out")
    reads(page, sum_of(counts["female"]))


def test_a_doubted_suggestion_waits_for_a_look_or_a_decision(service, page, tmp_path):
    rivals = NATION.assign(cases=NATION["deaths"] * 3 + NATION["year"] % 7)
    rivals = rivals.rename(columns={"deaths": "deaths_a", "cases": "deaths_b"})
    page.goto(service.url)
    upload(page, written(rivals, tmp_path / "rivals.csv"))
    choose_drift(page)
    press(page, "Run the forecast")
    expect(page.locator("#doubt-faults")).to_contain_text("The job was not run")
    expect(page.locator("#doubts")).to_contain_text("Name one in “Events”")
    expect(page.get_by_label("I have checked this")).to_be_focused()

    control(page, "Events").select_option("deaths_b")
    expect(page.locator("#doubts")).to_be_empty()
    control(page, "Events").select_option("deaths_a")
    page.get_by_label("I have checked this").check()
    press(page, "Run the forecast")
    expect(page.locator("#job-title")).to_have_text("rivals.csv by sex, 10 years ahead, Drift")


def test_a_suggested_shock_is_applied_and_the_past_can_be_declared(service, page, tmp_path):
    struck = NATION["deaths"].mask(NATION["year"].isin([2010, 2011]), NATION["deaths"] * 3 // 2)
    page.goto(service.url)
    upload(page, written(NATION.assign(deaths=struck), tmp_path / "struck.csv"))
    expect(page.locator(".remedy")).to_contain_text("Declare a shock from 2010 to 2011.")
    press(page, "Apply the suggestion")
    expect(control(page.get_by_role("group", name="Shock"), "To")).to_have_value("2011")
    expect(page.locator("#warnings")).to_be_empty()
    press(page, "Remove: Shock")
    expect(page.locator(".remedy")).to_be_visible()

    unfold(page, "Shocks and breaks", "Late reports")
    press(page, "Add a break")
    page.keyboard.type("1999")
    press(page, "Add an incomplete period")
    control(page, "Reported so far (%)").fill("93")
    assert request_of(page)["breaks"] == [{"period": "1999"}]
    assert request_of(page)["completeness"] == {"2023": 0.93}
    press(page, "Remove: Break")
    press(page, "Remove: Incomplete period")
    assert request_of(page).keys().isdisjoint(["breaks", "completeness", "shocks"])


def test_a_suggestion_adds_to_the_totals_or_empties_a_field(service, page, tmp_path):
    rows = ROWS.query("sex == 'male'").replace({"Alder": "All states"})
    page.goto(service.url)
    upload(page, written(rows.drop(columns=["region", "sex"]), tmp_path / "states.csv"))
    labels_of(page, "state")
    control(page, "All states").select_option("Use")
    control(page, "Birch").select_option("A published total")
    page.get_by_text("Span and gaps").click()
    control(page, "Last period").fill("2015")
    reads(page, "1984 to 2015")
    for words in ("Set All states aside.", "Empty “Last period”."):
        page.locator(".remedy", has_text=words).get_by_role("button").click()
    reads(page, "1984 to 2023", "state (4)")
    assert request_of(page)["hierarchy"]["totals"] == {"state": ["Birch", "All states"]}


def test_ages_and_indicators(service, page, tmp_path):
    page.goto(service.url)
    press(page, "deaths by age")
    expect(control(page, "Column of ages")).to_have_value("As found: age")
    control(page, "Add up the ages from").fill("80")
    reads(page, "age (18)")
    unfold(page, "Indicators")
    press(page, "Add standardised rate")
    control(page, "Standard").select_option("WHO world")
    control(page, "To age").fill("74")
    control(page, "Chance of a change of (%)").fill("-7")
    press(page, "Add life expectancy")
    control(page, "At age").fill("65")
    control(page, "Compare").last.select_option("male with female")
    control(page, "Change since").last.fill("2010")
    page.get_by_label("Split the change into its parts").check()
    assert request_of(page)["indicators"] == [
        {"kind": "standardised_rate", "name": "standardised_rate", "standard": "who"}
        | {"ages": [0, 74], "change": [-0.07]},
        {"kind": "life_expectancy", "name": "life_expectancy", "age": 65, "since": "2010"}
        | {"compare": [{"key": {"sex": "male"}, "with": {"sex": "female"}}], "decompose": True},
    ]
    fits_a_phone(page)
    control(page, "Periods ahead").fill("2")
    choose_drift(page)
    press(page, "Run the forecast")
    table = pd.read_csv(downloaded(page, "Indicators as CSV", tmp_path))
    assert table.groupby("name").size().to_dict() == {"standardised_rate": 6, "life_expectancy": 6}
    assert table[table["name"] == "life_expectancy"]["point"].between(10, 30).all()
    table = pd.read_csv(downloaded(page, "With the past periods", tmp_path))
    assert table.groupby("is_observed")["period"].min().to_dict() == {True: 1984, False: 2024}


def test_an_excess_job(service, page, tmp_path):
    page.goto(service.url)
    press(page, "deaths by month")
    control(page, "Periods ahead").fill("7")
    choose_task(page, "Excess and alerts")
    expect(control(page, "Last period of the baseline")).to_have_value("2019-12")
    press(page, "Run the excess job")
    table = pd.read_csv(downloaded(page, "Indicators as CSV", tmp_path), dtype={"period": str})
    [year] = table.query("name == 'year' and level == 'total' and period == '2020'").itertuples()
    months = pd.read_csv(MONTHS_FILE)
    assert year.observed == pytest.approx(months[months["month"].str[:4] == "2020"]["deaths"].sum())
    assert year.excess_lower_95 > 0

    page.get_by_role("link", name="Change and run again").click()
    choose_task(page, "Forecast")
    expect(control(page, "Periods ahead")).to_have_value("7")


def test_an_assumption_and_a_scenario_with_a_variant(service, page, complaints, tmp_path):
    rows = pd.read_csv(AGES_FILE).query("2004 < year < 2020")
    last = rows.query("year == 2019").drop(columns="deaths")
    variants = pd.concat(
        last.assign(year=year, variant=name, population=last["population"] * size)
        for name, size in (("Principal", 1.0), ("High", 1.05))
        for year in range(2020, 2030)
    )
    page.goto(service.url)
    upload(page, written(rows, tmp_path / "deaths.csv"))
    page.get_by_text("Exposure in other files").click()
    upload(page, written(variants, tmp_path / "variants.csv"), "Choose the projection")
    reads(page, "variants.csv")
    unfold(page, "Assumptions")
    press(page, "Assume a life expectancy")
    control(page, "For sex").select_option("female")
    control(page, "Value").fill("860")
    expect(page.locator(".faults .fault")).to_contain_text("860 in 2026")
    control(page, "Value").fill("86")
    press(page, "Add a scenario")
    page.keyboard.type("more people")
    control(page, "The projection's variant").select_option("High")
    choose_drift(page)
    press(page, "Run the forecast")
    table = pd.read_csv(downloaded(page, "Indicators as CSV", tmp_path))
    women = table.query("sex == 'female' and period == 2026").set_index("scenario")["point"]
    assert women.to_dict() == pytest.approx({"main": 86, "more people": 86})
    table = pd.read_csv(downloaded(page, "Download CSV", tmp_path)).query("level == 'total'")
    people = table.groupby("scenario")["exposure"].last()
    assert people["more people"] == pytest.approx(1.05 * people["main"])
    take_refusals(complaints, 422)


def test_the_spans_to_fit_at_are_offered_for_months_and_not_for_years(service, page):
    page.goto(service.url)
    upload(page, MONTHS_FILE)
    unfold(page, "Model and methods")
    for text, spans in [("Quarters and years", ["quarter", "year"]), ("Nothing else", [])]:
        control(page, "Also fit by").select_option(text)
        assert request_of(page)["temporal"] == spans
    control(page, "Also fit by").select_option("Where it helps")
    assert "temporal" not in request_of(page)
    press(page, "Use the synthetic example")
    expect(control(page, "Also fit by")).to_have_count(0)
