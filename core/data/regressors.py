"""What is known beside the events, such as a temperature or a law."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from core.arrays import Floats
from core.data.aggregate import ratio
from core.data.timeline import Timeline

Shape = Literal["linear", "curve"]


@dataclass(frozen=True, kw_only=True)
class Term:
    """How one column acts on the events, and the values of it that the result compares."""

    column: str
    shape: Shape = "linear"
    lags: int = 0
    at: tuple[float, ...] = (1.0,)
    reference: float | None = 0.0
    """None stands for a curve's lowest point."""


@dataclass(frozen=True)
class Values:
    """By column, bottom series by periods; with one row where all series have the same values.

    They are dated by the ordinal of their first period, so they outlast a change of the timeline.
    """

    start: int
    columns: Mapping[str, Floats]

    def over(self, column: str, timeline: Timeline) -> Floats:
        """NaN where there is no value."""
        values, first = self.columns[column], self.start - timeline.start
        cells = np.full((len(values), timeline.length), np.nan)
        since, until = max(first, 0), min(first + values.shape[1], timeline.length)
        if since < until:
            cells[:, since:until] = values[:, since - first : until - first]
        return cells

    def changed(self, change: Callable[[Floats], Floats]) -> "Values":
        return Values(self.start, {name: change(it) for name, it in self.columns.items()})


@dataclass(frozen=True)
class Regressors:
    past: Values
    """They may begin before the events, for the sake of lags, and may have gaps."""
    future: Values | None = None
    """Of the columns that are given for the horizon, without gaps."""
    scenarios: Mapping[int, Values] = field(default_factory=dict)
    """Like `future`, by the position of each scenario that has its own."""

    def changed(self, change: Callable[[Floats], Floats]) -> "Regressors":
        return Regressors(
            self.past.changed(change),
            self.future and self.future.changed(change),
            {at: own.changed(change) for at, own in self.scenarios.items()},
        )


def with_lead(timeline: Timeline, lags: int) -> Timeline:
    """With the earlier periods whose values still act in the first."""
    return replace(timeline, start=timeline.start - lags, length=timeline.length + lags)


def known_span(values: Values, timeline: Timeline) -> Timeline:
    """`timeline`, with the earlier periods from the first that has a value."""
    lead = max(timeline.start - values.start, 0)
    known = sum(~np.isnan(it[:, :lead]).all(axis=0) for it in values.columns.values())
    return with_lead(timeline, int(np.count_nonzero(np.cumsum(known))))


def compact(values: Floats) -> Floats:
    """One row, if the series agree wherever they have a value."""
    highest = np.fmax.reduce(values, axis=0, keepdims=True)
    return highest if ((values == highest) | np.isnan(values)).all() else values


def moved(events: Floats, trials: Floats | None, effects: Floats) -> Floats:
    """With `effects` added to the log of the events, or to their log odds among the `trials`."""
    scaled = events * np.exp(np.clip(effects, -30, 30))
    if trials is None:
        return scaled
    return np.where(trials > 0, ratio(scaled * trials, scaled + trials - events), scaled)
