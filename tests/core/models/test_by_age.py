"""The models by age, against independent fits and against surfaces that are known."""

from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.special import expit

from core.data.hierarchy import Hierarchy
from core.data.history import History
from core.data.panel import Panel
from core.data.timeline import Timeline
from core.models.by_age import regression
from core.models.by_age.apc import APC
from core.models.by_age.lee_carter import LEE_CARTER
from core.models.by_age.smoothing import smoothed
from core.models.by_age.terms import Terms
from core.models.structural.pooling import STRUCTURAL
from core.models.targets import series_of
from core.options import ModelOptions, Options
from core.past import Past
from core.priors import PRIORS
from core.reading.ages.labels import read_ages
from tests.panels import rows
from tests.pipeline import run

both = pytest.mark.parametrize("family", [APC, LEE_CARTER], ids=["apc", "lee_carter"])
AGES, YEARS, AHEAD = np.arange(40, 70), 25, 10


def gompertz(ages=AGES, times=None):
    times = np.arange(YEARS + AHEAD) if times is None else times
    return -10 + 0.09 * ages[:, None] - 0.02 * times


def series(events, exposure, ages=AGES, frequency="year", horizon=AHEAD, **fields):
    """The bottom series, from arrays that are regions by ages by periods."""
    labels = [f"{age:03}" if isinstance(age, np.integer) else age for age in ages]
    bottom = tuple((f"R{region}", age) for region in range(len(events)) for age in labels)
    hierarchy = Hierarchy((("region",), ("age",)), bottom, ages=read_ages("age", labels))
    timeline = Timeline(frequency, 2000, events.shape[2])
    flat = [
        None if it is None else np.broadcast_to(1.0 * it, events.shape).reshape(len(bottom), -1)
        for it in (events, exposure)
    ]
    model = ModelOptions(family="apc", season_length=timeline.season_length)
    past = fields.pop("past", Past())
    options = Options(horizon=horizon, model=replace(model, **fields.pop("model", {})), **fields)
    whole = series_of(History.of(Panel(hierarchy, timeline, *flat), past, options), options, "rate")
    return replace(whole, nodes=np.arange(hierarchy.size)[hierarchy.bottom_nodes], horizon=horizon)


def drawn(log_rate, sizes=(1e5,), ages=AGES, periods=YEARS, **fields):
    exposure = np.array(sizes)[:, None, None] * np.ones(periods)
    events = np.random.default_rng(1).poisson(exposure * np.exp(log_rate[..., :periods]))
    return series(events, exposure, ages, **fields)


def every_node(some):
    return replace(some, nodes=some.hierarchy.distinct)


def test_lee_carter_agrees_with_alternating_poisson_regressions():
    ages, rng = np.arange(60, 68), np.random.default_rng(2)
    index = np.cumsum(rng.normal(-0.2, 0.2, 15))
    data = drawn(gompertz(ages, 0) + np.linspace(0.2, 0.05, 8)[:, None] * index, (1e6,), ages, 15)
    deaths, offset = data.events.ravel(), np.log(data.exposure).ravel()
    by_age, by_year = np.repeat(np.eye(8), 15, axis=0), np.tile(np.eye(15), (8, 1))

    def poisson(columns):
        return sm.GLM(deaths, np.hstack([by_age, columns]), sm.families.Poisson(), offset).fit()

    k = np.arange(15.0)
    for _ in range(12):
        b = poisson(by_age * (by_year @ k)[:, None]).params[8:]
        k = np.r_[0, poisson((by_year * (by_age @ b)[:, None])[:, 1:]).params[8:]]
    k = (k - k.mean()) * b.sum()
    a, b = poisson(by_age * (by_year @ k)[:, None]).params.reshape(2, 8)

    fits = LEE_CARTER.fit(data)
    own = {name: [it["coefficients"][name] for it in fits.summaries] for name in "abk"}
    np.testing.assert_allclose(own["a"], a, atol=1e-4)
    np.testing.assert_allclose(own["b"], b, atol=1e-4)
    np.testing.assert_allclose(own["k"], k[-1], rtol=1e-3)
    from_last = np.log(data.values[:, -1:]) + np.outer(b, np.arange(1, 11)) * (k[-1] - k[0]) / 14
    np.testing.assert_allclose(fits.mean, from_last, atol=5e-4)


