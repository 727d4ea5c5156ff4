"""Model families, seasons, measures, gaps and fixed nodes, through whole forecasts."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose

from core import models
from core.errors import InputError
from core.models.arima.automatic import ARIMA
from schemas.responses import ForecastResult
from tests.core.pipeline.checks import (
    EVERY_METHOD,
    FEW_PATHS,
    FEW_REPLICATES,
    assert_sound,
    codes,
    forecast,
    node,
    numbers,
)
from tests.panels import rows, simulated

BY_STATE = {"dimensions": [["state"]]}
STATES = [{"state": state} for state in "ABC"]


def model_of(result, key, target="rate"):
    return next(each for each in result["models"] if (each["key"], each["target"]) == (key, target))


@pytest.mark.parametrize("intervals", [FEW_PATHS, FEW_REPLICATES], ids=["joint", "meboot"])
@pytest.mark.parametrize(
    ("model", "family"),
    [
        ({}, "combination"),
        ({"transform": "none"}, "combination"),
        ({"family": "structural"}, "structural"),
        ({"family": "arima"}, "arima"),
        ({"engine": "pmdarima", "max_p": 1, "max_q": 0}, "arima"),
        ({"family": "ets"}, "ets"),
        ({"family": "drift"}, "drift"),
        ({"family": "naive"}, "naive"),
    ],
)
def test_every_family_works_with_every_method(model, family, intervals):
    series = simulated(1, states=1, periods=14)
    result = forecast(series, model=model, intervals=intervals, **EVERY_METHOD)
    assert_sound(result)
    ForecastResult.model_validate(result)
    assert model_of(result, {})["family"] == family
    last = [row for row in series if row["period"] == 1983]
    rate = sum(row["events"] for row in last) / sum(row["exposure"] for row in last)
    assert node(result, {})["point"][0] == pytest.approx(rate, rel=0.15)
    assert (numbers(result, "lower") < numbers(result, "upper")).all()


def test_the_random_walks_are_the_textbook_ones():
    values = np.random.default_rng(0).poisson(300, (3, 12))
    fields = {"hierarchy": BY_STATE, "measure": "count", "methods": ["base"]}
    naive, drift = (
        node(forecast(rows(STATES, values), model={"family": f}, **fields), STATES[0], "base")
        for f in ("naive", "drift")
    )
    assert "exposure" not in naive
    assert naive["point"] == naive["events"] == [values[0, -1]] * 4
    slope = (values[0, -1] - values[0, 0]) / 11
    assert_allclose(drift["point"], values[0, -1] + slope * np.arange(1, 5))


def test_the_two_engines_agree():
    series = rows(
        STATES[:1],
        1000 * np.exp(np.random.default_rng(1).normal(0.03, 0.02, (1, 50)).cumsum(1)),
        1e5,
    )
    native, other = (
        forecast(series, hierarchy=BY_STATE, model={"family": "arima", "engine": e, "max_q": 0})
        for e in ("native", "pmdarima")
    )
    assert model_of(native, {})["order"] == model_of(other, {})["order"]
    assert_allclose(numbers(native), numbers(other), rtol=1e-3)
    assert_allclose(numbers(native, "upper"), numbers(other, "upper"), rtol=5e-3)


_SEASONS = {
    4: lambda n: [f"{2000 + at // 4}-Q{at % 4 + 1}" for at in range(n)],
    12: lambda n: [f"{2000 + at // 12}-{at % 12 + 1:02}" for at in range(n)],
    52: lambda n: [str(date(2001, 1, 1) + timedelta(weeks=at)) for at in range(n)],
}


@pytest.mark.parametrize(
    ("family", "season"),
    [
        *((family, season) for family in ("auto", "arima", "naive") for season in _SEASONS),
        ("ets", 4),
        ("ets", 52),
    ],
)
def test_a_season_is_carried_forward(family, season):
    length = 6 * season + 1
    pattern = 4000 * np.exp(0.3 * np.sin(2 * np.pi * np.arange(length + season) / season))
    events = np.random.default_rng(2).poisson(pattern[:length], (2, length))
    series = rows(STATES[:2], events, 1e6, _SEASONS[season](length))
    intervals = FEW_PATHS | {"calibrate": family != "ets"}
    result = forecast(
        series, hierarchy=BY_STATE, horizon=season, model={"family": family}, intervals=intervals
    )
    assert_sound(result)
    assert_allclose(node(result, {})["events"], 2 * pattern[length:], rtol=0.05)


def test_a_series_that_no_model_fits_falls_back_with_a_warning(monkeypatch):
    working = ARIMA

    def failing(series):
        fits = working.fit(series)
        fits.mean[series.nodes == 0] = np.nan
        return fits

    monkeypatch.setattr(models, "family_of", lambda _: replace(working, fit=failing))
    result = forecast(simulated(2), model={"family": "arima"})
    assert_sound(result)
    assert [each["family"] for each in result["models"][:2]] == ["naive", "arima"]
    assert "model_fallback" in codes(result)


@pytest.mark.parametrize(
    "model", [{}, {"family": "drift"}, {"family": "drift", "transform": "none"}]
)
def test_a_proportion_stays_below_one(model):
    share = np.minimum(np.linspace(0.6, 1.02, 20), 1)
    events = np.random.default_rng(3).binomial(200, [share, share, 1 - share])
    fields = {"hierarchy": BY_STATE, "measure": "proportion", "per": 100, "horizon": 15}
    result = forecast(
        rows(STATES, events, 200), model=model, methods=["base", "ols", "mint_shrink"], **fields
    )
    assert_sound(result)
    assert node(result, STATES[0])["point"][-1] > 90


@pytest.mark.parametrize("family", ["auto", "arima"])
def test_sparse_series_are_not_inflated_and_their_paths_are_counts(family):
    events = np.random.default_rng(4).poisson(0.3, (30, 60))
    keys = [{"state": str(at)} for at in range(30)]
    result = forecast(rows(keys, events, 1e5), hierarchy=BY_STATE, model={"family": family})
    assert np.mean(node(result, {})["events"]) == pytest.approx(9, rel=0.15)
    counts = np.array([np.multiply(row["values"], row["exposure"]) for row in result["paths"][1:]])
    assert_allclose(counts, counts.round(), atol=1e-9)
    assert (counts == 0).mean() == pytest.approx(np.exp(-0.3), abs=0.05)
    assert ("sparse_series" in codes(result)) == (family == "arima")


def test_ageing_is_not_passed_on_to_each_age():
    """No age's rate ever changes, but the crude rate rises."""
    rng, rates = np.random.default_rng(0), 0.002 * 1.5 ** np.arange(8)[:, None]
    exposure = 2e4 * np.exp(0.013 * np.arange(8)[:, None] * np.arange(25))
    series = rows([{"age": str(at)} for at in range(8)], rng.poisson(rates * exposure), exposure)
    result = forecast(series, hierarchy={"dimensions": [["age"]]}, horizon=15)
    last = numbers(result)[:, -1]
    assert np.mean(last[1:] / rates[:, 0]) == pytest.approx(1, abs=0.03)


