"""Forecasts that go where their history cannot vouch for them."""

import numpy as np
import pytest

from tests.core.pipeline.checks import codes, forecast, node
from tests.panels import rows
from tests.pipeline import run

STEADY = [5000, 5040, 4970, 5010, 4950, 5030, 4990, 5020, 5000]
REQUEST = {
    "hierarchy": {"dimensions": [["area"]]},
    "measure": "count",
    "model": {"family": "drift", "transform": "log"},
    "methods": ["bottom_up"],
    "intervals": {"method": "none"},
}


def beside_a_steady_one(counts):
    return rows([{"area": "odd"}, {"area": "steady"}], [counts, STEADY])


def runaways(result):
    return [it for it in result["warnings"] if it["code"] == "runaway_forecast"]


@pytest.mark.parametrize(("horizon", "warned"), [(9, False), (10, True)])
def test_a_horizon_longer_than_the_history_is_warned_of(horizon, warned):
    result = forecast(beside_a_steady_one(STEADY[::-1]), horizon=horizon, **REQUEST)
    assert ("long_horizon" in codes(result)) == warned


@pytest.mark.parametrize(
    ("counts", "says"),
    [
        ([5, 4, 6, 5, 3, 6, 5, 20, 70], "over 3 times the highest"),
        ([903, 698, 511, 380, 287, 204, 150, 113, 81], "under 1/3 of the lowest"),
    ],
)
def test_a_series_that_leaves_its_past_far_behind_is_named(counts, says):
    near, far = (forecast(beside_a_steady_one(counts), horizon=it, **REQUEST) for it in (3, 4))
    points = np.array(node(far, {"area": "odd"}, "bottom_up")["point"])
    assert ((points > 3 * max(counts)) | (points < min(counts) / 3)).tolist() == [0, 0, 0, 1]
    [warning] = runaways(far)
    assert (runaways(near), warning["key"]) == ([], {"area": "odd"})
    assert says in warning["detail"]
    request = REQUEST | {"series": beside_a_steady_one(counts), "horizon": 8, "first_origin": 1977}
    assert runaways(run("backtest", request))[0]["key"] == {"area": "odd"}


def test_a_control_total_in_the_wrong_unit_is_named():
    series = beside_a_steady_one([5, 4, 6, 5, 3, 6, 5, 4, 5])
    totals = [{"key": {"area": "odd"}, "values": {"1979": 500}}]
    result = forecast(series, horizon=1, control_totals=totals, **REQUEST)
    assert [it["key"] for it in runaways(result)] == [{"area": "odd"}]


def test_a_handful_of_events_may_fade_unwarned():
    result = forecast(beside_a_steady_one([30, 24, 15, 12, 9, 6, 5, 3, 2]), horizon=9, **REQUEST)
    assert node(result, {"area": "odd"}, "bottom_up")["point"][-1] < 2 / 3
    assert not runaways(result)
