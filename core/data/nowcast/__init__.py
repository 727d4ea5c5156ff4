"""The eventual counts of the periods that are still being reported."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from core.arrays import Floats, Ints
from core.data.aggregate import add_up, ratio
from core.data.declared import under
from core.data.hierarchy import Hierarchy
from core.data.nowcast.delays import Triangle
from core.data.nowcast.errors import Errors
from core.data.nowcast.levels import Levels
from core.data.panel import Panel
from core.options import Options
from core.past import Past

PATHS = 1000
# These are enough for a standard deviation.
_FEW_PATHS = 200
_MOST_KEPT = 2**24
# A larger count could not be drawn.
_LARGEST_COUNT = 1e12


@dataclass(frozen=True, kw_only=True)
class Nowcast:
    """Arrays are bottom series by the periods at `positions`, with NaN for a gap."""

    hierarchy: Hierarchy
    positions: Ints
    reported: Floats
    events: Floats
    share: Floats
    """What the delays alone, or the request, take to be in."""
    draw: Callable[[int, int], Floats] | None
    """From a column and a number of paths to the eventual events: bottom series by paths. None for
    shares that were given as certain."""
    most: Floats | float = np.inf
    """The trials of a proportion."""
    beyond: float = 0.0
    """The share of all events that come after the longest delay that is modelled."""
    _kept: dict[tuple[int, int], Floats] = field(default_factory=dict, init=False)

    @property
    def is_certain(self) -> bool:
        return self.draw is None

    def completing(self, panel: Panel) -> Panel:
        events = panel.events.copy()
        events[:, self.positions] = self.events
        return replace(panel, events=events, reports=None)

    def deviations(self, column: int, paths: int = PATHS) -> Floats:
        """Nodes by paths: coherent draws of one period's events, less their point.

        There are only `PATHS` of them, and further paths repeat those.
        """
        assert self.draw is not None
        if (found := self._kept.get(key := (column, min(paths, PATHS)))) is None:
            most = np.broadcast_to(self.most, self.events.shape)[:, column, None]
            drawn = np.clip(self.draw(*key), 0, most)
            found = add_up(self.hierarchy, np.nan_to_num(drawn - self.events[:, column, None]))
            if found.size * len(self.positions) <= _MOST_KEPT:
                self._kept[key] = found
        return found

    @cached_property
    def variance(self) -> Floats:
        """Of the events, nodes by `positions`."""
        columns = range(len(self.positions))
        return np.stack([self.deviations(it, _FEW_PATHS).var(axis=1) for it in columns], axis=1)

    @cached_property
    def unreported(self) -> Floats:
        """Nodes by `positions`: the events that it adds."""
        return add_up(self.hierarchy, np.nan_to_num(self.events - self.reported))

    @cached_property
    def node_share(self) -> Floats:
        """Nodes by `positions`: the series' shares, weighed by their size."""
        weights = np.nan_to_num(self.events) + 1e-9
        return ratio(add_up(self.hierarchy, weights * self.share), add_up(self.hierarchy, weights))


def nowcast_of(panel: Panel, past: Past, options: Options, size: float) -> Nowcast | None:
    """None if every period is complete. `size` is that of one event."""
    if not (panel.reports or past.completeness):
        return None
    size = max(size, np.nanmax(panel.events, initial=0) / _LARGEST_COUNT)
    found = (_from_reports if panel.reports else _from_shares)(panel, past, options, size)
    if found is None or options.measure != "proportion":
        return found
    assert panel.exposure is not None
    most = np.nan_to_num(panel.exposure[:, found.positions], nan=np.inf)
    return replace(found, events=np.minimum(found.events, most), most=most)


def _from_reports(panel: Panel, past: Past, options: Options, size: float) -> Nowcast | None:
    assert panel.reports
    longest, as_of = past.max_delay or panel.reports.usual_max_delay, panel.reports.as_of
    positions = np.arange(max(as_of - longest, 0), panel.timeline.length)
    if not (len(positions) and len(panel.reports.dates)):
        return None
    triangle = Triangle(panel, size, longest, options.priors.nowcast)
    errors, ages = Errors(Levels(triangle)), as_of - positions
    rising, falling = errors.levels.to_come[:, :, -1, ages]
    reported, seed = triangle.reported[:, positions], [options.seed, panel.timeline.start + as_of]
    # A recent cell without a row has had no report yet, unless its series has ended.
    lately = max(positions[0] - options.priors.nowcast.lead_in, 0)
    if past.missing != "zero":
        reported[np.isnan(panel.events[:, lately:]).all(axis=1)] = np.nan

    def draw(column: int, paths: int) -> Floats:
        return reported[:, column, None] + size * errors.draws(int(ages[column]), paths, seed)

    return Nowcast(
        hierarchy=panel.hierarchy,
        positions=positions,
        reported=reported,
        events=np.maximum(reported + size * (rising - falling), 0),
        share=triangle.shares.reported[panel.hierarchy.bottom_nodes, -1][:, ages],
        draw=draw,
        beyond=float(abs(1 - triangle.shares.reported[0, -1, -1])),
    )


def _from_shares(panel: Panel, past: Past, options: Options, size: float) -> Nowcast | None:
    start, length = panel.timeline.start, panel.timeline.length
    stated = [it for it in past.completeness if it.period < start + length]
    if not stated:
        return None
    positions = np.unique([it.period - start for it in stated])
    ranges, series = np.ones((2, len(panel.events), len(positions))), {}
    for share in stated:
        if (name := (*share.key.items(),)) not in series:
            series[name] = under(panel.hierarchy, share.key)
        cells = series[name], np.searchsorted(positions, share.period - start)
        ranges[0][cells], ranges[1][cells] = share.low, share.high
    reported, middle = panel.events[:, positions], ranges.mean(axis=0)
    draw = partial(_within_ranges, reported, ranges, size, options.seed)
    return Nowcast(
        hierarchy=panel.hierarchy,
        positions=positions,
        reported=reported,
        events=reported / middle,
        share=middle,
        draw=draw if (ranges[0] < ranges[1]).any() else None,
    )


def _within_ranges(
    reported: Floats, ranges: Floats, size: float, seed: int, column: int, paths: int
) -> Floats:
    """One judgement made all the ranges, so a path lies equally far up in each. The events that
    are missing at that share are negative binomial, under Jeffreys' prior."""
    low, high = ranges[:, :, column, None]
    share = low + (high - low) * np.random.default_rng(seed).permutation(paths) / max(paths - 1, 1)
    counts = reported[:, column, None]
    own = np.random.default_rng([seed, column + 1])
    return counts + size * own.negative_binomial(np.nan_to_num(counts) / size + 0.5, share)
