"""The search against what R's auto.arima chose for the series that invented_arima.R invents."""

import json
from pathlib import Path

import numpy as np
import pytest

from core.models.arima import kernel as arima
from tests.core.models.test_arima_reference import column, same_model


@pytest.fixture(scope="module", params=[1, 4, 12])
def searched(request):
    lines = Path(__file__).with_name("invented_arima.jsonl").read_text().splitlines()
    series = [one for one in map(json.loads, lines) if one["season_length"] == request.param]
    return series, arima.search(column(series, "y"), horizon=6, season_length=request.param)


def test_series_get_rs_differences_and_nearly_always_its_model(searched):
    series, fits = searched
    assert (fits.order[:, 1] == column(series, "order")[:, 1]).all()
    assert (fits.seasonal_order[:, 1] == column(series, "seasonal_order")[:, 1]).all()
    assert same_model(series, fits).mean() >= 0.9


def test_the_same_model_has_rs_numbers(searched):
    series, fits = searched
    same = same_model(series, fits)
    np.testing.assert_allclose(fits.aicc[same], column(series, "aicc")[same], atol=0.05)
    their_spread = column(series, "upper80") - column(series, "mean")
    assert (abs(fits.mean - column(series, "mean")) < 0.02 * their_spread)[same].all()
    spread = 1.2815516 * np.sqrt(fits.sigma2[:, None] * (fits.psi**2).cumsum(axis=1))
    np.testing.assert_allclose(spread[same], their_spread[same], rtol=0.03)
