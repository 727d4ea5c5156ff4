"""What one event adds to `events`: 1 for deaths, a weight for a survey's estimates."""

import numpy as np
from scipy.special import chdtri

from core.arrays import Bools, Floats
from core.data.aggregate import ratio
from core.data.gaps import outside

# Agencies round counts to multiples of these, to protect the small ones.
_ROUNDED_TO = np.array([1, 3, 5, 10])


def guess_event_size(events: Floats, trials: Floats | None = None) -> float:
    """From the data alone, so that rescaling the events changes nothing else.

    `events` are series by periods, with NaN where unknown. A proportion has `trials`.
    """
    positive = np.sort(events[events > 0])
    # Sums of decimals that should be equal differ in their last bits.
    distinct = positive[np.diff(positive, prepend=0.0) > 1e-12 * positive]
    if not len(distinct):
        return 1.0
    step = _common_step(distinct)
    # Zeros at just one end of a series may be the time before or after its unit.
    zeros = events == 0
    both_ends = zeros[:, 0] & zeros[:, -1] & (events > 0).any(axis=1)
    sparse = events[(zeros & ~outside(events > 0)).any(axis=1) | both_ends]
    smallest = np.where(sparse > 0, sparse, np.inf).min(axis=1)
    smallest = smallest[~_too_calm(sparse, smallest)]
    # Three decimals are a common step too, but then zeros lie far below the next value.
    if step and (len(smallest) < 3 or np.median(smallest) < 3.5 * step):
        shares = 0.0 if trials is None else ratio(events, trials)
        rounding = _rounding(events / step, events / step * (1 - shares))
        # Noise tells rounded counts from plain ones, but hardly fives from tens. The step does.
        return 1.0 if rounding > 1 and step in _ROUNDED_TO[1:] else step / rounding
    size = np.median(smallest) if len(smallest) else distinct[0] / 1e6
    # A stray speck of a value must not make the counts overflow.
    return float(max(size, distinct[-1] * 1e-100))


def size_behind_rates(events: Floats) -> float:
    """For rounded rates times their exposure, which have no common step.

    They are counted one by one, unless they vary too little for that, as when in thousands.
    """
    calm = _too_calm(events, np.ones(len(events)))
    return guess_event_size(events) if calm.mean() > 0.5 else 1.0


def _rounding(steps: Floats, variance: Floats) -> int:
    """How many events make one step, if the `steps` vary too little to be events themselves.

    As counts they would have `variance`, and their second differences six times as much. In
    steps of `k` events they have a `k`th of it, plus 1/12 for the rounding.
    """
    bends = np.diff(steps, 2) ** 2 / 6
    expected = (variance[:, 2:] + 4 * variance[:, 1:-1] + variance[:, :-2]) / 6
    known = ~np.isnan(bends + expected)
    cells = known.sum(axis=1)
    bent, due = (np.sum(it, axis=1, where=known) for it in (bends, expected))
    means = ratio(due, 1.0 * cells)
    if not (means >= 1).any():
        return 1
    # Large counts vary for many other reasons.
    rows = (means >= 1) & (means <= np.median(means[means >= 1]) * (1 + 1e-9))
    dispersion, freedom = np.mean(bent[rows] / due[rows]), cells[rows].sum() / 2
    if dispersion > chdtri(freedom, 1 - 1e-5) / freedom:
        return 1
    dispersion -= np.mean(1 / means[rows]) / 12
    if dispersion < 0.5 / _ROUNDED_TO[-1]:
        return 1  # too smooth for counts of any size
    # Real counts vary somewhat more than Poisson's.
    return int(_ROUNDED_TO[np.abs(np.log(dispersion * _ROUNDED_TO / 1.15)).argmin()])


def _too_calm(events: Floats, size: Floats) -> Bools:
    """The series that vary far less than counts of events of this `size` would.

    Their zeros are not chance, but closed days or the years before a category was used.
    """
    later, earlier = events[:, 1:], events[:, :-1]
    both = (later > 0) & (earlier > 0)
    changes = np.sum((later - earlier) ** 2, axis=1, where=both)
    poisson = size * np.sum(later + earlier, axis=1, where=both)
    calm: Bools = (changes < 0.1 * poisson) & (both.sum(axis=1) >= 3)
    return calm


def _common_step(distinct: Floats) -> float:
    """The largest step of which all the sorted values are multiples, or 0."""
    narrowest = np.diff(distinct, prepend=0.0).min()
    for parts in range(1, 25):
        if distinct[-1] * parts > 1e9 * narrowest:
            break
        step = distinct[-1] / np.rint(distinct[-1] * parts / narrowest)
        if np.abs(distinct / step - np.rint(distinct / step)).max() < 1e-5:
            return float(step)
    return 0.0
