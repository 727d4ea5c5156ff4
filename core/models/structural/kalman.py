"""A structural trend model (Harvey 1989), averaged over a grid of its parameters.

    y[t]       = level[t] + noise                       variance  noise_share · noise_shape[t]
    level[t+1] = persistence · level[t]
                 + slope[t] + drift + innovation        variance  1 - noise_share
    slope[t+1] = damping · slope[t] + turn              variance  slope_variance · (1 - damping²)

These variances are in units of one σ², which is concentrated out. The drift is constant, with a
normal prior. A short series says little about the parameters, so the candidates' forecasts are
averaged by their likelihood instead of maximising it. That needs no optimiser, and cannot fail.
"""

import math
from typing import NamedTuple

import numpy as np

from core.arrays import Bools, Floats
from core.compiled import kernel, subroutine
from core.priors.structural import StructuralPriors


class Candidates(NamedTuple):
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
    state: Floats  # series by 2: the last level, and its slope with the drift


def average(
    y: Floats,
    noise_shape: Floats,
    breaks: Bools,
    candidates: Candidates,
    horizon: int,
    priors: StructuralPriors,
) -> Trends:
    """Filter each row of `y`, which is NaN where it has no value.

    At its `breaks` the level starts afresh, and that value adds nothing to the likelihood.
    """
    series, periods = y.shape
    shapes = [(series, horizon)] * 3 + [(series, periods)] * 2 + [(series,), (series, 2)]
    trends = Trends(*map(np.zeros, shapes))
    _average(
        np.ascontiguousarray(y),
        np.ascontiguousarray(noise_shape),
        np.ascontiguousarray(breaks),
        candidates,
        float(priors.centre_variance),
        float(priors.wild_variance),
        float(priors.jump),
        trends,
    )
    return trends


@kernel
def _average(
    y: Floats,
    noise_shape: Floats,
    breaks: Bools,
    candidates: Candidates,
    centre_variance: float,
    wild_variance: float,
    jump: float,
    trends: Trends,
) -> None:
    periods, horizon, size = y.shape[1], trends.mean.shape[1], len(candidates.damping)
    # The future is filtered like the past, as periods without a value.
    values, shape = np.full(periods + horizon, np.nan), np.zeros(periods + horizon)
    levels, variances = np.zeros((periods + horizon, size)), np.zeros((periods + horizon, size))
    responses, state = np.empty((horizon, size)), np.empty((2, size))
    apart = np.empty((horizon, size))
    for row in range(len(y)):
        first, centre, roughness = _survey(y[row])
        trends.predicted[row, : first + 1] = np.nan
        if first == periods:
            continue
        for t in range(periods):
            values[t], shape[t] = y[row, t] - centre, noise_shape[row, t]
        loglik, sigma2 = _filter(
            values,
            shape,
            breaks[row],
            first,
            roughness,
            candidates,
            centre_variance,
            jump,
            levels,
            variances,
            responses,
            state,
        )
        weights = _posterior(loglik, sigma2, candidates, wild_variance)
        scaled = weights * sigma2
        trends.state[row, 0] = centre + _weighted(weights, state[0])
        trends.state[row, 1] = _weighted(weights, state[1])
        noise = trends.noise[row] = _weighted(scaled, candidates.noise_share)
        # From the row's own start, so that no rounding depends on the rows before it.
        level, variance = levels[first + 1 :] @ weights, variances[first + 1 :] @ scaled
        for at, t in enumerate(range(first + 1, periods)):
            trends.predicted[row, t] = centre + level[at]
            trends.error_variance[row, t] = variance[at] + noise * shape[t]
        for step in range(horizon):
            for k in range(size):
                apart[step, k] = (levels[periods + step, k] - level[step - horizon]) ** 2
        disagreement, response = apart @ weights, responses @ weights
        for step in range(horizon):
            trends.mean[row, step] = centre + level[step - horizon]
            trends.variance[row, step] = variance[step - horizon] + disagreement[step]
            trends.response[row, step] = response[step]


@subroutine
def _survey(y: Floats) -> tuple[int, float, float]:
    """Where the values start, their mean, and their mean squared change."""
    first, count, total, squares, last = len(y), 0, 0.0, 0.0, 0.0
    for t, value in enumerate(y):
        if not math.isnan(value):
            if count:
                squares += (value - last) ** 2
            else:
                first = t
            count, total, last = count + 1, total + value, value
    return first, total / max(count, 1), squares / max(count, 1)


@subroutine
def _usual_change(y: Floats, jump: float) -> float:
    """The mean absolute change, without those that are themselves far above the mean."""
    usual = math.inf
    for _ in range(3):
        total, count, last = 0.0, 0, math.nan
        for value in y:
            if abs(value - last) <= jump * usual:
                total, count = total + abs(value - last), count + 1
            last = last if math.isnan(value) else value
        usual = total / max(count, 1)
    return usual


