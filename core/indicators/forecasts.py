"""A job's indicators together: what is kept of their paths, and their forecasts."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import accumulate, pairwise

import numpy as np

from core.arrays import Floats, Ints
from core.data.history import History
from core.errors import Notice
from core.indicators.comparisons import Pairs, above_zero
from core.indicators.indicator import Indicator, Pairing, Side
from core.indicators.kinds import formula_of
from core.indicators.nowcasts import Nowcasted, nowcasted
from core.indicators.observed import (
    Decomposed,
    compared_intervals,
    confidence_intervals,
    decomposed,
    unreliable,
)
from core.indicators.spans import spans
from core.indicators.tracking import OpenSums, Tracker
from core.intervals.blocks import PathBlock
from core.intervals.reducers import Bounds, Chances, Estimate, Reduced, Reducer


@dataclass(frozen=True)
class Compared:
    """Estimates are methods by spans ahead by the rows of the `pairing`."""

    pairing: Pairing
    ratio: Estimate
    difference: Estimate
    higher: Floats
    confidence: Mapping[str, tuple[Floats, Floats]] = field(default_factory=dict)
    """The bounds of the observed `ratio` and `difference`: rows by coverage by past spans."""


@dataclass(frozen=True, kw_only=True)
class IndicatorForecast:
    """One indicator, in its own unit. NaN stands where there is no figure."""

    name: str
    kind: str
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
    # Formats 1 and 2 stored none of these.
    confidence: tuple[Floats, Floats] | None = None
    """The history's lower and upper bounds: nodes by coverage by periods."""
    unreliable: Floats | None = None  # like `history`: 1 or 0
    decomposed: Decomposed | None = None
    compared: Sequence[Compared] = ()
    nowcast: Nowcasted | None = None


def columns(trackers: Sequence[Tracker]) -> list[slice]:
    """Where each indicator's nodes lie, in arrays that have them all side by side."""
    ends = accumulate((len(tracker.formula.nodes) for tracker in trackers), initial=0)
    return [slice(*pair) for pair in pairwise(ends)]


def estimate(trackers: Sequence[Tracker], reduced: Reduced) -> Estimate:
    """Methods by horizons by columns: NaN where no span ends."""
    exposure = reduced["exposure.point"][0]
    points = [
        by_horizon(trackers, [tracker.points(values, exposure) for tracker in trackers])
        for values in reduced["value.point"]
    ]
    found = Estimate.of(reduced, "indicators", np.stack(points)).holding_point()
    for tracker, own in zip(trackers, columns(trackers), strict=True):
        # The forecast's own bounds are whole counts, where counts are small.
        if (unit := tracker.forecast_unit) is not None and "value.lower" in reduced:
            for bounds, name in ((found.lower, "value.lower"), (found.upper, "value.upper")):
                bounds[:, :, own] = unit[:, None, None] * reduced[name][:, :, tracker.formula.nodes]
    return found.holding_point()


def pairs_of(trackers: Sequence[Tracker]) -> Pairs:
    return Pairs.of([tracker.formula.pairings for tracker in trackers], columns(trackers))


def by_horizon(trackers: Sequence[Tracker], values: Sequence[Floats]) -> Floats:
    """Horizons by columns, from each indicator's nodes by spans ahead."""
    places, horizon = columns(trackers), trackers[0].timeline.length - trackers[0].end
    table = np.full((horizon, places[-1].stop), np.nan)
    for tracker, own, each in zip(trackers, places, values, strict=True):
        table[tracker.steps, own] = each.T
    return table


