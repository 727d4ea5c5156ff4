"""The tables of indicators, of their comparisons and of their decompositions."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from core.arrays import Floats, Ints
from core.data.aggregate import ratio
from core.data.hierarchy import Hierarchy
from core.data.timeline import Timeline
from core.indicators.comparisons import spelled_key
from core.indicators.forecasts import Compared, IndicatorForecast
from core.indicators.indicator import Cells, Formula, Indicator
from core.indicators.kinds import KINDS
from core.indicators.nowcasts import Nowcasted
from core.indicators.spans import spans
from core.reading.periods.span import requested_period
from core.study.indicators import indicators_of
from core.tables.table import FLAGS, Block, Column, Figures, Json, estimate, spelled, with_columns

# A value and its bounds give `Σ d`, `Σ w d` and `Σ w² d`, which can be solved for this many groups.
_SOLVABLE_GROUPS = 3


def indicator_tables(
    found: Sequence[IndicatorForecast],
    hierarchy: Hierarchy,
    settings: Json,
    past: Floats,
    ahead: Floats,
    observed: Floats,
) -> dict[str, Figures]:
    """The arrays are events, layers by nodes by periods: `ahead` by method, and the others as
    they were reported."""
    each = []
    if found:
        frequency, end = settings["frequency"], past.shape[2]
        start = requested_period(settings["first_period"], "first_period", frequency, None)
        timeline = Timeline(frequency, start, end + ahead.shape[2])
        layers = [np.nan_to_num(np.hstack([past[0], later])) for later in (*observed, *ahead)]
        each = [
            _Blocks(own, asked, hierarchy, settings["methods"], timeline, end, layers)
            for own, asked in zip(found, indicators_of(settings, hierarchy.ages), strict=True)
        ]
    return {
        "indicators": Figures([own.indicator for own in each], file="indicators"),
        "comparisons": Figures([it for own in each for it in own.comparisons], file="comparisons"),
        "decomposition": Figures(
            [it for own in each for it in own.parts], file="decomposition", in_json=False
        ),
    }


@dataclass(frozen=True)
class _Behind:
    """The events that values rest on: layers by nodes by spans."""

    past: Floats
    observed: Floats
    """In the spans ahead, of an excess job."""
    ahead: Floats
    """By method."""

    def at(self, positions: Ints) -> Floats:
        """Of one past span for each node. A position of -1 has no value, and so needs no events."""
        padded = np.pad(self.past, [(0, 0), (0, 0), (0, 1)], constant_values=np.inf)
        return np.take_along_axis(padded, positions[None, :, None], 2)


@dataclass(frozen=True)
class _Blocks:
    """Of one indicator."""

    found: IndicatorForecast
    asked: Indicator
    hierarchy: Hierarchy
    methods: list[str]
    timeline: Timeline
    end: int
    """Of the history, on the `timeline`."""
    events: list[Floats]
    """Nodes by the `timeline`: as observed, and then with each method's forecasts."""

    @cached_property
    def indicator(self) -> Block:
        own, behind, coverage = self.found, self._behind, self.asked.coverage
        entry: Json = {"periods": own.periods} | estimate(
            own.point, (own.lower, own.upper), coverage, [behind.ahead]
        )
        entry["history"] = self._history()
        if own.nowcast:
            entry["nowcast"] = self._nowcast(own.nowcast)
        if own.observed is not None:
            entry |= self._excess(own.observed)
        entry["probabilities"] = []
        for at, (side, size) in enumerate(own.thresholds):
            rests_on = [behind.ahead, *([behind.at(own.reference)] if side == "change" else [])]
            header = f"probability_{side}_{spelled(size)}"
            chances = {side: size, "values": Column(own.probabilities[:, :, at], header, rests_on)}
            since = {"since": self._named(own.reference)} if side == "change" else {}
            entry["probabilities"].append(chances | since)
        if own.decomposed:
            # The parts of a few periods can be solved for the events of each group.
            split = self._formula.decomposition
            assert split is not None
            fewest = self._summed(split.cells, split.fewest)
            rests_on = [fewest.ahead, fewest.at(own.decomposed.since)]
            entry["since"] = self._named(own.decomposed.since)
            entry["decomposition"] = {
                name: Column(values, None, rests_on)
                for name, values in own.decomposed.parts.items()
            }
        return self._block(entry, own.nodes)

    @property
    def comparisons(self) -> Iterator[Block]:
        return map(self._comparison, self.found.compared)

    @property
    def parts(self) -> Iterator[Block]:
        """For a file: a block for each part, and for each period that some nodes start from."""
        if (decomposed := self.found.decomposed) is None:
            return
        for start in np.unique(decomposed.since[decomposed.since >= 0]):
            rows = np.flatnonzero(decomposed.since == start)
            for name, part in self.indicator.entry["decomposition"].items():
                value = Column(part.values[:, rows], "value", [it[:, rows] for it in part.rests_on])
                since = self.found.history_periods[start]
                yield self._block({"value": value}, self.found.nodes[rows], since=since, part=name)

    def _block(self, entry: Json, nodes: Ints, **labels: str) -> Block:
        return Block(
            entry=entry,
            nodes=nodes,
            periods=self.found.periods,
            methods=self.methods,
            labels={"name": self.found.name, "kind": self.found.kind} | labels,
            running=self.asked.over == "cumulative" and KINDS[self.asked.kind].rests_on_events,
        )

    def _named(self, positions: Ints) -> Column:
        """For each node, a period of the history. -1 is none."""
        periods = np.array([*self.found.history_periods, ""])
        return Column(periods[positions[None, :, None]], None, [])

    def _history(self) -> Json:
        own, rests_on = self.found, [self._behind.past]
        values = Column(own.history[None], None, rests_on)
        history = {"periods": own.history_periods, "values": values}
        if own.unreliable is None:
            return history
        flags, intervals = Column(own.unreliable[None].astype(FLAGS), None, rests_on), []
        if own.confidence:
            intervals = self._intervals(own.confidence, [self._behind_bounds(_SOLVABLE_GROUPS)])
        return history | {"intervals": intervals, "unreliable": flags}

    def _intervals(self, bounds: tuple[Floats, Floats], rests_on: list[Floats]) -> list[Json]:
        """Of a history. They have no headers, since a file's rows are the periods ahead."""
        lower, upper = (values[None] for values in bounds)
        intervals = estimate(lower, (lower, upper), self.asked.coverage, rests_on)["intervals"]
        return list(with_columns(intervals, partial(replace, header=None)))

    def _behind_bounds(self, solvable: int) -> Floats:
        """The events that confidence intervals rest on: each group's, if there are so few."""
        formula = self._formula
        if 1 < formula.own(np.empty(formula.cells.shape)).shape[1] <= solvable:
            return self._summed(formula.cells, formula.fewest).past
        return self._behind.past

    def _nowcast(self, found: Nowcasted) -> Json:
        rests_on = [np.dstack([self._behind.past, self._behind.observed])[..., found.spans]]
        bounds = found.lower[None], found.upper[None]
        own = estimate(found.point[None], bounds, self.asked.coverage, rests_on)
        # A file's rows are the periods ahead.
        return {"periods": found.periods, **with_columns(own, partial(replace, header=None))}

    def _excess(self, observed: Floats) -> Json:
        own, behind = self.found, self._behind
        entry: Json = {"observed": Column(observed[None], "observed", [behind.observed])}
        # Both fall as the expected value rises, so its upper bound gives their lower one.
        point = observed - own.point
        lower, upper = (observed[:, None] - bound for bound in (own.upper, own.lower))
        relative = ratio(lower, own.upper, np.nan), ratio(upper, own.lower, np.nan)
        if own.nowcast and own.nowcast.lower.size and own.lower.size:
            own.nowcast.widen_excess((lower, upper), relative, own.point, len(own.history_periods))
        for name, values, bounds in (
            ("excess", point, (lower, upper)),
            ("relative_excess", ratio(point, own.point, np.nan), relative),
        ):
            rests_on = [behind.observed, behind.ahead]
            entry[name] = estimate(values, bounds, self.asked.coverage, rests_on, name)
        return entry

    def _comparison(self, compared: Compared) -> Block:
        own, behind, (rows, against) = self.found, self._behind, compared.pairing
        others, other = np.full(len(rows), against), self.hierarchy.keys[own.nodes[against]]

        def both(events: Floats) -> list[Floats]:
            return [events[:, rows], events[:, others]]

        def observed(values: Floats, events: Floats, header: str | None = None) -> Json:
            pair = values[None, rows], values[None, others]
            figures = {"ratio": ratio(*pair, np.nan), "difference": pair[0] - pair[1]}
            return {
                name: Column(it, header and f"{header}_{name}", both(events))
                for name, it in figures.items()
            }

        entry: Json = {"with": other, "periods": own.periods}
        for name, found in (("ratio", compared.ratio), ("difference", compared.difference)):
            bounds = found.lower.transpose(0, 2, 3, 1), found.upper.transpose(0, 2, 3, 1)
            rests_on = both(behind.ahead)
            entry[name] = estimate(found.point.mT, bounds, self.asked.coverage, rests_on, name)
        entry["higher"] = Column(compared.higher.mT, "higher", both(behind.ahead))
        entry["history"] = {"periods": own.history_periods} | observed(own.history, behind.past)
        # The correlation of a part with its whole is one more equation.
        rests_on = both(self._behind_bounds(_SOLVABLE_GROUPS + 1))
        for name in ("ratio", "difference"):
            past = compared.confidence.get(name)
            entry["history"][f"{name}_intervals"] = self._intervals(past, rests_on) if past else []
        if own.nowcast:
            entry["_nowcast"] = {
                "periods": own.nowcast.periods,
                "intervals": own.nowcast.lower.size > 0,
            }
        if own.observed is not None:
            entry["observed"] = observed(own.observed, behind.observed, "observed")
        return self._block(entry, own.nodes[rows], **{"with": spelled_key(other)})

    @cached_property
    def _formula(self) -> Formula:
        return KINDS[self.asked.kind].formula(self.asked, self.hierarchy)

    @cached_property
    def _behind(self) -> _Behind:
        """The events of a value's node, in its ages and its periods."""
        formula = self._formula
        if KINDS[self.asked.kind].rests_on_events:
            return self._summed(formula.cells, lambda events: formula.own(events).sum(axis=1))
        return self._summed(formula.cells, lambda events: np.full(events[:, 0].shape, np.inf))

    def _summed(self, cells: Cells, by_node: Callable[[Floats], Floats]) -> _Behind:
        """`by_node` takes the cells' events in each span."""
        within, layers = spans(self.asked.over, self.timeline, self.end), []
        for events in self.events:
            by_period = (cells.of_events @ events).reshape(*cells.shape, -1)
            sums = np.empty((*cells.shape, len(within)))
            for at, span in enumerate(within):
                sums[..., at] = by_period[..., span.periods].sum(axis=2)
            layers.append(by_node(sums))
        past, later = np.split(np.stack(layers), [len(self.found.history_periods)], axis=2)
        return _Behind(past[:1], later[:1], later[1:])
