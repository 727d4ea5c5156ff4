"""The cohort model, on populations that were simulated with known survival and migration."""

from dataclasses import replace

import numpy as np
import pytest

from core import models
from core.data.ages import Ages
from core.data.hierarchy import Hierarchy
from core.data.panel import Panel
from core.data.timeline import Timeline
from core.errors import InputError
from core.options import EXPOSURE_MODEL
from core.past import Break, Past, Shock
from tests.panels import rows
from tests.pipeline import run
from tests.populations import (
    AHEAD,
    FIVES,
    IMPROVEMENT,
    MIGRATION,
    PAST,
    SINGLE,
    exposure_series,
    panel_of,
    simulate,
)

AGE_KEYS = [{"age": f"{start}-{start + 4}" if start < 85 else "85+"} for start in FIVES]


def fit(panel, *args, **options):
    return models.fit(exposure_series(panel, *args, **options))


def wape(panel, fits, among=slice(None)):
    actual = panel.exposure[among, fits.residuals.shape[1] :]
    return np.abs(np.exp(fits.mean[among, : actual.shape[1]]) - actual).sum() / actual.sum()


def coefficient(fits, name):
    return np.array([summary["coefficients"][name] for summary in fits.summaries])


def log_exposure(series, dimensions, horizon, key):
    """A node's paths by horizons."""
    request = {
        "hierarchy": {"dimensions": dimensions},
        "series": series,
        "horizon": horizon,
        "model": {"family": "naive"},
        "exposure_model": {"family": "cohort"},
        "methods": ["bottom_up"],
        "intervals": {"paths": 100, "keep_paths": 100, "calibrate": False},
    }
    [found] = [it for it in run("forecast", request)["paths"] if it["key"] == key]
    return np.log(found["exposure"])


def test_known_survival_and_migration_come_back():
    panel = panel_of([simulate()], range(101))
    fits = fit(panel)
    rates = panel.events[:, PAST - 1] / panel.exposure[:, PAST - 1]
    np.testing.assert_allclose(coefficient(fits, "net_migration")[1:], MIGRATION[1:], atol=1e-6)
    np.testing.assert_allclose(coefficient(fits, "death_rate"), rates, rtol=1e-3)
    np.testing.assert_allclose(coefficient(fits, "death_rate_trend"), IMPROVEMENT, atol=1e-4)
    born = slice(AHEAD, None)
    np.testing.assert_allclose(np.exp(fits.mean[born]), panel.exposure[born, PAST:], rtol=2e-3)


@pytest.mark.parametrize(
    ("starts", "stop"),
    [
        (FIVES, None),
        ((0, 1, *range(5, 90, 5)), None),
        ((0, 15, 25, 35, 45, 55, 65, 70, 75, 85), None),
        (range(15, 50, 5), 50),
        (range(50, 90), 90),
    ],
    ids=["fives", "infants apart", "uneven", "mothers", "from 50"],
)
def test_auto_follows_cohorts_through_any_groups(starts, stop):
    panel = panel_of([simulate()], starts, stop)
    fits, fed = fit(panel, "auto"), np.array(starts) >= starts[0] + AHEAD
    assert {summary["family"] for summary in fits.summaries} == {"cohort"}
    assert wape(panel, fits, fed) < min(0.02, wape(panel, fit(panel, "structural"), fed) / 4)


def test_auto_extends_ages_that_do_not_feed_each_other():
    rng, (deaths, sizes) = np.random.default_rng(1), simulate()
    noise = rng.normal(0, 0.03, sizes.shape)
    panel = panel_of([(deaths, 1e4 * np.exp(rng.normal(0, 1, (101, 1)) + noise))])
    np.testing.assert_array_equal(fit(panel, "auto").mean, fit(panel, "structural").mean)


@pytest.mark.parametrize("starts", [SINGLE, FIVES], ids=["single", "fives"])
@pytest.mark.parametrize("share", [0.0, 0.3, 3.0])
def test_other_events_are_not_taken_for_deaths(share, starts):
    deaths, sizes = simulate()
    panel = panel_of([(share * deaths, sizes)], starts)
    fits = fit(panel)
    assert fits.summaries[0]["components"][0] == "implied_deaths"
    assert wape(panel, fits, np.array(starts) >= 70) < 0.015


