"""The share of a period's events that is in after each delay, as it looked at each recent date."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from core.arrays import Bools, Floats, Ints
from core.data.aggregate import add_up, ratio
from core.data.hierarchy import Hierarchy
from core.data.panel import Panel
from core.priors.nowcast import NowcastPriors

WEEK = 7
_PERIODS_OF_A_PAST = 4
# What has happened on so many dates is a habit.
_RECURRING = 4


class Shares(NamedTuple):
    """Of the eventual count, nodes by dates by ages. A period's age is its delay at that date."""

    rising: Floats
    """What reports will still add."""
    falling: Floats
    """What corrections will still take away."""
    due: Floats
    """The part of both, in this order on a first axis, that was due by the last date."""

    @property
    def reported(self) -> Floats:
        return np.maximum(1 - self.rising + self.falling, 0)

    @property
    def open(self) -> Floats:
        return self.rising + self.falling


@dataclass(frozen=True)
class Triangle:
    """The recent reports of every node, in events of one `size`.

    Arrays are nodes by dates by delays up to `longest`. The last date is `as_of`.
    """

    panel: Panel
    size: float
    longest: int
    priors: NowcastPriors

    @property
    def hierarchy(self) -> Hierarchy:
        return self.panel.hierarchy

    @property
    def daily(self) -> bool:
        return self.panel.timeline.frequency == "day"

    @property
    def half_life(self) -> float:
        return self.priors.daily_half_life if self.daily else self.priors.half_life

    @cached_property
    def dates(self) -> Ints:
        assert self.panel.reports
        count = dates_held(self.longest, self.daily, self.priors)
        return np.arange(max(self.panel.reports.as_of + 1 - count, 0), self.panel.reports.as_of + 1)

    @cached_property
    def recent(self) -> Ints:
        """The positions in `dates` at which the nowcast is made."""
        assert self.panel.reports
        known = np.flatnonzero(self.dates >= self.panel.reports.earliest - 1)
        return known[-self.priors.past_dates - 1 :]

    @cached_property
    def reported(self) -> Floats:
        """Bottom series by periods, in the panel's unit. A gap has its reports, if any."""
        assert self.panel.reports
        events = self.panel.events
        return np.where(np.isnan(events), self.panel.reports.sums(*events.shape), events)

    @cached_property
    def events(self) -> Floats:
        """Nodes by periods: all that is in."""
        return add_up(self.hierarchy, self.reported / self.size)

    @cached_property
    def flows(self) -> Floats:
        """What was added and what was taken away, on a first axis. A further delay has all later
        reports."""
        reports, dates = self.panel.reports, self.dates
        assert reports
        reports = reports.take(reports.date >= dates[0], reports.as_of)
        shape = 2, len(self.hierarchy.bottom), len(dates), self.longest + 2
        delays = np.minimum(reports.date - reports.position, self.longest + 1)
        place = 1 * (reports.added < 0), reports.series, reports.date - dates[0], delays
        sums = np.bincount(
            np.ravel_multi_index(place, shape), np.abs(reports.added) / self.size, np.prod(shape)
        )
        return self._sums(sums.astype(np.float64).reshape(shape))

    @cached_property
    def so_far(self) -> Floats:
        """The counts as they stood. For the later reports, that is a usual one of their periods."""
        counts = self.flows[0] - self.flows[1]
        for delay in range(1, self.longest + 1):
            counts[:, 1:, delay] += counts[:, :-1, delay - 1]
        sums = np.pad(self.events.cumsum(axis=1), [(0, 0), (1, 0)])
        stop, first = (
            np.clip(self.dates - self.longest - back, 0, sums.shape[1] - 1)
            for back in (0, max(self.longest, WEEK))
        )
        counts[:, :, -1] = ratio(sums[:, stop] - sums[:, first], 1.0 * (stop - first))
        return np.asarray(np.maximum(counts, 0))

    @cached_property
    def shares(self) -> Shares:
        """At the `recent` dates, by a chain ladder: `in[d - 1] = in[d] (1 - hazard[d])`, where the
        hazard is the part of the count after `d` periods that came in the last of them."""
        ages, delays = np.arange(self.longest + 1), np.arange(self.longest + 2)
        left, due = np.empty((2, 2, self.hierarchy.size, len(self.recent), len(ages)))
        for row, at in enumerate(self.recent.tolist()):
            hazards = self._hazards(at)
            kept = np.maximum(1 - hazards[0] + hazards[1], 0)
            after = np.ones(kept.shape)
            after[..., :-1] = np.cumprod(kept[..., :0:-1], axis=-1)[..., ::-1]
            to_come = np.cumsum((hazards * after)[..., :0:-1], axis=-1)[..., ::-1]
            weekday = (self.dates[at] - ages) % hazards.shape[2]
            today = np.minimum(ages + len(self.dates) - 1 - at, delays[-2])
            left[:, :, row] = to_come[:, :, weekday, ages]
            due[:, :, row] = left[:, :, row] - to_come[:, :, weekday, today]
        return Shares(left[0], left[1], due)

    def _hazards(self, at: int) -> Floats:
        """Rising and falling, by nodes by the periods' weekdays (or one) by delays."""
        flows, counts = self._evidence
        since = (at - np.arange(at + 1)) / self.half_life
        weights = 0.5**since
        sums = weights @ flows[:, :, : at + 1], weights @ counts[:, : at + 1]
        common = self._pooled(*sums, np.ones(sums[0].shape))[:, :, None]
        if not self.daily:
            return common
        delays = np.arange(self.longest + 2)
        of_report = (np.arange(WEEK)[:, None] + delays) % WEEK
        on_day = self.dates[: at + 1] % WEEK == np.arange(WEEK)[:, None]

        def by_weekday(values: Floats, weights: Floats) -> Floats:
            """That of the period, and not that of its report."""
            return np.asarray((weights * on_day) @ values[..., : at + 1, :])[..., of_report, delays]

        # The longer memory gives the weekdays' pattern, and the shorter one its level.
        longer = 0.5 ** (since / self.priors.weekday_memory)
        own, whole = by_weekday(flows, longer), by_weekday(counts, longer)
        usual = self._pooled(own.sum(axis=2), whole.sum(axis=1), np.ones(sums[0].shape))[:, :, None]
        found = self._pooled(own, whole, np.broadcast_to(usual, own.shape), from_usual=True)
        # What the pattern would have given on the same dates, whose last may be a weekend.
        due = (found * by_weekday(counts, weights)).sum(axis=2)
        expected = self._pooled(due, sums[1], np.ones(due.shape))[:, :, None]
        # On the odds, since a hazard near 1 leaves a small share that must not swing.
        up, down = found * common * (1 - expected), (1 - found) * (1 - common) * expected
        hazards = np.where(up + down > 0, ratio(up, up + down), found)
        hazards[..., -1] = common[..., -1]
        return hazards

    def _pooled(
        self, flows: Floats, counts: Floats, usual: Floats, from_usual: bool = False
    ) -> Floats:
        """`flows / counts`, drawn towards the multiple of its `usual` that its parents have."""
        hazards, pooling = np.empty(flows.shape), self.priors.pooling
        top = pooling * from_usual
        hazards[:, 0] = ratio(flows[:, 0] + top * usual[:, 0], counts[0] + top)
        for level in self.hierarchy.levels[1:]:
            done, nodes = slice(level.start), level.nodes
            multiples = ratio(hazards[:, done], usual[:, done]).swapaxes(0, 1)
            prior = of_parents(self.hierarchy, nodes, multiples).swapaxes(0, 1) * usual[:, nodes]
            hazards[:, nodes] = (flows[:, nodes] + pooling * prior) / (counts[nodes] + pooling)
        return np.minimum(hazards, 1.0)

    @cached_property
    def _evidence(self) -> tuple[Floats, Floats]:
        """The `flows` and `so_far`, weighed. The first report may hold earlier ones, and a period
        from before the `dates` lacks its start."""
        assert self.panel.reports
        whole = np.arange(len(self.dates))[:, None] >= np.arange(self.longest + 2)
        usable = whole & (self.dates > self.panel.reports.dates[0])[:, None]
        flows, counts = self.flows, self.so_far
        if (joined := self._joined).any():
            bottom = self.hierarchy.bottom_nodes
            flows, counts = (
                self._sums(it[..., bottom, :, :] * ~joined[..., None]) for it in (flows, counts)
            )
        weights = usable / (1 + counts / self.priors.full_period)
        return flows * weights * self._without_backlogs(flows, counts), counts * weights

    def _without_backlogs(self, flows: Floats, counts: Floats) -> Floats:
        """Like `flows`, but for one delay: the share of a date's reports that is usual.

        A backlog raises many periods at once. It comes once to each, but the ladder would expect it
        at each of their delays, one after the other. So a date may hold only a little more than
        the node's dates have held before, or than the total's does.
        """
        assert self.panel.reports
        held = (flows / (counts + self.priors.pooling)).sum(axis=3, keepdims=True)
        held *= (self.dates > self.panel.reports.dates[0])[:, None]
        usual = np.sort(held, axis=2)[:, :, -_RECURRING:][:, :, :1]
        total = np.where(usual[:, :1] > 0, np.minimum(held[:, :1], usual[:, :1]), held[:, :1])
        return np.minimum(ratio(np.maximum(usual, total) + self.priors.backlog, held, 1.0), 1.0)

    @cached_property
    def _joined(self) -> Bools:
        """Bottom series by dates: the first report of one that came later, and brought its past."""
        assert self.panel.reports
        reports, series = self.panel.reports, len(self.hierarchy.bottom)
        first = np.full(series, reports.as_of + 1)
        np.minimum.at(first, reports.series, reports.date)
        periods = np.bincount(reports.series, reports.date == first[reports.series], series)
        return np.asarray((self.dates == first[:, None]) & (periods >= _PERIODS_OF_A_PAST)[:, None])

    def _sums(self, bottom: Floats) -> Floats:
        """For all nodes, from the bottom series by dates by delays."""
        sums = add_up(self.hierarchy, bottom.reshape(*bottom.shape[:-2], -1))
        return sums.reshape(*sums.shape[:-1], *bottom.shape[-2:])

    @cached_property
    def dates_seen(self) -> Floats:
        """Nodes by `recent` dates: how many dates the delays were learnt from, by their weights."""
        seen = self._evidence[1].any(axis=2)
        since = (self.recent[:, None] - np.arange(len(self.dates))) / self.half_life
        return np.asarray(seen @ np.where(since >= 0, 0.5 ** np.abs(since), 0.0).T)


def dates_held(longest: int, daily: bool, priors: NowcastPriors) -> int:
    """Enough for the earliest of the past nowcasts to have two half-lives of every delay."""
    half_life = priors.daily_half_life if daily else priors.half_life
    return priors.past_dates + longest + round(2 * half_life)


def of_parents(hierarchy: Hierarchy, nodes: slice, values: Floats) -> Floats:
    """For the `nodes` of a level, the mean of their parents' `values`, which start with nodes."""
    links = hierarchy.links[nodes][:, : len(values)]
    sums = links @ values.reshape(len(values), -1) / links.sum(axis=1)[:, None]
    return np.asarray(sums).reshape(-1, *values.shape[1:])
