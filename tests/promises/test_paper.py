"""`preset: paper` keeps the numbers that release 1.0.0 gave, on invented data.

The record has each job's request, with its rows, and the numbers of its result.
"""

import json
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

from tests.pipeline import run

RECORD = Path(__file__).with_name("1.0.0") / "paper.json"
METRICS = ("mfe", "mafe", "rmsfe", "rmsfe_pooled")


def numbers(result):
    if "summary" in result:
        return {
            f"{row['method']} {row['level']}": [*map(row.get, METRICS), interval["score"]]
            for row in result["summary"]
            for interval in row["intervals"]
        }
    return {
        f"{row['method']} {row['key']}": [*row["point"], *interval["lower"], *interval["upper"]]
        for row in result["forecasts"]
        for interval in row["intervals"]
    }


@pytest.mark.parametrize("kind", ["forecast", "backtest"])
def test_the_papers_preset_keeps_its_numbers(kind):
    record = json.loads(RECORD.read_text())
    released = record[kind]["numbers"]
    now = numbers(run(kind, record[kind]["request"] | {"series": record["series"]}))
    assert list(now) == list(released)
    for name, values in released.items():
        # Another processor rounds otherwise, and the optimiser then stops a little elsewhere.
        assert_allclose(now[name], values, rtol=1e-4, atol=1e-4, err_msg=name)
