"""What holds for every panel: coherence, and indifference to order, spelling and units."""

import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from tests.core.pipeline.checks import (
    EVERY_METHOD,
    FEW_PATHS,
    FEW_REPLICATES,
    assert_sound,
    forecast,
    node,
    numbers,
)
from tests.panels import MODELS, rows, simulated
from worker.stages import sharding

seeded = settings(max_examples=12, derandomize=True, deadline=None, database=None)
panels = st.builds(
    simulated,
    st.integers(0, 2**32),
    st.sampled_from(list(MODELS)),
    states=st.integers(1, 3),
    periods=st.integers(16, 30),
    events=st.sampled_from([0.5, 8, 400]),
)
models = st.fixed_dictionaries({"family": st.sampled_from(["auto", "arima", "drift"])})
intervals = st.sampled_from([FEW_PATHS, FEW_REPLICATES])


@seeded
@given(panels, models, intervals, st.sampled_from([None, "paper"]))
def test_every_point_and_path_adds_up(series, model, intervals, preset):
    assert_sound(forecast(series, model=model, intervals=intervals, preset=preset, **EVERY_METHOD))


@seeded
@given(panels, models, intervals)
def test_row_order_changes_no_number(series, model, intervals):
    shuffled = random.Random(0).sample(series, len(series))
    first, second = (
        forecast(each, model=model, intervals=intervals) for each in (series, shuffled)
    )
    assert first == second


@seeded
@given(panels, models)
def test_the_spelling_of_labels_changes_no_point(series, model):
    spelling = {"F": "z/é, x", "M": "NA", "S0": "Total_", "S1": "01", "S2": "NA"}
    renamed = [
        row | {"sex": spelling[row["sex"]], "state": spelling[row["state"]]} for row in series
    ]
    first, second = (forecast(each, model=model, **EVERY_METHOD) for each in (series, renamed))
    for row in first["forecasts"]:
        key = {column: spelling[label] for column, label in row["key"].items()}
        assert_allclose(node(second, key, row["method"])["point"], row["point"], rtol=1e-7)


@seeded
@given(panels, models, intervals, st.sampled_from(["events", "exposure"]), st.sampled_from([-4, 3]))
def test_rescaling_the_input_only_rescales_the_output(series, model, intervals, column, power):
    fields = {"model": model, "intervals": intervals, "methods": ["base", "ols", "mint_shrink"]}
    scaled = [row | {column: row[column] * 10.0**power} for row in series]
    first, second = forecast(series, **fields), forecast(scaled, **fields)
    factor = 10.0 ** (power if column == "events" else -power)
    for field in ("point", "lower", "upper"):
        assert_allclose(numbers(second, field), factor * numbers(first, field), rtol=1e-6)


@pytest.mark.parametrize("intervals", [FEW_PATHS, FEW_REPLICATES])
def test_the_seed_alone_decides_the_intervals(intervals):
    first, again, other = (forecast(simulated(1), intervals=intervals, seed=s) for s in (7, 7, 8))
    assert first == again
    assert (numbers(first) == numbers(other)).all()
    assert (numbers(first, "upper") != numbers(other, "upper")).mean() > 0.9


@pytest.mark.parametrize("family", ["auto", "arima"])
@pytest.mark.parametrize("intervals", [FEW_PATHS, FEW_REPLICATES])
def test_the_size_of_shards_changes_no_number(monkeypatch, family, intervals):
    fields = {"model": {"family": family}, "intervals": intervals}
    whole = forecast(simulated(2, events=8), **fields)
    monkeypatch.setattr(sharding, "_LONGEST", 1e-5)
    pieces = forecast(simulated(2, events=8), **fields)
    for field in ("point", "lower", "upper"):
        assert_allclose(numbers(pieces, field), numbers(whole, field), rtol=1e-9)


