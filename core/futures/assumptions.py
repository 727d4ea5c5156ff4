"""What the analyst takes a node's total fertility or life expectancy to be, year by year."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from core.arrays import Floats, Ints
from core.data.hierarchy import Hierarchy
from core.indicators.indicator import Formula, Indicator
from core.indicators.kinds import formula_of
from core.options import EventsAre


class Subject(NamedTuple):
    """Something of the events that can be assumed. Its name is a kind of indicator too."""

    events_are: EventsAre
    bounds: tuple[float, float]
    """No population lies outside them, so a value that does is a slip or in another unit."""
    keeps_pace: bool
    """After the last value it changes as the model does. Else it stays."""


SUBJECTS = {
    "total_fertility": Subject("births", (0.01, 12), keeps_pace=False),
    "life_expectancy": Subject("deaths", (15, 120), keeps_pace=True),
}


@dataclass(frozen=True)
class Assumption:
    of: str
    node: int
    values: Mapping[int, float]
    """By horizon, counted from 0. They may lie beyond the forecast."""
    event_size: float = 1.0
    """As the published indicators take it: a life table trusts its open group by its deaths."""

    def at(self, step: int, model: Callable[[int], float]) -> float:
        """The value at a horizon, given the `model`'s own at any. -1 is the last observed year."""
        last = max(self.values)
        if step > last and SUBJECTS[self.of].keeps_pace:
            return self.values[last] + model(step) - model(last)
        steps, values = zip((-1, model(-1)), *sorted(self.values.items()), strict=True)
        return float(np.interp(step, steps, values))


@dataclass(frozen=True)
class Gauge:
    """The published indicator at the nodes of some assumptions, which are all `of` the same."""

    hierarchy: Hierarchy
    assumptions: Sequence[Assumption]

    @cached_property
    def nodes(self) -> Ints:
        return np.array([assumption.node for assumption in self.assumptions], np.int64)

    def __call__(self, events: Floats, exposure: Floats) -> Floats:
        """Assumptions by columns, from all nodes' events by columns and their one exposure."""
        formula, rows = self._formula
        return formula.value(*formula.cells.sums(events, exposure))[rows]

    @cached_property
    def _formula(self) -> tuple[Formula, Ints]:
        hierarchy = self.hierarchy
        levels = [hierarchy.levels[at].name for at in np.unique(hierarchy.level_of[self.nodes])]
        of, size = self.assumptions[0].of, self.assumptions[0].event_size
        indicator = Indicator(name=of, kind=of, levels=tuple(levels), event_size=size)
        formula = formula_of(indicator, hierarchy)
        return formula, np.searchsorted(formula.nodes, self.nodes)
