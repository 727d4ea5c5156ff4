"""A structural trend model (Harvey 1989), averaged over a grid of its parameters.

    y[t]       = level[t] + noise                       variance  noise_share · noise_shape[t]
    level[t+1] = persistence · level[t]
                 + slope[t] + drift + shock             variance  1 - noise_share
    slope[t+1] = damping · slope[t] + turn              variance  slope_variance · (1 - damping²)

These variances are in units of one σ², which is concentrated out. The drift is constant, with a
normal prior. A short series says little about the parameters, so the grid's forecasts are
averaged by their likelihood instead of maximising it. That needs no optimiser, and cannot fail.
"""

import math
from typing import NamedTuple

import numpy as np

from core.arrays import Floats
from core.compiled import kernel, subroutine

# Where the level reverts, the drift sets what it reverts to. This is its prior variance.
_CENTRE_VARIANCE = 0.5
# The log-odds against a count that has no noise at all.
_DOUBT = 10.0
# The variance of a period's change in level beyond which a candidate is doubted, more and more.
_WILD = 0.05


class Grid(NamedTuple):
    """One entry for each candidate. Only `drift_variance` is in the series' own unit."""

    noise_share: Floats
    slope_variance: Floats
    damping: Floats
    persistence: Floats
    drift_variance: Floats
    log_prior: Floats


class Trends(NamedTuple):
    mean: Floats  # series by horizons
    variance: Floats  # of the level, without the noise
    response: Floats  # of the level, to a one-step error of 1 at the first horizon
    predicted: Floats  # series by periods: the level, from the periods before
    error_variance: Floats  # of y - predicted
    noise: Floats  # by series: σ² · noise_share


class _State(NamedTuple):
    """Means and covariances of level (l), slope (s) and drift (d), for each candidate."""

    level: Floats
    slope: Floats
    drift: Floats
    ll: Floats
    ls: Floats
    ld: Floats
    ss: Floats
    sd: Floats
    dd: Floats


def average(
    y: Floats, noise_shape: Floats, least_noise: Floats, grid: Grid, horizon: int
) -> Trends:
    """Filter each row of `y`, which is NaN where it has no value.

    `least_noise` is the noise variance that each row has for being a count. A candidate that
    claims much less loses weight, unless the row is too calm to be a count at all.
    """
    series, periods = y.shape
    shapes = [(series, horizon)] * 3 + [(series, periods)] * 2 + [(series,)]
    trends = Trends(*map(np.zeros, shapes))
    state = _State(*np.empty((len(_State._fields), len(grid.damping))))
    _average(
        np.ascontiguousarray(y), np.ascontiguousarray(noise_shape), least_noise, grid, state, trends
    )
    return trends


@kernel
def _average(
    y: Floats, noise_shape: Floats, least_noise: Floats, grid: Grid, state: _State, trends: Trends
) -> None:
    predicted = np.zeros((y.shape[1], len(grid.damping)))
    variance = np.ones(predicted.shape)
    for row in range(len(y)):
        known = np.flatnonzero(~np.isnan(y[row]))
        first = known[0] if len(known) else y.shape[1]
        trends.predicted[row, : first + 1] = np.nan
        if not len(known):
            continue
        centre, roughness = 0.0, 0.0
        for at in range(len(known)):
            centre += y[row, known[at]] / len(known)
            roughness += (y[row, known[at]] - y[row, known[max(at - 1, 0)]]) ** 2 / len(known)
        # The drift's prior must be in units of σ² before σ² is known.
        _start(state, grid, y[row, first] - centre, noise_shape[row, first], roughness / 1.5)
        posterior, sigma2 = _filter(
            y[row] - centre, noise_shape[row], first, grid, state, predicted, variance
        )
        if roughness > 0.5 * least_noise[row] > 0.0:
            shortfall = np.maximum(1.0 - sigma2 * grid.noise_share / least_noise[row], 0.0)
            posterior -= _DOUBT * shortfall**2
        change = sigma2 * (1.0 - grid.noise_share + 10.0 * grid.slope_variance)
        posterior -= 2.0 * np.log1p(change / _WILD)
        weights = np.exp(posterior - posterior.max())
        weights /= weights.sum()
        scaled = weights * sigma2
        trends.noise[row] = _weighted(scaled, grid.noise_share)
        for t in range(first + 1, y.shape[1]):
            trends.predicted[row, t] = centre + _weighted(weights, predicted[t])
            trends.error_variance[row, t] = _weighted(scaled, variance[t])
        _forecast(state, grid, weights, scaled, noise_shape[row, -1], trends, row)
        trends.mean[row] += centre


