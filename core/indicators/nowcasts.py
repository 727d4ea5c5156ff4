"""An indicator's values in the spans that hold periods which are still being reported."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from core.arrays import Floats
from core.data.aggregate import ratio
from core.data.history import History
from core.indicators.tracking import Tracker
from core.intervals.sample import Sample

Bounds = tuple[Floats, Floats]


@dataclass(frozen=True)
class Nowcasted:
    spans: list[int]
    """Their positions among the indicator's spans, past and ahead."""
    periods: list[str]
    point: Floats  # nodes by those spans
    lower: Floats  # nodes by coverage by those spans
    upper: Floats

    def widen_excess(self, excess: Bounds, relative: Bounds, expected: Floats, past: int) -> None:
        """Add its error, in place, to the bounds of an excess that take it as observed.

        The two errors are independent, so on each side their reaches add up in squares (Zou and
        Donner 2008). The bounds are methods by nodes by coverage by the spans after the `past`.
        """
        ahead = np.array(self.spans, np.int64) >= past
        steps = np.array(self.spans, np.int64)[ahead] - past
        point, expected = self.point[:, None, ahead], expected[:, :, None, steps]
        gap, share = point - expected, ratio(point - expected, expected, np.nan)
        for side, (sign, bound) in enumerate(((-1, self.lower), (1, self.upper))):
            reach = bound[..., ahead] - point
            excess[side][..., steps] = gap + sign * np.hypot(excess[side][..., steps] - gap, reach)
            both = np.hypot(relative[side][..., steps] - share, ratio(reach, expected, np.nan))
            relative[side][..., steps] = np.maximum(share + sign * both, -1.0)

    def widen_confidence(self, bounds: Floats) -> None:
        """Likewise for the history's lower and upper bounds, by nodes by coverage by past spans."""
        past = np.array(self.spans, np.int64) < bounds.shape[-1]
        steps, point = np.array(self.spans, np.int64)[past], self.point[:, None, past]
        for own, sign, bound in zip(bounds, (-1, 1), (self.lower, self.upper), strict=True):
            reach = bound[..., past] - point if bound.size else np.nan
            own[..., steps] = np.maximum(point + sign * np.hypot(own[..., steps] - point, reach), 0)


def nowcasted(tracker: Tracker, known: History, coverage: Sequence[float]) -> Nowcasted | None:
    """`known` is the history of all the data. Without a `coverage` there are no draws."""
    if known.nowcast is None:
        return None
    positions, length = known.nowcast.positions, known.timeline.length
    chosen = [
        at
        for at, span in enumerate(tracker.spans)
        if span.last < length and span.holds_any(positions)
    ]
    spans = [tracker.spans[at] for at in chosen]
    coverage = coverage if known.uncertain else ()
    point = tracker.observed(known, spans)
    lower, upper = np.empty((2, len(point), len(coverage), len(spans)))
    for at, paths in enumerate(tracker.nowcast_paths(known, spans) if coverage else ()):
        bounds = Sample(paths.shape[1], coverage, None).add(paths)
        lower[..., at] = np.minimum(bounds["lower"], point[:, at, None])
        upper[..., at] = np.maximum(bounds["upper"], point[:, at, None])
    return Nowcasted(chosen, [span.label for span in spans], point, lower, upper)
