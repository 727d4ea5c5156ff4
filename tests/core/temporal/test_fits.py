"""Models by period, reconciled with those by quarter and by year."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from core.data.timeline import Timeline
from core.errors import InputError
from core.models.fits import Fits
from core.models.temporal import _variance_of_means
from core.models.temporal.runs import Runs
from core.pipeline.forecast import Forecasting
from tests.core.pipeline.checks import FEW_REPLICATES, assert_sound, codes, numbers
from tests.core.surveillance.weeks import late_request, reports_of
from tests.core.temporal.panels import PATHS, POINTS, forecast, labels, of, panel, waves
from tests.panels import rows
from tests.pipeline import run
from tests.switches import study_from
from worker.stages import sharding

RATES = waves(144)
MONTHS = panel(RATES)


def weights(result):
    return [model.get("temporal") for model in result["models"] if model["target"] != "exposure"]


@pytest.mark.parametrize("family", ["auto", "arima"])
@pytest.mark.parametrize("measure", ["rate", "proportion", "count"])
def test_a_year_moves_by_its_weight_towards_the_forecast_from_annual_data(measure, family):
    """The data end in June, so the years run from July."""
    fields = {"model": {"family": family}, "methods": ["base"]}
    months = panel(RATES, last="2023-06", measure=measure)
    plain, moved = (forecast(months, temporal=spans, **fields) for spans in ([], ["year"]))
    by_year = np.round(RATES * 1e6).reshape(2, 12, 12).sum(axis=2) / 12e6
    annual = of(forecast(panel(by_year, "year", "2023", 12e6, measure), horizon=2, **fields))
    annual /= 12 if measure == "count" else 1
    before, after = (of(it).reshape(3, 2, 12).mean(axis=2) for it in (plain, moved))
    shares = np.array([[own["year"]] for own in weights(moved)])
    assert shares.max() > 0.2
    assert_allclose((after - before) / (annual - before), shares.repeat(2, axis=1), atol=0.03)


def test_waves_that_pass_are_forecast_better_and_more_surely():
    fields = {"first_origin": "2005-12", "step": 17, "intervals": {"paths": 60, "calibrate": False}}
    data = panel(waves(360), measure="count")
    plain, moved = (forecast(data, "backtest", temporal=it, **fields) for it in ([], "auto"))
    assert moved["summary"][0]["mafe"] < 0.97 * plain["summary"][0]["mafe"]
    assert moved["summary"][0]["crps"] < 0.95 * plain["summary"][0]["crps"]


def test_the_shift_has_no_step_between_years():
    plain, moved = (of(forecast(MONTHS, temporal=it, horizon=48))[0] for it in ([], "auto"))
    shift = np.log(moved / plain)
    assert np.abs(np.diff(shift))[[11, 23, 35]].max() < 0.1 * np.abs(shift).max()


@pytest.mark.parametrize("months", [2, 5, 8])
def test_a_recent_step_is_not_undone_by_the_years(months):
    rates = waves(144, size=0.01)
    rates[:, -months:] *= 2
    plain, moved = (of(forecast(panel(rates), temporal=it))[0] for it in ([], "auto"))
    assert_allclose(moved[:12], plain[:12], rtol=0.04)


def test_a_declared_break_keeps_a_step_that_would_pass_for_a_wave():
    rates = RATES.copy()
    rates[:, -7:] *= 0.7
    fields = {"horizon": 12, "breaks": [{"period": "2023-06"}]}
    plain, moved = (of(forecast(panel(rates), temporal=it, **fields))[0] for it in ([], "auto"))
    assert_allclose(moved, plain, rtol=0.05)


def test_a_declared_shock_does_not_reach_the_years():
    rates, shocks = RATES.copy(), [{"first": "2023-02", "last": "2023-03"}]
    rates[:, -11:-9] *= 3
    calm, shocked = (of(forecast(panel(it), shocks=shocks)) for it in (RATES, rates))
    assert_allclose(shocked, calm)


def test_a_share_is_weighted_by_its_seasons_trials():
    """Most tests are taken in winter, when most are positive: a year's share is not the mean."""
    winter = np.cos(2 * np.pi * np.arange(144) / 12)
    data = panel(5 * RATES * np.exp(winter), exposure=1e5 * np.exp(winter), measure="proportion")
    plain, moved = (forecast(data, temporal=it) for it in ([], "auto"))
    assert weights(moved)[0]["year"] > 0.3
    assert_allclose(of(moved), of(plain), rtol=0.08)


def test_monthly_births_keep_their_level_under_the_prior_for_yearly_fertility():
    ages = [{"age": f"{age}-{age + 4}"} for age in range(15, 50, 5)]
    rates = np.array([[10], [50], [100], [100], [50], [10], [1]]) / 12 / 10 * RATES[:1]
    series = rows(ages, np.round(rates * 1e6), 1e6, labels("month", "2023-12", 144))
    data = {"hierarchy": {"dimensions": [["age"]]}, "series": series, "events_are": "births"}
    plain, moved = (forecast(data, temporal=it) for it in ([], "auto"))
    assert moved["models"][0]["prior"] == "births"
    # Rates in the wrong unit would contradict the months', and get no weight.
    assert weights(moved)[0]["year"] > 0.1
    assert_allclose(of(moved), of(plain), rtol=0.08)