def with_indicators(
    trackers: Sequence[Tracker], blocks: Iterable[PathBlock]
) -> Iterator[PathBlock]:
    """The blocks with the quantity `indicators`, by columns: NaN where no span ends. And with
    `comparisons`, if there are any."""
    places, pairs = columns(trackers), pairs_of(trackers)
    open_sums: list[OpenSums] = [{} for _ in trackers]

    def add(block: PathBlock) -> PathBlock:
        shape = len(block.paths["value"]), places[-1].stop, block.batch.size
        table = np.full(shape, np.nan)
        for tracker, own, sums in zip(trackers, places, open_sums, strict=True):
            for step, values in tracker.paths(block, sums):
                table[step - block.steps.start, own] = values
        block = block.adding(indicators=table)
        return block.adding(comparisons=pairs.paths(table)) if pairs else block

    return map(add, blocks)


def reducers(
    trackers: Sequence[Tracker], coverage: Sequence[float], actual: Floats | None
) -> list[Reducer]:
    """`actual` is horizons by columns, in a backtest."""
    chances = Chances("indicators", partial(_shares, trackers))
    found = [Bounds("indicators", coverage, actual), chances]
    if pairs := pairs_of(trackers):
        compared = None if actual is None else pairs.values(actual, 1)
        found += [Bounds("comparisons", coverage, compared), Chances("comparisons", above_zero)]
    return found


def _shares(trackers: Sequence[Tracker], table: Floats) -> Floats:
    most = max(len(tracker.indicator.thresholds) for tracker in trackers)
    shares = np.full((*table.shape[:2], most), np.nan)
    for tracker, own in zip(trackers, columns(trackers), strict=True):
        if count := len(tracker.indicator.thresholds):
            shares[:, own, :count] = [tracker.chances(values) for values in table[:, own]]
    return shares


def collect(
    trackers: Sequence[Tracker],
    reduced: Reduced,
    outcome: History | None,
    coverage: Sequence[float] = (),
) -> Iterator[IndicatorForecast]:
    """`outcome` is the history that includes the periods ahead, if they are past. `coverage` is
    that of a nowcast's intervals."""
    if not trackers:
        return
    found = estimate(trackers, reduced)
    drawn = found.lower, found.upper, reduced.get("indicators.chances", found.lower)
    compared = _compared(trackers, reduced, found.point)
    for tracker, own in zip(trackers, columns(trackers), strict=True):
        nowcast = nowcasted(tracker, outcome or tracker.history, coverage)
        indicator, point = tracker.indicator, found.point[:, tracker.steps, own].mT
        lower, upper, chances = (it[:, tracker.steps, own].transpose(0, 2, 3, 1) for it in drawn)
        confidence = confidence_intervals(tracker, nowcast)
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
            confidence=confidence,
            nowcast=nowcast,
            unreliable=unreliable(tracker),
            decomposed=decomposed(tracker, reduced["value.point"], reduced["exposure.point"][0]),
            compared=[
                replace(next(compared), confidence=bounds)
                for bounds in compared_intervals(tracker, confidence)
            ],
        )


def _compared(trackers: Sequence[Tracker], reduced: Reduced, points: Floats) -> Iterator[Compared]:
    pairs, first = pairs_of(trackers), 0
    found = pairs.estimate(reduced, points)
    higher = reduced.get("comparisons.chances", np.full(found.point.shape, np.nan))
    higher = np.where(np.isnan(found.point), np.nan, higher)
    for tracker in trackers:
        steps = tracker.steps[:, None]
        for pairing in tracker.formula.pairings:
            ratios = first + np.arange(len(pairing.rows))
            differences, first = ratios + len(pairs), first + len(ratios)
            ratio, difference = (
                Estimate(**{name: it[:, steps, own] for name, it in vars(found).items()})
                for own in (ratios, differences)
            )
            yield Compared(pairing, ratio, difference, higher[:, steps, differences])


def history_notices(indicators: Sequence[Indicator], history: History) -> Iterator[Notice]:
    """What can be said before there is any forecast."""
    for indicator in indicators:
        yield from Tracker(
            indicator=indicator,
            formula=formula_of(indicator, history.hierarchy),
            history=history,
            timeline=history.timeline,
            spans=spans(indicator.over, history.timeline, 0),
        ).notices()