@subroutine
def _start(state: _State, grid: Grid, value: float, shape: float, rough_sigma2: float) -> None:
    for k in range(len(state.level)):
        state.level[k] = value
        state.slope[k] = state.drift[k] = state.ls[k] = state.ld[k] = state.sd[k] = 0.0
        state.ll[k] = grid.noise_share[k] * shape
        state.ss[k] = grid.slope_variance[k]
        state.dd[k] = min(grid.drift_variance[k] / (rough_sigma2 + 1e-300), 1e3)
        state.dd[k] += _CENTRE_VARIANCE * (1.0 - grid.persistence[k])


@subroutine
def _filter(
    y: Floats,
    noise_shape: Floats,
    first: int,
    grid: Grid,
    state: _State,
    predicted: Floats,
    variance: Floats,
) -> tuple[Floats, Floats]:
    """Each candidate's log posterior and σ². Fills `predicted` and `variance` on the way."""
    size, count = len(grid.damping), 0
    squares, product, log_determinant = np.zeros(size), np.ones(size), np.zeros(size)
    level, slope, drift, ll, ls, ld, ss, sd, dd = state
    noise_share = grid.noise_share
    for t in range(first + 1, len(y)):
        _advance(state, grid)
        value, shape = y[t], noise_shape[t]
        for k in range(size):
            predicted[t, k] = level[k]
            variance[t, k] = ll[k] + noise_share[k] * shape
        if math.isnan(value):
            continue
        for k in range(size):
            error, precision = value - level[k], 1.0 / variance[t, k]
            squares[k] += error * error * precision
            product[k] *= variance[t, k]
            level[k] += ll[k] * precision * error
            slope[k] += ls[k] * precision * error
            drift[k] += ld[k] * precision * error
            ss[k] -= ls[k] * ls[k] * precision
            sd[k] -= ls[k] * ld[k] * precision
            dd[k] -= ld[k] * ld[k] * precision
            kept = 1.0 - ll[k] * precision
            ll[k] *= kept
            ls[k] *= kept
            ld[k] *= kept
        count += 1
        if count % 64 == 0:  # One logarithm serves many periods.
            log_determinant += np.log(product)
            product[:] = 1.0
    sigma2 = squares / max(count, 1) + 1e-300
    loglik = -0.5 * (count * np.log(sigma2) + log_determinant + np.log(product))
    return grid.log_prior + loglik, sigma2


@subroutine
def _advance(state: _State, grid: Grid) -> None:
    level, slope, drift, ll, ls, ld, ss, sd, dd = state
    noise_share, slope_variance, damping, persistence = grid[:4]
    for k in range(len(level)):
        keep, damp = persistence[k], damping[k]
        with_slope, with_drift = keep * ls[k] + ss[k] + sd[k], keep * ld[k] + sd[k] + dd[k]
        with_level = keep * ll[k] + ls[k] + ld[k]
        ll[k] = keep * with_level + with_slope + with_drift + 1.0 - noise_share[k]
        ls[k], ld[k] = damp * with_slope, with_drift
        ss[k] = slope_variance[k] + damp * damp * (ss[k] - slope_variance[k])
        sd[k] *= damp
        level[k] = keep * level[k] + slope[k] + drift[k]
        slope[k] *= damp


@subroutine
def _forecast(
    state: _State,
    grid: Grid,
    weights: Floats,
    scaled: Floats,
    shape: float,
    trends: Trends,
    row: int,
) -> None:
    """The mixture's mean and variance, which includes how much the candidates disagree."""
    _advance(state, grid)
    one_step = state.ll + grid.noise_share * shape
    level_gain, slope_gain, drift_gain = (
        state.ll / one_step,
        state.ls / one_step,
        state.ld / one_step,
    )
    for step in range(trends.mean.shape[1]):
        mean = _weighted(weights, state.level)
        total = _weighted(scaled, state.ll)
        trends.response[row, step] = _weighted(weights, level_gain)
        for k in range(len(weights)):
            total += weights[k] * (state.level[k] - mean) ** 2
            level_gain[k] = grid.persistence[k] * level_gain[k] + slope_gain[k] + drift_gain[k]
            slope_gain[k] *= grid.damping[k]
        trends.mean[row, step], trends.variance[row, step] = mean, total
        _advance(state, grid)


@subroutine
def _weighted(weights: Floats, values: Floats) -> float:
    total = 0.0
    for k in range(len(weights)):
        total += weights[k] * values[k]
    return total