def test_years_of_weeks_keep_to_the_calendar_and_a_53rd_is_no_rise():
    runs = Runs("year", Timeline("week", 0, 1044), 300)
    assert set(np.diff(runs.past)) == set(np.diff(runs.ahead)) == {52, 53}
    assert (runs.past[0], runs.past[-1], len(runs.past)) == (0, 1044, 21)
    level = 1e-3 * np.exp(waves(600, 52.18, size=0.01) - 0.02) ** 0.01
    level *= np.random.default_rng(0).normal(1, 0.003, level.shape)
    data = panel(level, "week", "2023-W30", measure="count")
    result = forecast(data, temporal=["quarter", "year"], horizon=170)
    assert_allclose(of(result)[1], 1000, rtol=0.004)


def test_the_variance_of_a_run_is_that_of_the_dense_covariance():
    rng, runs = np.random.default_rng(0), Runs("year", Timeline("month", 0, 60), 24)
    response, drift = rng.random((2, 1, 36))
    fits = replace(Fits.certain(drift, 60), impulse_response=response, drift_error=drift)
    spread = np.tril(response[0, np.subtract.outer(range(36), range(36))])
    means = np.kron(np.eye(3), np.full(12, 1 / 12))
    dense = means @ (spread @ spread.T + drift.T @ drift) @ means.T
    assert_allclose(_variance_of_means(fits, runs)[0], dense.diagonal())


@pytest.mark.parametrize("intervals", [PATHS | {"calibrate": True}, FEW_REPLICATES])
def test_paths_add_up_and_neither_shards_nor_the_horizon_change_a_number(monkeypatch, intervals):
    fields = {"temporal": ["year", "quarter"], "intervals": intervals}
    data = panel(RATES[:, :70], last="2023-10")
    whole = forecast(data, horizon=27, **fields)
    assert_sound(whole)
    assert list(weights(whole)[0]) == ["quarter", "year"]
    monkeypatch.setattr(sharding, "_LONGEST", 1e-5)
    pieces = forecast(data, horizon=3, **fields)
    for field in ("point", "lower", "upper"):
        assert_allclose(numbers(pieces, field), numbers(whole, field)[..., :3], rtol=1e-9)


def test_series_that_are_empty_constant_rare_late_or_gone_stay_sound():
    rng = np.random.default_rng(0)
    events = np.vstack([np.zeros(96), np.full(96, 7), rng.poisson([[0.05], [40], [40]], (3, 96))])
    events[3, :70] = events[4, 60:] = np.nan
    series = rows([{"area": it} for it in "abcde"], events, 1e4, labels("month", "2023-05", 96))
    data = {"hierarchy": {"dimensions": [["area"]]}, "series": series}
    result = forecast(data, temporal=["quarter", "year"], intervals=PATHS)
    assert_sound(result)
    assert_allclose(of(result)[1:3], [[0] * 24, [7e-4] * 24], atol=1e-12)


@pytest.mark.parametrize(
    ("data", "fields", "spans"),
    [
        (MONTHS, {}, ("year",)),
        (panel(RATES, "week", "2023-W30"), {}, ("year",)),
        (panel(RATES, "day", "2023-05-30"), {}, ("quarter", "year")),
        (panel(RATES, "quarter", "2023-Q4"), {}, ()),
        (panel(RATES, "year", "2023"), {}, ()),
        (MONTHS, {"model": {"family": "structural"}}, ()),
        (MONTHS, {"model": {"engine": "pmdarima"}}, ()),
        (MONTHS, {"preset": "paper"}, ()),
        (MONTHS, {"preset": "paper", "model": {"family": "auto"}}, ()),
        (MONTHS, {"preset": "paper", "temporal": "year"}, ("year",)),
    ],
)
def test_what_auto_takes(data, fields, spans):
    options = study_from("forecast", data | {"horizon": 1} | fields).options
    assert (options.model.spans, options.exposure_model.spans) == (spans, ())


def test_an_excess_jobs_baseline_is_reconciled_with_its_years():
    request = MONTHS | {"baseline_end": "2022-06", "intervals": PATHS}
    plain, moved = (run("excess", request | {"temporal": it}) for it in ([], "auto"))
    assert_sound(moved)
    assert weights(plain)[0] is None
    assert weights(moved)[0]["year"] > 0
    assert 0 < np.abs(of(moved) / of(plain) - 1).max() < 0.05


