"""The programs in `examples/`."""

import sys
from pathlib import Path

import pandas as pd
import pytest

from service.example import (
    AGES_FILE,
    EXAMPLE_FILE,
    INJURIES_FILE,
    MONTHS_FILE,
    POPULATION_FILE,
    REPORTS_FILE,
)

ROOT = Path(__file__).resolve().parents[3]


@pytest.mark.parametrize(
    ("file", "script", "arguments"),
    [
        (EXAMPLE_FILE, "make_synthetic_deaths.py", []),
        (AGES_FILE, "make_synthetic_ages.py", ["year"]),
        (MONTHS_FILE, "make_synthetic_ages.py", ["month"]),
        (INJURIES_FILE, "make_synthetic_injuries.py", []),
        (POPULATION_FILE, "make_synthetic_population.py", []),
        (REPORTS_FILE, "make_synthetic_reports.py", []),
    ],
)
def test_the_bundled_data_are_what_the_generator_makes(run, file, script, arguments):
    assert run(sys.executable, ROOT / "examples" / script, *arguments).stdout == file.read_text()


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
