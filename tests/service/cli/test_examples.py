"""The programs in `examples/`, and the manual's list of flags."""

import dataclasses
import sys
from pathlib import Path

import pandas as pd
import pytest

from service.cli.flags import BacktestFlags, ForecastFlags
from service.example import EXAMPLE_FILE

ROOT = Path(__file__).resolve().parents[3]


def test_the_bundled_data_are_what_the_generator_makes(run):
    made = run(sys.executable, ROOT / "examples/make_synthetic_deaths.py")
    assert made.stdout == EXAMPLE_FILE.read_text()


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
        it.name for flags in (ForecastFlags, BacktestFlags) for it in dataclasses.fields(flags)
    }
    assert [it for it in names - {"file"} if f"`--{it.replace('_', '-')}" not in manual] == []
