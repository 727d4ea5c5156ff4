"""How sure an indicator's history is, and how it differs from the periods ahead."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from core.arrays import Floats, Ints
from core.data.aggregate import ratio
from core.indicators.confidence import Bounded, Bounds, of_difference, of_ratio
from core.indicators.kinds import KINDS
from core.indicators.nowcasts import Nowcasted
from core.indicators.spans import averaged
from core.indicators.tracking import Tracker, last_known


def confidence_intervals(
    tracker: Tracker, nowcast: Nowcasted | None
) -> tuple[Floats, Floats] | None:
    """The lower and upper bounds, nodes by coverage by past spans; None if its kind has none."""
    values, confidence = tracker.history_values, tracker.formula.confidence
    if confidence is None:
        return None
    bounds = np.empty((2, len(values), len(tracker.indicator.coverage), values.shape[1]))
    if tracker.past:
        sums, size = tracker.past_sums, _event_sizes(tracker)
        for at, percent in enumerate(tracker.indicator.coverage):
            bounds[:, :, at] = confidence(*sums, size, (1 - percent / 100) / 2)
    if nowcast and tracker.history.uncertain:
        nowcast.widen_confidence(bounds)
    return np.minimum(bounds[0], values[:, None]), np.maximum(bounds[1], values[:, None])


def compared_intervals(tracker: Tracker, bounds: Bounds | None) -> Iterator[dict[str, Bounds]]:
    """For each pairing, those of its observed `ratio` and `difference`, from its nodes'."""
    for rows, against in tracker.formula.pairings:
        if bounds is None:
            yield {}
            continue
        one, other = (
            Bounded(tracker.history_values[own, None], bounds[0][own], bounds[1][own])
            for own in (rows, np.array([against]))
        )
        correlation = _correlation(tracker, rows, against)[:, None]
        yield {
            "ratio": of_ratio(one, other, correlation),
            "difference": of_difference(one, other, correlation),
        }


def _correlation(tracker: Tracker, rows: Ints, against: int) -> Floats:
    """Rows by past spans: of the chance in two values, where one node is a part of the other.

    Where two nodes merely overlap it is NaN, since it would tell the events that they share.
    """
    series = tracker.history.hierarchy.summing[tracker.formula.nodes]
    sizes, shared = series.sum(axis=1), (series[rows] @ series[[against]].T).toarray()
    is_part, is_whole = shared == sizes[rows, None], shared == sizes[against]
    correlation = np.where(shared > 0, np.nan, np.zeros(len(tracker.past)))
    if not (tracker.past and (is_part | is_whole).any()):
        return correlation
    slopes, variance = tracker.past_slopes, tracker.formula.own(tracker.past_sums[0]).clip(0)
    if tracker.indicator.measure == "proportion":
        variance = variance * (1 - ratio(variance, tracker.formula.own(tracker.past_sums[1])))
    of_part = np.where(is_part[..., None], variance[rows], variance[against])
    spread = np.sqrt((slopes**2 * variance).sum(axis=1))
    covariance = (slopes[rows] * slopes[against] * of_part).sum(axis=1)
    nested = ratio(covariance, spread[rows] * spread[against]).clip(0, 1)
    return np.where(is_part | is_whole, nested, correlation)


def unreliable(tracker: Tracker) -> Floats:
    """Nodes by past spans: 1 with too few events or people, else 0. NaN without a value."""
    values, least = tracker.history_values, tracker.indicator.reliable
    kind = KINDS[tracker.indicator.kind]
    few = np.zeros(values.shape, np.bool_)
    if tracker.past and kind.rests_on_events:
        events, people = (tracker.formula.own(it).sum(axis=1) for it in tracker.past_sums)
        # Ten events may come back from their rate as 9.999999999999998.
        few = np.abs(events) / _event_sizes(tracker) < least.events * (1 - 1e-12)
        if kind.of_life_table:
            few |= people < least.population
    return np.where(np.isnan(values), np.nan, few)


def _event_sizes(tracker: Tracker) -> Floats:
    """For each past span, what one reported event adds to the events.

    A size under 1 comes of estimates with decimals, and that of events which never change is only
    their common factor. Both are counted one by one.
    """
    history = tracker.history
    varies = history.event_size > 1 and np.diff(history.actual_events, 2).any()
    # An uncertain nowcast has its own error. Else the lowest share leaves no interval too narrow.
    shares = (
        np.ones(history.timeline.length)
        if history.uncertain
        else history.reported_share.min(axis=0)
    )
    reported = averaged(shares, tracker.past)
    return np.asarray((history.event_size if varies else 1.0) / reported)


@dataclass(frozen=True)
class Decomposed:
    since: Ints
    """For each node, the position in the history that the change is from; or -1."""
    parts: dict[str, Floats]
    """Methods by nodes by spans ahead."""


def decomposed(tracker: Tracker, values: Floats, exposure: Floats) -> Decomposed | None:
    """From all methods' points, and their exposure, horizons by nodes."""
    decomposition = tracker.formula.decomposition
    if decomposition is None or not (tracker.indicator.decompose and tracker.ahead):
        return None
    since = tracker.reference
    if tracker.indicator.since is None:
        since = last_known(np.where(tracker.shocked, np.nan, tracker.history_values))
    parts: dict[str, Floats] = {}
    shape = len(values), len(since), len(tracker.ahead)
    for method, points in enumerate(values):
        events, people = tracker.sums(decomposition.cells, tracker.spans, points, exposure)
        after = events[..., len(tracker.past) :], people[..., len(tracker.past) :]
        for start in np.unique(since):
            # For -1 this is the last span, and only the parts' names are kept.
            before = events[..., [start]], people[..., [start]]
            rows = (since == start) & (start >= 0)
            for name, part in decomposition.parts(before, after).items():
                parts.setdefault(name, np.full(shape, np.nan))[method, rows] = part[rows]
    return Decomposed(since, parts)
