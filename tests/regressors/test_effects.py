"""The estimates, against a dense solve, statsmodels, R and simulated truths."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from core.data.regressors import Regressors, Term, Values
from core.evaluate.effects import ratios_of
from core.models.regressors import noise
from core.pipeline.forecast import Forecasting
from core.pipeline.tasks import Tasks
from core.priors import PRIORS
from tests.regressors.jobs import answer
from tests.regressors.panels import invented, persistent
from tests.shared import shared


def test_one_candidate_is_generalised_least_squares_with_gaps_and_a_break():
    rng, periods = np.random.default_rng(0), 60
    time, grid = np.arange(periods), noise.grid_of(periods, PRIORS.regressors)
    grid = grid._replace(middle=grid.middle + 2)
    persistence, white, level, slope = grid.variances[grid.middle]
    x, y, shape = (
        rng.normal(size=(periods, 2)),
        rng.normal(size=periods),
        rng.uniform(1, 3, periods),
    )
    seen, line = ~np.isin(time, [0, 17, 18, 59]), np.c_[np.ones(periods), time / periods]
    given = np.where(seen, y, np.nan)[None], shape[None], (time == 30)[None], x[None], line
    found = noise.regress(*given, grid, 1)

    earlier = np.tri(periods, k=-1)
    covariance = level * earlier @ earlier.T + slope * (earlier @ earlier) @ (earlier @ earlier).T
    covariance += (1 - white) * persistence ** np.abs(time[:, None] - time)
    covariance += white * np.diag(shape * (seen.sum() - 1) / shape[seen].sum())
    dense = sm.GLS(y[seen], np.c_[x, line, time >= 30][seen], covariance[np.ix_(seen, seen)]).fit()
    errors = np.linalg.inv(found.information[0])
    assert errors @ found.score[0] == pytest.approx(dense.params[:2], rel=1e-3)
    of_t = dense.df_resid / (dense.df_resid - 2)
    assert errors == pytest.approx(of_t * dense.cov_params()[:2, :2], rel=1e-3)


@pytest.mark.parametrize("periods", [200, 900])
def test_a_single_series_has_the_effect_that_statsmodels_finds(periods):
    panel = invented(1, frequency="year", periods=periods, regions=1, events=1e6, wander=0.01)
    x, found = panel.panel.regressors.past.columns["x"][0], panel.ratios()
    logs = np.log(panel.panel.events[0])
    model = sm.tsa.UnobservedComponents(logs, "lldtrend", autoregressive=1, exog=x)
    fitted = model.fit(disp=False, cov_type="oim")
    assert np.log(found.point[0, 0]) == pytest.approx(fitted.params[-1], abs=fitted.bse[-1] / 3)
    error = np.log(found.upper[0, 1, 0] / found.point[0, 0]) / 1.96
    assert error == pytest.approx(fitted.bse[-1], rel=0.1)


def test_the_seat_belt_law_and_chicagos_weather_are_within_rs_intervals():
    reference = pd.read_csv(shared("reference/covariate_effects.csv"))
    plain = {"columns": None, "intervals": {"method": "none"}}
    seats = answer(
        pd.read_csv(shared("data/uk_seatbelts.csv")),
        hierarchy={"dimensions": [["seat"]], "shared_exposure": ["seat"]},
        **plain,
    )
    curve = {"column": "temperature", "shape": "curve", "lags": 21}
    deaths = answer(
        pd.read_csv(shared("data/chicago_deaths_temperature.csv")),
        hierarchy={"dimensions": [["cause"]]},
        measure="count",
        regressors=[curve | {"at": [-15, 28.6], "reference": 23.3}],
        **plain,
    )
    ours = np.concatenate(
        [it["ratio"]["point"] for it in (*seats["effects"][1:], deaths["effects"][0])]
    )
    assert ((reference["lower"] < ours) & (ours < reference["upper"])).all()


def test_an_effect_over_lags_is_their_sum_and_the_forecast_follows_the_last_values():
    panel = invented(2, "noise", regions=1, events=1e5)
    rng, timeline = np.random.default_rng(5), panel.panel.timeline
    x = persistent(rng, (1, timeline.length + 8), 0.3)
    x[0, -1] = 4.0
    weights = 0.1 * 0.6 ** np.arange(9)
    events = rng.poisson(1e5 * np.exp(np.convolve(x[0], weights, "valid")))[None]
    given = Regressors(Values(timeline.start - 8, {"x": x}))
    study = replace(panel, panel=replace(panel.panel, events=1.0 * events, regressors=given)).study(
        4
    )
    tasks = Tasks(Forecasting(replace(study, regressors=(Term(column="x", lags=8),))))
    [found] = ratios_of(tasks.effects(timeline.length))
    assert np.log(found.point[0, 0]) == pytest.approx(weights.sum(), abs=0.01)
    zeros = Values(timeline.start + timeline.length, {"x": np.zeros((1, 4))})
    ahead = tasks.base(timeline.length).given(zeros).values(slice(4))[:, 0, 0]
    expected = 1e5 * np.exp(np.convolve(np.r_[x[0], np.zeros(4)], weights, "valid")[-4:])
    assert ahead == pytest.approx(expected, rel=0.015)


# benchmarks/regressors.py has many more designs and panels.
def test_the_intervals_hold_on_simulated_panels():
    held = []
    for seed in range(120):
        panel = invented(seed, ("weather", "law", "local weather")[seed % 3], periods=72)
        found, truth = panel.ratios(), np.exp(panel.truth)
        held.append((found.lower[:, 0, 0] < truth) & (truth < found.upper[:, 0, 0]))
    assert 0.72 <= np.mean(held) <= 0.88


def test_small_series_gain_by_their_parent_and_large_ones_keep_their_own_effects():
    pooled, alone = [], []
    for seed in range(3):
        small = invented(seed, "noise", "year", 60, regions=12, events=3, spread=0.05)
        x = np.c_[small.panel.regressors.past.columns["x"][0], np.ones(60), np.arange(60)]
        own = [sm.GLM(it, x, sm.families.Poisson()).fit().params[0] for it in small.panel.events]
        alone.append(own - small.truth[1:])
        pooled.append(np.log(small.ratios().point[1:, 0]) - small.truth[1:])
    assert np.mean(np.square(pooled)) < np.mean(np.square(alone)) / 2
    large = invented(3, regions=12, events=3000, spread=0.1)
    assert np.log(large.ratios().point[1:, 0]) == pytest.approx(large.truth[1:], abs=0.03)


def test_regions_that_pass_a_law_at_different_times_sharpen_the_totals_effect():
    together, apart = (
        invented(4, it, regions=12, spread=0.0, wander=0.02).ratios()
        for it in ("law", "staggered law")
    )
    widths = [np.log(it.upper[0, 0, 0] / it.lower[0, 0, 0]) for it in (together, apart)]
    assert widths[1] < widths[0] / 2
