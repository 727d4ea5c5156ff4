"""Random innovations, and their effect on forecasts.

A draw is a hash of what it is for (SplitMix64; Steele, Lea and Flood 2014), not the next number
of a stream. So it never depends on which other series, horizons or paths a process handles.
"""

import hashlib
import json
import math
from collections.abc import Iterable
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from core.arrays import Floats, Ints
from core.compiled import kernel, subroutine
from core.data.hierarchy import Hierarchy

Streams = NDArray[np.uint64]

# A larger count is not drawn: its noise stays a part of its model's.
LARGEST_COUNT = 500.0


@lru_cache(maxsize=2)
def node_streams(hierarchy: Hierarchy) -> Streams:
    """One stream for each node, from its key and never from its position."""
    return streams_of(sorted(key.items()) for key in hierarchy.keys)[hierarchy.canonical]


def streams_of(names: Iterable[object]) -> Streams:
    return np.array([_hashed(name) for name in names], np.uint64)


def branch(streams: Streams, *purpose: int | str) -> Streams:
    """Streams that are independent of `streams`, and of every other purpose."""
    return streams ^ np.uint64(_hashed(purpose))


def _hashed(value: object) -> int:
    return int.from_bytes(hashlib.blake2b(json.dumps(value).encode(), digest_size=8).digest())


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


@kernel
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
    paths = len(t_scale)
    deviations = np.empty((stop - first, len(response), paths))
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
    return deviations


@kernel
def draw_counts(events: Floats, rows: Ints, streams: Streams, size: float, first: int) -> None:
    """Replace the expected `events` of some `rows` by Poisson counts of events of this `size`."""
    paths = events.shape[2]
    for layer in range(len(events)):
        for row in rows:
            values = events[layer, row]
            for path in range(paths):
                if 0.0 < values[path] < LARGEST_COUNT * size:
                    draw = _uniform(streams[row], (first + layer) * paths + path)
                    values[path] = size * _poisson_quantile(draw, values[path] / size)


@subroutine
def _poisson_quantile(probability: float, mean: float) -> float:
    count, chance = 0.0, math.exp(-mean)
    while probability > chance > 0.0:
        probability -= chance
        count += 1.0
        chance *= mean / count
    return count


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
