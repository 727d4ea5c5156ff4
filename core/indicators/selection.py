"""The nodes and the age groups that an indicator reads, and refusals where the data lack them."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import sparse

from core.arrays import Floats, Ints
from core.data.hierarchy import Hierarchy
from core.errors import some_of
from core.indicators.indicator import Indicator


def on_levels(indicator: Indicator, hierarchy: Hierarchy, nodes: Ints) -> Ints:
    """The positions in `nodes` of those on the indicator's levels."""
    level_of = hierarchy.level_of[nodes]
    offered = {hierarchy.levels[at].name: at for at in np.unique(level_of)}
    asked = indicator.levels or tuple(offered)
    if unknown := [name for name in asked if name not in offered]:
        problem = f"it has no level {unknown[0]!r}. Its levels are {some_of([*offered], 20, ', ')}."
        raise indicator.refusal("unknown_level", "levels", problem)
    return np.flatnonzero(np.isin(level_of, [offered[name] for name in asked]))


def spelled(start: float, stop: float) -> str:
    """The ages from `start` up to, but without, `stop`."""
    if np.isinf(stop):
        return f"{start:g}+"
    return f"{start:g}" if stop == start + 1 else f"{start:g}-{stop - 1:g}"


@dataclass(frozen=True)
class AgeRange:
    """Consecutive age groups of the data, in the schedules of some nodes."""

    hierarchy: Hierarchy
    nodes: Ints
    members: Ints  # nodes by age groups; -1 where there is no such series
    edges: Floats  # each group's first year, and then the end of the last: infinite if open

    @classmethod
    def of(
        cls, indicator: Indicator, hierarchy: Hierarchy, needed: tuple[float, float] | None = None
    ) -> "AgeRange":
        """The indicator's `ages`, or else those `needed`, or else all that the data have."""
        ages = hierarchy.ages
        if ages is None:
            problem = (
                "it needs ages. Add their column to `hierarchy`, and name it in `hierarchy.age`."
            )
            raise indicator.refusal("ages_needed", "kind", problem)
        if ages.column not in hierarchy.population_columns and indicator.kind != "events":
            problem = "it needs each age's own exposure. Take the ages out of `shared_exposure`."
            raise indicator.refusal("ages_needed", "kind", problem)
        starts = np.array(ages.starts, np.float64)
        stops = starts + ages.widths
        first, stop = needed or (starts[0], stops[-1])
        if indicator.ages:
            first, last = indicator.ages
            stop = np.inf if last is None else last + 1
        field = "age" if indicator.age and not indicator.ages else "ages"
        for limit in (first, stop):
            for at in np.flatnonzero((starts < limit) & (limit < stops)):
                raise inside_group(indicator, field, (first, stop), starts[at], stops[at], "data")
        taken = (first <= starts) & (stops <= stop)
        holes = zip([first, *stops[taken]], [*starts[taken], stop], strict=True)
        if missing := [spelled(*hole) for hole in holes if hole[0] < hole[1]]:
            problem = (
                f"it needs the ages {spelled(first, stop)}, and the data lack "
                f"{some_of(missing, 10, ', ')}. Send those, or limit it with `ages`."
            )
            raise indicator.refusal("ages_missing", field, problem)
        schedules = hierarchy.schedules
        rows = on_levels(indicator, hierarchy, schedules.totals)
        members = schedules.nodes[rows][:, taken]
        return cls(hierarchy, schedules.totals[rows], members, np.append(starts[taken], stop))

    @property
    def widths(self) -> Floats:
        return np.diff(self.edges)

    @property
    def labels(self) -> list[str]:
        return [spelled(*group) for group in pairwise(self.edges)]

    def cells(self, edges: Sequence[float] | Floats) -> sparse.csr_array:
        """For each node, one cell for each of the groups between some of its `edges`."""
        groups = len(edges) - 1
        group = np.searchsorted(edges, self.edges[:-1], side="right") - 1
        row, age = np.nonzero(self.members >= 0)
        places = row * groups + group[age], self.members[row, age]
        shape = len(self.members) * groups, self.hierarchy.size
        return sparse.csr_array((np.ones(len(row)), places), shape)


def inside_group(
    indicator: Indicator, field: str, asked: tuple[float, float], start: float, stop: float, of: str
) -> Exception:
    problem = (
        f"the ages {spelled(*asked)} would split the group {spelled(start, stop)} of the {of}. "
        "Start or end where a group does; null as the last of `ages` takes in an open group."
    )
    return indicator.refusal("age_inside_group", field, problem)
