"""The search against what R's auto.arima chose for the reference series."""

import json

import numpy as np
import pytest

from core.models.arima import kernel as arima
from tests.shared import shared


def searched(season_length):
    lines = shared("reference/r_auto_arima.jsonl").read_text().splitlines()
    series = [one for one in map(json.loads, lines) if one["season_length"] == season_length]
    periods = max(len(one["y"]) for one in series)
    y = np.array([[np.nan] * (periods - len(one["y"])) + one["y"] for one in series])
    return series, arima.search(y, horizon=len(series[0]["mean"]), season_length=season_length)


def column(series, key):
    return np.array([one[key] for one in series])


def same_model(series, fits):
    return (
        (fits.order == column(series, "order")).all(axis=1)
        & (fits.seasonal_order == column(series, "seasonal_order")).all(axis=1)
        & (fits.constant == column(series, "constant"))
    )


def test_annual_series_get_rs_differences_and_nearly_always_its_model():
    series, fits = searched(1)
    assert len(series) == 1060
    assert (fits.order[:, 1] == column(series, "order")[:, 1]).all()
    assert same_model(series, fits).mean() >= 0.97


@pytest.mark.parametrize("season_length", [4, 12])
def test_seasonal_series_get_rs_differences_and_as_good_a_model(season_length):
    series, fits = searched(season_length)
    assert (fits.order[:, 1] == column(series, "order")[:, 1]).all()
    assert (fits.seasonal_order[:, 1] == column(series, "seasonal_order")[:, 1]).all()
    assert (fits.aicc <= column(series, "aicc") + 2).mean() >= 0.9


def test_the_papers_national_series_gets_rs_forecast():
    series, fits = searched(1)
    row = [one["name"] for one in series].index("infant log_rate Total 1933-1983")
    np.testing.assert_allclose(fits.mean[row], series[row]["mean"], atol=1e-4)


@pytest.mark.parametrize("season_length", [1, 4, 12])
def test_the_same_model_has_rs_numbers(season_length):
    series, fits = searched(season_length)
    same = same_model(series, fits)
    for key in ("loglik", "aicc"):
        np.testing.assert_allclose(getattr(fits, key)[same], column(series, key)[same], atol=0.05)
    their_spread = column(series, "upper80") - column(series, "mean")
    assert (abs(fits.mean - column(series, "mean")) < 0.02 * their_spread)[same].all()
    # R adds a thousandth of the level as a residual for each difference, so compare shapes.
    spread = 1.2815516 * np.sqrt(column(series, "sigma2")[:, None] * (fits.psi**2).cumsum(axis=1))
    np.testing.assert_allclose(spread[same], their_spread[same], rtol=0.03)
    assert np.median(abs(fits.sigma2 / column(series, "sigma2") - 1)) < 0.01
    for row in np.flatnonzero(same):
        (p, _, q), (seasonal_p, _, seasonal_q) = fits.order[row], fits.seasonal_order[row]
        ours = [
            *fits.ar[row, :p],
            *fits.ma[row, :q],
            *fits.seasonal_ar[row, :seasonal_p],
            *fits.seasonal_ma[row, :seasonal_q],
            *([fits.intercept[row]] if fits.constant[row] else []),
        ]
        np.testing.assert_allclose(ours, np.ravel(series[row]["coef"]), rtol=0.01, atol=0.02)
