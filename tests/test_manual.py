"""The manual's links, its list of flags, and the examples of its task pages."""

import dataclasses
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest

from scripts.reference import FOLDER
from scripts.reference.pages import pages
from service.cli.flags import BacktestFlags, ExcessFlags, ForecastFlags
from service.cli.project import ProjectFlags
from service.example import AGES_FILE, MONTHS_FILE
from tests.servers import RATECAST, START_SECONDS

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"
PAGES = sorted([*ROOT.glob("*.md"), *DOCS.rglob("*.md")])


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)


def links(page):
    """Each link within the repository, as a file and an anchor."""
    for link in re.findall(r"\]\((?!https?:)([^)]*)\)", prose(page)):
        name, _, anchor = link.partition("#")
        yield (page.parent / name).resolve() if name else page, anchor


def anchors(page):
    """As GitHub makes them of headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", it.lower()).replace(" ", "-") for it in headings}


def blocks(page, language):
    return "".join(re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL))


def test_every_link_leads_to_a_file_and_a_heading():
    broken = [
        f"{page.name}: {file.name}#{anchor}"
        for page in PAGES
        for file, anchor in links(page)
        if not file.exists() or (anchor and anchor not in anchors(file))
    ]
    assert broken == []


def test_the_reference_is_what_the_code_says():
    for name, text in pages().items():
        assert (FOLDER / name).read_text("utf-8") == text, "Run python -m scripts.reference"


def test_only_the_page_on_upgrading_names_a_release():
    release = re.compile(r"\b1\.[0-2]\.0\b|[Rr]elease 1\.")
    named = [page.name for page in DOCS.rglob("*.md") if release.search(prose(page))]
    assert named == ["upgrading.md"]


def test_every_flag_is_listed():
    manual = (DOCS / "reference/command-line.md").read_text("utf-8")
    names = {
        it.name.rstrip("_").replace("_", "-")
        for flags in (ForecastFlags, BacktestFlags, ExcessFlags, ProjectFlags)
        for it in dataclasses.fields(flags)
    }
    assert names - set(re.findall(r"`--([a-z-]+)", manual)) == {"file"}


@pytest.fixture
def run(service, tmp_path, monkeypatch):
    """Run commands, as in a checkout, and return all that they print."""
    (tmp_path / "service").symlink_to(ROOT / "service")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(RATECAST[0]).parent), prepend=os.pathsep)
    monkeypatch.setenv("RATECAST_SERVER", service.url)
    monkeypatch.setenv("no_proxy", "127.0.0.1")

    def run_commands(commands):
        command = ["bash", "-ec", commands]
        done = subprocess.run(command, capture_output=True, text=True, timeout=START_SECONDS)
        assert done.returncode == 0, done.stderr
        return done.stdout + done.stderr

    return run_commands


@pytest.fixture
def follow(run):
    return lambda page: run(blocks(DOCS / page, "sh"))


def test_the_first_forecast(follow):
    printed = follow("guide/first-forecast.md")
    assert blocks(DOCS / "guide/first-forecast.md", "text") in printed
    assert (
        Path("deaths.csv").read_text().startswith(blocks(DOCS / "guide/first-forecast.md", "csv"))
    )
    assert len(pd.read_excel("forecast.xlsx", engine="calamine")) == 27 * 10
    assert Path("backtest.html").stat().st_size


def test_months_that_meet_a_years_total(follow):
    follow("guide/months-and-years.md")
    table = pd.read_excel("months.xlsx", "indicators", engine="calamine").query("level == 'total'")
    assert table.query("name == 'rate'")["point"].iloc[-1] == pytest.approx(11.5)
    assert table.query("name == 'events'")["period"].iloc[0] == "2024-Q1"


def test_the_population_projection(follow):
    assert "closed" in follow("guide/population-projection.md")
    sheets = pd.read_excel("population.xlsx", sheet_name=None, engine="calamine")
    assert list(sheets) == [
        "components",
        "warnings",
        "settings",
        "mortality",
        "fertility",
        "indicators",
        "ledger",
    ]
    closed = sheets["components"].query("scenario == 'closed' and period == 2035")
    assert closed.query("level == 'total'")["net_migration"].item() == pytest.approx(0, abs=1e-3)
    assert closed.query("level == 'region'")["net_migration"].abs().min() > 100
    fertility = sheets["indicators"].query("name == 'total_fertility' and level == 'total'")
    assert fertility["point"].iloc[-1] == pytest.approx(1.6)


def test_the_regressors(follow):
    printed = follow("guide/regressors.md")
    assert all(it in printed for it in ("The effect of law", "The effect of temperature", "repeal"))
    effects = pd.read_csv("effects.csv").query("level == 'total'").set_index("name")
    assert effects.loc["law", "ratio_lower_95"] < 0.85 < effects.loc["law", "ratio_upper_95"] < 1
    assert effects.loc["temperature", "reference"].iloc[0] == pytest.approx(12, abs=3)


def test_the_projection_by_age(follow):
    printed = follow("guide/by-age.md")
    assert "--shock 2020..2021" in printed
    assert printed.index("5-9") < printed.index("10-14")
    sheets = pd.read_excel("projection.xlsx", sheet_name=None, engine="calamine")

    rates = sheets["forecasts"]
    by_age = rates.query("level == 'age'").groupby("age")["point"]
    assert (by_age.last() < by_age.first()).all()
    crude = rates.query("level == 'total'")["point"]
    assert crude.iloc[-1] > crude.iloc[0]

    table = sheets["indicators"].query("level == 'total'")
    rate, years = (table[table["name"] == it] for it in ("premature", "life_expectancy"))
    assert list(years["period"]) == list(range(2024, 2039))
    assert 80 < years["point"].iloc[0] < years["point"].iloc[-1] < 90
    assert f"{years['point'].iloc[-1]:.2f}" in printed
    chance = rate["probability_change_-0.2"]
    assert chance.iloc[0] < 0.01 < 0.3 < chance.iloc[-1]
    assert 'id="indicator-scores"' in Path("checked.html").read_text("utf-8")


def test_the_cancer_projection(follow):
    printed = follow("guide/cancer.md")
    sheets = pd.read_excel("cancer.xlsx", sheet_name=None, engine="calamine")
    men = "site == 'Lung' and sex == 'male'"
    cases = sheets["indicators"].query(f"name == 'cases' and {men}").set_index("period")["point"]
    parts = sheets["decomposition"].query(f"period == 2038 and {men}").set_index("part")["value"]
    assert parts.sum() == pytest.approx(cases[2038] - cases[2013])
    assert 0 < -parts["risk"] / 2 < parts["growth"] + parts["structure"]
    assert f"{parts['structure']:,.0f}" in printed
    ratio = sheets["comparisons"].set_index("period")["ratio"]
    assert ratio[2013] > ratio[2023] > ratio[2038]
    north = sheets["indicators"].query("name == 'SIR' and region == 'North' and is_observed")
    assert north["point"].mean() > 1.1
    assert (north["lower_95"] > 1).all()


def test_the_assumptions_and_scenarios(follow):
    printed = follow("guide/scenarios.md")
    women = pd.read_csv("assumed.csv").query("sex == 'female'").set_index("period")["point"]
    assert list(women[[2030, 2035]]) == pytest.approx([86.5, 88])
    table = pd.read_excel("scenarios.xlsx", sheet_name="indicators", engine="calamine")
    last = table.query("period == 2038 and level == 'total'").set_index("scenario")
    assert last["point"]["stalled"] == pytest.approx(83)
    assert last["difference"]["stalled"] < 0 < last["difference"]["faster"]
    assert f"{last['difference']['stalled']:.3f}" in printed
    names = {}
    exec(blocks(DOCS / "guide/scenarios.md", "python"), names)
    assert set(names["more_deaths"]["scenario"]) == {"older"}
    assert (names["more_deaths"]["difference_lower_80"] > 0).all()


def test_the_population_in_files_of_its_own(run):
    rows = pd.read_csv(AGES_FILE).query("year > 2010")
    rows.drop(columns="population").to_csv("deaths.csv", index=False)
    people = rows.drop(columns="deaths")
    people.query("year < 2023").to_csv("past.csv", index=False)
    people.query("year == 2023").to_csv("future.csv", index=False)
    run(
        "ratecast forecast deaths.csv --by sex --by age --last-period 2022 --horizon 1 "
        "--model naive --exposure-file past.csv --future-exposure-file future.csv --out out.csv"
    )
    table = pd.read_csv("out.csv").query("level == 'sex*age'").set_index(["sex", "age"])
    last, coming = (rows[rows["year"] == it].set_index(["sex", "age"]) for it in (2022, 2023))
    assert table["exposure"].to_dict() == coming["population"].to_dict()
    rates = 1000 * last["deaths"] / last["population"]
    assert table["point"].to_dict() == pytest.approx(rates.to_dict())


def test_the_excess_deaths(follow):
    printed = follow("guide/excess-deaths.md")
    years = pd.read_csv("excess.csv").query("level == 'total' and name == 'year'")
    deaths = pd.read_csv(MONTHS_FILE).query("'2020' < month < '2021'")["deaths"].sum()
    assert years["observed"].iloc[0] == deaths
    assert list(years["excess_lower_80"] > 0) == [True, True, False, False]
    assert (years["excess_upper_80"] > 0).all()
    assert f"{deaths:,}" in printed
    assert Path("excess.html").stat().st_size


def test_the_weekly_surveillance_run(follow):
    assert "The status is 3." in follow("guide/weekly.md")
    assert Path("cases.csv").read_text().startswith(blocks(DOCS / "guide/weekly.md", "csv"))
    total = pd.read_csv("nowcast.csv").query("level == 'total'").set_index("period")
    assert total["reported"].iloc[-1] < total["reported"].iloc[-3] < total["lower_95"].iloc[-1]
    alerts = pd.read_csv("alerts.csv").query("level == 'district' and period > '2024-W38'")
    assert list(alerts["district"]) == ["Harbour", "Harbour"]
    warm = pd.read_csv("warm.csv")
    assert "2024-W33" in set(pd.read_csv("alerts.csv")["period"]) - set(warm["period"])
    assert list(warm["district"].dropna()) == ["Harbour", "Harbour"]
    exec(blocks(DOCS / "guide/weekly.md", "python"), names := {})
    assert set(names["weeks_ahead"]["period"]) == {f"2024-W{week}" for week in range(41, 53)}
    assert set(names["this_quarter"]["period"]) == {"2024-Q4"}
    assert names["last_weeks"]["point"].iloc[: len(total)].tolist() == pytest.approx(total["point"])


def test_why_a_forecast_changed(follow):
    printed = follow("guide/revisions.md")
    assert "One setting differs: model.family (from auto to lee_carter)." in " ".join(
        printed.split()
    )
    table = pd.read_excel("why.xlsx", engine="calamine")
    assert set(table["period"]) == set(range(2024, 2033))
    causes = table.loc[:, "release":"settings"]
    assert list(causes.columns[causes.any()]) == ["new_periods", "settings"]
    assert (table["earlier"] + causes.sum(axis=1) - table["later"]).abs().max() < 1e-9
    assert 'id="waterfall"' in Path("why.html").read_text("utf-8")
    exec(blocks(DOCS / "guide/revisions.md", "python"), names := {})
    assert len(names["why"].to_frame()) == len(table)


def test_publishing_a_table(follow):
    follow("guide/publishing.md")
    deaths = pd.read_csv(AGES_FILE).set_index(["sex", "age", "year"])["deaths"]
    small = deaths[deaths < 20]
    assert f"Of these, {len(small)} can be worked out" in Path("draft.html").read_text("utf-8")
    disclosure = json.loads(Path("result.json").read_text())["disclosure"]
    assert (disclosure["primary"], disclosure["recoverable"]) == (len(small), 0)
    table = pd.read_csv("table.csv", dtype={"age": str})
    blank = table[table["point"].isna() & table["is_observed"]]
    rates, years = (blank[blank["name"] == it] for it in ("rate", "life_expectancy"))
    assert len(rates) == disclosure["primary"] + disclosure["secondary"] > len(small)
    assert "total" not in set(blank["level"])
    assert set(years["period"]) == set(small.index.get_level_values("year"))

    names = {}
    exec(blocks(DOCS / "guide/publishing.md", "python"), names)
    assert names["women"]["point"].isna().sum() >= len(small["female"])


def test_the_excess_in_the_weeks_of_the_cdc(run):
    # By the CDC's calendar 2014 and 2020 have 53 weeks, and 2015 has 52.
    weeks = [(it, at + 1) for it in range(2014, 2021) for at in range(52 + (it in (2014, 2020)))]
    rows = pd.DataFrame(weeks, columns=["year", "week"])
    rows["deaths"] = 1000 + rows.index % 7 + 200 * (rows["year"] == 2020)
    rows.to_csv("weeks.csv", index=False)
    run(
        "ratecast excess weeks.csv --baseline-end 2019-W52 --set frequency=mmwr_week "
        "--table indicators --out excess.csv"
    )
    table = pd.read_csv("excess.csv")
    assert table.query("name == 'period'")["period"].iloc[-1] == "2021-01-02"
    assert list(table.query("name == 'year'")["excess"]) == pytest.approx([53 * 200], rel=0.02)


@pytest.mark.skipif(not shutil.which("jq"), reason="needs jq")
def test_the_nightly_pipeline(follow, service):
    follow("guide/nightly.md")
    assert set(pd.read_csv("tonight.csv")["level"]) == {"total", "state"}
    assert json.loads(Path("tonight.json").read_text())["min_events"] == 10

    # A new year arrives.
    data = pd.read_csv("deaths.csv")
    new = data.query("year == 2023").assign(year=2024)
    pd.concat([data, new]).to_csv("deaths.csv", index=False)
    names = {}
    exec(blocks(DOCS / "guide/nightly.md", "python"), names)
    assert set(pd.read_excel("published.xlsx", engine="calamine")["period"]) == {2025, 2026, 2027}
    job = service.client.get(f"/v1/jobs/{names['job'].id}").json()
    assert job["finished_at"]
    assert job["expires_at"] is None