def test_the_normal_equations_are_those_of_the_dense_design():
    ages = read_ages("age", ["0", "1-4", "5-9", "10-14", "15-39", "40-44", "45+"])
    terms = Terms(ages=ages, times=np.arange(-11.0, 3), priors=PRIORS.by_age)
    rng = np.random.default_rng(0)
    age, year = np.indices((7, 12)).reshape(2, -1)
    design = np.hstack(
        [basis[age] * terms.profiles[year, at, None] for at, basis in enumerate(terms.by_age)]
        + [terms.by_period[year], terms.by_cohort[terms.cohort[age, year]] * terms.has_cohort[age]]
    )
    weight, y = rng.random((2, 1, 7, 12))
    penalty = rng.uniform(1, 9, design.shape[1])
    inverse = np.linalg.inv(design.T * weight.ravel() @ design + np.diag(penalty))
    found, learnt = regression._solve(
        regression._information(weight, terms), regression._projected(weight * y, terms), penalty
    )
    np.testing.assert_allclose(found[0], inverse @ design.T @ (weight * y).ravel(), atol=1e-8)
    np.testing.assert_allclose(learnt[0], 1 - np.diag(inverse) * penalty, atol=1e-8)


@both
def test_a_steady_decline_is_carried_on(family):
    assert np.abs(family.fit(drawn(gompertz(), (1e6,))).mean - gompertz()[:, YEARS:]).mean() < 0.02


def test_apc_moves_a_cohort_up_through_the_ages():
    born = np.arange(YEARS + AHEAD) - AGES[:, None]
    truth = gompertz() + 0.25 * np.exp(-0.5 * ((born + 27) / 4) ** 2)
    data = drawn(truth, (1e6,))
    apc, lee_carter = (np.abs(it.fit(data).mean - truth[:, YEARS:]) for it in (APC, LEE_CARTER))
    assert apc.mean() < 0.4 * lee_carter.mean()


def test_a_tiny_region_takes_its_parents_shape():
    truth = gompertz() + 0.4 * np.sin(AGES / 3)[:, None]
    tiny = APC.fit(drawn(truth, (1e6, 100))).mean[len(AGES) :]
    assert np.std(tiny - truth[:, YEARS:]) < 0.06


def test_a_region_with_the_events_to_show_it_keeps_a_shape_that_falls_and_a_spike():
    falling = gompertz(AGES[::-1]) + 0.5 * (AGES == 55)[:, None]
    data = drawn(np.stack([gompertz(), falling]), (1e6, 1e5))
    smooth = APC.fit(data).mean
    for mean in (smooth, smoothed(data, STRUCTURAL.fit(data).mean, smooth)):
        assert np.abs(mean[len(AGES) :, 0] - falling[:, YEARS]).max() < 0.12


def test_smoothing_takes_out_the_noise_and_keeps_the_level():
    data = drawn(gompertz(), (1e6, 2000))
    smooth = APC.fit(data).mean
    rough = smooth + 0.3 + 0.1 * (-1) ** np.arange(len(smooth))[:, None]
    np.testing.assert_allclose(
        (smoothed(data, rough, smooth) - smooth)[len(AGES) :], 0.3, atol=0.03
    )


@both
def test_a_series_does_not_depend_on_the_others_in_the_call(family):
    data = every_node(drawn(gompertz(), (1e5, 3e3, 50)))
    whole, some = family.fit(data), np.array([100, 2, 0, 57])
    part = family.fit(data.take(some))
    for name in ("mean", "variance", "residuals"):
        np.testing.assert_array_equal(getattr(part, name), getattr(whole, name)[some])


