"""Control totals: the caller's own figures for some nodes, which all the others move to meet."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from core.arrays import Floats
from core.data.aggregate import add_up, ratio
from core.data.hierarchy import Hierarchy
from core.data.timeline import Timeline
from core.errors import refused
from core.intervals.blocks import PathBlock, Quantities
from core.options import Method, Options
from core.reconcile import solve
from core.reconcile.base import Base
from core.reconcile.bounds import clip, find_fixed, rake


@dataclass(frozen=True)
class ControlTotal:
    node: int
    values: Mapping[int, float]
    """By horizon, counted from 0: plain rates or counts."""


@dataclass(frozen=True)
class Controls:
    """Each bottom series' paths are scaled as its point is, so they keep their relative spread."""

    base: Base
    totals: Sequence[ControlTotal]
    _moves: dict[tuple[Method, int], tuple[Floats, Floats]] = field(default_factory=dict)

    def __call__(self, block: PathBlock) -> PathBlock:
        """`base` is not reconciled, so it stays as it is."""
        if block.method == "base" or not self.totals:
            return block
        paths = self._moved(block, block.paths) if block.paths else {}
        return replace(block, paths=paths, points=self._moved(block, block.points))

    def _moved(self, block: PathBlock, quantities: Quantities) -> Quantities:
        hierarchy, bottom = self.base.hierarchy, self.base.hierarchy.bottom_nodes
        values, exposure = quantities["value"].copy(), quantities["exposure"]
        for layer, step in enumerate(range(block.steps.start, block.steps.stop)):
            if any(step in total.values for total in self.totals):
                factor, shift = self._move(block.method, step)
                events = (values[layer, bottom] * factor + shift) * exposure[layer, bottom]
                clip(events, exposure[layer, bottom], self.base.options)
                values[layer] = ratio(add_up(hierarchy, events), exposure[layer])
        return {**quantities, "value": values}

    def _move(self, method: Method, step: int) -> tuple[Floats, Floats]:
        """A factor for each bottom series; and a shift, for one that has to leave zero."""
        if (method, step) not in self._moves:
            base, problem = self.base, self.base.problem(slice(step, step + 1))
            before, exposure = solve(problem, method).solution.bottom[0], problem.exposure[0]
            ahead = base.history.timeline.ahead(step + 1)
            after = raked(base.hierarchy, base.options, self.totals, ahead, before, exposure)
            shift = ratio(np.where(before == 0, after, 0.0), exposure[base.hierarchy.bottom_nodes])
            self._moves[method, step] = ratio(after, before, 1.0), shift
        return self._moves[method, step]


def raked(
    hierarchy: Hierarchy,
    options: Options,
    totals: Sequence[ControlTotal],
    ahead: Timeline,
    bottom: Floats,
    exposure: Floats,
) -> Floats:
    """The `bottom` events, moved to meet the totals in the last period of `ahead`.

    Fixed nodes stay where they are. Arrays are columns, and `exposure` is of all nodes.
    """
    step, fixed = ahead.length - 1, find_fixed(hierarchy, options.fixed)
    given = [total for total in totals if step in total.values]
    nodes = np.array([*(total.node for total in given), *fixed], np.int64)
    targets = add_up(hierarchy, bottom)[nodes]
    targets[: len(given)] = [total.values[step] * exposure[total.node] for total in given]
    moved, most = bottom[None].copy(), exposure[None, hierarchy.bottom_nodes]
    if rake(hierarchy, moved, most, options, nodes, targets[None]).any():
        entry = "control_contradiction.with_fixed" if len(fixed) else "control_contradiction.alone"
        raise refused(
            "/control_totals", entry, period=ahead.label(step), named=hierarchy.named(nodes, 10)
        )
    return np.asarray(moved[0])
