"""The default's faults in release 1.0.0, each with its right answer."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.core.pipeline.checks import EVERY_METHOD, assert_sound, forecast, node, numbers
from tests.panels import rows, simulated
from tests.pipeline import run

ONE = {"hierarchy": {"dimensions": []}}
BY_AREA = {"hierarchy": {"dimensions": [["area"]]}}
COUNT = {"measure": "count"}


def areas(count):
    return [{"area": f"A{at}"} for at in range(count)]


def test_the_members_are_shown_with_their_weights_and_coefficients():
    series = [row | {"age": row["state"][1:]} for row in simulated(1, events=4000)]
    by_age = {"hierarchy": {"dimensions": [["sex"], ["age"]]}}
    models = forecast(series, **by_age)["models"]
    for model in (it for it in models if it["target"] == "rate"):
        assert [it["family"] for it in model["members"]] == ["structural", "apc"]
        assert sum(it["weight"] for it in model["members"]) == pytest.approx(1)
    alone = forecast(series, model={"family": "structural"}, **by_age)["models"]
    assert models[0]["members"][0]["coefficients"] == alone[0]["coefficients"]


def test_the_structural_coefficients_are_the_last_level_and_slope():
    log_rate = -6 - 0.02 * np.arange(40) + np.random.default_rng(0).normal(0, 0.002, 40)
    result = forecast(
        rows([{}], [1e9 * np.exp(log_rate)], 1e9), model={"family": "structural"}, **ONE
    )
    assert result["models"][0]["coefficients"] == {
        "level": pytest.approx(-6 - 0.02 * 39, abs=0.004),
        "slope": pytest.approx(-0.02, abs=0.001),
    }


def test_a_point_is_the_mean_of_its_paths_under_every_method():
    volatile = 1000 * np.exp(np.random.default_rng(0).normal(0, 0.4, (1, 30)).cumsum(1))
    intervals = {"paths": 500, "keep_paths": 500}
    result = forecast(
        rows([{}], volatile), methods=["base", "bottom_up"], intervals=intervals, **ONE | COUNT
    )
    for paths, point in zip(result["paths"], numbers(result), strict=True):
        assert_allclose(np.mean(paths["values"], axis=0), point, rtol=0.01)
    assert_allclose(*numbers(result, "upper"), rtol=0.02)


@pytest.mark.parametrize("family", ["auto", "arima"])
def test_no_period_depends_on_the_horizon(family):
    short, medium, long = (
        forecast(simulated(3), horizon=horizon, model={"family": family}) for horizon in (1, 5, 20)
    )
    for field in ("point", "lower", "upper"):
        assert_allclose(numbers(short, field), numbers(long, field)[..., :1], rtol=1e-9)
        assert_allclose(numbers(medium, field), numbers(long, field)[..., :5], rtol=1e-9)


def test_a_daily_trend_is_a_yearly_one_and_not_a_weekly_one():
    """Ten weeks of a rise by chance would be carried on as ten years' worth."""
    days = pd.date_range("2020-01-06", periods=70).strftime("%Y-%m-%d").tolist()
    walks = 5000 * np.exp(np.random.default_rng(0).normal(0, 0.02, (8, 70)).cumsum(1))
    for walk in walks:
        series = rows([{}], [walk], periods=days)
        result = forecast(
            series,
            horizon=140,
            model={"family": "structural"},
            intervals={"method": "none"},
            **ONE | COUNT,
        )
        point = numbers(result)[0]
        assert abs(np.log(point[-1] / point[6])) < 0.1


@pytest.mark.parametrize("family", ["auto", "arima"])
def test_a_weekly_peak_stays_in_its_place_in_the_calendar(family):
    weeks = pd.date_range("2000-01-06", periods=1096, freq="7D")
    phase = 2 * np.pi * (weeks - weeks[0]).days.to_numpy() / 365.2425
    counts = np.random.default_rng(0).poisson(20_000 * np.exp(0.3 * np.cos(phase)))
    series = rows([{}], [counts[:-52]], periods=weeks[:-52].strftime("%G-W%V").tolist())
    result = forecast(
        series,
        horizon=52,
        model={"family": family, "transform": "log"},
        intervals={"method": "none"},
        **ONE | COUNT,
    )
    wave = np.log(numbers(result)[0])
    shift = np.angle((wave - wave.mean()) @ np.exp(1j * phase[-52:]))
    assert abs(shift) * 52 / (2 * np.pi) < 0.3


def test_counts_rounded_to_five_keep_their_poisson_interval_in_whole_counts():
    bounds = []
    for seed in range(4):
        counts = 5 * np.rint(np.random.default_rng(seed).poisson(8, (4, 40)) / 5)
        result = forecast(rows(areas(4), counts), intervals={}, **BY_AREA | COUNT)
        bounds.append([numbers(result, it)[1:, 0] for it in ("lower", "upper")])
    assert_allclose(np.mean(bounds, axis=(0, 2, 3)), [4.5, 12], atol=1)
    assert_allclose(bounds, np.rint(bounds))


