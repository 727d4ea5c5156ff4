"""What each heuristic of the default is for. Each case holds with it, and fails without it."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from core.pipeline.backtest import backtest
from core.pipeline.forecast import forecast
from tests.panels import rows
from tests.populations import FIVES, PAST, simulate
from tests.switches import SWITCHES, study_from, without

NONE = {"method": "none"}
STRUCTURAL = {"family": "structural"}
MONTHS = [f"{2000 + month // 12}-{month % 12 + 1:02}" for month in range(72)]


def needs_its_heuristic(case):
    """The case is named after a switch, and takes the name of the one that is `off`, or None."""
    [name] = [name for name in SWITCHES if case.__name__.startswith(f"test_{name}_")]

    def test():
        case(None)
        with pytest.raises(AssertionError):
            case(name)

    test.heuristic = name
    return test


def forecast_of(off, series, column, **fields):
    request = {"hierarchy": {"dimensions": [[column]]}, "horizon": 10, "intervals": NONE}
    return forecast(without(off, study_from("forecast", request | fields | {"series": series})))


def points(result):
    """Of the first method: nodes by horizons, the total first."""
    return result.values.point[0].T


def counted(off, counts, periods=None, **fields):
    counts = np.atleast_2d(counts)
    series = rows([{"area": f"{at:02}"} for at in range(len(counts))], counts, periods=periods)
    return forecast_of(off, series, "area", measure="count", **fields)


def by_age(off, log_rates, people, **fields):
    """The bottom rates, ages from 40 by ten years ahead."""
    events = np.random.default_rng(0).poisson(people * np.exp(log_rates))
    series = rows([{"age": str(40 + age)} for age in range(len(events))], events, people)
    return points(forecast_of(off, series, "age", **fields))[1:]


def population_errors(off, deaths, sizes):
    """Relative: the ten years ahead by the age groups from 10 to 59."""
    keys = [{"age": f"{start}-{start + 4}" if start < 85 else "85+"} for start in FIVES]
    deaths, sizes = (np.add.reduceat(each, list(FIVES)) for each in (deaths, sizes))
    result = forecast_of(off, rows(keys, deaths[:, :PAST], sizes[:, :PAST]), "age")
    bottom = result.history.hierarchy.bottom
    order = [1 + bottom.index((key["age"],)) for key in keys]
    return (result.exposure[:, order] / sizes[:, PAST:].T - 1)[:, 2:12]


def test_every_switch_has_a_case():
    assert set(SWITCHES) <= {getattr(case, "heuristic", None) for case in globals().values()}


@needs_its_heuristic
def test_mortality_prior_ends_a_stall(off):
    log_rates = np.repeat(-6.5 + 0.09 * np.arange(50)[:, None], 25, axis=1)
    point = by_age(off, log_rates, 1e6, events_are="deaths", horizon=30)
    assert_allclose(np.log(point[30, -1] / point[30, -2]), -0.02, atol=0.003)


@needs_its_heuristic
def test_passing_rise_in_a_cancer_levels_off(off):
    age, year = np.ogrid[:30, :25]
    point = by_age(off, -9 + 0.05 * age + 0.01 * year, 1e7)
    assert np.log(point[:, -1] / point[:, 4]).max() < 0.02


@needs_its_heuristic
def test_fading_trend_of_ten_years_does_not_go_on_for_forty(off):
    point = points(counted(off, 1e5 * 1.07 ** np.arange(10), horizon=40))[0]
    assert point[1] / point[0] > 1.06
    assert point[-1] / point[-2] < 1.01


@needs_its_heuristic
def test_own_causes_keep_the_cases_that_they_have_alone(off):
    age, year = np.ogrid[:10, :25]
    wave = 1.2 * np.exp(-(((year - 5 * age + 15) / 10) ** 2))
    common, rare = -6 + 0.4 * age + 0.02 * year * (age < 6), -11 + 0.4 * age + wave
    events = np.random.default_rng(0).poisson(3e5 * np.exp([*common, *rare]))
    labels = [f"{40 + 5 * at}-{44 + 5 * at}" for at in range(10)]
    series = rows([{"site": it, "age": label} for it in "AB" for label in labels], events, 3e5)
    hierarchy = {"dimensions": [["site"], ["age"]], "shared_exposure": ["site"]}
    beside, alone = (
        points(forecast_of(off, it, "age", hierarchy=hierarchy, horizon=20))[-10:].sum(axis=0)
        for it in (series, series[250:])
    )
    assert_allclose(beside, alone, rtol=0.05)


@needs_its_heuristic
def test_apc_member_follows_a_cohort_to_older_ages(off):
    age, year = np.ogrid[:40, :40]
    log_rates = -7 + 0.09 * age - 0.01 * year + 0.2 * np.exp(-(((year - age - 15) / 5) ** 2))
    errors = [
        np.abs(np.log(by_age(off, log_rates[:, :30], 1e6, model=it)) - log_rates[:, 30:]).mean()
        for it in ({}, STRUCTURAL)
    ]
    assert errors[0] < 0.75 * errors[1]


@needs_its_heuristic
def test_double_weight_follows_more_than_half_of_a_cohort_effect(off):
    age, year = np.ogrid[:30, :30]
    log_rates = -7 + 0.09 * age + 0.2 * np.exp(-(((year - age - 15) / 5) ** 2))
    # Of counts, whose rises do not fade.
    fields = {"methods": ["base"], "measure": "count"}
    both, structural, apc = (
        np.log(by_age(off, log_rates, 1e6, model={"family": it}, **fields)).ravel()
        for it in ("auto", "structural", "apc")
    )
    assert np.polyfit(apc - structural, both - structural, 1)[0] > 0.6


@needs_its_heuristic
def test_fading_cohort_leaves_the_oldest_ages_their_course(off):
    """The cohort's excess has gone by the age of 90."""
    age, year = np.ogrid[:60, :40]
    excess = 0.3 * np.exp(-(((year - age + 18) / 4) ** 2)) * np.clip((50 - age) / 15, 0, 1)
    log_rates = -7 + 0.09 * age + excess
    point = by_age(off, log_rates[:, :30], 1e6, model={"family": "apc"})
    assert np.abs(np.log(point) - log_rates[:, 30:])[54:].max() < 0.04


