"""Which of a report's known values are estimates, or hold some, and so are not "Observed"."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from core.arrays import Bools, Ints
from core.data.timeline import Timeline
from core.indicators.indicator import Indicator
from core.indicators.kinds import KINDS
from core.indicators.spans import Span, spans
from core.reading.periods.span import requested_period
from core.study.indicators import indicators_of
from core.tables.balance import behind
from core.tables.marks import estimated_ahead, estimated_in, estimates, filled_history
from core.tables.result import Result
from core.tables.table import Block, Json
from service.report.packing import Arrays


@dataclass(frozen=True)
class Estimates:
    """Each method gives what a quantity's entry and its arrays gain. `estimates` are nodes by the
    past periods and then those ahead: 2 for an estimate, and 1 for a sum that holds one."""

    result: Result

    def of_main(self, nodes: Ints) -> tuple[Json, Arrays]:
        about = {"nowcastPeriods": self._scaled} if self._scaled else {}
        return about, {} if self._marks is None else {"estimates": self._marks[nodes]}

    def of_periods(self, nodes: Ints, periods: list[str]) -> Arrays:
        if self._marks is None:
            return {}
        return {"estimates": self._marks[np.ix_(nodes, np.isin(self._periods, periods))]}

    def of_indicator(self, block: Block) -> tuple[Json, Arrays]:
        """Or of a comparison, which rests on two nodes."""
        if self._marks is None and not self._unfinished:
            return {}, {}
        hierarchy, asked = self.result.hierarchy, self._asked[block.labels["name"]]
        assert hierarchy is not None
        within = spans(asked.over, self._timeline, len(self._past))
        late = np.flatnonzero(np.isin(self._periods, self._unfinished))
        about = {"nowcastPeriods": [span.label for span in within if span.holds_any(late)]}
        if self._marks is None or not within:
            return about, {}
        nodes, holds = self._holding(asked, within)
        row_of = {node: row for row, node in enumerate(nodes.tolist())}
        own = holds[[row_of[node] for node in block.nodes.tolist()]]
        if (other := block.entry.get("with")) is not None:
            own |= holds[row_of[hierarchy.find(other)]]
        return about, {"estimates": own.astype(np.uint8)}

    def _holding(self, asked: Indicator, within: list[Span]) -> tuple[Ints, Bools]:
        """An indicator's nodes, and by spans whether the ages that it reads hold an estimate."""
        assert self.result.hierarchy is not None and self._marks is not None
        formula = KINDS[asked.kind].formula(asked, self.result.hierarchy)
        held = formula.cells.events(self._marks.astype(np.float64))[-len(formula.nodes) :]
        return formula.nodes, np.stack([held[:, it.periods].any(axis=1) for it in within], 1)

    @cached_property
    def _marks(self) -> np.ndarray | None:
        hierarchy, whole = self.result.hierarchy, self.result.whole or self.result
        if not (past := filled_history(self.result)):
            return None
        assert hierarchy is not None
        [ahead] = whole.blocks("forecasts")
        values, estimated = (
            np.hstack(pair) for pair in zip(past, estimated_ahead(ahead), strict=True)
        )
        return estimates(hierarchy, values, estimated)

    @cached_property
    def _unfinished(self) -> list[str]:
        return [
            it for block in self.result.blocks("nowcasts") for it in block.periods
        ] or self._scaled

    @cached_property
    def _scaled(self) -> list[str]:
        """Release 1.1.0 scaled incomplete periods up, and stored no nowcast of them."""
        if self.result.blocks("nowcasts"):
            return []
        shares = self.result.settings.get("completeness")
        return (
            [it for it, share in shares.items() if share != 1] if isinstance(shares, dict) else []
        )

    @cached_property
    def _past(self) -> list[str]:
        return self.result.blocks("history")[0].periods

    @cached_property
    def _periods(self) -> list[str]:
        return [*self._past, *self.result.blocks("forecasts")[0].periods]

    @cached_property
    def _timeline(self) -> Timeline:
        frequency = self.result.settings["frequency"]
        start = requested_period(self._past[0], "first_period", frequency, None)
        return Timeline(frequency, start, len(self._periods))

    @cached_property
    def _asked(self) -> dict[str, Indicator]:
        assert self.result.hierarchy is not None
        return {
            it.name: it for it in indicators_of(self.result.settings, self.result.hierarchy.ages)
        }


def of_projected(result: Result, block: Block) -> tuple[Json, Arrays]:
    """As `Estimates.of_indicator`, in a projection. Its nodes have all ages."""
    hierarchy, kind = result.hierarchy, block.labels["kind"]
    assert hierarchy is not None
    if not KINDS[kind].rests_on_events:
        return {}, {}
    rate = "fertility" if kind == "total_fertility" else "mortality"
    [history] = (result.whole or result).blocks(behind(rate, "history"))
    depth = hierarchy.depth[history.nodes]
    finest = depth == depth.max()
    series = hierarchy.summing[history.nodes[finest]].T @ (1.0 * estimated_in(history)[finest])
    if not series.any():
        return {}, {}
    holds = hierarchy.summing @ series > 0
    own, periods = holds[block.nodes], [*block.entry["history"]["periods"], *block.periods]
    if (other := block.entry.get("with")) is not None:
        own |= holds[hierarchy.find(other)]
    # A span of several years goes by its last.
    by_year = dict(zip(history.periods, own.T, strict=True))
    marks = [by_year.get(period, np.zeros(len(own))) for period in periods]
    return {}, {"estimates": np.array(marks, np.uint8).T}
