"""A rough seasonal pattern that a few unusual years do not disturb."""

import numpy as np
import scipy  # It loads `ndimage` on first use, which yearly data never make.

from core.arrays import Floats
from core.data.aggregate import ratio
from core.data.timeline import Timeline

_WEEKS = 52


def seasonal_pattern(logs: Floats, timeline: Timeline) -> Floats:
    """For each row and period, the median over the cycles of `logs` less their moving average.

    `logs` is rows by periods, with NaN for what is unknown. A season never seen gets 0.
    """
    season, (rows, length) = timeline.season_length, logs.shape
    if season == 1 or length < season:
        return np.zeros(logs.shape)
    known = ~np.isnan(logs)
    sums, seen = (
        scipy.ndimage.uniform_filter1d(it, season) for it in (np.nan_to_num(logs), 1.0 * known)
    )
    # The ends take the nearest whole cycle's average: a part of one would hold the season.
    whole = np.clip(np.arange(length), season // 2, length - (season + 1) // 2)
    rest = logs - np.where(seen > 0.7, ratio(sums, seen), np.nan)[:, whole]
    cycle = timeline.periods_a_year if season == _WEEKS else season
    number, within = np.divmod(np.arange(length), cycle)
    position = (within * (season / cycle) + 1e-9).astype(np.int64)
    table = np.full((rows, season, int(number[-1]) + 1), np.nan)
    table[:, position, number.astype(np.int64)] = rest
    pattern = np.nan_to_num(known_quantile(table, 0.5))
    if season == _WEEKS:
        pattern = scipy.ndimage.uniform_filter1d(pattern, 3, mode="wrap")
    return pattern[:, position]


def known_quantile(values: Floats, share: float) -> Floats:
    """Along the last axis, of what is not NaN. Many times quicker than `np.nanquantile`."""
    ordered = np.sort(values)
    place = share * np.maximum(np.sum(~np.isnan(values), axis=-1, keepdims=True) - 1, 0)
    below, above = (
        np.take_along_axis(ordered, rounded(place).astype(np.int64), axis=-1)
        for rounded in (np.floor, np.ceil)
    )
    quantile: Floats = (below + (place % 1) * (above - below))[..., 0]
    return quantile