def _days(events, **fields):
    days = [str(date(2024, 1, 1) + timedelta(day)) for day in range(events.shape[1])]
    series = rows([{"state": str(at)} for at in range(len(events))], events, None, days)
    return forecast(series, hierarchy=BY_STATE, measure="count", horizon=7, **fields)


@pytest.mark.parametrize("daily", [100, 2000])
def test_closed_days_stay_closed_and_leave_the_others_their_poisson_intervals(daily):
    events = np.random.default_rng(0).poisson(daily * (np.arange(140) % 7 < 5), (5, 140))
    total = node(_days(events, intervals={"paths": 400, "calibrate": False}), {})
    assert_allclose(total["point"][:5], 5 * daily, rtol=0.04)
    assert max(total["point"][5:]) < 0.1
    lower, upper = (np.array(total["intervals"][0][side]) for side in ("lower", "upper"))
    assert_allclose((upper - lower)[:5], 2 * 1.28 * (5 * daily) ** 0.5, rtol=0.35)
    assert not lower[5:].any()


def test_years_before_a_category_was_used_do_not_make_its_counts_small():
    events = np.random.default_rng(0).poisson(900, (4, 40)) * (
        np.arange(40) >= [[0], [5], [5], [5]]
    )
    series = rows([{"state": str(at)} for at in range(4)], events)
    result = forecast(series, hierarchy=BY_STATE, measure="count", intervals={"paths": 400})
    steady = node(result, {"state": "0"})
    assert_allclose(steady["point"], 900, rtol=0.05)
    assert steady["intervals"][0]["lower"][0] > 800


def test_out_of_season_an_epidemics_intervals_reach_zero():
    peak = np.exp(4 * np.cos(2 * np.pi * np.arange(66) / 12) - 2)
    events = np.random.default_rng(0).poisson(peak, (20, 66))
    months = [f"{2000 + month // 12}-{month % 12 + 1:02}" for month in range(66)]
    series = rows([{"state": str(at)} for at in range(20)], events, None, months)
    result = forecast(series, hierarchy=BY_STATE, measure="count", horizon=2)
    assert not numbers(result, "lower").any()
    assert max(node(result, {})["point"]) < 2