@needs_its_heuristic
def test_age_smoothing_keeps_a_small_population_from_zigzags(off):
    age, year = np.ogrid[:40, :25]
    steps = np.diff(np.log(by_age(off, -6 + 0.09 * age - 0.01 * year, 2000)), axis=0)
    assert steps.std() < 0.02


@needs_its_heuristic
def test_mix_carries_a_projection_into_the_total(off):
    keys, people = [{"area": "low"}, {"area": "high"}], 1e6
    series = rows(keys, np.random.default_rng(0).poisson([[1000], [9000]], (2, 20)), people)
    future = [
        key | {"period": 1990, "exposure": size} for key, size in zip(keys, (1e6, 3e6), strict=True)
    ]
    result = forecast_of(off, series, "area", horizon=1, future_exposure=future, methods=["base"])
    assert points(result)[0] * result.exposure[:, 0] == pytest.approx([28_000], rel=0.02)


@needs_its_heuristic
def test_shared_bias_keeps_the_medians_of_noisy_series_from_lowering_their_total(off):
    counts = 1e3 * np.exp(np.random.default_rng(0).normal(-0.18, 0.6, (300, 25)))
    assert points(counted(off, counts))[0, 0] == pytest.approx(300e3, rel=0.03)


@needs_its_heuristic
def test_rough_parent_leaves_a_smooth_series_its_trend(off):
    noisy = np.random.default_rng(0).poisson(200, (3, 20))
    result = counted(off, [100 * 0.97 ** np.arange(20), *noisy], model=STRUCTURAL, methods=["base"])
    assert_allclose(points(result)[1], 100 * 0.97 ** np.arange(20, 30), rtol=0.06)


@needs_its_heuristic
def test_steady_child_stays_flat_beside_a_rising_sibling(off):
    means = [np.full(30, 5000), 1000 * 1.1 ** np.arange(30)]
    result = counted(off, np.random.default_rng(0).poisson(means))
    assert points(result)[1, -1] == pytest.approx(5000, rel=0.02)


@needs_its_heuristic
def test_rare_burst_is_no_trend(off):
    assert points(counted(off, np.r_[np.zeros(14), 1, 0, 0, 2, 9, 19])).max() <= 19.01


@needs_its_heuristic
def test_jump_moves_the_level_more_than_the_trend(off):
    counts = np.random.default_rng(0).poisson(np.r_[[1000] * 20, [1600] * 3])
    assert points(counted(off, counts))[0, -1] < 1.35 * 1600


@needs_its_heuristic
def test_wild_level_does_not_run_away_after_a_burst(off):
    assert points(counted(off, [5, 4, 6, 5, 3, 6, 5, 4, 20, 70]))[0, -1] < 5 * 70


@needs_its_heuristic
def test_seasonal_noise_keeps_an_epidemic_low_out_of_season(off):
    peak = np.exp(4 * np.cos(2 * np.pi * np.arange(72) / 12) - 2)
    total = points(counted(off, np.random.default_rng(0).poisson(peak, (20, 72)), MONTHS))[0]
    assert total[3:9].sum() < 2 * 20 * peak[3:9].sum()


@needs_its_heuristic
def test_closed_season_has_next_to_no_events(off):
    days = pd.date_range("2020-01-06", periods=140).strftime("%Y-%m-%d").tolist()
    counts = np.random.default_rng(0).poisson(20 * (np.arange(140) % 7 < 5), (5, 140))
    assert points(counted(off, counts, days))[0, 5:7].max() < 0.3


@needs_its_heuristic
def test_cohorts_let_a_large_generation_grow_older(off):
    assert np.abs(population_errors(off, *simulate())).mean() < 0.02


