"""Given models and the tests for differences, against statsmodels."""

import warnings

import numpy as np
import pytest
from scipy import optimize, signal
from statsmodels.tsa.seasonal import STL
from statsmodels.tsa.statespace.sarimax import SARIMAX
from statsmodels.tsa.stattools import kpss

from core.models.arima import kernel as arima

HORIZON = 15


def polynomial(coefficients, sign, lag=1):
    out = np.zeros(len(coefficients) * lag + 1)
    out[0], out[lag::lag] = 1, sign * np.asarray(coefficients)
    return out


def differencing(d, seasonal_d, m):
    out = np.ones(1)
    for lag in [1] * d + [m] * seasonal_d:
        out = np.convolve(out, polynomial([1], -1, lag))
    return out


def random_case(seed):
    """A model with random orders, and a series drawn from it. Every third model is large."""
    random = np.random.default_rng(seed)
    m = int(random.choice([1, 1, 4, 12]))
    p, q = random.integers(3, 6, 2) if seed % 3 == 0 else random.integers(0, 3, 2)
    seasonal_p, seasonal_d, seasonal_q = random.integers(0, [3, 2, 3]) * (m > 1)
    d = random.integers(0, 3)
    ar, ma = (
        np.convolve(
            polynomial(random.uniform(-0.9, 0.9, order) / max(order, 1), 1),
            polynomial(random.uniform(-0.9, 0.9, seasonal) / max(seasonal, 1), 1, m),
        )
        for order, seasonal in ((p, seasonal_p), (q, seasonal_q))
    )
    constant = bool(random.integers(2)) and d + seasonal_d < 2
    x = signal.lfilter(ma, ar, random.normal(size=300))[-(70 + 5 * m) :] + 0.5 * constant
    y = signal.lfilter([1], differencing(d, seasonal_d, m), x)
    return y, {
        "order": (p, d, q),
        "seasonal_order": (seasonal_p, seasonal_d, seasonal_q),
        "season_length": m,
        "constant": constant,
    }


class Oracle:
    """statsmodels' Kalman filter on the differenced series, with our estimates."""

    def __init__(self, y, model):
        self.fits = fits = arima.fit(y[None], horizon=HORIZON, **model)
        (p, d, q), (seasonal_p, seasonal_d, seasonal_q) = model["order"], model["seasonal_order"]
        m = model["season_length"]
        self.differencing = differencing(d, seasonal_d, m)
        self.x = np.convolve(y, self.differencing, "valid")
        self.mean = fits.intercept[0] * (m if seasonal_d else 1)
        self.ar = np.convolve(polynomial(fits.ar[0], -1), polynomial(fits.seasonal_ar[0], -1, m))
        self.ma = np.convolve(polynomial(fits.ma[0], 1), polynomial(fits.seasonal_ma[0], 1, m))
        self.count = p + q + seasonal_p + seasonal_q + model["constant"]

    def filter(self, mean):
        order = (len(self.ar) - 1, 0, len(self.ma) - 1)
        model = SARIMAX(self.x - mean, order=order, tolerance=0)
        return model.filter(np.r_[-self.ar[1:], self.ma[1:], 1.0], cov_type="none")

    def forecast(self, y, mean):
        past = signal.lfiltic([1], self.differencing, y[::-1])
        future = self.filter(mean).forecast(HORIZON) + mean
        return signal.lfilter([1], self.differencing, future, zi=past)[0] if len(past) else future


def concentrated_loglik(result):
    errors, variances = result.forecasts_error[0], result.forecasts_error_cov[0, 0]
    sigma2 = np.mean(errors**2 / variances)
    return -0.5 * (len(errors) * (np.log(2 * np.pi * sigma2) + 1) + np.log(variances).sum())


