"""A population by place, sex and age, with its births, deaths and migration, as they were read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from core.arrays import Floats, Ints
from core.data.ages import Ages
from core.data.hierarchy import Hierarchy, Labels
from core.data.timeline import Timeline

PopulationAt = Literal["start", "middle", "end"]
MIGRATION = ("net_migration", "immigration", "emigration")


@dataclass(frozen=True)
class Totals:
    """A published projection of some disjoint parts of the population."""

    keys: list[dict[str, str]]
    """An age among them may span several of the data's groups."""
    part_of: Ints
    """For each bottom series, the part that holds it; -1 for none."""
    sizes: Floats
    """Parts by horizons, at each year's end or else its middle. They may stop early."""

    @classmethod
    def none(cls, series: int) -> "Totals":
        """For a scenario that does without the request's."""
        return cls([], np.full(series, -1), np.empty((0, 0)))


@dataclass(frozen=True)
class Components:
    """Arrays are bottom series by the periods of the `timeline`."""

    hierarchy: Hierarchy
    timeline: Timeline
    population: Floats
    flows: Mapping[str, Floats]
    """`deaths`, `births`, and those of `MIGRATION` that were observed. NaN is a gap."""
    totals: Mapping[int, Totals] = field(default_factory=dict)
    """By future: 0 for the request's own, and from 1 for the scenarios that have their own."""


def accounted(periods: int, population_at: PopulationAt) -> slice:
    """The periods whose mean population is known, so that their flows have rates."""
    return slice(int(population_at == "end"), periods - (population_at == "start"))


@dataclass(frozen=True)
class Pyramid:
    """The bottom series as places by sexes by age groups. Women come first."""

    hierarchy: Hierarchy
    sex: str
    female: str

    @property
    def ages(self) -> Ages:
        assert self.hierarchy.ages is not None
        return self.hierarchy.ages

    @cached_property
    def place_columns(self) -> tuple[str, ...]:
        others = {self.sex, *self.hierarchy.dimension_of(self.ages.column)}
        return tuple(it for it in self.hierarchy.columns if it not in others)

    @property
    def places(self) -> tuple[Labels, ...]:
        return self.hierarchy.level(self.place_columns).labels

    @cached_property
    def rows(self) -> Ints:
        """Each cell's bottom series; -1 where the data have none."""
        level, keys = self.hierarchy.level(self.place_columns), self.hierarchy.bottom_keys
        group = {label: at for at, label in enumerate(self.ages.labels)}
        rows = np.full((len(level.labels), 2, len(group)), -1)
        sexes = [int(key[self.sex] != self.female) for key in keys]
        groups = [group[key[self.ages.column]] for key in keys]
        rows[level.node_of - level.start, sexes, groups] = np.arange(len(keys))
        return rows

    def as_series(self, cells: Floats) -> Floats:
        """From places by sexes by groups by anything, to the bottom series by that."""
        return cells.reshape(self.rows.size, -1)[self._cell_of]

    def mothers(self, groups: slice) -> tuple[Hierarchy, Ints]:
        """The hierarchy of the women in some age groups, without the column of the sexes; and
        for each of its bottom series, its row in this one."""
        whole, ages = self.hierarchy, self.ages
        at, rows = whole.columns.index(self.sex), np.sort(self.rows[:, 0, groups], axis=None)
        own = Ages(
            column=ages.column,
            labels=ages.labels[groups],
            starts=ages.starts[groups],
            stops=ages.stops[groups],
        )
        bottom = tuple(whole.bottom[row][:at] + whole.bottom[row][at + 1 :] for row in rows)
        dimensions = tuple(it for it in whole.dimensions if it != (self.sex,))
        return Hierarchy(dimensions, bottom, ages=own), rows

    @cached_property
    def _cell_of(self) -> Ints:
        return np.argsort(self.rows, axis=None)
