"""A job's indicators together: what is kept of their paths, and their forecasts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise

import numpy as np

from core.arrays import Floats, Ints
from core.data.aggregate import ratio
from core.data.history import History
from core.indicators.indicator import IndicatorKind, Side
from core.indicators.tracking import Tracker
from core.intervals.reducers import PathBlock, Reducer, quantiles
from core.intervals.simulate import Forecasts


@dataclass(frozen=True, kw_only=True)
class IndicatorForecast:
    """One indicator, in its own unit. NaN stands where there is no figure."""

    name: str
    kind: IndicatorKind
    nodes: Ints
    periods: list[str]
    point: Floats  # methods by nodes by periods
    lower: Floats  # methods by nodes by coverage by periods
    upper: Floats
    thresholds: Sequence[tuple[Side, float]]
    probabilities: Floats  # methods by nodes by thresholds by periods
    history_periods: list[str]
    history: Floats  # nodes by periods
    reference: Ints
    """For each node, the position in `history` that a `change` is measured from; or -1."""
    observed: Floats | None = None
    """In an excess job, what happened: nodes by periods."""


def comparisons(indicator: IndicatorForecast) -> dict[str, tuple[Floats, Floats, Floats]]:
    """An excess job's observed minus expected, and that over expected: point, lower and upper.

    Both fall as the expected value rises, so its upper bound gives their lower one.
    """
    if (observed := indicator.observed) is None:
        return {}
    expected = indicator.point, indicator.upper, indicator.lower
    excess = (
        observed - expected[0],
        observed[:, None] - expected[1],
        observed[:, None] - expected[2],
    )
    point, lower, upper = (ratio(*pair, np.nan) for pair in zip(excess, expected, strict=True))
    return {"excess": excess, "relative_excess": (point, lower, upper)}


def columns(trackers: Sequence[Tracker]) -> list[slice]:
    """Where each indicator's nodes lie, in arrays that have them all side by side."""
    ends = accumulate((len(tracker.formula.nodes) for tracker in trackers), initial=0)
    return [slice(*pair) for pair in pairwise(ends)]


def points(trackers: Sequence[Tracker], forecasts: Forecasts) -> Floats:
    """Methods by horizons by columns: NaN where no span ends."""
    exposure = forecasts.exposure[0]
    return np.stack(
        [
            by_horizon(trackers, [it.points(values, exposure) for it in trackers])
            for values in forecasts.point
        ]
    )


def by_horizon(trackers: Sequence[Tracker], values: Sequence[Floats]) -> Floats:
    """Horizons by columns, from each indicator's nodes by spans ahead."""
    places, horizon = columns(trackers), trackers[0].timeline.length - trackers[0].end
    table = np.full((horizon, places[-1].stop), np.nan)
    for tracker, own, each in zip(trackers, places, values, strict=True):
        table[tracker.steps, own] = each.T
    return table


def reducer(
    trackers: Sequence[Tracker], coverage: Sequence[float], actual: Floats | None
) -> Reducer:
    """It remembers the open spans' sums. `actual` is horizons by columns, in a backtest."""
    places = columns(trackers)
    most = max(len(tracker.indicator.thresholds) for tracker in trackers)
    bounds, chances = quantiles(coverage, None if actual is None else actual.T), np.empty(0)

    def reduce(block: PathBlock) -> dict[str, Floats]:
        nonlocal chances
        shape, count = (len(block.values), places[-1].stop), block.values.shape[-1]
        if not block.first:
            chances = np.zeros((*shape, most))
        table, shares = np.full((*shape, count), np.nan), np.full(chances.shape, np.nan)
        for tracker, own in zip(trackers, places, strict=True):
            for step, values in tracker.paths(block):
                at = step - block.steps.start, own
                table[at] = values
                shares[at][:, : len(tracker.indicator.thresholds)] = tracker.chances(values)
        chances += shares * (count / block.paths)
        found = {"crps": np.full(shape, np.nan), "chances": chances}
        found |= bounds(replace(block, values=table))
        return {f"indicator_{name}": values for name, values in found.items()}

    return reduce


def collect(
    trackers: Sequence[Tracker], forecasts: Forecasts, outcome: History | None
) -> Iterator[IndicatorForecast]:
    """`outcome` is the history that includes the periods ahead, if they are past."""
    for tracker, own in zip(trackers, columns(trackers), strict=True):
        indicator, exposure = tracker.indicator, forecasts.exposure[0]
        point = np.stack([tracker.points(values, exposure) for values in forecasts.point])
        drawn = forecasts.indicator_lower, forecasts.indicator_upper, forecasts.indicator_chances
        lower, upper, chances = (
            each[:, tracker.steps, own].transpose(0, 2, 3, 1)
            if each.size
            else np.empty((*point.shape[:2], 0, point.shape[2]))
            for each in drawn
        )
        yield IndicatorForecast(
            name=indicator.name,
            kind=indicator.kind,
            nodes=tracker.formula.nodes,
            periods=[span.label for span in tracker.ahead],
            point=point,
            lower=lower,
            upper=upper,
            thresholds=indicator.thresholds,
            probabilities=chances[:, :, : len(indicator.thresholds)],
            history_periods=[span.label for span in tracker.past],
            history=tracker.history_values,
            reference=tracker.reference,
            observed=tracker.observed(outcome, tracker.ahead) if outcome else None,
        )