@needs_its_heuristic
def test_census_revision_is_not_carried_on_as_migration(off):
    revised = np.where(np.arange(PAST + 10) < PAST - 2, 1.0, 1.05)
    deaths, sizes = (each * revised for each in simulate())
    assert abs(population_errors(off, deaths, sizes)[-1].mean()) < 0.01


@needs_its_heuristic
def test_migration_swing_goes_on_into_the_next_year(off):
    """Migration swings by 1% of every age, in waves of twenty years. The last year is a crest."""
    waves = np.exp(np.cumsum(0.01 * np.cos(np.pi * np.arange(1 - PAST, 11) / 10)))
    deaths, sizes = (each * waves for each in simulate())
    assert abs(population_errors(off, deaths, sizes)[0].mean()) < 0.005


@needs_its_heuristic
def test_unusual_periods_that_have_ended_leave_the_intervals_narrow(off):
    counts = np.random.default_rng(0).poisson(np.r_[[4000] * 24, [6000] * 2, [4000] * 4])
    values = counted(off, counts, intervals={"paths": 200}).values
    assert values.upper[0, 0, 0, 0] < 1.1 * values.lower[0, 0, 0, 0]


@needs_its_heuristic
def test_unusual_parts_are_found_though_the_total_hides_them(off):
    means = [np.full(30, 1e5), np.r_[[1000] * 24, [2000] * 2, [1000] * 4]]
    findings = counted(off, np.random.default_rng(0).poisson(means)).history.findings
    assert [(found.key, found.episode.first) for found in findings] == [({"area": "01"}, 24)]


@needs_its_heuristic
def test_habits_such_as_an_outbreak_every_six_years_are_learnt_from(off):
    counts = np.random.default_rng(0).poisson(np.where(np.arange(48) % 6 == 3, 8000, 4000))
    assert not counted(off, counts).history.masked.any()


@needs_its_heuristic
def test_calibration_widens_where_earlier_origins_erred(off):
    counts = np.random.default_rng(0).poisson(4000 * 1.2 ** np.maximum(np.arange(30) - 23, 0))
    result = counted(
        off, counts, model={"family": "naive", "transform": "log"}, intervals={"paths": 50}
    )
    assert result.factors["mint_shrink"][0, 0] > 1.8


@needs_its_heuristic
def test_total_factor_allows_for_a_turn_that_no_origin_could_show(off):
    result = counted(off, np.random.default_rng(0).poisson(4000, (9, 8)), intervals={"paths": 50})
    total, areas = result.factors["mint_shrink"].T
    assert total[7] == pytest.approx(1.3, abs=0.02)
    assert max(total[0], areas[7]) < 1.15


def test_a_large_factor_fades_without_closing_the_interval_again():
    counts = np.random.default_rng(0).poisson(4000 * 1.1 ** np.maximum(np.arange(40) - 31, 0))
    model = {"family": "naive", "transform": "log"}
    result = counted(None, counts, model=model, horizon=40, intervals={"paths": 50})
    factors = result.factors["mint_shrink"][:, 0]
    assert factors[7] > 3
    assert factors[-1] < factors[7] / 2
    assert np.diff(factors * np.sqrt(np.arange(1, 41))).min() > -1e-9


@needs_its_heuristic
def test_count_noise_covers_a_count_that_is_mostly_zero(off):
    counts = np.random.default_rng(0).poisson(0.4, (20, 30))
    request = {"hierarchy": {"dimensions": [["area"]]}, "measure": "count", "horizon": 5}
    request |= {
        "series": rows([{"area": str(at)} for at in range(20)], counts),
        "first_origin": 1994,
    }
    request |= {"methods": ["mint_shrink"], "step": 5, "intervals": {"paths": 200}}
    scores = backtest(without(off, study_from("backtest", request))).scores
    assert scores.summary().covered[0, 0, -1, 0] > 0.8


@needs_its_heuristic
def test_own_trend_lets_groups_part_whose_yearly_swings_are_alike(off):
    rng = np.random.default_rng(0)
    counts = np.outer([1e7, 2e7], np.exp(rng.normal(0, 0.03, 30).cumsum())).round()
    asked = [{"kind": "events", "compare": [{"key": {"area": "01"}, "with": {"area": "00"}}]}]
    result = counted(off, counts, indicators=asked, intervals={"paths": 200, "calibrate": False})
    ratio = result.indicators[0].compared[0].ratio
    assert ratio.upper[0, -1, 0, 0] > 1.01 * ratio.lower[0, -1, 0, 0]


@needs_its_heuristic
def test_lasting_errors_keep_a_shared_trend_in_the_sum_of_noisy_series(off):
    rng = np.random.default_rng(0)
    counts = 1e4 * np.exp(rng.normal(0, 0.03, 60).cumsum() + rng.normal(0, 0.15, (100, 60)))
    intervals = {"paths": 400, "calibrate": False}
    result = counted(off, counts, methods=["base", "bottom_up"], intervals=intervals)
    own, summed = np.log(result.values.upper / result.values.lower)[:, -1, 0, 0]
    assert summed > 0.7 * own
