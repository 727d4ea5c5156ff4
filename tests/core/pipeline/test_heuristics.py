"""What each heuristic of the default is for.

`python -m benchmarks.ablation --tests` checks that each test fails without its heuristic.
"""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.core.pipeline.checks import forecast, node, numbers
from tests.panels import rows
from tests.pipeline import run

NONE = {"method": "none"}
STRUCTURAL = {"family": "structural"}
MONTHS = [f"{2000 + month // 12}-{month % 12 + 1:02}" for month in range(72)]


def counted(counts, periods=None, **fields):
    """Ten periods ahead, the total first."""
    counts = np.atleast_2d(counts)
    series = rows([{"area": f"{at:02}"} for at in range(len(counts))], counts, periods=periods)
    request = {"hierarchy": {"dimensions": [["area"]]}, "measure": "count", "horizon": 10}
    return forecast(series, **request | {"intervals": NONE} | fields)


def by_age(log_rates, people, **fields):
    """The bottom rates, ages from 40 by ten years ahead."""
    events = np.random.default_rng(0).poisson(people * np.exp(log_rates))
    series = rows([{"age": str(40 + age)} for age in range(len(events))], events, people)
    result = forecast(
        series, hierarchy={"dimensions": [["age"]]}, horizon=10, intervals=NONE, **fields
    )
    return numbers(result)[1:]


def log_widths(result):
    return np.log(numbers(result, "upper") / numbers(result, "lower"))[:, 0]


def test_arima_member_lets_a_passing_swing_fade():
    swing = np.zeros(200)
    for at, innovation in enumerate(np.random.default_rng(0).normal(0, 0.01, 200)):
        swing[at] = 0.6 * swing[at - 1] + innovation
    swing[-3:] = 0.015, 0.03, 0.04
    months = pd.period_range("2000-01", periods=200, freq="M").astype(str).tolist()
    left, structural = (
        np.log(numbers(counted(1e6 * np.exp(swing), months, model=it))[0, -1] / 1e6)
        for it in ({}, STRUCTURAL)
    )
    assert abs(left) < 0.8 * abs(structural)


def test_apc_member_follows_a_cohort_to_older_ages():
    age, year = np.ogrid[:40, :40]
    log_rates = -7 + 0.09 * age - 0.01 * year + 0.2 * np.exp(-(((year - age - 15) / 5) ** 2))
    errors = [
        np.abs(np.log(by_age(log_rates[:, :30], 1e6, model=it)) - log_rates[:, 30:]).mean()
        for it in ({}, STRUCTURAL)
    ]
    assert errors[0] < 0.75 * errors[1]


def test_double_weight_follows_more_than_half_of_a_cohort_effect():
    age, year = np.ogrid[:30, :30]
    log_rates = -7 + 0.09 * age + 0.2 * np.exp(-(((year - age - 15) / 5) ** 2))
    both, structural, apc = (
        np.log(by_age(log_rates, 1e6, model={"family": it}, methods=["base"])).ravel()
        for it in ("auto", "structural", "apc")
    )
    assert np.polyfit(apc - structural, both - structural, 1)[0] > 0.6


def test_fading_cohort_leaves_the_oldest_ages_their_course():
    """The cohort's excess has gone by the age of 90."""
    age, year = np.ogrid[:60, :40]
    excess = 0.3 * np.exp(-(((year - age + 18) / 4) ** 2)) * np.clip((50 - age) / 15, 0, 1)
    log_rates = -7 + 0.09 * age + excess
    point = by_age(log_rates[:, :30], 1e6, model={"family": "apc"})
    assert np.abs(np.log(point) - log_rates[:, 30:])[54:].max() < 0.04


def test_age_smoothing_keeps_a_small_population_from_zigzags():
    age, year = np.ogrid[:40, :25]
    steps = np.diff(np.log(by_age(-6 + 0.09 * age - 0.01 * year, 2000)), axis=0)
    assert steps.std() < 0.02


def test_noisy_weight_keeps_the_shared_trend_of_noisy_series():
    noise = np.random.default_rng(0).normal(0, 0.4, (40, 20))
    result = counted(1e4 * np.exp(noise - 0.02 * np.arange(20)), methods=["bottom_up"])
    point = numbers(result)[0]
    assert np.log(point[-1] / point[0]) / 9 < -0.012


def test_mix_carries_a_projection_into_the_total():
    keys, people = [{"area": "low"}, {"area": "high"}], 1e6
    series = rows(keys, np.random.default_rng(0).poisson([[1000], [9000]], (2, 20)), people)
    future = [
        key | {"period": 1990, "exposure": size} for key, size in zip(keys, (1e6, 3e6), strict=True)
    ]
    hierarchy = {"dimensions": [["area"]]}
    result = forecast(
        series, hierarchy=hierarchy, horizon=1, future_exposure=future, methods=["base"]
    )
    assert node(result, {}, "base")["events"] == pytest.approx([28_000], rel=0.02)