def test_causes_that_share_a_population_add_up_to_its_deaths():
    panel = panel_of([simulate()], FIVES)
    keys = tuple((cause, *key) for cause in "ab" for key in panel.hierarchy.bottom)
    dimensions = (("cause",), *panel.hierarchy.dimensions)
    shared = replace(
        panel,
        hierarchy=Hierarchy(dimensions, keys, ("cause",), panel.hierarchy.ages),
        events=np.vstack([0.3 * panel.events, 0.7 * panel.events]),
        exposure=np.vstack([panel.exposure] * 2),
    )
    np.testing.assert_allclose(fit(shared).mean, fit(panel).mean, rtol=1e-9)


def test_small_regions_gain_from_their_parent_and_keep_a_real_difference():
    small = [simulate(seed, 200, chance=True) for seed in range(4)]
    panel = panel_of([simulate(), simulate(4, 200, -1.0, chance=True), *small])
    together = coefficient(fit(panel), "net_migration").reshape(6, -1)
    alone = [coefficient(fit(panel_of([each])), "net_migration") for each in small]
    errors = [np.abs(np.array(it) - MIGRATION[:96])[:, 1:80].mean() for it in (together[2:], alone)]
    assert errors[0] < 0.7 * errors[1]
    assert together[1, 20:30].mean() < -0.01


@pytest.mark.parametrize("starts", [SINGLE, FIVES], ids=["single", "fives"])
def test_a_series_does_not_depend_on_the_others_in_its_call(starts):
    panel = panel_of([simulate(seed, 200, chance=True) for seed in range(4)], starts)
    series = exposure_series(panel, "auto")
    some = np.random.default_rng(0).permutation(len(starts))[:7] + len(starts)
    whole, part = models.fit(series).take(some), models.fit(series.take(some))
    assert whole.summaries == part.summaries
    for name in ("mean", "impulse_response", "drift_error", "residuals", "lasting"):
        np.testing.assert_array_equal(getattr(whole, name), getattr(part, name))


def test_a_shock_is_about_the_deaths_and_leaves_migration_alone():
    """Its last two years have further migrants, whom the forecast goes on from as without it."""
    deaths, sizes = (each.copy() for each in simulate())
    for each in (deaths, sizes):
        each[20:40, PAST - 2 :] *= 1.02
        each[21:41, PAST - 1 :] *= 1.02
    plain, shock = fit(panel_of([(deaths, sizes)])), Past(shocks=(Shock(2018, 2019, {}),))
    deaths[:, PAST - 2 : PAST] *= 3
    masked = fit(panel_of([(deaths, sizes)]), past=shock)
    np.testing.assert_allclose(masked.mean, plain.mean, atol=0.01)
    assert coefficient(masked, "net_migration")[30] > MIGRATION[30] + 0.001
    assert np.isnan(masked.residuals[75:, -2:]).all()


def test_deaths_that_were_under_registered_until_a_break_are_no_trend_in_survival():
    deaths, sizes = (each.copy() for each in simulate())
    deaths[:, : PAST - 8] *= 0.85
    panel = panel_of([(deaths, sizes)])
    fits = fit(panel, past=Past(breaks=(Break(period=1990 + PAST - 8, key={}),)))
    assert coefficient(fits, "death_rate_trend")[60:95] == pytest.approx(IMPROVEMENT, abs=0.002)
    assert wape(panel, fits, slice(80, None)) < 0.005


@pytest.mark.parametrize("kind", ["steps", "interpolated", "person-years"])
@pytest.mark.parametrize("month", [5, 12])
def test_monthly_exposure_keeps_its_form(kind, month):
    yearly, months = panel_of([simulate()], FIVES), np.arange(12 * (PAST + AHEAD - 1))
    deaths, sizes = (
        np.repeat(it, 12, axis=1)[:, months] for it in (yearly.events, yearly.exposure)
    )
    if kind != "steps":
        sizes = np.array([np.interp(months / 12, range(40), row) for row in yearly.exposure])
    if kind == "person-years":
        days = np.diff(np.arange(240, 241 + len(months)).astype("M8[M]").astype("M8[D]"))
        sizes *= days.astype(float) / 365.25
    panel = Panel(yearly.hierarchy, Timeline("month", 12 * 1990, len(months)), deaths / 12, sizes)
    end = 12 * (PAST + 3) + month
    fits = fit(panel, "auto", end)
    assert fits.summaries[0]["components"][0] == "deaths"
    assert wape(panel, fits, slice(2, None)) < 0.003
    if kind == "steps":
        moves = np.flatnonzero(np.diff(fits.mean[10])) + end + 1
        assert set(moves % 12) == {0}