def test_future_exposure_is_certain():
    series = simulated(5)
    future = [
        {**row, "period": year, "exposure": row["exposure"] + year}
        for row in series
        if row["period"] == 1999
        for year in range(2000, 2004)
    ]
    result = forecast(series, future_exposure=future)
    totals = np.reshape([row["exposure"] for row in future], (-1, 4)).sum(0)
    assert_sound(result)
    assert_allclose(node(result, {})["exposure"], totals)
    assert_allclose(node(result, {}, among="paths")["exposure"], [totals] * 60)
    assert {model["target"] for model in result["models"]} == {"rate"}


def _falling(gaps):
    events = np.outer([1000, 2000, 500], 0.97 ** np.arange(20))
    events *= np.random.default_rng(6).normal(1, 0.005, events.shape)
    events[2, gaps] = np.nan
    return rows(STATES, events, 1e5)


@pytest.mark.parametrize(
    ("gaps", "code"),
    [
        (slice(8, 11), "estimated_cells"),
        (slice(0, 12), "estimated_start"),
        (slice(16, 20), "estimated_end"),
    ],
)
def test_a_gap_follows_the_other_series_and_is_reported(gaps, code):
    whole, gapped = (forecast(_falling(each), hierarchy=BY_STATE) for each in (slice(0), gaps))
    assert_allclose(numbers(gapped), numbers(whole), rtol=0.02)
    [warning] = [each for each in gapped["warnings"] if each["code"] == code]
    assert warning["key"] == STATES[2]
    assert str(1970 + gaps.start) in warning["detail"]


def test_estimates_stay_within_what_suppression_can_hide():
    fields = {"hierarchy": BY_STATE, "methods": ["base"], "model": {"family": "naive"}}
    result = forecast(_falling(slice(19, 20)), suppressed_max=9, **fields)
    assert_allclose(node(result, STATES[2], "base")["events"], 9)


@pytest.mark.parametrize("family", ["auto", "arima"])
@pytest.mark.parametrize("since", [12, 19])
def test_units_are_created_and_abolished(family, since):
    fields = {"hierarchy": BY_STATE, "missing": "zero", "model": {"family": family}}
    fields["methods"] = ["base", "ols", "mint_shrink", "top_down"]
    created, abolished = (
        forecast(_falling(gaps), **fields) for gaps in (slice(since), slice(since, 20))
    )
    assert_sound(created)
    assert_sound(abolished)
    assert node(created, STATES[2], "base")["events"][0] == pytest.approx(500 * 0.97**20, rel=0.3)
    assert node(abolished, STATES[2])["events"] == node(abolished, STATES[2])["exposure"] == [0] * 4
    assert_allclose(node(abolished, {})["exposure"], 2e5)
    assert "no_future_exposure" in codes(abolished)


@pytest.mark.parametrize("intervals", [FEW_PATHS, FEW_REPLICATES], ids=["joint", "meboot"])
def test_fixed_nodes_keep_their_base_points_and_paths(intervals):
    fixed = [{}, {"sex": "F", "state": "S1"}]
    result = forecast(simulated(7, events=20), fixed=fixed, intervals=intervals, **EVERY_METHOD)
    assert_sound(result)
    for key in fixed:
        for method in EVERY_METHOD["methods"]:
            for among, field in [("forecasts", "point"), ("paths", "values")]:
                own, base = (node(result, key, each, among)[field] for each in (method, "base"))
                assert_allclose(own, base, rtol=1e-9)


def test_a_parent_and_all_its_children_cannot_be_fixed():
    fixed = [{"state": "S0"}, {}, {"sex": "F"}, {"sex": "M"}]
    with pytest.raises(InputError, match=r"\(the total; sex='F'; sex='M'\)"):
        forecast(simulated(8), fixed=fixed)


@pytest.mark.parametrize("proportions", ["average_proportions", "proportion_averages"])
def test_top_down_by_historical_proportions(proportions):
    values = np.random.default_rng(9).poisson([[100], [300], [50]], (3, 12)) * np.arange(1, 13)
    fields = {"hierarchy": BY_STATE, "measure": "count", "methods": ["base", "top_down"]}
    result = forecast(rows(STATES, values), proportions=proportions, **fields)
    share = {
        "average_proportions": np.mean(values[0] / values.sum(0)),
        "proportion_averages": values[0].sum() / values.sum(),
    }[proportions]
    total = np.array(node(result, {}, "base")["point"])
    assert_allclose(node(result, STATES[0], "top_down")["point"], share * total)


def test_one_period_ahead_on_the_values_own_scale():
    assert_sound(forecast(simulated(10), horizon=1, model={"transform": "none"}))


def test_what_cannot_be_used_is_said():
    assert codes(forecast(simulated(11))) == set()
    result = forecast(simulated(11), model={"max_d": 1, "season_length": 16})
    assert codes(result) == {"setting_unused", "season_too_long"}
