"""The table of indicators: a block for each."""

from collections.abc import Iterator, Sequence

import numpy as np

from core.arrays import Floats
from core.data.aggregate import ratio
from core.data.hierarchy import Hierarchy
from core.data.timeline import Timeline
from core.indicators.forecasts import IndicatorForecast
from core.indicators.indicator import Indicator
from core.indicators.kinds import KINDS
from core.indicators.spans import spans
from core.reading.periods.span import requested_period
from core.study.indicators import indicators_of
from core.tables.table import Block, Column, Json, estimate, spelled


def indicator_blocks(
    found: Sequence[IndicatorForecast],
    hierarchy: Hierarchy,
    settings: Json,
    past: Floats,
    ahead: Floats,
    observed: Floats,
) -> Iterator[Block]:
    """The arrays are events, layers by nodes by periods: `ahead` by method, and the others as
    they were reported."""
    if not found:
        return
    frequency, end = settings["frequency"], past.shape[2]
    start = requested_period(settings["first_period"], "first_period", frequency, None)
    timeline = Timeline(frequency, start, end + ahead.shape[2])
    for asked, own in zip(indicators_of(settings, hierarchy.ages), found, strict=True):
        behind = np.full((2, len(own.nodes), len(own.history_periods) + len(own.periods)), np.inf)
        if KINDS[asked.kind].rests_on_events:
            layers = (np.hstack([past[0], later]) for later in (*observed, *ahead))
            behind = _events_behind(asked, hierarchy, timeline, end, [*layers])
        yield Block(
            entry=_entry(own, settings["intervals"]["coverage"], behind),
            nodes=own.nodes,
            periods=own.periods,
            methods=settings["methods"],
            labels={"name": own.name, "kind": own.kind},
            running=asked.over == "cumulative" and KINDS[asked.kind].rests_on_events,
        )


def _events_behind(
    asked: Indicator, hierarchy: Hierarchy, timeline: Timeline, end: int, layers: list[Floats]
) -> Floats:
    """Layers by nodes by spans: the events of a value's node, in its ages and its periods."""
    formula, within = KINDS[asked.kind].formula(asked, hierarchy), spans(asked.over, timeline, end)
    # A life table's cells start with the whole panel's, which is not one of its nodes.
    events = np.stack([formula.cells.events(np.nan_to_num(it)) for it in layers])
    events = events[:, -len(formula.nodes) :]
    sums = np.empty((*events.shape[:2], len(within)))
    for at, span in enumerate(within):
        sums[:, :, at] = events[:, :, span.periods].sum(axis=2)
    return sums


def _entry(own: IndicatorForecast, coverage: Sequence[float], behind: Floats) -> Json:
    """`behind` has a layer for what was observed, and then those of the methods."""
    length = len(own.history_periods)
    past, observed, ahead = behind[:1, :, :length], behind[:1, :, length:], behind[1:, :, length:]
    entry: Json = {"periods": own.periods} | estimate(
        own.point, (own.lower, own.upper), coverage, [ahead]
    )
    history = Column(own.history[None], None, [past])
    entry["history"] = {"periods": own.history_periods, "values": history}
    if own.observed is not None:
        entry["observed"] = Column(own.observed[None], "observed", [observed])
        # Both fall as the expected value rises, so its upper bound gives their lower one.
        point = own.observed - own.point
        lower, upper = (own.observed[:, None] - bound for bound in (own.upper, own.lower))
        relative = ratio(lower, own.upper, np.nan), ratio(upper, own.lower, np.nan)
        for name, values, bounds in (
            ("excess", point, (lower, upper)),
            ("relative_excess", ratio(point, own.point, np.nan), relative),
        ):
            entry[name] = estimate(values, bounds, coverage, [observed, ahead], name)
    # A reference of -1 finds the padding.
    reference = own.reference[None, :, None]
    then = np.take_along_axis(
        np.pad(past, [(0, 0), (0, 0), (0, 1)], constant_values=np.inf), reference, 2
    )
    since = Column(np.array([*own.history_periods, ""])[reference], None, [])
    entry["probabilities"] = []
    for at, (side, size) in enumerate(own.thresholds):
        rests_on = [ahead, then] if side == "change" else [ahead]
        chances = Column(
            own.probabilities[:, :, at], f"probability_{side}_{spelled(size)}", rests_on
        )
        entry["probabilities"].append(
            {side: size, "values": chances} | ({"since": since} if side == "change" else {})
        )
    return entry