def test_units_that_start_late_or_end_leave_the_others_alone():
    late, ended = ([each.copy() for each in simulate()] for _ in range(2))
    for each in late:
        each[:, : PAST - 1] = 0.0
    for each in ended:
        each[:, PAST - 4 :] = 0.0
    panel = panel_of([simulate(), late, ended])
    fits = fit(panel, past=Past(missing="zero"))
    assert wape(panel, fits, np.r_[AHEAD:96, 96 + AHEAD : 192]) < 0.005
    assert not np.exp(fits.mean[192:]).any()


def test_a_missing_series_does_not_empty_the_ages_after_it():
    panel = panel_of([simulate()] * 2)
    kept = np.delete(np.arange(192), [0, 1, 40])
    hierarchy = replace(panel.hierarchy, bottom=tuple(panel.hierarchy.bottom[at] for at in kept))
    panel = Panel(hierarchy, panel.timeline, panel.events[kept], panel.exposure[kept])
    assert wape(panel, fit(panel), np.r_[AHEAD + 2 : 93]) < 0.02


def test_the_oldest_ages_fill_again_after_a_year_without_people():
    deaths, sizes = simulate(0, 100, chance=True)
    sizes = sizes.round()
    sizes[99, PAST - 1] = 0.0
    fits = fit(panel_of([(deaths * (sizes > 0), sizes)], range(101)))
    assert 0.3 * sizes[98, PAST - 1] < np.exp(fits.mean[99, 0]) < sizes[98, PAST - 1]


def test_the_unborn_are_less_certain_than_the_living():
    panel = panel_of([simulate(0, 1e4, chance=True)])
    panel.exposure[0] *= np.exp(np.random.default_rng(0).normal(0, 0.03, PAST + AHEAD).cumsum())
    variance = fit(panel).variance
    assert variance[5, 5] > 4 * variance[5, 4]
    assert variance[5, -1] > 4 * variance[40, -1]


def test_no_transform_gives_the_same_forecast():
    panel = panel_of([simulate()], FIVES)
    plain, logs = fit(panel, transform="none"), fit(panel)
    np.testing.assert_allclose(plain.mean, np.exp(logs.mean))
    np.testing.assert_allclose(plain.drift_error, plain.mean * logs.drift_error)


def test_a_series_of_unknown_age_is_extended_on_its_own():
    panel = panel_of([simulate()], FIVES)
    hierarchy = replace(panel.hierarchy, bottom=(*panel.hierarchy.bottom, ("R0000", "unknown")))
    events, exposure = (np.vstack([it, it[8] / 100]) for it in (panel.events, panel.exposure))
    fits = fit(Panel(hierarchy, panel.timeline, events, exposure), "auto")
    assert [summary["family"] for summary in fits.summaries] == ["cohort"] * 18 + ["structural"]
    np.testing.assert_allclose(fits.mean[:-1], fit(panel).mean)


@pytest.mark.parametrize(
    ("fields", "periods", "why"),
    [
        ({}, None, None),
        ({"exposure_model": {"family": "drift"}}, None, "`drift`"),
        ({}, [f"{2000 + at // 12}-{at % 12 + 1:02d}" for at in range(PAST)], "fewer than 4 years"),
    ],
)
def test_a_job_warns_where_ages_are_extended_without_cohorts(fields, periods, why):
    panel = panel_of([simulate()], FIVES).head(PAST)
    request = {"hierarchy": {"dimensions": [["age"]]}, "horizon": 3, "intervals": {"paths": 50}}
    series = rows(AGE_KEYS, panel.events, panel.exposure, periods)
    result = run("forecast", request | fields | {"series": series})
    said = [it["detail"] for it in result["warnings"] if it["code"] == "exposure_without_cohorts"]
    families = {it["family"] for it in result["models"] if it["target"] == "exposure"}
    assert [why in detail for detail in said] == ([True] if why else [])
    assert ("cohort" in families) == (why is None)


