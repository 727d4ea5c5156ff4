"""Regression with errors that wander and persist, by generalised least squares.

    y[t] = x[t] β + level[t] + wave[t] + noise[t]

The level is a random walk with a wandering slope, and the wave an autoregression. A Kalman filter
whitens `y` and every column of `x` alike (Harvey 1989, 3.4.2). The variances lie on a grid, and the
estimates are averaged over it by the restricted likelihood.
"""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from core.arrays import Bools, Floats, Ints
from core.compiled import kernel, subroutine
from core.priors.regressors import RegressorPriors

# The precision that keeps a column which never varies from dividing by zero.
_RIDGE = 1e-7
# Likewise in the effects' own unit, where it is far under any prior's.
_VAGUE = 1e-2
# A candidate this far under the best log posterior has no weight, and its neighbours are not tried.
_NEGLIGIBLE = 3.0
# In units of the errors' variance: the level after a break is as good as unknown.
_UNKNOWN = 1e6
# Periods for each column, from which the candidates are compared on the residuals alone.
LONG = 30
MOST_TRIED = 64


class Grid(NamedTuple):
    variances: Floats
    """Candidates by 4: the wave's persistence, the noise's share, and the variances of the level
    and the slope. Wave and noise together have a variance of 1."""
    log_prior: Floats
    shape: Ints
    middle: int
    """A candidate that suits any series roughly."""


class Estimates(NamedTuple):
    """A normal likelihood for each series' coefficients: `score β - β information β / 2`."""

    information: Floats
    score: Floats
    best: Ints
    """The most probable candidate."""


class Filtered(NamedTuple):
    whitened: Floats  # periods by columns, 0 where a period is not used
    state: Floats  # 3 by columns: the level, slope and wave of the next period
    gain: Floats  # how that period's error moves the three, and then its variance


