"""Random innovations, and their effect on forecasts.

A draw is a hash of what it is for (SplitMix64; Steele, Lea and Flood 2014), not the next number
of a stream. So it never depends on which other series, horizons or paths a process handles.
"""

import hashlib
import json
import math
from collections.abc import Iterable
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

from core.arrays import Floats, Ints
from core.compiled import kernel, subroutine
from core.data.hierarchy import Hierarchy

Streams = NDArray[np.uint64]

# A larger count is not drawn: its noise stays a part of its model's.
LARGEST_COUNT = 500.0
_SERIES_AT_ONCE, _PATHS_AT_ONCE = 64, 32
# How many periods make the error of a drift. `_across_series` spells them out.
DRIFT_TERMS = 4


@lru_cache(maxsize=2)
def node_streams(hierarchy: Hierarchy) -> Streams:
    """One stream for each node, from its key and never from its position."""
    # The JSON of each key's sorted pairs, which are far fewer than the nodes.
    spelled = cache(json.dumps)
    names = (f"[{', '.join(map(spelled, sorted(key.items())))}]" for key in hierarchy.keys)
    return np.array([*map(_digest, names)], np.uint64)[hierarchy.canonical]


def streams_of(names: Iterable[object]) -> Streams:
    return np.array([_hashed(name) for name in names], np.uint64)


def branch(streams: Streams, *purpose: int | str) -> Streams:
    """Streams that are independent of `streams`, and of every other purpose."""
    return streams ^ np.uint64(_hashed(purpose))


def _hashed(value: object) -> int:
    return _digest(json.dumps(value))


def _digest(text: str) -> int:
    return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest())