def awkward_panel(rng):
    """Any frequency and groups, with tiny cells, holes, late starts and early ends."""
    frequency, start, longest = [("year", 1990, 20), ("month", 23880, 90), ("week", 104000, 300)][
        rng.integers(3)
    ]
    starts = np.cumsum([rng.choice([0, 15, 60]), *rng.choice([1, 5, 20], rng.integers(6))]).tolist()
    stops = (*starts[1:], rng.choice([None, starts[-1] + 5]))
    labels = tuple(f"{age:03d}" for age in starts)
    keys = [(region, label) for region in "abc" for label in labels]
    keys = tuple(key for key in keys if key[0] == "a" or rng.random() < 0.8)
    shape = len(keys), rng.integers(9, longest)
    exposure = 1.0 * rng.poisson(10 ** rng.uniform(-1, 4) * rng.random((len(keys), 1)), shape)
    exposure[0] += 1.0
    for region in "bc":
        cut = rng.integers(shape[1])
        gone = [slice(0), slice(cut), slice(cut, None)][rng.integers(3)]
        exposure[[key[0] == region for key in keys], gone] = 0.0
    ages = Ages(column="age", labels=labels, starts=tuple(starts), stops=stops)
    hierarchy = Hierarchy((("region",), ("age",)), keys, ages=ages)
    events = 1.0 * rng.poisson(exposure * 10 ** rng.uniform(-4, 0))
    return Panel(hierarchy, Timeline(frequency, start, shape[1]), events, exposure)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", [*range(20), 62, 188])
def test_awkward_panels_get_finite_forecasts_of_a_believable_size(seed):
    rng = np.random.default_rng(seed)
    panel = awkward_panel(rng)
    first = panel.timeline.start + int(rng.integers(1, 2 * panel.timeline.length))
    past = Past(shocks=(Shock(first=first, last=first + 3, key={}),))
    for family in ("cohort", "auto"):
        series = exposure_series(panel, family, panel.timeline.length - 1, past=past)
        fits = models.fit(series)
        assert not any(summary.get("fallback") == "failed" for summary in fits.summaries)
        assert np.isfinite(np.exp(fits.mean) + fits.variance).all()
        assert np.exp(fits.mean[:, 0]).sum() < 3 * panel.exposure.max(axis=1).sum()


@pytest.mark.parametrize("starts", [SINGLE, FIVES], ids=["single", "fives"])
@pytest.mark.parametrize("ago", [1, 4])
def test_a_census_revision_is_not_carried_on_as_migration(ago, starts):
    deaths, sizes = (each.copy() for each in simulate())
    for each in (deaths, sizes):
        each[:, PAST - ago :] *= 1.05
    panel = panel_of([(deaths, sizes)], starts)
    assert wape(panel, fit(panel), np.array(starts) >= AHEAD) < 0.01


def test_a_turn_in_migration_does_not_cancel_between_regions():
    deaths, sizes = simulate()
    steps = np.random.default_rng(0).normal(0, 1e-3, (16, 1, PAST + AHEAD))
    regions = [(deaths * it, sizes * it) for it in np.exp(steps.cumsum(axis=2))]

    def spread(regions):
        panel = panel_of(regions, range(30, 52), 52).head(PAST)
        keys = [{"region": region, "age": str(int(age))} for region, age in panel.hierarchy.bottom]
        series = rows(keys, panel.events, panel.exposure)
        return log_exposure(series, [["region"], ["age"]], AHEAD, {"age": "50"})[:, -1].std()

    assert spread(regions) == pytest.approx(spread([np.sum(regions, axis=0)]), rel=0.2)


@pytest.mark.parametrize("month", [5, 12])
def test_paths_step_once_a_year_where_the_exposure_does(month):
    yearly, length = panel_of([simulate(0, 1e4, chance=True)], FIVES), 12 * 9 + month
    deaths, sizes = (np.repeat(it, 12, 1)[:, :length] for it in (yearly.events, yearly.exposure))
    months = [f"{2000 + at // 12}-{at % 12 + 1:02d}" for at in range(length)]
    paths = log_exposure(rows(AGE_KEYS, deaths / 12, sizes, months), [["age"]], 30, {})
    moves = np.flatnonzero(np.abs(np.diff(paths)).max(axis=0) > 2e-5) + length + 1
    assert set(moves % 12) == {0}
    assert paths[:, -1].std() > 1e-3


def test_only_cohorts_that_were_asked_for_refuse_ages_that_share_their_exposure():
    own = panel_of([simulate()], FIVES).hierarchy
    shared, cohort = (
        replace(own, shared_exposure=("age",)),
        replace(EXPOSURE_MODEL, family="cohort"),
    )
    models.family_of(cohort).check(cohort, own)
    models.family_of(EXPOSURE_MODEL).check(EXPOSURE_MODEL, shared)
    with pytest.raises(InputError, match=r"`cohort` needs ages\. Take the ages out of") as raised:
        models.family_of(cohort).check(cohort, shared)
    assert raised.value.code == "ages_needed"
    assert raised.value.faults[0].pointer == "/exposure_model/family"
