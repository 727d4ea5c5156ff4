"""The programs in `examples/`, and the manual's worked examples and list of flags."""

import dataclasses
import re
import shlex
import sys
from pathlib import Path

import pandas as pd
import pytest

from service.cli.flags import BacktestFlags, ExcessFlags, ForecastFlags
from service.example import AGES_FILE, EXAMPLE_FILE, MONTHS_FILE
from tests.servers import RATECAST

ROOT = Path(__file__).resolve().parents[3]


@pytest.mark.parametrize(
    ("file", "script", "arguments"),
    [
        (EXAMPLE_FILE, "make_synthetic_deaths.py", []),
        (AGES_FILE, "make_synthetic_ages.py", ["year"]),
        (MONTHS_FILE, "make_synthetic_ages.py", ["month"]),
    ],
)
def test_the_bundled_data_are_what_the_generator_makes(run, file, script, arguments):
    assert run(sys.executable, ROOT / "examples" / script, *arguments).stdout == file.read_text()


@pytest.fixture
def worked_example(run, service, tmp_path):
    """Run the first command of a page, as in a checkout."""
    (tmp_path / "service").symlink_to(ROOT / "service")

    def run_page(page):
        text = (ROOT / "docs" / page).read_text(encoding="utf-8")
        line = re.search(r"```sh\nratecast (.*?)```", text, re.DOTALL)[1].replace("\\\n", "")
        done = run(*RATECAST, *shlex.split(line), RATECAST_SERVER=service.url)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run_page


def test_the_projection_by_age(worked_example, tmp_path):
    printed = worked_example("indicators.md")
    table = pd.read_csv(tmp_path / "indicators.csv").query("level == 'total'")
    rate, years = (table[table["name"] == it] for it in ("premature", "life_expectancy"))
    assert list(years["period"]) == list(range(2024, 2039))
    assert 80 < years["point"].iloc[0] < years["point"].iloc[-1] < 90
    chance = rate["probability_change_-0.2"]
    assert chance.iloc[0] < 0.01 < 0.3 < chance.iloc[-1]
    assert f"{years['point'].iloc[-1]:.2f}" in printed
    assert printed.index("5-9") < printed.index("10-14")


def test_the_excess_deaths(worked_example, tmp_path):
    printed = worked_example("excess.md")
    years = pd.read_csv(tmp_path / "excess.csv").query("level == 'total' and name == 'year'")
    deaths = pd.read_csv(MONTHS_FILE).query("'2020' < month < '2021'")["deaths"].sum()
    assert years["observed"].iloc[0] == deaths
    assert list(years["excess_lower_80"] > 0) == [True, True, False, False]
    assert (years["excess_upper_80"] > 0).all()
    assert f"{deaths:,}" in printed
    assert (tmp_path / "excess.html").stat().st_size


@pytest.mark.parametrize(
    ("program", "script", "needs"),
    [
        ("bash", "client.sh", "curl --version && jq --version"),
        (sys.executable, "client.py", "true"),
        ("Rscript", "client.R", "Rscript -e 'library(httr); library(jsonlite)'"),
    ],
    ids=["curl", "Python", "R"],
)
def test_a_polling_client_saves_the_forecast(run, service, tmp_path, program, script, needs):
    if run("sh", "-c", needs).returncode:
        pytest.skip(f"needs this to work: {needs}")
    done = run(program, ROOT / "examples" / script, "deaths.csv", RATECAST_SERVER=service.url)
    assert done.returncode == 0, done.stderr
    assert len(pd.read_csv(tmp_path / "forecast.csv")) == 27 * 10


def test_the_manual_lists_every_flag():
    manual = (ROOT / "docs/first-forecast.md").read_text(encoding="utf-8")
    names = {
        it.name.rstrip("_")
        for flags in (ForecastFlags, BacktestFlags, ExcessFlags)
        for it in dataclasses.fields(flags)
    }
    assert [it for it in names - {"file"} if f"`--{it.replace('_', '-')}" not in manual] == []
