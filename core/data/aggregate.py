"""Sums over a hierarchy.

Arrays are nodes by periods, or stacks of them: horizons by nodes by paths. Each node is added
from its children, which costs a few passes however many levels there are.
"""

import numpy as np

from core.arrays import Floats, Ints
from core.compiled import kernel
from core.data.hierarchy import Hierarchy


def add_up(hierarchy: Hierarchy, bottom: Floats) -> Floats:
    """The counts of all nodes, from those of the bottom series: `A b`."""
    nodes = np.empty((*bottom.shape[:-2], hierarchy.size, bottom.shape[-1]))
    nodes[..., hierarchy.bottom_nodes, :] = bottom
    _add_children(*hierarchy.children, _stacked(nodes))
    return nodes


def hand_down(hierarchy: Hierarchy, nodes: Floats) -> Floats:
    """For each bottom series, the sum over the nodes that hold it: `A' y`. Overwrites `nodes`."""
    _add_parents(*hierarchy.children, _stacked(nodes))
    return nodes[..., hierarchy.bottom_nodes, :]


def add_exposure(hierarchy: Hierarchy, populations: Floats) -> Floats:
    """The exposure of all nodes, with each population counted once."""
    added = add_up(hierarchy.populations, populations)
    if hierarchy.populations is hierarchy:
        return added
    return np.take(added, hierarchy.population_node, axis=-2)


def group_sums(values: Floats, group: Ints) -> Floats:
    """The sum of the rows of each group. Groups are numbered from 0, and none is empty."""
    order = np.argsort(group, kind="stable")
    starts = np.flatnonzero(np.diff(group[order], prepend=-1))
    return np.add.reduceat(values[..., order, :], starts, axis=-2)


def ratio(numerator: Floats, denominator: Floats, otherwise: float = 0.0) -> Floats:
    """The quotient, and `otherwise` where the denominator is zero."""
    with np.errstate(divide="ignore", invalid="ignore"):
        quotient = numerator / denominator
    if not denominator.all():
        np.copyto(quotient, otherwise, where=denominator == 0)
    return quotient


def known_mean(values: Floats, axis: int = -1) -> Floats:
    """The mean of what is not NaN; NaN, without a warning, where nothing is."""
    return ratio(np.nansum(values, axis=axis), 1.0 * np.sum(~np.isnan(values), axis=axis), np.nan)


def _stacked(nodes: Floats) -> Floats:
    return nodes.reshape((-1, *nodes.shape[-2:]), copy=False)


@kernel
def _add_children(starts: Ints, children: Ints, stack: Floats) -> None:
    for nodes in stack:
        for node in range(len(starts) - 2, -1, -1):
            total = nodes[node]
            total[:] = 0.0
            for at in range(starts[node], starts[node + 1]):
                part = nodes[children[at]]
                for column in range(len(total)):
                    total[column] += part[column]


@kernel
def _add_parents(starts: Ints, children: Ints, stack: Floats) -> None:
    for nodes in stack:
        for node in range(len(starts) - 1):
            inherited = nodes[node]
            for at in range(starts[node], starts[node + 1]):
                child = nodes[children[at]]
                for column in range(len(child)):
                    child[column] += inherited[column]
