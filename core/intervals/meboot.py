"""The maximum entropy bootstrap (Vinod 2004), as in the appendix of Shang (2017)."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from core import models
from core.arrays import Floats
from core.intervals import draws
from core.models.series import FEWEST_VALUES, Series
from core.models.targets import series_of
from core.reconcile.base import Base

_TRIM = 0.1


def resample(y: Floats, uniform: Floats) -> Floats:
    """A replicate of each row of `y`, with the same ranks, from as many uniform draws.

    The density is uniform between the midpoints of the order statistics. Its two outer pieces
    reach past the extremes by the trimmed mean of the absolute changes.
    """
    length = y.shape[1]
    order = np.argsort(y, axis=1, kind="stable")
    rows = np.arange(len(y))[:, None]
    ranked = y[rows, order]
    cut = int(_TRIM * (length - 1))
    reach = np.sort(np.abs(np.diff(y)))[:, cut : length - 1 - cut].mean(axis=1, keepdims=True)
    midpoints = (ranked[:, :-1] + ranked[:, 1:]) / 2
    edges = np.hstack([ranked[:, :1] - reach, midpoints, ranked[:, -1:] + reach])
    position = np.sort(uniform) * length
    piece = position.astype(np.int64)
    low, high = edges[rows, piece], edges[rows, piece + 1]
    drawn = low + (position - piece) * (high - low)
    replicate = np.empty(y.shape)
    replicate[rows, order] = drawn
    return replicate


def refits(base: Base, numbers: range) -> Iterator[Base]:
    """The base forecasts from each of these replicates of every series, with its own search."""
    hierarchy, options = base.hierarchy, base.options
    rates = replace(series_of(base.history, options, "rate"), described=False)
    populations = None
    if base.exposure_fits is not None:
        populations = replace(series_of(base.history, options, "exposure"), described=False)
    for number in numbers:
        streams = draws.node_streams(hierarchy)
        streams = draws.branch(streams, "meboot", options.seed, base.history.origin, number)
        refitted = replace(base, modelled=models.fit(_replicate(rates, streams)))
        if populations is not None:
            streams = (
                draws.branch(draws.node_streams(hierarchy.populations), "exposure") ^ streams[0]
            )
            refitted = replace(refitted, exposure_fits=models.fit(_replicate(populations, streams)))
        yield refitted


def _replicate(series: Series, streams: draws.Streams) -> Series:
    """Resampled on the modelling scale, over the same exposure."""
    y, events = series.modelled, series.events.copy()
    uniform = draws.uniforms(streams[series.nodes], y.shape[1])
    # Zeros that stand in as half an event would inflate a sparse series, so it stays as it is.
    usable = (series.lengths >= FEWEST_VALUES) & ~series.constant & ~series.sparse
    starts = np.isnan(y).sum(axis=1)
    for start in np.unique(starts[usable]):
        rows = np.flatnonzero(usable & (starts == start))
        values = series.scale.inverse(resample(y[rows, start:], uniform[rows, start:]))
        events[rows, start:] = np.maximum(values, 0.0) * series.exposure[rows, start:]
    all_events = series.all_events.copy()
    all_events[series.nodes] = events
    return replace(series, all_events=all_events)
