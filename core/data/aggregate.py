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
    return add_up_within(hierarchy, nodes)


def add_up_within(hierarchy: Hierarchy, nodes: Floats) -> Floats:
    """Overwrite the upper `nodes` with the sums of the bottom ones."""
    stack = _stacked(nodes)
    _add_children(*hierarchy.additions, hierarchy.bottom_nodes.start, 0, stack, stack)
    return nodes


def upper_sums(hierarchy: Hierarchy, nodes: Floats) -> Floats:
    """What the bottom series add up to in the upper nodes, from a stack of all nodes or of them."""
    upper, given = hierarchy.bottom_nodes.start, np.require(nodes, np.float64, ["C", "W"])
    sums = np.empty((len(nodes), upper, nodes.shape[2]))
    _add_children(*hierarchy.additions, upper, hierarchy.size - nodes.shape[1], given, sums)
    return sums


def hand_down(hierarchy: Hierarchy, nodes: Floats) -> Floats:
    """For each bottom series, the sum over the nodes that hold it: `A' y`. Overwrites `nodes`."""
    _add_parents(*hierarchy.additions, _stacked(nodes))
    return nodes[..., hierarchy.bottom_nodes, :]


def from_above(hierarchy: Hierarchy, upper: Floats) -> Floats:
    """`hand_down` of a stack in which the bottom series have nothing. Overwrites `upper`."""
    bottom = np.empty((len(upper), len(hierarchy.bottom), upper.shape[2]))
    _take_from_parents(*hierarchy.additions, upper, bottom)
    return bottom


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
    if np.count_nonzero(is_zero := denominator == 0):
        np.copyto(quotient, otherwise, where=is_zero)
    return quotient


def known_mean(values: Floats, axis: int = -1) -> Floats:
    """The mean of what is not NaN; NaN, without a warning, where nothing is."""
    return ratio(np.nansum(values, axis=axis), 1.0 * np.sum(~np.isnan(values), axis=axis), np.nan)


def _stacked(nodes: Floats) -> Floats:
    return nodes.reshape((-1, *nodes.shape[-2:]), copy=False)


@kernel
def _add_children(
    children: Ints, parents: Ints, upper: int, skipped: int, nodes: Floats, sums: Floats
) -> None:
    """The first `upper` nodes into `sums`, from the others in `nodes`. The two may be one array.

    `nodes` begin after the `skipped` ones.
    """
    for layer in range(len(nodes)):
        given, found = nodes[layer], sums[layer]
        for node in range(upper):
            for column in range(found.shape[1]):
                found[node, column] = 0.0
        for at in range(len(children)):
            child, parent = np.uint64(children[at]), np.uint64(parents[at])
            if children[at] < upper:
                for column in range(found.shape[1]):
                    found[parent, column] += found[child, column]
            else:
                row = np.uint64(children[at] - skipped)
                for column in range(found.shape[1]):
                    found[parent, column] += given[row, column]


@kernel
def _add_parents(children: Ints, parents: Ints, stack: Floats) -> None:
    for nodes in stack:
        for at in range(len(children) - 1, -1, -1):
            child, parent = np.uint64(children[at]), np.uint64(parents[at])
            for column in range(nodes.shape[1]):
                nodes[child, column] += nodes[parent, column]


@kernel
def _take_from_parents(children: Ints, parents: Ints, upper: Floats, bottom: Floats) -> None:
    """Each bottom row is cleared as it comes, so that it is written to memory once."""
    count, columns = upper.shape[1:]
    for layer in range(len(upper)):
        above, below = upper[layer], bottom[layer]
        for at in range(len(children) - 1, -1, -1):
            child, parent = np.uint64(children[at]), np.uint64(parents[at])
            if children[at] < count:
                for column in range(columns):
                    above[child, column] += above[parent, column]
                continue
            row = np.uint64(children[at] - count)
            if at + 1 == len(children) or children[at + 1] != children[at]:
                for column in range(columns):
                    below[row, column] = 0.0
            for column in range(columns):
                below[row, column] += above[parent, column]