@pytest.mark.parametrize("seed", range(60))
def test_likelihood_residuals_and_forecasts_are_the_kalman_filters(seed):
    y, model = random_case(seed)
    oracle = Oracle(y, model)
    fits, result, n = oracle.fits, oracle.filter(oracle.mean), len(oracle.x)
    assert fits.fitted[0]
    assert fits.loglik[0] == pytest.approx(concentrated_loglik(result), abs=1e-4)
    k = oracle.count + 1
    assert fits.aicc[0] == pytest.approx(
        -2 * fits.loglik[0] + 2 * k + 2 * k * (k + 1) / (n - k - 1)
    )

    residuals = result.standardized_forecasts_error[0]
    np.testing.assert_allclose(
        fits.residuals[0], np.r_[np.full(len(y) - n, np.nan), residuals], atol=1e-5
    )
    assert fits.sigma2[0] == pytest.approx(residuals @ residuals / (n - oracle.count), rel=1e-5)
    forecast = oracle.forecast(y, oracle.mean)
    np.testing.assert_allclose(fits.mean[0], forecast, atol=1e-4)
    psi = signal.lfilter(oracle.ma, np.convolve(oracle.ar, oracle.differencing), np.eye(HORIZON)[0])
    np.testing.assert_allclose(fits.psi[0], psi, atol=1e-9)

    slope = oracle.filter(oracle.mean + 1).standardized_forecasts_error[0] - residuals
    error = np.sqrt(fits.sigma2[0] / (slope @ slope)) * model["constant"]
    moved = oracle.forecast(y, oracle.mean + error) - forecast
    np.testing.assert_allclose(fits.drift_error[0], moved, atol=1e-5)


@pytest.mark.parametrize(
    ("order", "seasonal_order"),
    [
        ((1, 0, 1), (0, 0, 0)),
        ((2, 0, 0), (1, 0, 1)),
        ((0, 0, 1), (0, 0, 2)),
        ((7, 0, 1), (0, 0, 0)),
    ],
)
def test_another_optimiser_cannot_improve_the_estimates(order, seasonal_order):
    y = signal.lfilter([1, 0.4, 0, 0, 0.5], [1, -0.5], np.random.default_rng(1).normal(size=120))
    fits = arima.fit(
        y[None],
        horizon=1,
        order=order,
        seasonal_order=seasonal_order,
        season_length=4,
        constant=True,
    )
    model = SARIMAX(
        y,
        exog=np.ones(len(y)),
        order=order,
        seasonal_order=(*seasonal_order, 4),
        concentrate_scale=True,
    )
    ours = np.r_[fits.intercept, fits.ar[0], fits.ma[0], fits.seasonal_ar[0], fits.seasonal_ma[0]]
    best = optimize.minimize(lambda point: -model.loglike(point), ours, tol=1e-4)
    assert fits.loglik[0] == pytest.approx(-best.fun, abs=1e-5)


def test_a_given_model_keeps_an_ma_root_at_the_unit_circle():
    noise = np.random.default_rng(0).normal(size=(50, 40))
    fits = arima.fit(noise, horizon=1, order=(0, 1, 1), constant=True)
    assert fits.fitted.all()
    assert (fits.ma > -1).all()
    assert np.median(fits.ma) < -0.999


def test_differences_follow_the_kpss_test():
    random = np.random.default_rng(0)
    seen = set()
    for _ in range(150):
        y = signal.lfilter(
            [1], [1, -random.uniform(0, 1)], random.normal(size=random.integers(9, 200))
        )
        y = y.cumsum() if random.integers(2) else y
        d = 0
        with warnings.catch_warnings(action="ignore"):  # of p-values beyond its table
            while d < 2:
                x = np.diff(y, d)
                if kpss(x, nlags=int(3 * np.sqrt(len(x)) / 13))[0] <= 0.463:
                    break
                d += 1
        assert arima.search(y[None], horizon=1).order[0, 1] == d
        assert arima.search(y[None], horizon=1, max_d=1).order[0, 1] == min(d, 1)
        seen.add(d)
    assert seen == {0, 1, 2}


@pytest.mark.parametrize(("m", "periods"), [(4, 15), (4, 81), (6, 60), (12, 150), (24, 200)])
def test_the_seasonal_difference_starts_where_stl_finds_a_strength_of_64_percent(m, periods):
    random = np.random.default_rng(m)
    noise = random.normal(size=periods) + 0.05 * np.arange(periods)
    season = np.sin(2 * np.pi * np.arange(periods) / m)
    trend, low_pass = int(np.ceil(1.5 * m / (1 - 1.5 / 11))) | 1, m + 1

    def excess(amplitude):
        stl = STL(
            noise + amplitude * season,
            period=m,
            seasonal=11,
            seasonal_deg=0,
            seasonal_jump=2,
            trend=trend,
            trend_jump=-(-trend // 10),
            low_pass=low_pass,
            low_pass_jump=-(-low_pass // 10),
        ).fit(inner_iter=2)
        return 1 - stl.resid.var() / (stl.resid + stl.seasonal).var() - 0.64

    threshold = optimize.brentq(excess, 0, 20)
    y = noise + threshold * np.array([[0.999], [1.001]]) * season
    assert arima.search(y, horizon=1, season_length=m).seasonal_order[:, 1].tolist() == [0, 1]
