"""Forecasts that meet the caller's own figures."""

import numpy as np
import pytest

from core.errors import InputError
from tests.core.pipeline.checks import assert_sound
from tests.panels import REAL, SEX_BY_STATE, rows, simulated
from tests.pipeline import run
from tests.shared import shared

SERIES = simulated(1)
JOINT = {"paths": 50, "keep_paths": 50, "calibrate": False}


def forecast(*totals, **fields):
    request = {
        "hierarchy": SEX_BY_STATE,
        "horizon": 3,
        "per": 1000,
        "model": {"family": "drift"},
        "intervals": JOINT,
        "series": SERIES,
        "control_totals": [{"key": key, "values": values} for key, values in totals],
    }
    return run("forecast", request | fields)


def of(result, field, table="forecasts"):
    return np.array([it[field] for it in result[table]])


@pytest.mark.parametrize(
    "intervals", [JOINT, {"method": "meboot", "replicates": 2, "keep_paths": 9}]
)
def test_one_total_scales_every_point_and_path_in_its_periods(intervals):
    free, met = (forecast(*it, intervals=intervals) for it in ([], [({}, {"2001": 1.0})]))
    factors = np.array([1, 1 / free["forecasts"][0]["point"][1], 1])
    np.testing.assert_allclose(of(met, "point"), factors * of(free, "point"))
    np.testing.assert_allclose(of(met, "values", "paths"), factors * of(free, "values", "paths"))


def test_crossed_totals_are_all_met_and_fixed_nodes_stay():
    totals = ({}, {"2000": 1.2}), ({"sex": "F"}, {"2000": 1.3}), ({"state": "S1"}, {"2000": 1.1})
    fields = {"fixed": [{"sex": "M", "state": "S0"}], "indicators": [{"kind": "rate"}]}
    free, met = forecast(**fields), forecast(*totals, **fields)
    point = {str(it["key"]): it["point"][0] for it in met["forecasts"]}
    assert [point[str(key)] for key, _ in totals] == pytest.approx([1.2, 1.3, 1.1])
    assert of(met, "point")[-3] == pytest.approx(of(free, "point")[-3])
    assert met["indicators"][0]["point"][0] == pytest.approx(1.2)
    assert_sound(met)


def test_counts_may_be_given_for_a_whole_and_all_its_parts():
    totals = ({}, {"2000": 900}), ({"sex": "F"}, {"2000": 400}), ({"sex": "M"}, {"2000": 500})
    met = forecast(*totals, measure="count", intervals={"method": "none"})
    assert of(met, "point")[:3, 0] == pytest.approx([900, 400, 500])


@pytest.mark.parametrize(
    ("totals", "fields", "code"),
    [
        ([({}, {"2000": 1}), ({}, {"2000": 2})], {}, "control_contradiction"),
        ([({}, {"2000": 1}), ({"sex": "F"}, {"2000": 50})], {}, "control_contradiction"),
        (
            [(key, {"2000": 5}) for key in ({}, {"sex": "F"}, {"sex": "M"})],
            {"measure": "count"},
            "control_contradiction",
        ),
        ([({}, {"2000": 1})], {"fixed": [{}]}, "control_contradiction"),
        ([({"sex": "X"}, {"2000": 1})], {}, "unknown_node"),
        ([({}, {"2003": 1})], {}, "invalid_request"),
        ([({}, {"2000": -1})], {}, "invalid_request"),
    ],
)
def test_totals_that_cannot_be_met_are_refused_before_the_job(totals, fields, code, monkeypatch):
    monkeypatch.setattr("worker.stages.run_shard", None)
    with pytest.raises(InputError) as refusal:
        forecast(*totals, **fields)
    assert refusal.value.code == code


def test_a_quarter_fewer_suicides_is_a_quarter_fewer_of_each_sex():
    request = REAL["us_suicide"] | {"horizon": 2, "per": 100_000, "intervals": JOINT}
    file = shared("data/us_suicide.csv")
    free = run("forecast", request | {"intervals": {"method": "none"}}, file)
    values = dict(zip(free["periods"], (0.75 * of(free, "point")[0]).tolist(), strict=True))
    met = run("forecast", request | {"control_totals": [{"key": {}, "values": values}]}, file)
    np.testing.assert_allclose(of(met, "point")[1:3] / of(free, "point")[1:3], 0.75)
    assert_sound(met)


def test_proportions_move_by_one_factor_in_their_odds():
    events = np.random.default_rng(0).binomial(10**6, [[0.01], [0.92]], (2, 12))
    request = {
        "hierarchy": {"dimensions": [["group"]]},
        "series": rows([{"group": "rare"}, {"group": "usual"}], events, 1e6),
        "measure": "proportion",
        "horizon": 1,
        "intervals": {"method": "none"},
    }
    totals = [{"key": {}, "values": {"1982": 0.4}}]
    before, after = (
        np.array([it["point"][0] for it in run("forecast", request | more)["forecasts"]])
        for more in ({}, {"control_totals": totals})
    )
    odds = after / (1 - after) / (before / (1 - before))
    assert (after[0], odds[1]) == pytest.approx((0.4, odds[2]))


@pytest.mark.parametrize("parts", [["shrinking"], ["shrinking", "growing"]])
def test_a_jobs_own_forecasts_are_accepted_though_its_exposure_changes(parts):
    """With the last observed exposure, the shrinking part's events would exceed the whole's."""
    exposure = 1e5 * np.array([[0.95], [1.05]]) ** np.arange(12)
    series = rows(
        [{"part": "shrinking"}, {"part": "growing"}], exposure * [[0.1], [1e-3]], exposure
    )
    fields = {
        "hierarchy": {"dimensions": [["part"]]},
        "horizon": 10,
        "exposure_model": {"family": "drift"},
    }
    free = forecast(series=series, **fields)
    keys = [{}, *({"part": part} for part in parts)]
    own = [it for it in free["forecasts"] if it["key"] in keys]
    totals = [(it["key"], dict(zip(free["periods"], it["point"], strict=True))) for it in own]
    np.testing.assert_allclose(
        of(forecast(*totals, series=series, **fields), "point"), of(free, "point")
    )