@both
def test_the_horizon_changes_no_forecast(family):
    data = drawn(gompertz(), (1e5, 3e3))
    long, short = family.fit(data), family.fit(replace(data, horizon=2))
    np.testing.assert_allclose(short.mean, long.mean[:, :2], rtol=1e-12)
    np.testing.assert_allclose(short.variance, long.variance[:, :2], rtol=1e-9)


@both
def test_a_total_weighs_its_ages_by_their_last_exposure_and_keeps_unknown_ages(family):
    exposure = np.linspace(1e5, 2e5, YEARS) ** np.linspace(0.9, 1.1, 4)[:, None]
    events = np.random.default_rng(0).poisson(exposure * np.exp(gompertz(AGES[::8]))[:, :YEARS])
    data = every_node(series(events[None], exposure, ["40", "50", "60", "unknown"]))
    fits = family.fit(data)
    by_age = np.exp(fits.mean[1:]).T @ exposure[:, -1] / exposure[:, -1].sum()
    np.testing.assert_allclose(np.exp(fits.mean[0]), by_age, rtol=0.05)
    assert fits.summaries[-1]["family"] == "structural"
    known = every_node(series(events[None, :3], exposure[:3], ["40", "50", "60"]))
    rates = np.exp(family.fit(known).mean)
    np.testing.assert_allclose(rates[0], np.average(rates[1:], 0, exposure[:3, -1]))


@both
def test_masked_cells_have_no_say_and_no_residual(family):
    data = drawn(gompertz(), (1e5, 3e3))
    masked = np.zeros(data.all_masked.shape, np.bool_)
    masked[:, [10, -2, -1]] = True
    calm, shocked = (
        family.fit(replace(data, all_masked=masked, all_events=data.all_events * (1 + by * masked)))
        for by in (0, 5)
    )
    np.testing.assert_array_equal(calm.mean, shocked.mean)
    np.testing.assert_array_equal(calm.variance, shocked.variance)
    assert np.isnan(calm.residuals[:, [10, -2, -1]]).all()
    assert np.abs(calm.mean[: len(AGES)] - gompertz()[:, YEARS:]).mean() < 0.06


@both
def test_rescaled_events_only_rescale_the_forecast(family):
    data = drawn(gompertz(), (1e5, 300))
    plain = family.fit(data)
    scaled = family.fit(replace(data, all_events=data.all_events * 7, event_size=7.0))
    np.testing.assert_allclose(scaled.mean, plain.mean + np.log(7), atol=1e-5)
    np.testing.assert_allclose(scaled.variance, plain.variance, rtol=1e-4)


@both
def test_months_have_a_season_by_age_and_a_trend_by_year(family):
    ages, months = np.arange(50, 90, 10), np.arange(100 + 24)
    swing = np.linspace(0.05, 0.3, 4)[:, None] * np.cos(2 * np.pi * months / 12)
    truth = gompertz(ages, months / 12) + swing
    data = drawn(truth, (1e6, 1e5), ages, 100, frequency="month", horizon=24)
    assert np.abs(family.fit(data).mean - np.tile(truth[:, 100:], (2, 1))).mean() < 0.02


def test_an_epidemic_is_carried_into_the_next_weeks_and_not_into_the_next_years():
    ages, rng, spell = np.arange(50, 90, 10), np.random.default_rng(0), np.zeros(420)
    for week in range(1, 420):
        spell[week] = 0.85 * spell[week - 1] + rng.normal(0, 0.03)
    spell[-4:] = 0.2
    truth = gompertz(ages, np.arange(420 + 104) / 52.18)
    fits = APC.fit(drawn(truth[:, :420] + spell, (1e7,), ages, 420, frequency="week", horizon=104))
    above = (fits.mean - truth[:, 420:]).mean(axis=0)
    assert above[0] > 0.12
    assert abs(above[52:].mean()) < 0.05
    assert (np.sqrt(fits.variance[:, -1]) < 0.1).all()


