"""Control totals: the caller's own figures for some nodes, which all the others move to meet."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from core.arrays import Bools, Floats, Ints
from core.data.aggregate import add_up
from core.data.hierarchy import Hierarchy
from core.data.timeline import Timeline
from core.errors import refused
from core.options import Options
from core.reconcile.bounds import dependent, find_fixed, rake
from core.reconcile.cholesky import Pattern


class Figure(NamedTuple):
    value: float
    of_events: bool = False
    """Else it is a plain rate."""


@dataclass(frozen=True)
class ControlTotal:
    node: int
    values: Mapping[int, Figure]
    """By horizon, counted from 0."""


@dataclass(frozen=True)
class SpanTotal:
    """For a year or a quarter of finer data. A rate is that of the indicator `rate` over it."""

    node: int
    label: str
    steps: range
    """Its horizons, counted from 0. Those under 0 are periods that were observed."""
    figure: Figure

    @property
    def ahead(self) -> range:
        return range(max(self.steps.start, 0), self.steps.stop)


def controlled(totals: Sequence[ControlTotal], step: int) -> list[tuple[int, Figure]]:
    """The nodes that have a total at this horizon, with it. One that is repeated counts once."""
    return [*dict.fromkeys((it.node, it.values[step]) for it in totals if step in it.values)]


def targets_of(
    hierarchy: Hierarchy,
    options: Options,
    totals: Sequence[ControlTotal],
    step: int,
    bottom: Floats,
    exposure: Floats,
) -> tuple[Ints, Floats]:
    """The nodes whose events are settled at this horizon, and those events.

    Fixed nodes stay where `bottom` has them. Arrays are columns, and `exposure` is of all nodes.
    """
    given = controlled(totals, step)
    nodes = np.array(
        [*(node for node, _ in given), *find_fixed(hierarchy, options.fixed)], np.int64
    )
    targets = add_up(hierarchy, bottom)[nodes]
    targets[: len(given), 0] = [
        value if of_events else value * exposure[node, 0] for node, (value, of_events) in given
    ]
    return nodes, targets


def raked(
    hierarchy: Hierarchy,
    options: Options,
    ahead: Timeline,
    nodes: Ints,
    targets: Floats,
    bottom: Floats,
    exposure: Floats,
) -> Floats:
    """The `bottom` events, moved to meet what `targets_of` gave for the last period of `ahead`."""
    moved, most = bottom[None].copy(), exposure[None, hierarchy.bottom_nodes]
    if len(nodes) and rake(hierarchy, moved, most, options, nodes, targets[None]).any():
        raise refused(
            "/control_totals",
            "control_contradiction.with_fixed" if options.fixed else "control_contradiction.alone",
            period=ahead.label(ahead.length - 1),
            named=hierarchy.named(nodes, 10),
        )
    return np.asarray(moved[0])


def settled_by(hierarchy: Hierarchy, nodes: Ints, others: Ints) -> Bools:
    """Which of `nodes` follow from the `others` and the rest of them, as a whole does from its
    parts. Without the `others`, none may."""
    settled = np.zeros(len(nodes), np.bool_)
    if not len(others := np.unique(others)):
        return settled
    # Of the others, those that follow from each other add nothing.
    summing = hierarchy.summing[others]
    factors = Pattern.of(summing).factor(np.zeros((1, len(others))), np.ones((1, summing.shape[1])))
    others = others[factors.pattern.order[factors.inverse_pivots[0] != 0]]
    while True:
        tied = np.isin(nodes, dependent(hierarchy, np.concatenate([others, nodes[~settled]])))
        if not (tied & ~settled).any():
            return settled
        settled |= tied