def test_a_sparse_counts_bounds_are_whole_and_hold_its_point():
    counts = np.random.default_rng(0).poisson(np.geomspace(0.05, 5, 12)[:, None], (12, 40))
    result = forecast(rows(areas(12), counts), methods=["base", "mint_shrink"], **BY_AREA | COUNT)
    lower, point, upper = (numbers(result, it) for it in ("lower", "point", "upper"))
    assert (lower == np.rint(lower)).all()
    assert (upper == np.rint(upper)).all()
    assert ((lower <= point[:, None]) & (point[:, None] <= upper)).all()
    assert 0 < point[point > 0].min() < 0.2


def test_a_proportion_near_one_with_few_trials_is_covered():
    rng = np.random.default_rng(0)
    trials = rng.poisson(5, (30, 30)) + 1
    request = {"first_origin": 1993, "horizon": 3, "step": 3, "measure": "proportion"} | BY_AREA
    series = rows(areas(30), rng.binomial(trials, 0.93), trials)
    bottom = run("backtest", request | {"series": series, "intervals": {"paths": 200}})["summary"][
        -1
    ]
    assert 0.8 <= bottom["intervals"][0]["covered"] <= 0.97


def test_no_bound_runs_away_after_a_level_shift_or_an_outlier():
    rng = np.random.default_rng(0)
    for _ in range(25):
        length = rng.integers(9, 25)
        counts = rng.poisson(10 ** rng.uniform(0.5, 3), (2, length)).astype(float)
        at = rng.integers(1, length)
        counts[0, at : rng.choice([at + 1, length])] *= 10 ** rng.uniform(-1.5, 1.5)
        result = forecast(
            rows(areas(2), counts.round()),
            horizon=10,
            methods=["base", "mint_shrink"],
            **BY_AREA | COUNT,
        )
        assert numbers(result, "upper").max() < 30 * counts.sum(axis=0).max()


def test_equal_siblings_move_no_method_far():
    rng = np.random.default_rng(0)
    one = rng.poisson(1000 * 0.99 ** np.arange(30))
    fields = EVERY_METHOD | {"middle_level": "area", "split_order": None} | BY_AREA
    result = forecast(rows(areas(3), [one, one, rng.poisson(500, 30)], 1e5), **fields)
    assert_sound(result)
    for method in EVERY_METHOD["methods"]:
        for key in ({}, {"area": "A0"}):
            assert_allclose(
                node(result, key, method)["point"], node(result, key, "base")["point"], rtol=0.03
            )


def test_a_given_singular_covariance_does_not_magnify_a_gap():
    errors = np.random.default_rng(0).normal(size=40)
    base = [
        {"key": key, "point": [point], "residuals": (size * errors).tolist()}
        for key, point, size in [({}, 205, 2.02), ({"area": "A"}, 100, 1), ({"area": "B"}, 100, 1)]
    ]
    request = {"periods": ["2020"], "methods": ["mint_sample"], "base": base} | BY_AREA | COUNT
    assert 190 < numbers(run("reconciliation", request))[0, 0] < 210


def test_a_cause_of_one_sex_has_its_rate_over_both_sexes():
    keys = [{"site": site, "sex": sex} for site, sex in ("LF", "LM", "PM")]
    series = rows(keys, np.random.default_rng(0).poisson(2000, (3, 20)), 1e6)
    hierarchy = {"dimensions": [["site"], ["sex"]], "shared_exposure": ["site"]}
    result = forecast(series, hierarchy=hierarchy, methods=["base"])
    assert_allclose(node(result, {"site": "P"}, "base")["point"], 0.001, rtol=0.05)


def test_one_empty_period_does_not_abolish_a_unit_that_has_had_others():
    trials = np.tile([3.0, 0, 2, 4, 1], (2, 4))
    trials[0], trials[1, -1] = 50, 0
    result = forecast(rows(areas(2), trials.round(-1) / 2 + (trials > 2), trials), **BY_AREA)
    assert min(node(result, {"area": "A1"})["exposure"]) > 1


@pytest.mark.parametrize("family", ["auto", "structural", "arima", "drift"])
def test_a_projection_changes_the_events_and_not_the_rates(family):
    rng, keys = np.random.default_rng(0), areas(3)
    people = np.outer([5e6, 3e6, 1e6], np.ones(30)) * np.exp(np.outer([0, 0.005, 0.02], range(30)))
    series = rows(
        keys, rng.poisson(people * np.outer([1e-3, 1e-2, 1e-1], 0.985 ** np.arange(30))), people
    )
    low, high = (
        forecast(
            series,
            future_exposure=[
                key | {"period": period, "exposure": size}
                for key, size in zip(keys, people[:, -1] * [1, 1, more], strict=True)
                for period in range(2000, 2004)
            ],
            model={"family": family},
            **BY_AREA,
        )
        for more in (1, 1.25)
    )
    assert_allclose(numbers(high)[1:], numbers(low)[1:], rtol=0.002)
    assert (numbers(high, "events")[0] > 1.15 * numbers(low, "events")[0]).all()