def grid_of(periods: int, priors: RegressorPriors) -> Grid:
    """The slowest level and slope stray by a fraction of one error over the whole history."""
    levels = [0.0, *np.geomspace(0.3 / periods, 30.0, priors.levels - 1)]
    slopes = [0.0, *np.geomspace(10 / periods**3, 1.0, priors.slopes - 1)]
    axes = priors.persistence, priors.white_share, levels, slopes
    variances, shape = np.array([*product(*axes)]), np.array([*map(len, axes)], np.int64)
    chances = np.where(variances[:, 2:] == 0, priors.steady, (1 - priors.steady) / (shape[2:] - 1))
    middle = np.ravel_multi_index((*shape[:3] // 2, 0), tuple(shape))
    return Grid(variances, np.log(chances).sum(axis=1), shape, int(middle))


def regress(
    y: Floats, noise: Floats, breaks: Bools, x: Floats, nuisance: Floats, grid: Grid, tried: int
) -> Estimates:
    """Of each row of `y`, which is NaN where it has no value, on at most so many candidates.

    `noise` is in proportion to the noise's variance. `x` is series, or 1, by periods by terms, and
    `nuisance` periods by further terms, whose coefficients are of no interest: a level and a
    trend first.
    """
    series, terms = len(y), x.shape[2]
    found = Estimates(
        np.zeros((series, terms, terms)), np.zeros((series, terms)), np.full(series, grid.middle)
    )
    y, noise, x, nuisance = (np.array(it, order="C") for it in (y, noise, x, nuisance))
    residuals, breaks = np.full(y.shape, np.nan), np.array(breaks, order="C")
    if tried > 1 and y.shape[1] > LONG * (terms + nuisance.shape[1]):
        # So many periods settle the noise whatever the coefficients are, and on one candidate.
        _regress(y, noise, breaks, x, nuisance, grid, 1, found, residuals)
        none, line = (
            Estimates(np.zeros((series, 0, 0)), np.zeros((series, 0)), found.best),
            nuisance[:, :2].copy(),
        )
        _regress(
            residuals.copy(), noise, breaks, x[:1, :, :0].copy(), line, grid, tried, none, residuals
        )
        tried = 1
    _regress(y, noise, breaks, x, nuisance, grid, tried, found, residuals)
    return found


def filtered(columns: Floats, used: Bools, variances: Floats) -> Filtered:
    """Of periods by columns, with equal noise and no breaks."""
    columns = np.array(columns, order="C")
    found = Filtered(np.zeros(columns.shape), np.zeros((3, columns.shape[1])), np.zeros(4))
    _whiten(
        columns, used.astype(np.float64), np.zeros(len(used), np.bool_), variances.copy(), found
    )
    return found


def carried(state: Floats, variances: Floats, horizon: int) -> Floats:
    """What a state gives in its own period and the following ones: horizons by columns."""
    steps = np.arange(horizon)
    return np.stack([np.ones(horizon), steps, variances[0] ** steps], axis=1) @ state


@kernel
def _whiten(
    columns: Floats, noise: Floats, breaks: Bools, variances: Floats, found: Filtered
) -> float:
    """Gives the log determinant of the errors' covariance. A period of no `noise` is skipped."""
    persistence, white = variances[0], variances[1]
    level, slope, wave = found.state[0], found.state[1], found.state[2]
    found.state[:] = 0.0
    # The covariances of the level, the slope and the wave.
    ll, ls, lw, ss, sw, ww = 0.0, 0.0, 0.0, 0.0, 0.0, 1 - white
    determinant, running = 0.0, 1.0
    for period in range(len(columns)):
        ll += _UNKNOWN * breaks[period]
        if noise[period] > 0.0:
            variance = ll + 2 * lw + ww + white * noise[period]
            to_level, to_slope = (ll + lw) / variance, (ls + sw) / variance
            to_wave, unit = (lw + ww) / variance, 1 / math.sqrt(variance)
            row, whitened = columns[period], found.whitened[period]
            for column in range(len(row)):
                error = row[column] - level[column] - wave[column]
                whitened[column] = error * unit
                slope[column] += to_slope * error
                level[column] += to_level * error + slope[column]
                wave[column] = persistence * (wave[column] + to_wave * error)
            ll, ls = ll - to_level**2 * variance, ls - to_level * to_slope * variance
            lw, ss = lw - to_level * to_wave * variance, ss - to_slope**2 * variance
            sw, ww = sw - to_slope * to_wave * variance, ww - to_wave**2 * variance
            running *= variance
            if not 1e-100 < running < 1e100:
                determinant, running = determinant + math.log(running), 1.0
        else:
            for column in range(len(level)):
                level[column] += slope[column]
                wave[column] *= persistence
        ll, ls, ss = ll + 2 * ls + ss + variances[2], ls + ss, ss + variances[3]
        lw, sw = persistence * (lw + sw), persistence * sw
        ww = persistence**2 * ww + (1 - white) * (1 - persistence**2)
    variance = ll + 2 * lw + ww + white
    found.gain[0], found.gain[1] = (ll + lw) / variance, (ls + sw) / variance
    found.gain[2], found.gain[3] = (lw + ww) / variance, variance
    return determinant + math.log(running)


@subroutine
def _factor(matrix: Floats, ridge: float) -> None:
    """Cholesky's lower factor of `matrix + ridge I`, in place."""
    for row in range(len(matrix)):
        for column in range(row + 1):
            rest = matrix[row, column]
            for earlier in range(column):
                rest -= matrix[row, earlier] * matrix[column, earlier]
            if column < row:
                matrix[row, column] = rest / matrix[column, column]
            else:
                matrix[row, row] = math.sqrt(max(rest, 0.0) + ridge)


@subroutine
def _leave(factor: Floats, columns: Floats, residuals: Floats) -> None:
    """What the other columns leave of the last, from the factor of all their products."""
    weights = np.ones(len(factor))
    for row in range(len(factor) - 2, -1, -1):
        total = 0.0
        for later in range(row + 1, len(factor)):
            total += factor[later, row] * weights[later]
        weights[row] = -total / factor[row, row]
    for period in range(len(columns)):
        total = 0.0
        for column in range(len(weights)):
            total += columns[period, column] * weights[column]
        residuals[period] = total


@subroutine
def _invert(matrix: Floats, ridge: float) -> None:
    """The inverse of the symmetric `matrix + ridge I`, in place, by sweeping."""
    size = len(matrix)
    for at in range(size):
        pivot = max(matrix[at, at], 0.0) + ridge
        matrix[at, at] = 1.0
        for column in range(size):
            matrix[at, column] /= pivot
        for row in range(size):
            if row != at:
                multiple, matrix[row, at] = matrix[row, at], 0.0
                for column in range(size):
                    matrix[row, column] -= multiple * matrix[at, column]


@subroutine
def _accumulate(factor: Floats, precision: float, weight: float, moments: Floats) -> None:
    """Add one candidate's estimates to the weighted second `moments` of the coefficients and 1.

    `factor` is of the coefficients' columns and `y`, after the nuisance is taken out.
    """
    terms = len(factor) - 1
    covariance, score, mean = np.empty((terms, terms)), np.zeros(terms), np.ones(terms + 1)
    for row in range(terms):
        for column in range(row + 1):
            total = -_RIDGE * (row == column)
            for at in range(column + 1):
                total += factor[row, at] * factor[column, at]
            covariance[row, column] = covariance[column, row] = total * precision
            score[row] += factor[row, column] * factor[terms, column] * precision
    _invert(covariance, _VAGUE)
    for row in range(terms):
        mean[row] = 0.0
        for column in range(terms):
            mean[row] += covariance[row, column] * score[column]
            moments[row, column] += weight * covariance[row, column]
    for row in range(terms + 1):
        for column in range(terms + 1):
            moments[row, column] += weight * mean[row] * mean[column]


@kernel
def _regress(
    y: Floats,
    noise: Floats,
    breaks: Bools,
    x: Floats,
    nuisance: Floats,
    grid: Grid,
    most: int,
    found: Estimates,
    residuals: Floats,
) -> None:
    """The search starts at `found.best`, and goes on from the best candidate whose neighbours have
    not been tried. The `residuals` are under the first."""
    periods, first, terms = y.shape[1], nuisance.shape[1], x.shape[2]
    width = first + terms + 1
    columns, shape = np.empty((periods, width)), np.empty(periods)
    tried, queue = np.empty(len(grid.log_prior), np.bool_), np.empty(most + 8, np.int64)
    posterior, opened = np.empty(most), np.empty(most, np.bool_)
    factors, precision = np.empty((most, terms + 1, terms + 1)), np.empty(most)
    for series in range(len(y)):
        used, total = 0, 0.0
        for period in range(periods):
            known = not math.isnan(y[series, period])
            shape[period] = noise[series, period] if known else 0.0
            used, total = used + known - breaks[series, period], total + shape[period]
            for column in range(first):
                columns[period, column] = nuisance[period, column]
            for column in range(terms):
                columns[period, first + column] = x[series % len(x), period, column]
            columns[period, -1] = y[series, period]
        if used < 4:
            continue
        shape *= used / total
        work = Filtered(np.zeros((periods, width)), np.empty((3, width)), np.empty(4))
        tried[:], opened[:] = False, False
        queue[0], tried[found.best[series]] = found.best[series], True
        count, queued, best = 0, 1, 0
        while count < min(queued, most):
            candidate = queue[count]
            misfit = _whiten(columns, shape, breaks[series], grid.variances[candidate], work)
            factor = np.dot(work.whitened.T, work.whitened)
            _factor(factor, _RIDGE)
            if not count:
                _leave(factor, columns, residuals[series])
            freedom = used
            for column in range(width - 1):
                misfit += 2 * math.log(factor[column, column])
                freedom -= factor[column, column] ** 2 > 10 * _RIDGE
            squares = factor[-1, -1] ** 2
            misfit += freedom * math.log(squares)
            posterior[count] = grid.log_prior[candidate] - misfit / 2
            # The variance is an estimate too, which makes the coefficients t-distributed.
            precision[count] = max(freedom - 2, 0) / squares
            for row in range(terms + 1):
                for column in range(terms + 1):
                    factors[count, row, column] = factor[first + row, first + column]
            best = count if posterior[count] > posterior[best] else best
            count += 1
            while count == queued < most:
                chosen, least = -1, posterior[best] - _NEGLIGIBLE
                for at in range(count):
                    if not opened[at] and posterior[at] > least:
                        chosen, least = at, posterior[at]
                if chosen < 0:
                    break
                opened[chosen], stride = True, len(tried)
                for length in grid.shape:
                    stride //= length
                    for step in (-1, 1):
                        near = queue[chosen] + step * stride
                        if (
                            0 <= queue[chosen] // stride % length + step < length
                            and not tried[near]
                        ):
                            queue[queued], tried[near] = near, True
                            queued += 1
        found.best[series] = queue[best]
        moments = np.zeros((terms + 1, terms + 1))
        for at in range(count):
            if posterior[at] > posterior[best] - 2 * _NEGLIGIBLE:
                weight = math.exp(posterior[at] - posterior[best])
                _accumulate(factors[at], precision[at], weight, moments)
        information, weights = found.information[series], moments[terms, terms]
        found.score[series] = 0.0
        for row in range(terms):
            for column in range(terms):
                both = moments[row, terms] * moments[column, terms] / weights
                information[row, column] = (moments[row, column] - both) / weights
        _invert(information, 0.0)
        for row in range(terms):
            for column in range(terms):
                found.score[series, row] += information[row, column] * moments[column, -1] / weights
