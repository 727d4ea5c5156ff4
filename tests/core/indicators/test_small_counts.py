"""With small counts, wider intervals hold narrower ones, and each holds its point."""

import pytest

from benchmarks.small_counts import faults, random_job
from tests.panels import rows
from tests.pipeline import run

# Two populations that each had one event in fifteen years, and in which of them.
RARE = {
    2: [1015, 1029, 1037, 1038, 1052, 1061, 1077, 1082, 1084, 1099, 1111, 1123, 1126, 1153, 1151],
    4: [1004, 1027, 1022, 1031, 1046, 1061, 1079, 1088, 1086, 1112, 1120, 1125, 1145, 1140, 1150],
}


@pytest.mark.parametrize("seed", range(6))
def test_a_random_job_has_nested_intervals(seed):
    assert list(faults(run(*random_job(seed)))) == []


@pytest.mark.parametrize("year", RARE)
def test_a_rare_events_rate_has_the_forecasts_own_nested_intervals(year):
    series = rows([{}], [[at == year for at in range(15)]], [RARE[year]], range(2000, 2015))
    request = {"hierarchy": {"dimensions": []}, "horizon": 3, "per": 1000, "series": series}
    result = run("forecast", request | {"indicators": [{"kind": "rate"}]})
    assert list(faults(result)) == []
    assert result["indicators"][0]["intervals"] == result["forecasts"][0]["intervals"]
