"""The observed counts behind a result, and the sums of them that its tables show."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from core.arrays import Bools, Floats, Ints
from core.data.aggregate import ratio
from core.data.gaps import before_first
from core.data.hierarchy import Hierarchy
from core.data.timeline import Timeline
from core.disclosure.counts import Counts, Run, Sums
from core.disclosure.primary import too_close, too_few
from core.indicators.indicator import Cells, Formula, Indicator
from core.indicators.kinds import KINDS
from core.indicators.spans import spans
from core.reading.periods.span import requested_period
from core.study.indicators import indicators_of
from core.study.past import by_node
from core.tables.result import Result

Item = TypeVar("Item")

# These tell a reader where a series has no events because it does not exist.
_COMINGS_AND_GOINGS = ("units_changed", "new_units")


@dataclass(frozen=True, eq=False, kw_only=True)
class Reading:
    """What an indicator reads, or what its decomposition does."""

    hierarchy: Hierarchy
    formula: Formula
    cells: Cells
    runs: list[Run]
    """Of all its spans, past and ahead."""
    past: NDArray[np.str_]
    """The labels of those in its history."""
    running: bool

    @cached_property
    def of_parts(self) -> "Reading":
        assert self.formula.decomposition is not None
        return replace(self, cells=self.formula.decomposition.cells)

    def reaching(self, hidden: Bools) -> Bools:
        """From all the nodes of the `cells` to those that it is given for, which are the last.

        Each of these may also read the others that share a series with it, such as its whole.
        """
        (nodes, groups), others = self.cells.shape, len(hidden) - len(self.formula.nodes)
        of_node = sparse.kron(sparse.eye_array(nodes), np.ones((1, groups)), format="csr")
        series = sparse.csr_array(of_node @ self.cells.of_events @ self.hierarchy.summing)
        shared = series[others:] @ (series[:others].T @ hidden[:others].astype(np.float64))
        return np.asarray(hidden[others:] | (shared > 0))


class Grid(NamedTuple):
    """The sums that a result has as figures. It starts with the nodes by the single periods."""

    sums: Sums
    shown: Bools
    """Those that primary suppression leaves."""


@dataclass(frozen=True, kw_only=True)
class Observations:
    """Arrays are nodes by periods: those of the history, and then those of an excess job."""

    result: Result
    hierarchy: Hierarchy
    periods: list[str]
    fitted: int
    """The length of the history."""
    values: Floats
    """Rates or counts, with NaN where they are estimates."""
    reported: Floats
    """Events before any nowcast, with the estimates. NaN where they were not stored."""
    exposure: Floats
    """Infinite where there is none to know."""

    @classmethod
    def of(cls, result: Result) -> "Observations | None":
        """None for a result without a history."""
        if not (result.hierarchy and result.blocks("history")):
            return None
        [history], [ahead] = result.blocks("history"), result.blocks("forecasts")
        parts = [(history, history.entry["observed"])]
        if "_observed" in ahead.entry:
            parts.append((ahead, ahead.entry["_observed"]))
        exposures = (
            block.entry["exposure"].values[0]
            if "exposure" in block.entry
            else np.full(observed.values[0].shape, np.inf)
            for block, observed in parts
        )
        return cls(
            result=result,
            hierarchy=result.hierarchy,
            periods=[period for block, _ in parts for period in block.periods],
            fitted=len(history.periods),
            values=np.hstack([observed.values[0] for _, observed in parts]),
            reported=np.hstack([observed.rests_on[0][0] for _, observed in parts]),
            exposure=np.hstack([*exposures]),
        )

    @cached_property
    def timeline(self) -> Timeline:
        """With the periods ahead."""
        settings, ahead = self.result.settings, self.result.blocks("forecasts")[0].periods
        start = requested_period(self.periods[0], "first_period", settings["frequency"], None)
        return Timeline(settings["frequency"], start, self.fitted + len(ahead))

    @cached_property
    def readings(self) -> dict[str, Reading]:
        """By name, of the indicators that read events."""
        if not self.result.blocks("indicators"):
            return {}
        return {
            asked.name: self._reading(asked)
            for asked in indicators_of(self.result.settings, self.hierarchy.ages)
            if KINDS[asked.kind].rests_on_events
        }

    def sums(self, reading: Reading, runs: list[Run]) -> Sums:
        """An indicator's cells, over some runs."""
        series = reading.cells.of_events @ self.hierarchy.summing
        return Sums.over(series, runs, len(self.periods))

    @property
    def _completed(self) -> tuple[Floats, Floats]:
        """Of the bottom series: the events that the tables show, and the share that is in."""
        bottom = self.hierarchy.bottom_nodes
        reported = np.nan_to_num(self.reported[bottom])
        shares = self._stated_shares
        for block in self.result.blocks("nowcasts"):
            events, late = reported.copy(), np.isin(self.periods, block.periods)
            events[:, late] = block.entry["events"]["point"].values[0, bottom]
            return events, np.where(reported > 0, ratio(reported, events, 1.0).clip(max=1), shares)
        # Release 1.1 stored no nowcast.
        return reported / shares, shares

    @property
    def _stated_shares(self) -> Floats:
        """By period, the lowest `completeness` of any node. A range counts by its middle."""
        lowest = dict.fromkeys(self.periods, 1.0)
        for own in by_node(self.result.settings.get("completeness") or {}):
            for period, share in own["values"].items():
                lowest[period] = min(lowest[period], float(np.mean(share)))
        return np.array([*lowest.values()])

    def counts(self, least: float, limit: float) -> Counts:
        """Those under `least` are small, and are to be protected up to `limit`."""
        bottom, settings = self.hierarchy.bottom_nodes, self.result.settings
        reported, exposure = self.reported[bottom], self.exposure[bottom]
        (events, shares), observed = self._completed, ~np.isnan(self.values[bottom])
        # A count whose exposure was estimated is not `observed` either, but it is a whole number.
        whole = np.abs(reported - reported.round()) < 1e-9
        counted = observed | whole | (not whole[observed].all())
        # An excess job does not keep such a count, so it may be as small as 0.
        small = (reported < least) & counted | np.isnan(reported) & np.isfinite(exposure)
        if (most := settings.get("suppressed_max")) is not None:
            # The source has withheld the others, and the job was never sent them.
            small &= observed | (np.nan_to_num(reported, nan=limit - 1) > most)
        free = observed.copy()
        if any(warning["code"] in _COMINGS_AND_GOINGS for warning in self.result.warnings):
            free &= ~before_first(events > 0) & ~before_first(events[:, ::-1] > 0)[:, ::-1]
        bounded = settings["measure"] == "proportion"
        return Counts(
            hierarchy=self.hierarchy,
            events=events,
            lacking=np.where(small & (exposure > 0), (limit - np.nan_to_num(reported)) / shares, 0),
            room=exposure - events if bounded else np.full(events.shape, np.inf),
            free=free,
        )

    def grid(self, least: float) -> Grid:
        """Each sum stands once, whichever tables have it."""
        length, size = len(self.periods), self.hierarchy.size
        sets = [sparse.eye_array(size, format="csr")]
        set_of = {(node,): node for node in range(size)}
        run_of = {(at, at + 1): at for at in range(length)}
        places = [(np.arange(size), np.arange(length), False)]
        for cells, runs, running in self._plain_sums():
            members = [tuple(sorted(it)) for it in np.split(cells.indices, cells.indptr[1:-1])]
            new = {own: row for row, own in enumerate(members) if own not in set_of}
            sets.append(cells[np.array([*new.values()], np.int64)])
            rows, columns = _numbered(members, set_of), _numbered(runs, run_of)
            places.append((rows, columns, running))
        series = sparse.csr_array(sparse.vstack(sets) @ self.hierarchy.summing)
        sums = Sums.over(series, [*run_of], length)
        # A sum has its node's own figure, which holds estimates that its series do not show.
        of_nodes = Sums(sparse.csr_array(sparse.vstack(sets)), sums.periods)
        reported = of_nodes.of(np.nan_to_num(self.reported))
        shown = np.zeros(reported.shape, np.bool_)
        for rows, columns, running in places:
            own = np.ix_(rows, columns)
            shown[own] |= ~(too_close if running else too_few)(least, reported[own])
        return Grid(sums, shown)

    def _reading(self, asked: Indicator) -> Reading:
        within = spans(asked.over, self.timeline, self.fitted)
        return Reading(
            hierarchy=self.hierarchy,
            formula=(formula := KINDS[asked.kind].formula(asked, self.hierarchy)),
            cells=formula.cells,
            runs=[(span.first, span.last + 1) for span in within],
            past=np.array([span.label for span in within if span.last < self.fitted], np.str_),
            running=asked.over == "cumulative",
        )

    def _plain_sums(self) -> Iterator[tuple[sparse.csr_array, list[Run], bool]]:
        """Of the indicators that read one sum for each figure, as a count or a crude rate does.

        A forecast for a span that has begun holds the events so far, so they are a sum too.
        """
        for reading in self.readings.values():
            if reading.cells.count == len(reading.formula.nodes):
                cells, runs = sparse.csr_array(reading.cells.of_events), reading.runs
                yield cells, [it for it in runs if it[1] <= len(self.periods)], reading.running
                begun = [(first, self.fitted) for first, stop in runs if first < self.fitted < stop]
                yield cells, begun, False


def _numbered(items: list[Item], number_of: dict[Item, int]) -> Ints:
    return np.array([number_of.setdefault(item, len(number_of)) for item in items], np.int64)