def test_per_is_the_unit_of_rates_and_not_of_events():
    plain, per_thousand = forecast(simulated(3)), forecast(simulated(3), per=1000)
    assert_allclose(numbers(per_thousand, "upper"), 1000 * numbers(plain, "upper"))
    assert_allclose(numbers(per_thousand, "events"), numbers(plain) * numbers(plain, "exposure"))
    assert_allclose(
        per_thousand["paths"][0]["values"], 1000 * np.array(plain["paths"][0]["values"])
    )


def test_the_settings_repeat_the_run():
    first = forecast(simulated(4), preset="paper", intervals=FEW_REPLICATES)
    assert forecast(simulated(4), **first["settings"]) == first


def test_intervals_are_the_quantiles_of_the_paths():
    result = forecast(simulated(5))
    paths, (inner, outer) = node(result, {}, among="paths")["values"], node(result, {})["intervals"]
    bounds = [outer["lower"], inner["lower"], inner["upper"], outer["upper"]]
    assert_allclose(bounds, np.quantile(paths, [0.025, 0.1, 0.9, 0.975], axis=0))


_NOISY = np.random.default_rng(0).poisson(200, (4, 20))
_KEYS = [{"sex": sex, "state": state} for sex in "FM" for state in "AB"]
_ODD = {
    "constant": np.full(20, 50),
    "all zero": np.zeros(20),
    "one spike": np.eye(20)[7] * 40,
    "a spike at the end": np.eye(20)[19] * 40,
    "stops": np.r_[_NOISY[0, :10], np.zeros(10)],
    "exact trend": 100 * 0.97 ** np.arange(20),
}


@pytest.mark.parametrize("family", ["auto", "arima"])
@pytest.mark.parametrize("shape", _ODD)
@pytest.mark.parametrize("series", [1, 4])
def test_odd_series_are_ordinary(family, shape, series):
    events = np.vstack([[_ODD[shape]] * series, _NOISY[series:]])
    fields = {"model": {"family": family}, "hierarchy": {"dimensions": [["sex"], ["state"]]}}
    result = forecast(rows(_KEYS, events, 1e9), **fields, **EVERY_METHOD)
    assert_sound(result)
    for method in ("base", "mint_shrink"):
        own = node(result, _KEYS[0], method)
        if shape in ("constant", "all zero"):
            assert_allclose(own["events"], _ODD[shape][0], rtol=1e-9)
            assert_allclose(own["intervals"][1]["upper"], own["point"], rtol=1e-9)
        elif shape == "exact trend":
            assert_allclose(own["events"], 100 * 0.97 ** np.arange(20, 24), rtol=0.06)
        else:
            assert max(own["events"]) <= 1.1 * 40


@pytest.mark.parametrize("dimensions", [[], [["state"]], [["sex"], ["region", "state"]]])
def test_one_series_alone_keeps_its_base_forecast(dimensions):
    series = rows([{"sex": "F", "region": "Total", "state": "Total"}], _NOISY[:1], 1e4)
    methods = ["base", "ols", "mint_shrink", "top_down"]
    fields = {"proportions": "proportion_averages", "methods": methods}
    result = forecast(series, hierarchy={"dimensions": dimensions}, **fields)
    assert_allclose(numbers(result), np.broadcast_to(numbers(result)[0], numbers(result).shape))


def test_an_only_child_counts_once():
    keys = [{"region": "N", "state": "A"}, {"region": "S", "state": "A"}]
    fields = {"methods": ["ols", "mint_shrink"], "model": {"family": "arima"}}
    series = rows(keys, _NOISY[:2] * [[1], [3]], 1e4)
    nested = forecast(series, hierarchy={"dimensions": [["region", "state"]]}, **fields)
    flat = forecast(series, hierarchy={"dimensions": [["region"]]}, **fields)
    for row in flat["forecasts"]:
        assert_allclose(node(nested, row["key"], row["method"])["point"], row["point"], rtol=1e-9)
