"""The spans of periods that an indicator adds up: years, quarters, windows, or all ahead."""

from collections.abc import Iterable, Sequence
from functools import partial
from itertools import accumulate, groupby
from typing import NamedTuple

import numpy as np

from core.arrays import Floats, Ints
from core.data.timeline import Timeline, quarter_of, year_of
from core.indicators.indicator import Over


class Span(NamedTuple):
    """The positions `first` to `last` of a timeline."""

    label: str
    first: int
    last: int

    @property
    def periods(self) -> slice:
        return slice(self.first, self.last + 1)

    def holds_any(self, positions: Ints) -> bool:
        return bool(((self.first <= positions) & (positions <= self.last)).any())


def spans(over: Over, timeline: Timeline, end: int) -> list[Span]:
    """Those that lie wholly on a timeline whose forecast starts at the position `end`."""
    length = timeline.length
    if over == "cumulative":
        return [Span(timeline.label(last), end, last) for last in range(end, length)]
    if over == "year" or over == "quarter":
        label_of = partial(year_of if over == "year" else quarter_of, timeline)
        # A period more at each end shows whether the spans there are whole.
        runs = ((label, list(run)) for label, run in groupby(range(-1, length + 1), label_of))
        return [
            Span(label, run[0], run[-1]) for label, run in runs if 0 <= run[0] <= run[-1] < length
        ]
    return [Span(timeline.label(last), last - over + 1, last) for last in range(over - 1, length)]


def summed(values: Floats, over: Sequence[Span]) -> Floats:
    """With the spans in place of the periods, which are the last axis."""
    if all(span.first == span.last for span in over):
        return np.take(values, [span.last for span in over], axis=-1)
    return np.stack([values[..., span.periods].sum(axis=-1) for span in over], axis=-1)


def averaged(values: Floats, over: Sequence[Span]) -> Floats:
    return summed(values, over) / [span.last + 1 - span.first for span in over]


def lead_in(ahead: Iterable[Span], end: int, step: int) -> range:
    """The horizons before `step` that spans which end with it, or later, add up."""
    first = min((it.first for it in ahead if it.last >= end + step), default=end + step)
    return range(max(first - end, 0), step)


def cuts(ahead: list[Span], end: int, horizon: int) -> list[int]:
    """The horizons at which work may be parted, from 0 to `horizon`.

    A part draws its lead-in again, so none starts where that would add over half to the work.
    """
    # Where the `lead_in` of each horizon starts.
    firsts = [*range(horizon)]
    for span in ahead:
        firsts[span.last - end] = min(firsts[span.last - end], max(span.first - end, 0))
    firsts = [*accumulate(reversed(firsts), min)][::-1]
    found = [0]
    for step in range(1, horizon):
        if 2 * (step - firsts[step]) <= step - found[-1]:
            found.append(step)
    return [*found, horizon]
