"""Small kernels against independent implementations and published examples."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox

from core.evaluate.diagnostics import ljung_box
from core.intervals import draws, innovations, meboot
from core.models.structural import kalman
from core.priors import PRIORS


def gaussian_process(y, shape, horizon, noise, slope, damping, drift):
    """The same model as one dense covariance of the changes from the first value."""
    steps = np.arange(len(y) + horizon - 1)
    changes = (1 - noise) * np.eye(len(steps)) + slope * damping ** np.abs(steps - steps[:, None])
    summed = np.tril(np.ones(changes.shape))
    covariance = summed @ (changes + drift) @ summed.T + noise * shape[0]
    seen, ahead = np.flatnonzero(~np.isnan(y[1:])), steps[-horizon:]
    past = covariance[np.ix_(seen, seen)] + noise * np.diag(shape[1:][seen])
    cross, values = covariance[np.ix_(ahead, seen)], (y[1:] - y[0])[seen]
    sigma2 = values @ np.linalg.solve(past, values) / len(seen)
    variance = np.diag(covariance[np.ix_(ahead, ahead)] - cross @ np.linalg.solve(past, cross.T))
    loglik = stats.multivariate_normal.logpdf(values, cov=sigma2 * past)
    return y[0] + cross @ np.linalg.solve(past, values), sigma2 * variance, loglik


def test_the_trend_filter_agrees_with_a_dense_solve():
    rng = np.random.default_rng(0)
    y, shape = rng.normal(2e-5, 1e-4, 80).cumsum(), rng.uniform(0.5, 2, 80)
    y[[5, 30, 31]] = np.nan
    candidates = np.array([[0.1, 0.0, 0.0], [0.2, 0.05, 0.9], [0.0, 0.2, 0.5]])
    roughness = np.sum(np.diff(y[~np.isnan(y)]) ** 2) / 77
    grid = kalman.Candidates(
        *candidates.T.copy(), np.ones(3), np.full(3, 0.3 * roughness / 1.5), np.zeros(3)
    )
    dense = [gaussian_process(y, shape, 6, *each, 0.3) for each in candidates]
    means, variances, logliks = map(np.array, zip(*dense, strict=True))
    weights = np.exp(logliks - logliks.max()) / np.exp(logliks - logliks.max()).sum()
    assert weights.max() < 0.95

    found = kalman.average(
        y[None], shape[None], np.zeros((1, 80), bool), grid, 6, PRIORS.structural
    )
    assert_allclose(found.mean[0], weights @ means, rtol=1e-5)
    assert_allclose(
        found.variance[0], weights @ (variances + (means - weights @ means) ** 2), rtol=1e-5
    )


def test_the_maximum_entropy_bootstrap_gives_vinods_example():
    # Vinod and López-de-Lacalle (2009), table 1.
    replicate = meboot.resample(
        np.array([[4.0, 12, 36, 20, 8]]), np.array([[0.12, 0.83, 0.53, 0.59, 0.11]])
    )
    assert_allclose(replicate[0, [1, 3]], [13.90, 15.70])
    # Its outer pieces run from -11 to 6 and from 28 to 51.
    assert_allclose(replicate[0, [4, 0, 2]], [-11 + 17 * 0.6, -11 + 17 * 0.55, 28 + 23 * 0.15])


def test_ljung_box_agrees_with_statsmodels():
    residuals = np.random.default_rng(1).normal(0.2, 1, 60)
    expected = acorr_ljungbox(residuals, [10], model_df=2)["lb_pvalue"].item()
    assert ljung_box(np.r_[np.nan, residuals][None], 10, np.array([2.0]))[0] == pytest.approx(
        expected
    )


def test_gaussian_paths_have_the_models_variance_and_are_independent():
    response, streams = np.array([[2.0, 1.0, 0.5]] * 2), np.array([1, 2], np.uint64)
    paths = draws.gaussian_deviations(
        response, streams, innovations._normal_quantiles(), 0, 3, 20_000
    )
    assert stats.kstest(paths[2, 0], "norm", (0, np.sqrt(5.25))).pvalue > 0.01
    assert np.cov(paths[0, 0], paths[1, 0])[0, 1] == pytest.approx(2, abs=0.1)
    assert abs(np.corrcoef(paths[2])[0, 1]) < 0.03


@pytest.mark.parametrize("mean", [0.2, 25.0])
def test_counts_are_poisson_quantiles(mean):
    events, streams = np.full((1, 1, 2000), 0.5 * mean), np.array([3], np.uint64)
    draws.draw_counts(events, np.array([0]), streams, 0.5, 0)
    assert_allclose(events[0], 0.5 * stats.poisson.ppf(draws.uniforms(streams, 2000), mean))
