"""Units that come and go: a blank start or end that others took over, and zeros before a start."""

import numpy as np

from core.arrays import Bools, Floats
from core.data.aggregate import ratio
from core.data.hierarchy import Hierarchy
from core.data.seasons import known_quantile

# A series that has this many events at once, after none at all, was not there before.
_SUDDEN_EVENTS = 20
_OFTEN_BLANK = 0.02


def taken_over(hierarchy: Hierarchy, values: Floats) -> Bools:
    """The blanks before a series' start, or after its end, that other series' values hold.

    A series that is merely unreported leaves a step of its own size in the sum of what is known.
    So it was taken over if a node above it runs on without one. `values` are bottom by periods.
    """
    known = ~np.isnan(values)
    begun = np.logical_or.accumulate(known, axis=1)
    going = np.logical_or.accumulate(known[:, ::-1], axis=1)[:, ::-1]
    starts, ends = begun[:, 1:] & ~begun[:, :-1], going[:, :-1] & ~going[:, 1:]
    changing = (starts | ends).any(axis=1)
    if not changing.any():
        return np.zeros(values.shape, np.bool_)
    above = hierarchy.summing[: hierarchy.bottom_nodes.start]
    above = above[np.flatnonzero(above[:, np.flatnonzero(changing)].sum(axis=1))]
    both = known[:, 1:] & known[:, :-1]
    came, went, now, before = (
        above @ np.where(cells, side, 0.0)
        for cells, side in (
            (starts, values[:, 1:]),
            (ends, values[:, :-1]),
            (both, values[:, 1:]),
            (both, values[:, :-1]),
        )
    )
    moved = np.maximum(came, went)
    growth = np.where(moved > 0, np.nan, ratio(now, before, np.nan))
    usual = np.nan_to_num(known_quantile(growth, 0.5), nan=1.0)[:, None]
    noise = np.nan_to_num(known_quantile(np.abs(growth - usual), 0.9))[:, None] * before
    step = now + came - usual * (before + went)
    absorbed = (np.abs(step) < moved / 4) & (moved > 4 * noise)
    replaced = np.abs(came - usual * went) < moved / 5
    smooth = above.T @ (1.0 * (absorbed | replaced)) > 0
    series, periods = np.nonzero((starts | ends) & smooth)
    edges = values[series, periods + starts[series, periods]]
    smooth[series, periods] = ~_often_blank(values, begun & going & ~known, edges)
    gone: Bools = ~begun & (starts & smooth).any(axis=1, keepdims=True)
    gone |= ~going & (ends & smooth).any(axis=1, keepdims=True)
    return gone


def _often_blank(values: Floats, gaps: Bools, sizes: Floats) -> Bools:
    """Whether values of about these sizes often lie before a gap, as suppressed ones do.

    Then one series can well stop by chance just as another starts.
    """
    blanked, known = (
        np.searchsorted(it, 2 * sizes) - np.searchsorted(it, sizes / 2)
        for it in (np.sort(values[:, :-1][gaps[:, 1:]]), np.sort(values, axis=None))
    )
    often: Bools = (blanked >= 3) & (blanked > _OFTEN_BLANK * known)
    return often


def zeros_before_start(events: Floats, exposure: Floats) -> Bools:
    """The opening zeros of series that then have many events at once, and in every period since.

    `events` are counted in events. Zeros that come back are an off-season, and stay as they are.
    """
    before = ~np.logical_or.accumulate(events > 0, axis=1)
    zeros: Bools = before & (exposure > 0)
    rows = np.flatnonzero(zeros.any(axis=1))
    first = before[rows].argmin(axis=1)
    # At the first rate that was seen, the periods before should have had many events too.
    rate = ratio(events[rows, first], exposure[rows, first])
    sudden = np.minimum(events[rows, first], rate * exposure[rows, first - 1]) >= _SUDDEN_EVENTS
    zeros[rows[~sudden | ((events[rows] == 0) & ~before[rows]).any(axis=1)]] = False
    return zeros