@subroutine
def _uniform(stream: np.uint64, index: int) -> float:
    bits = stream + np.uint64(index + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (float((bits ^ (bits >> np.uint64(31))) >> np.uint64(12)) + 0.5) * 2.0**-52


@kernel
def uniforms(streams: Streams, count: int) -> Floats:
    """The first `count` draws of each stream, strictly between 0 and 1."""
    draws = np.empty((len(streams), count))
    for row, stream in enumerate(streams):
        for index in range(count):
            draws[row, index] = _uniform(stream, index)
    return draws


@subroutine
def _normal(stream: np.uint64, index: int, quantiles: Floats) -> float:
    """By interpolation in a table of equally spaced quantiles."""
    position = _uniform(stream, index) * (len(quantiles) - 1)
    cell = np.uint64(position)
    below, above = quantiles[cell], quantiles[cell + np.uint64(1)]
    return float(below + (position - cell) * (above - below))


@subroutine
def _accumulate(response: Floats, innovations: Floats, step: int, total: Floats) -> None:
    for lag in range(step + 1):
        weight, innovation = response[lag], innovations[step - lag]
        if weight != 0.0:
            for path in range(len(total)):
                total[path] += weight * innovation[path]


@kernel
def gaussian_deviations(
    response: Floats, streams: Streams, quantiles: Floats, first: int, stop: int, paths: int
) -> Floats:
    """Deviations from the forecast (horizons by series by paths) under independent innovations."""
    deviations = np.zeros((stop - first, len(response), paths))
    innovations = np.empty((stop, paths))
    for row, stream in enumerate(streams):
        for step in range(stop):
            for path in range(paths):
                innovations[step, path] = _normal(stream, step * paths + path, quantiles)
        for step in range(first, stop):
            _accumulate(response[row], innovations, step, deviations[step - first, row])
    return deviations


def resampled_deviations(
    response: Floats,
    drift_error: Floats,
    residuals: Floats,
    lasting: Floats,
    periods: Ints,
    drift_periods: Ints,
    t_scale: Floats,
    first: int,
    stop: int,
) -> Floats:
    """Deviations when each path takes its innovations from the same `periods` in every series.

    A horizon has its own period's whole residual, and the `lasting` part of the earlier ones.
    The error of the drift is a sum of `drift_periods` with alternating signs, so that it has
    the innovations' correlation too. `t_scale` scales each path.
    """
    deviations = np.empty((stop - first, len(response), len(t_scale)))
    # They give the same numbers. Looking innovations up is the slow part of a single horizon.
    across = _across_series if len(response) >= _SERIES_AT_ONCE * (stop - first) else _across_paths
    # One memory layout means one compiled signature.
    response, drift_error, residuals, lasting = map(
        np.ascontiguousarray, (response, drift_error, residuals, lasting)
    )
    drawn = np.ascontiguousarray(periods), np.ascontiguousarray(drift_periods), t_scale
    across(response, drift_error, residuals, lasting, *drawn, first, deviations)
    return deviations


def warm() -> None:
    """Load the kernel that only a job of many series needs."""
    ones, periods = np.ones((_SERIES_AT_ONCE, 1)), np.zeros((DRIFT_TERMS, 1), np.int64)
    resampled_deviations(ones, ones, ones, ones, periods, periods, np.ones(1), 0, 1)


@kernel
def _across_paths(
    response: Floats,
    drift_error: Floats,
    residuals: Floats,
    lasting: Floats,
    periods: Ints,
    drift_periods: Ints,
    t_scale: Floats,
    first: int,
    deviations: Floats,
) -> None:
    paths, stop = len(t_scale), first + len(deviations)
    innovations, drift = np.empty((stop, paths)), np.empty(paths)
    for row, own in enumerate(lasting):
        for step in range(stop):
            for path in range(paths):
                innovations[step, path] = own[np.uint64(periods[step, path])] * t_scale[path]
        drift[:] = 0.0
        for term, drawn in enumerate(drift_periods):
            sign = (-1.0) ** term / math.sqrt(len(drift_periods))
            for path in range(paths):
                drift[path] += sign * own[np.uint64(drawn[path])] * t_scale[path]
        for step in range(first, stop):
            total = deviations[step - first, row]
            for path in range(paths):
                latest = residuals[row, np.uint64(periods[step, path])] * t_scale[path]
                # The latest innovation comes in whole, in place of its lasting part.
                total[path] = response[row, 0] * (latest - innovations[step, path])
                total[path] += drift_error[row, step] * drift[path]
            _accumulate(response[row], innovations, step, total)


@kernel
def _across_series(
    response: Floats,
    drift_error: Floats,
    residuals: Floats,
    lasting: Floats,
    periods: Ints,
    drift_periods: Ints,
    t_scale: Floats,
    first: int,
    deviations: Floats,
) -> None:
    """With some series side by side, whose innovations of one period then lie in a row."""
    width, stop = _SERIES_AT_ONCE, first + len(deviations)
    weights, errors = np.zeros((stop, width)), np.zeros((stop, width))
    whole, own = np.zeros((residuals.shape[1], width)), np.zeros((lasting.shape[1], width))
    totals = np.empty((_PATHS_AT_ONCE, width))
    for start in range(0, len(response), width):
        count = min(width, len(response) - start)
        _side_by_side(response, start, count, weights)
        _side_by_side(drift_error, start, count, errors)
        _side_by_side(residuals, start, count, whole)
        _side_by_side(lasting, start, count, own)
        for step in range(first, stop):
            for done in range(0, len(t_scale), len(totals)):
                paths = min(len(totals), len(t_scale) - done)
                for row, path in enumerate(range(done, done + paths)):
                    scale, period = t_scale[path], np.uint64(periods[step, path])
                    a, b = np.uint64(drift_periods[0, path]), np.uint64(drift_periods[1, path])
                    c, d = np.uint64(drift_periods[2, path]), np.uint64(drift_periods[3, path])
                    # Over the whole width, since loops of a fixed length are unrolled.
                    for at in range(width):
                        drift = 0.5 * own[a, at] * scale - 0.5 * own[b, at] * scale
                        drift = drift + 0.5 * own[c, at] * scale - 0.5 * own[d, at] * scale
                        passing = whole[period, at] * scale - own[period, at] * scale
                        totals[row, at] = weights[0, at] * passing + errors[step, at] * drift
                    for lag in range(step + 1):
                        period = np.uint64(periods[step - lag, path])
                        for at in range(width):
                            totals[row, at] += weights[lag, at] * (own[period, at] * scale)
                for at in range(count):
                    written = deviations[step - first, start + at, done:]
                    for row in range(paths):
                        written[row] = totals[row, at]


@subroutine
def _side_by_side(rows: Floats, start: int, count: int, columns: Floats) -> None:
    for at in range(count):
        for place in range(len(columns)):
            columns[place, at] = rows[start + at, place]


@kernel
def draw_counts(events: Floats, rows: Ints, streams: Streams, size: float, first: int) -> None:
    """Replace the expected `events` of some `rows` by Poisson counts of events of this `size`."""
    paths = events.shape[2]
    means, left, chances, counts = (
        np.empty(paths),
        np.empty(paths),
        np.empty(paths),
        np.empty(paths),
    )
    for layer in range(len(events)):
        for row in rows:
            values, stream, start = events[layer, row], streams[row], (first + layer) * paths
            for path in range(paths):
                is_drawn = (values[path] > 0.0) & (values[path] < LARGEST_COUNT * size)
                means[path] = values[path] / size if is_drawn else 0.0
                left[path], counts[path] = _uniform(stream, start + path), 0.0
            for path in range(paths):
                chances[path] = math.exp(-means[path])
            # All paths climb their distributions in step, as a loop without branches is vectorised.
            count, climbing = 0.0, 1
            while climbing:
                count, climbing = count + 1.0, 0
                for path in range(paths):
                    chance = chances[path]
                    climbs = (left[path] > chance) & (chance > 0.0)
                    left[path] -= chance
                    counts[path] += 1.0 if climbs else 0.0
                    chances[path] = chance * (means[path] / count) if climbs else 0.0
                    climbing += climbs
            for path in range(paths):
                values[path] = size * counts[path] if means[path] > 0.0 else values[path]


@kernel
def draw_successes(
    events: Floats, exposure: Floats, rows: Ints, streams: Streams, size: float, first: int
) -> None:
    """Likewise for a proportion: binomial, with the nearest whole number of trials."""
    paths = events.shape[2]
    for layer in range(len(events)):
        for row in rows:
            for path in range(paths):
                value, most = events[layer, row, path], exposure[layer, row, path]
                if 0.0 < min(value, most - value) < LARGEST_COUNT * size:
                    draw = _uniform(streams[row], (first + layer) * paths + path)
                    trials = max(np.rint(most / size), 1.0)
                    rarer = _binomial_quantile(draw, trials, min(value, most - value) / most)
                    share = (rarer if 2 * value < most else trials - rarer) / trials
                    events[layer, row, path] = share * most


@subroutine
def _binomial_quantile(probability: float, trials: float, share: float) -> float:
    count, chance = 0.0, math.exp(trials * math.log1p(-share))
    while probability > chance > 0.0 and count < trials:
        probability -= chance
        count += 1.0
        chance *= (trials - count + 1.0) / count * share / (1.0 - share)
    return count