def test_a_past_outbreak_does_not_reach_the_baseline_through_its_year():
    counts = np.random.default_rng(0).poisson(50.0, (2, 520)) * 1.0
    outbreak = counts.copy()
    outbreak[:, -70:-62] *= 4
    request = {"baseline_end": "2022-W30", "intervals": POINTS}
    calm, after = (
        of(run("excess", panel(it, "week", "2023-W30", 1, "count") | request))[0]
        for it in (counts, outbreak)
    )
    assert after.mean() == pytest.approx(calm.mean(), rel=0.01)


@pytest.mark.parametrize("total", [[], [{"values": {"2023": 300_000}}]])
def test_a_regressors_effect_is_neither_lost_nor_doubled_by_the_years(total):
    """A law cut the events by 30% for the last year and a half, and is then repealed or kept."""
    law = np.arange(144) >= 126
    data = panel(RATES * np.where(law, 0.7, 1), last="2023-06", measure="count")
    data["series"] = [row | {"law": int(law[at % 144])} for at, row in enumerate(data["series"])]
    kept, repealed = (
        [{"period": period, "law": value} for period in labels("month", "2025-06", 24)]
        for value in (1, 0)
    )
    fields = {"regressors": [{"column": "law"}], "future_regressors": kept, "control_totals": total}
    fields |= {"scenarios": [{"name": "repealed", "future_regressors": repealed}]}
    result = forecast(data, indicators=[{"kind": "events", "over": "year"}], **fields)
    lawless = forecast(panel(RATES, last="2023-06", measure="count"))
    assert weights(result)[0]["year"] > 0.3
    assert_allclose(of(result)[0, 6:], 0.7 * of(lawless)[0, 6:], rtol=0.04)
    ratio = of(result)[0, 6:] / of(result["scenarios"][0])[0, 6:]
    assert_allclose(ratio, result["effects"][0]["ratio"]["point"][0], rtol=0.005)
    if total:
        assert result["indicators"][0]["point"][0] == pytest.approx(300_000)


def test_the_years_learn_from_the_nowcast_and_a_total_counts_it_once():
    months, events = labels("month", "2023-09", 147), np.round(RATES * 1e6).astype(int)
    reports = reports_of(events, [0.3, 0.3, 0.3, 0.1], labels=months)
    fields = {
        "horizon": 18,
        "intervals": POINTS,
        "indicators": [{"kind": "events", "over": "year"}],
    }
    request = late_request(reports[reports.reported <= "2023-06"], **fields)
    late, complete = (
        run("forecast", request),
        forecast(panel(RATES, "month", "2023-06", measure="count"), **fields),
    )
    assert weights(late)[0]["year"] > 0.3
    assert_allclose(of(late), of(complete), rtol=0.02)
    met = run("forecast", request | {"control_totals": [{"values": {"2023": 330_000}}]})
    assert met["indicators"][0]["point"][0] == pytest.approx(330_000)
    assert of(met)[0, :6].sum() + events[:, -6:].sum() == pytest.approx(330_000, rel=0.01)


def test_a_cycle_of_two_years_is_kept_by_the_years():
    data = panel(RATES * np.where(np.arange(144) % 24 < 12, 1.3, 1), measure="count")
    total = of(forecast(data, model={"season_length": 24}))[0]
    assert total[:12].sum() / total[12:].sum() == pytest.approx(1.3, rel=0.08)


def test_the_estimate_counts_the_coarser_fits():
    plain, moved = (
        Forecasting(study_from("forecast", MONTHS | {"horizon": 1, "temporal": it})).seconds
        for it in ([], "auto")
    )
    assert moved > plain


def test_too_short_a_history_is_said_and_changes_nothing():
    data = panel(RATES[:, :47])
    plain, asked = (forecast(data, temporal=it) for it in ([], ["year"]))
    assert codes(asked) - codes(plain) == {"too_short_for_span"}
    assert_allclose(of(asked), of(plain))


def test_auto_waits_for_more_years_than_a_span_that_is_named():
    five, six = panel(RATES[:, :71]), panel(RATES[:, :72])
    assert weights(forecast(five))[0] is None
    assert weights(forecast(five, temporal=["year"]))[0]["year"] > 0
    assert weights(forecast(six))[0]["year"] > 0


@pytest.mark.parametrize(
    ("data", "temporal", "pointer", "words"),
    [
        (MONTHS, ["month"], "/temporal", '"quarter" and "year"'),
        (MONTHS, None, "/temporal", '"quarter" and "year"'),
        (MONTHS, [{}], "/temporal", '"quarter" and "year"'),
        (panel(RATES, "quarter", "2023-Q4"), ["year", "quarter"], "/temporal/1", "no coarser"),
        (panel(RATES, "year", "2023"), ["year"], "/temporal/0", "no coarser"),
    ],
)
def test_a_span_must_be_known_and_coarser(data, temporal, pointer, words):
    with pytest.raises(InputError, match=words) as refusal:
        forecast(data, temporal=temporal)
    assert refusal.value.faults[0].pointer == pointer
