"""One indicator from one origin: its history, its points, and its value on every path."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from core.arrays import Bools, Floats, Ints
from core.data.aggregate import ratio
from core.data.declared import under
from core.data.history import MOST_ESTIMATED, History
from core.data.nowcast import PATHS
from core.data.timeline import Timeline, lengths_in_years
from core.errors import Notice
from core.indicators.indicator import Caveat, Cells, Formula, Indicator, Sums
from core.indicators.spans import Span, averaged, summed
from core.intervals.blocks import Batch, PathBlock
from core.messages import worded
from core.options import Method

_NUDGE = 1e-3

OpenSums = dict[tuple[tuple[Method, int], int], Sums]
"""For each method, batch and first period, the sums of the spans that have not yet ended."""


@dataclass(frozen=True, kw_only=True)
class Tracker:
    indicator: Indicator
    formula: Formula
    history: History
    """What was known at the origin."""
    timeline: Timeline
    """The history's periods, and those ahead."""
    spans: list[Span]

    @property
    def end(self) -> int:
        return self.history.timeline.length

    @cached_property
    def past(self) -> list[Span]:
        return [span for span in self.spans if span.last < self.end]

    @cached_property
    def ahead(self) -> list[Span]:
        return self.spans[len(self.past) :]

    @cached_property
    def steps(self) -> Ints:
        """The horizon with which each span ahead ends."""
        return np.array([span.last - self.end for span in self.ahead], np.int64)

    @cached_property
    def history_values(self) -> Floats:
        """Nodes by past spans."""
        return self.observed(self.history, self.past)

    @cached_property
    def reference(self) -> Ints:
        """For each node, the past span that a change is from: `since`, or the last that has a
        value. -1 if there is none."""
        if (since := self.indicator.since) is None:
            return last_known(self.history_values)
        named = np.array([span.label == since for span in self.past], np.bool_)
        return last_known(np.where(named, self.history_values, np.nan))

    @cached_property
    def shocked(self) -> Bools:
        """Nodes by past spans: whether a shock, declared or found, is among its series."""
        history, shocked = self.history, np.zeros(self.history_values.shape, np.bool_)
        members = history.hierarchy.summing[self.formula.nodes]
        first = history.timeline.start + np.array([span.first for span in self.past])
        last = history.timeline.start + np.array([span.last for span in self.past])
        for shock in history.past.shocks:
            struck = members @ (1.0 * under(history.hierarchy, shock.key)) > 0
            shocked[np.ix_(struck, (first <= shock.last) & (shock.first <= last))] = True
        return shocked

    @cached_property
    def past_sums(self) -> Sums:
        return _over(self._known, self.past)

    @cached_property
    def past_slopes(self) -> Floats:
        """Nodes by groups by past spans: what one more event there would add to a value."""
        formula, (events, exposure) = self.formula, self.past_sums
        value, slopes = formula.value(events, exposure), []
        for group in np.arange(events.shape[1])[formula.groups]:
            more = events.copy()
            more[-len(formula.nodes) :, group] += _NUDGE
            slopes.append((formula.value(more, exposure) - value) / _NUDGE)
        return np.stack(slopes, axis=1)

    def observed(self, history: History, spans: list[Span], skip: Bools | None = None) -> Floats:
        """Nodes by spans: NaN where estimated or absent, or if a period is one to `skip`."""
        nodes = self.formula.nodes
        if not spans:
            return np.empty((len(nodes), 0))
        values = self.formula.value(*_over(self._cells(self.formula.cells, history), spans))
        unknown = self._unobserved_share(history)
        if skip is not None:
            unknown[skip[nodes]] = np.inf
        return np.where(averaged(unknown, spans) < MOST_ESTIMATED, values, np.nan)

    def nowcast_paths(self, known: History, spans: list[Span]) -> Iterator[Floats]:
        """For each span of a history that has an uncertain nowcast: nodes by paths."""
        sums = self._cells(self.formula.cells, known)
        for span in spans:
            events, exposure = _over(sums, [span])
            events = np.maximum(events + self._late(known, span, PATHS), 0)
            yield _with_figures(self.formula.value(events, exposure))

    def points(self, values: Floats, exposure: Floats) -> Floats:
        """Nodes by spans ahead, from one method's points and exposure, horizons by nodes."""
        if not self.ahead:
            return np.empty((len(self.formula.nodes), 0))
        return self.formula.value(*self.sums(self.formula.cells, self.ahead, values, exposure))

    def sums(self, cells: Cells, spans: list[Span], values: Floats, exposure: Floats) -> Sums:
        """Of the history, and then of the same points."""
        known = self._known if cells is self.formula.cells else self._cells(cells, self.history)
        ahead = cells.sums((values * exposure).T, exposure.T * self._years[self.end :])
        events, exposure = (np.dstack(pair) for pair in zip(known, ahead, strict=True))
        return _over((events, exposure), spans)

    def notices(self, *points: Floats) -> Iterator[Notice]:
        """Of the history, and of the same points if there are any."""
        if not self.spans:
            return
        hierarchy, nodes = self.history.hierarchy, self.formula.nodes
        sums = self.sums(self.formula.cells, self.spans, *points) if points else self.past_sums
        caveats = [*self.formula.caveats(*sums)]
        if (since := self.indicator.since) in {span.label for span in self.past}:
            unknown = self.reference[:, None] < 0
            caveats.append(Caveat(worded("since_not_observed.any", since=since), unknown))
        if since is None and any(side == "change" for side, _ in self.indicator.thresholds):
            is_reference = np.arange(len(self.past)) == self.reference[:, None]
            caveats.append(Caveat(worded("change_from_shock.any"), self.shocked & is_reference))
        for message, where in caveats:
            if where is None:
                yield Notice(self.indicator.about(message))
            elif len(found := nodes[where.any(axis=1)]):
                concerns = worded("phrase.concerns", named=hierarchy.named(found))
                key = hierarchy.keys[found[0]] if len(found) == 1 else {}
                yield Notice(self.indicator.about(message).then(concerns), key)

    def paths(self, block: PathBlock, open_sums: OpenSums) -> Iterator[tuple[int, Floats]]:
        """For each span that ends in the block: its last horizon, and nodes by paths.

        A method's blocks must come in order. Only the sums of open spans are kept between
        them, and a span whose start was not seen is passed over.
        """
        run, cells = (block.method, block.batch.first), self.formula.cells
        values, sizes = block.paths["value"], block.paths["exposure"]
        for layer, step in enumerate(range(block.steps.start, block.steps.stop)):
            position = self.end + step
            events, exposure = cells.sums(values[layer] * sizes[layer], sizes[layer])
            exposure *= self._years[position]
            for first in self._starting.get(position, ()):
                open_sums[run, first] = self._observed_from(first, block.batch)
            for key, sums in open_sums.items():
                if key[0] == run:
                    open_sums[key] = sums[0] + events, sums[1] + exposure
            span = self._ending.get(position)
            if span and (run, span.first) in open_sums:
                yield step, _with_figures(self.formula.value(*open_sums[run, span.first]))
                if position == self._last_of[span.first]:
                    del open_sums[run, span.first]

    @cached_property
    def forecast_unit(self) -> Floats | None:
        """By horizon, what the forecast is multiplied by, if the indicator is no more than that."""
        indicator = self.indicator
        plain = "events" if indicator.measure == "count" else "rate"
        if (indicator.kind, indicator.ages, indicator.over) != (plain, None, 1):
            return None
        return indicator.per / self._years[self.end :]

    def chances(self, values: Floats) -> Floats:
        """Nodes by thresholds: the share of the paths (the last axis) that meet each."""
        shares = np.empty((len(values), len(self.indicator.thresholds)))
        for at, (side, size) in enumerate(self.indicator.thresholds):
            if side == "change":
                limit = (1 + size) * self._last_observed
                met = values <= limit if size < 0 else values >= limit
            else:
                limit = np.array(size)
                met = values < limit if side == "below" else values > limit
            shares[:, at] = np.where(np.isnan(values + limit).any(axis=1), np.nan, met.mean(axis=1))
        return shares

    @cached_property
    def _last_observed(self) -> Floats:
        padded = np.pad(self.history_values, [(0, 0), (0, 1)], constant_values=np.nan)
        return np.take_along_axis(padded, self.reference[:, None], axis=1)

    @cached_property
    def _years(self) -> Floats:
        """What makes each period's exposure person-years."""
        if self.indicator.exposure_is == "population":
            return lengths_in_years(self.timeline)
        return np.ones(self.timeline.length)

    def _unobserved_share(self, history: History) -> Floats:
        """Nodes by periods. Of the ages that the indicator reads; 1 where a node is absent."""
        nodes, cells = self.formula.nodes, self.formula.cells
        share = np.zeros((len(nodes), history.timeline.length))
        if history.estimated.any():
            weights = history.share_weights
            estimated, whole = (
                cells.events(weights * history.estimated_share),
                cells.events(weights),
            )
            share = ratio(estimated, whole)[-len(nodes) :]
        return np.where(history.exposure[nodes] > 0, share, 1.0)

    def _cells(self, cells: Cells, history: History) -> Sums:
        length = min(history.timeline.length, self.timeline.length)
        exposure = history.exposure[:, :length] * self._years[:length]
        return cells.sums(history.actual_events[:, :length], exposure)

    @cached_property
    def _known(self) -> Sums:
        return self._cells(self.formula.cells, self.history)

    def _observed_from(self, first: int, batch: Batch) -> Sums:
        events, exposure = (each[..., first:].sum(axis=2, keepdims=True) for each in self._known)
        if self.history.uncertain and first < self.end:
            late = self._late(self.history, Span("", first, self.end - 1), batch.paths)
            events = events + late.take(range(batch.first, batch.stop), 2, mode="wrap")
        return events, exposure

    def _late(self, known: History, span: Span, paths: int) -> Floats:
        """Nodes by groups by paths: how far the span's events may lie from their nowcast."""
        assert known.nowcast is not None
        positions, cells = known.nowcast.positions, self.formula.cells
        late = np.zeros((known.hierarchy.size, min(paths, PATHS)))
        for column in np.flatnonzero((span.first <= positions) & (positions <= span.last)):
            late += known.nowcast.deviations(int(column), paths)
        return np.asarray(cells.of_events @ late).reshape(*cells.shape, -1)

    @cached_property
    def _ending(self) -> dict[int, Span]:
        return {span.last: span for span in self.ahead}

    @cached_property
    def _last_of(self) -> dict[int, int]:
        return {span.first: span.last for span in self.ahead}

    @cached_property
    def _starting(self) -> dict[int, list[int]]:
        starting: dict[int, list[int]] = {}
        for first in self._last_of:
            starting.setdefault(max(first, self.end), []).append(first)
        return starting


def last_known(values: Floats) -> Ints:
    """In each row, the position of the last that is not NaN; or -1."""
    positions = np.where(np.isnan(values), -1, np.arange(values.shape[1]))
    last: Ints = positions.max(axis=1, initial=-1)
    return last


def _with_figures(paths: Floats) -> Floats:
    """Nodes by paths, where those that have a figure take turns to stand in for any others.

    A path may have nobody in some group, or no event to standardise by.
    """
    lacking = np.isnan(paths)
    for row in np.flatnonzero(lacking.any(axis=1) & ~lacking.all(axis=1)):
        paths[row, lacking[row]] = np.resize(paths[row, ~lacking[row]], lacking[row].sum())
    return paths


def _over(sums: Sums, spans: list[Span]) -> Sums:
    return summed(sums[0], spans), summed(sums[1], spans)
