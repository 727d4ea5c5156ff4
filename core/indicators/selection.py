"""The nodes and the age groups that an indicator reads, and refusals where the data lack them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import sparse

from core.arrays import Bools, Floats, Ints
from core.data.aggregate import ratio
from core.data.hierarchy import Hierarchy
from core.errors import InputError, some_of
from core.indicators.confidence import dobson
from core.indicators.indicator import Caveat, Cells, Formula, Indicator
from core.messages import Message, worded

# Few are alive to be counted from this age on, so a gap there hardly moves a figure.
OLDEST_AGES = 95
_WIDEST_GROUP = 10


def on_levels(indicator: Indicator, hierarchy: Hierarchy, nodes: Ints) -> Ints:
    """The positions in `nodes` of those on the indicator's levels."""
    level_of = hierarchy.level_of[nodes]
    offered = {hierarchy.levels[at].name: at for at in np.unique(level_of)}
    asked = indicator.levels or tuple(offered)
    if unknown := [name for name in asked if name not in offered]:
        levels = some_of([*offered], 20, ", ")
        message = worded("unknown_level.indicator", level=unknown[0], levels=levels)
        raise indicator.refusal("levels", message)
    return np.flatnonzero(np.isin(level_of, [offered[name] for name in asked]))


def spelled(start: float, stop: float) -> str:
    """The ages from `start` up to, but without, `stop`."""
    if np.isinf(stop):
        return f"{start:g}+"
    return f"{start:g}" if stop == start + 1 else f"{start:g}-{stop - 1:g}"


@dataclass(frozen=True, kw_only=True)
class AgeRange:
    """Consecutive age groups of the data, in the schedules of some nodes."""

    hierarchy: Hierarchy
    nodes: Ints
    members: Ints  # nodes by age groups; -1 where there is no such series
    populations: Ints  # likewise, for the exposure: a shared one exists where the series does not
    edges: Floats  # each group's first year, and then the end of the last: infinite if open

    @classmethod
    def of(
        cls,
        indicator: Indicator,
        hierarchy: Hierarchy,
        needed: tuple[float, float] | None = None,
        field: str = "ages",
    ) -> "AgeRange":
        """The indicator's `ages`, or else those `needed`, or else all that the data have.

        A refusal points to the `field`.
        """
        ages = hierarchy.ages
        if ages is None:
            raise indicator.refusal("kind", worded("ages_needed.indicator"))
        if ages.column not in hierarchy.population_columns and indicator.kind != "events":
            raise indicator.refusal("kind", worded("ages_needed.own_exposure"))
        starts = np.array(ages.starts, np.float64)
        stops = starts + ages.widths
        first, stop = needed or (starts[0], stops[-1])
        if indicator.ages:
            first, last = indicator.ages
            stop = np.inf if last is None else last + 1
        field = "age" if indicator.age and not indicator.ages else field
        for limit in (first, stop):
            for at in np.flatnonzero((starts < limit) & (limit < stops)):
                raise inside_group(indicator, field, (first, stop), starts[at], stops[at], "data")
        taken = (first <= starts) & (stops <= stop)
        holes = zip([first, *stops[taken]], [*starts[taken], stop], strict=True)
        if missing := [spelled(*hole) for hole in holes if hole[0] < hole[1]]:
            asked, lacking = spelled(first, stop), some_of(missing, 10, ", ")
            message = worded("ages_missing.in_data", needed=asked, lacking=lacking)
            raise indicator.refusal(field, message)
        schedules = hierarchy.schedules
        rows = on_levels(indicator, hierarchy, schedules.totals)
        _, coarsest, own = np.unique(
            hierarchy.population_node[schedules.totals], return_index=True, return_inverse=True
        )
        return cls(
            hierarchy=hierarchy,
            nodes=schedules.totals[rows],
            members=schedules.nodes[rows][:, taken],
            populations=schedules.nodes[coarsest[own[rows]]][:, taken],
            edges=np.append(starts[taken], stop),
        )

    @property
    def widths(self) -> Floats:
        return np.diff(self.edges)

    @property
    def labels(self) -> list[str]:
        return [spelled(*group) for group in pairwise(self.edges)]

    def after(self, other: "AgeRange", rows: Ints | list[int]) -> "AgeRange":
        """With some schedules of another range of the same ages before its own."""
        return replace(
            self,
            nodes=np.concatenate([other.nodes[rows], self.nodes]),
            members=np.concatenate([other.members[rows], self.members]),
            populations=np.concatenate([other.populations[rows], self.populations]),
        )

    def cells(self, edges: Floats) -> Cells:
        """For each node, one cell for each of the groups between some of its `edges`."""
        groups, group = len(edges) - 1, np.searchsorted(edges, self.edges[:-1], side="right") - 1

        def adding(members: Ints) -> sparse.csr_array:
            row, age = np.nonzero(members >= 0)
            places = row * groups + group[age], members[row, age]
            shape = len(members) * groups, self.hierarchy.size
            return sparse.csr_array((np.ones(len(row)), places), shape)

        return Cells(
            nodes=self.nodes, of_events=adding(self.members), of_exposure=adding(self.populations)
        )


def unpeopled(exposure: Floats, needed: Bools) -> Bools:
    """Where a node exists, and yet has nobody in one of the groups that are `needed`."""
    return np.asarray(exposure.any(axis=1) & ~exposure[:, needed].all(axis=1))


def exposure_caveat(exposure: Floats, needed: Bools, consequence: Message) -> Caveat:
    message = worded("age_without_exposure.any", consequence=consequence)
    return Caveat(message, unpeopled(exposure, needed))


def wide_caveats(ages: AgeRange) -> Iterator[Caveat]:
    """For a figure that puts deaths at the middle of their group."""
    if len(wide := np.flatnonzero(np.isfinite(ages.widths) & (ages.widths > _WIDEST_GROUP))):
        groups = some_of([ages.labels[at] for at in wide], 5, ", ")
        yield Caveat(worded("wide_age_groups.life_table", width=_WIDEST_GROUP, groups=groups))


def weighted_formula(cells: Cells, weights: Floats) -> Formula:
    """`Σ w m` over the age groups; NaN for a node that has nobody."""

    def value(events: Floats, exposure: Floats) -> Floats:
        weighted = np.einsum("g,ngp->np", weights, ratio(events, exposure))
        return np.where(exposure.any(axis=1), weighted, np.nan)

    return Formula(
        nodes=cells.nodes,
        cells=cells,
        value=value,
        confidence=lambda d, e, size, tail: dobson(ratio(weights[:, None], e), d, e, size, tail),
    )


def inside_group(
    indicator: Indicator, field: str, asked: tuple[float, float], start: float, stop: float, of: str
) -> InputError:
    ages, group = spelled(*asked), spelled(start, stop)
    return indicator.refusal(field, worded("age_inside_group.split", ages=ages, group=group, of=of))