def test_shared_bias_keeps_the_medians_of_noisy_series_from_lowering_their_total():
    counts = 1e3 * np.exp(np.random.default_rng(0).normal(-0.18, 0.6, (300, 25)))
    assert numbers(counted(counts))[0, 0] == pytest.approx(300e3, rel=0.03)


def test_rough_parent_leaves_a_smooth_series_its_trend():
    noisy = np.random.default_rng(0).poisson(200, (3, 20))
    result = counted([100 * 0.97 ** np.arange(20), *noisy], model=STRUCTURAL, methods=["base"])
    assert_allclose(numbers(result)[1], 100 * 0.97 ** np.arange(20, 30), rtol=0.06)


def test_steady_child_stays_flat_beside_a_rising_sibling():
    means = [np.full(30, 5000), 1000 * 1.1 ** np.arange(30)]
    result = counted(np.random.default_rng(0).poisson(means))
    assert numbers(result)[1, -1] == pytest.approx(5000, rel=0.02)


def test_rare_burst_is_no_trend():
    assert numbers(counted(np.r_[np.zeros(14), 1, 0, 0, 2, 9, 19])).max() <= 19.01


def test_jump_moves_the_level_more_than_the_trend():
    counts = np.random.default_rng(0).poisson(np.r_[[1000] * 20, [1600] * 3])
    assert numbers(counted(counts))[0, -1] < 1.35 * 1600


def test_wild_level_does_not_run_away_after_a_burst():
    assert numbers(counted([5, 4, 6, 5, 3, 6, 5, 4, 20, 70]))[0, -1] < 5 * 70


def test_seasonal_noise_keeps_an_epidemic_low_out_of_season():
    peak = np.exp(4 * np.cos(2 * np.pi * np.arange(72) / 12) - 2)
    total = numbers(counted(np.random.default_rng(0).poisson(peak, (20, 72)), MONTHS))[0]
    assert total[3:9].sum() < 2 * 20 * peak[3:9].sum()


def test_closed_season_has_next_to_no_events():
    days = pd.date_range("2020-01-06", periods=140).strftime("%Y-%m-%d").tolist()
    counts = np.random.default_rng(0).poisson(20 * (np.arange(140) % 7 < 5), (5, 140))
    assert numbers(counted(counts, days))[0, 5:7].max() < 0.3


def test_calibration_widens_where_earlier_origins_erred():
    counts = np.random.default_rng(0).poisson(4000 * 1.2 ** np.maximum(np.arange(30) - 23, 0))
    result = counted(counts, model={"family": "naive", "transform": "log"}, intervals={"paths": 50})
    assert result["calibration"][0]["factors"][0] > 1.8


def test_total_factor_allows_for_a_turn_that_no_origin_could_show():
    result = counted(np.random.default_rng(0).poisson(4000, (9, 8)), intervals={"paths": 50})
    total, areas = (it["factors"] for it in result["calibration"])
    assert total[7] == pytest.approx(1.3, abs=0.02)
    assert max(total[0], areas[7]) < 1.15


def test_a_large_factor_fades_without_closing_the_interval_again():
    counts = np.random.default_rng(0).poisson(4000 * 1.1 ** np.maximum(np.arange(40) - 31, 0))
    model = {"family": "naive", "transform": "log"}
    result = counted(counts, model=model, horizon=40, intervals={"paths": 50})
    factors = np.array(result["calibration"][0]["factors"])
    assert factors[7] > 3
    assert factors[-1] < factors[7] / 2
    assert np.diff(factors * np.sqrt(np.arange(1, 41))).min() > -1e-9


def test_count_noise_covers_a_count_that_is_mostly_zero():
    counts = np.random.default_rng(0).poisson(0.4, (20, 30))
    request = {"hierarchy": {"dimensions": [["area"]]}, "measure": "count", "horizon": 5}
    request |= {
        "series": rows([{"area": str(at)} for at in range(20)], counts),
        "first_origin": 1994,
    }
    areas = run("backtest", request | {"step": 5, "intervals": {"paths": 200}})["summary"][-1]
    assert areas["intervals"][0]["covered"] > 0.8


def test_lasting_errors_keep_a_shared_trend_in_the_sum_of_noisy_series():
    rng = np.random.default_rng(0)
    counts = 1e4 * np.exp(rng.normal(0, 0.03, 60).cumsum() + rng.normal(0, 0.15, (100, 60)))
    intervals = {"paths": 400, "calibrate": False}
    result = counted(counts, methods=["base", "bottom_up"], intervals=intervals)
    own, summed = log_widths(result)[[0, 101], -1]
    assert summed > 0.7 * own