@subroutine
def _filter(
    y: Floats,
    shape: Floats,
    breaks: Bools,
    first: int,
    roughness: float,
    candidates: Candidates,
    centre_variance: float,
    jump: float,
    levels: Floats,
    variances: Floats,
    responses: Floats,
    state: Floats,
) -> tuple[Floats, Floats]:
    """Each candidate's log-likelihood and σ². Fills its predicted `levels` and their `variances`.

    `ll`, `ls`, ... are the covariances of level (l), slope (s) and drift (d). The state lives in
    arrays of this function's own, because only then are the loops over candidates vectorised.
    """
    noise_share, slope_variance, damping, persistence = candidates[:4]
    size, periods, count = len(damping), len(y) - len(responses), 0
    level, slope, drift = np.full(size, y[first]), np.zeros(size), np.zeros(size)
    ll, ls, ld = noise_share * shape[first], np.zeros(size), np.zeros(size)
    ss, sd = slope_variance.copy(), np.zeros(size)
    # The drift's prior must be in units of σ² before σ² is known.
    dd = np.minimum(candidates.drift_variance / (roughness / 1.5 + 1e-300), 1e3)
    dd += centre_variance * (1.0 - persistence)
    largest, broken = jump * _usual_change(y, jump), False
    squares, product, log_determinant = np.zeros(size), np.ones(size), np.zeros(size)
    for t in range(first + 1, len(y)):
        if t == periods:
            for k in range(size):
                state[0, k] = level[k]
                state[1, k] = slope[k] + drift[k] + (persistence[k] - 1.0) * level[k]
        for k in range(size):
            keep, damp = persistence[k], damping[k]
            with_level = keep * ll[k] + ls[k] + ld[k]
            with_slope, with_drift = keep * ls[k] + ss[k] + sd[k], keep * ld[k] + sd[k] + dd[k]
            ll[k] = keep * with_level + with_slope + with_drift + 1.0 - noise_share[k]
            ls[k], ld[k] = damp * with_slope, with_drift
        for k in range(size):
            ss[k] = slope_variance[k] + damping[k] ** 2 * (ss[k] - slope_variance[k])
            sd[k] *= damping[k]
        for k in range(size):
            level[k] = persistence[k] * level[k] + slope[k] + drift[k]
            slope[k] *= damping[k]
        for k in range(size):
            levels[t, k], variances[t, k] = level[k], ll[k]
        if t == periods:
            one_step = ll + noise_share * shape[t - 1]
            _respond(ll / one_step, ls / one_step, ld / one_step, candidates, responses)
        value, noise = y[t], shape[t]
        broken |= t < periods and breaks[t]
        if math.isnan(value):
            continue
        if broken:
            level[:], ls[:], ld[:], broken = value, 0.0, 0.0, False
            for k in range(size):
                ll[k] = noise_share[k] * noise
            continue
        for k in range(size):
            precision = 1.0 / (ll[k] + noise_share[k] * noise)
            surprise = (value - level[k]) * precision
            squares[k] += surprise * (value - level[k])
            product[k] *= precision
            lasting = min(max(value - level[k], -largest), largest) * precision
            slope[k] += ls[k] * lasting
            drift[k] += ld[k] * lasting
            level[k] += ll[k] * surprise
            ss[k] -= ls[k] * ls[k] * precision
            sd[k] -= ls[k] * ld[k] * precision
            dd[k] -= ld[k] * ld[k] * precision
            kept = 1.0 - ll[k] * precision
            ll[k] *= kept
            ls[k] *= kept
            ld[k] *= kept
        count += 1
        if count % 64 == 0:  # One logarithm serves many periods.
            log_determinant -= np.log(product)
            product[:] = 1.0
    sigma2 = squares / max(count, 1) + 1e-300
    return -0.5 * (count * np.log(sigma2) + log_determinant - np.log(product)), sigma2


@subroutine
def _respond(
    level: Floats, slope: Floats, drift: Floats, candidates: Candidates, responses: Floats
) -> None:
    """Carry the gains of one error forward."""
    for response in responses:
        for k in range(len(level)):
            response[k] = level[k]
            level[k] = candidates.persistence[k] * level[k] + slope[k] + drift[k]
            slope[k] *= candidates.damping[k]


@subroutine
def _posterior(
    loglik: Floats, sigma2: Floats, candidates: Candidates, wild_variance: float
) -> Floats:
    posterior = candidates.log_prior + loglik
    change = sigma2 * (1.0 - candidates.noise_share + 10.0 * candidates.slope_variance)
    weights: Floats = np.exp(posterior - posterior.max()) / (1.0 + change / wild_variance) ** 2
    weights /= weights.sum()
    return weights


@subroutine
def _weighted(weights: Floats, values: Floats) -> float:
    """In four running sums, which do not wait for each other."""
    a = b = c = d = 0.0
    for k in range(0, len(weights) - 3, 4):
        a += weights[k] * values[k]
        b += weights[k + 1] * values[k + 1]
        c += weights[k + 2] * values[k + 2]
        d += weights[k + 3] * values[k + 3]
    for k in range(len(weights) // 4 * 4, len(weights)):
        a += weights[k] * values[k]
    return (a + b) + (c + d)
