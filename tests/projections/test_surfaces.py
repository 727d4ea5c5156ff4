"""A projection in Python, in its report and on the page. tests/test_manual.py runs the command."""

import pandas as pd
import pytest
from playwright.sync_api import expect

import ratecast
from core.tables.selection import View
from service.report.projection import projection_payload
from tests.browser import fits_a_phone, take_refusals
from tests.projections.jobs import as_json, computed, entry, nation, points, prepared
from tests.service.page.using import control, downloaded, press
from tests.service.report.reports import lines, near, plotted

QUICK = {"horizon": 3, "intervals": {"paths": 20, "calibrate": False}}


def test_python_takes_frames_and_picks_the_groups(service):
    table = nation().rename(columns={"period": "year"})
    result = ratecast.project(
        table.drop(columns="births"),
        births_file=table[["year", "sex", "age", "births"]],
        population_totals=pd.DataFrame({"year": [2025], "population": [3_100_000]}),
        shock="2022:migration,births",
        server=service.url,
        **QUICK,
    )
    assert result.settings["shocks"][0]["of"] == ["migration", "births"]
    assert result.to_frame(level="total")["end"][0] == pytest.approx(3_100_000)
    assert result.to_frame("fertility")["sex"].isna().all()


def test_the_report_draws_each_future_and_holds_no_more_than_was_chosen(page, opened):
    closed = {"name": "<b>shut", "assumptions": [{"of": "net_migration", "values": {"2025": 0}}]}
    lives = {"kind": "life_expectancy", "decompose": True, "compare": [{"level": "sex"}]}
    request = QUICK | {"scenarios": [closed], "indicators": [{"kind": "total_fertility"}, lives]}
    result = computed(prepared(nation(), request))
    [scenario] = as_json(result)["scenarios"]
    opened(result)
    control(page, "Scenario").select_option("<b>shut")
    end = points(scenario, "end")[-1]
    expect(page.locator("#population-words")).to_contain_text(f"goes to {end:,.0f} in 2027")
    gap = entry(scenario, "components")["end"]["difference"]["point"][-1]
    expect(page.locator("#futures-table")).to_contain_text(f"{gap:,.0f}")
    girls = points(scenario, "end", sex="F", age="0-4")[-1]
    assert plotted(page, "#pyramid-chart", "chart.data[0].x[0]") == pytest.approx(girls / 5)
    control(page, "Population").select_option("M")
    expect(page.locator(".comparison h3")).to_contain_text("sex: M against Total")
    pair = entry(scenario, "comparisons", sex="M")
    gaps = [pair["history"]["difference"][-1], *pair["difference"]["point"]]
    assert near(gaps) in lines(page, ".comparison")
    parts = entry(scenario, "indicators", sex="M")["decomposition"]
    assert lines(page, ".parts")[0] == near(values[-1] for values in parts.values())
    sums = nation().groupby("period").sum(numeric_only=True)
    residual = (sums.population.diff().shift(-1) - sums.births + sums.deaths).dropna()
    past = projection_payload(result)["past"]["flows"]
    assert past["net_migration"][0] == pytest.approx(residual.tolist())
    fits_a_phone(page)

    women = projection_payload(View(keys=["sex=F"])(result))
    assert (women["wholes"], len(women["first"]), women["pyramids"][0][1]) == ([["F"]], 18, [])


def test_indicators_mark_estimates_and_a_median_age_changes_in_years(page, opened):
    table = nation()
    # So few that the life table keeps its figure.
    table.loc[table.eval("period == 2023 and sex == 'F' and age == '5-9'"), "deaths"] = None
    kinds = [{"kind": it} for it in ("life_expectancy", "total_fertility", "median_age")]
    result = computed(prepared(table, {"missing": "estimate", "indicators": kinds}))
    opened(result)
    lives, births, ages = (
        page.locator("#indicators article", has_text=it)
        for it in ("Life exp", "fertility", "Median")
    )
    expect(page.locator("#population .note")).to_contain_text("estimated")
    expect(lives.locator("dt").first).to_have_text("Partly estimated, 2023")
    expect(lives.locator("td", has_text="estimated")).to_have_count(1)
    expect(births.locator("dt").first).to_have_text("Observed, 2023")
    [median] = (it for it in as_json(result)["indicators"] if not it["key"] and "age" in it["kind"])
    change = median["point"][-1] - median["history"]["values"][-1]
    expect(ages.locator("dd").last).to_have_text(f"{change:+.2f} years")
    control(page, "Population").select_option("M")
    expect(lives.locator("dt").first).to_have_text("Observed, 2023")


def test_the_page_projects_a_file(service, page, complaints, tmp_path):
    other = nation().assign(country="Other", population=1)
    both = pd.concat([nation().assign(country="Ours"), other])
    both.to_csv(file := tmp_path / "people.csv", index=False)
    page.goto(f"{service.url}/#project")
    control(page, "The population, by year, sex and age").set_input_files(file)
    expect(page.locator("#project-column-births")).to_have_value("births")
    press(page, "Project the population")
    fault = page.locator("#view-project .fault").first
    expect(fault).to_contain_text("one of its values with “Use only some of the rows”")
    expect(fault).to_be_focused()
    control(page, "Ours").check()
    control(page, "Years ahead").fill("2")
    control(page, "Net migrants a year").fill("1234")
    control(page, "In the year").fill("2020")
    press(page, "Project the population")
    expect(page.locator("[data-for^='/horizon /assumptions']")).to_contain_text("is for 2020")
    take_refusals(complaints, 422)
    fits_a_phone(page)
    control(page, "In the year").fill("2024")
    control(page, "Years with unusual migration").fill("2017, 2020 - 2021")
    press(page, "Project the population")
    components = pd.read_csv(downloaded(page, "Download CSV", tmp_path))
    assert components["net_migration"][:2].tolist() == pytest.approx([1234, 1234])
    name = "people.csv, only country: Ours, projected 2 years, with net migration 1234"
    expect(page.locator("#job-title")).to_have_text(name)
    assert set(components["ratecast.job"]) == {page.url.rpartition("/")[2]}
    expect(page.get_by_role("button", name="Indicators as CSV")).to_be_visible()
    job = page.request.get(f"{service.url}/v1/jobs/{page.url.rpartition('/')[2]}/result").json()
    shocks = [(it["first"], it["last"], *it["of"]) for it in job["settings"]["shocks"]]
    assert shocks == [("2017", "2017", "migration"), ("2020", "2021", "migration")]
    page.get_by_role("link", name="Change and run again").click()
    expect(control(page, "Ours")).to_be_checked()