@both
def test_proportions_near_one_are_fitted_on_the_logit_scale(family):
    truth = 9 + gompertz()
    hits = np.random.default_rng(0).binomial(20_000, expit(truth[None, :, :YEARS]))
    fits = family.fit(series(hits, 20_000, measure="proportion"))
    assert np.abs(fits.mean - truth[:, YEARS:]).mean() < 0.08


@both
def test_counts_add_up_over_the_ages_on_either_scale(family):
    events = np.random.default_rng(0).poisson(1e5 * np.exp(gompertz()[None, :, :YEARS]))
    logged, plain = (
        family.fit(every_node(series(events, None, measure="count", model={"transform": scale})))
        for scale in ("log", "none")
    )
    np.testing.assert_allclose(np.exp(logged.mean), plain.mean)
    np.testing.assert_allclose(plain.mean[0], plain.mean[1:].sum(axis=0))
    np.testing.assert_allclose(plain.mean[0], 1e5 * np.exp(gompertz()[:, YEARS:]).sum(0), rtol=0.05)


@both
@pytest.mark.parametrize(
    ("ages", "periods", "frequency"),
    [(1, 8, "year"), (2, 4, "year"), (9, 30, "day"), (9, 60, "year")],
)
def test_sparse_and_short_data_give_finite_numbers_and_apc_modest_ones(
    family, ages, periods, frequency
):
    rng = np.random.default_rng(periods)
    exposure = rng.choice([0.0, 3.0, 500.0], (3, ages, 1)) * np.ones(periods)
    exposure[0], exposure[1, :, : periods // 2], exposure[2, :, -2:] = 500, 0, 0
    events = rng.poisson(exposure * 0.002)
    events[0, 0, -2:] = 40
    data = every_node(series(events, exposure, AGES[:ages], frequency))
    data = data.take(np.flatnonzero(~data.constant))
    fits = family.fit(data)
    assert np.isfinite(fits.mean + fits.variance).all()
    assert family is LEE_CARTER or (np.exp(fits.mean) < 20 * data.highest.max()).all()


@both
def test_intervals_cover_a_wandering_trend(family):
    rng, inside = np.random.default_rng(3), []
    for _ in range(25):
        rate = np.exp(gompertz(AGES[::3]) + rng.normal(0, 0.02, YEARS + AHEAD).cumsum())
        events = rng.poisson(1e5 * rate)
        fits = family.fit(series(events[None, :, :YEARS], 1e5, AGES[::3]))
        error = np.log(events[:, YEARS:] / 1e5) - fits.mean
        inside.append(np.abs(error) < 1.2816 * np.sqrt(fits.variance))
    assert 0.72 < np.mean(inside) < 0.92


@pytest.mark.parametrize("family", ["apc", "lee_carter"])
def test_every_method_reconciles_them_with_intervals(family):
    ages = AGES[::5]
    keys = [{"sex": sex, "band": f"{age // 10}0s", "age": str(age)} for sex in "FM" for age in ages]
    truth = np.tile(np.exp(gompertz(ages)), (2, 1))
    events = np.random.default_rng(0).poisson(1e5 * truth[:, :YEARS])
    methods = ["base", "bottom_up", "ols", "wls_var", "wls_struct", "mint_shrink", "top_down"]
    request = {
        "hierarchy": {"dimensions": [["sex"], ["band", "age"]]},
        "series": rows(keys, events, 1e5),
        "horizon": 3,
        "model": {"family": family},
        "methods": [*methods, "middle_out"],
        "middle_level": "sex",
        "split_order": ["sex", "band", "age"],
        "intervals": {"paths": 100},
    }
    totals = [it for it in run("forecast", request)["forecasts"] if not it["key"]]
    assert len(totals) == 8
    for total in totals:
        np.testing.assert_allclose(total["point"], truth[:, YEARS : YEARS + 3].mean(0), rtol=0.03)
        band = total["intervals"][0]
        assert (
            np.less(band["lower"], total["point"]) & np.less(total["point"], band["upper"])
        ).all()
