"""The nodes and levels of a nested or crossed hierarchy, and sums over them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from scipy import sparse

from core.arrays import Bools, Floats, Ints
from core.data.ages import Ages, Schedules
from core.errors import describe, some_of

Labels = tuple[str, ...]
Dimensions = tuple[tuple[str, ...], ...]

TOTAL = "total"


@dataclass(frozen=True)
class Level:
    """The nodes that use the same columns. They are consecutive, in the order of their labels."""

    name: str
    columns: tuple[str, ...]
    start: int
    labels: tuple[Labels, ...]
    # For each bottom series, the node of this level that holds it.
    node_of: Ints

    @property
    def nodes(self) -> slice:
        return slice(self.start, self.start + len(self.labels))


def level_columns(dimensions: Dimensions) -> list[tuple[str, tuple[str, ...]]]:
    """The name and columns of every level, from the total to the bottom."""
    levels = []
    for backwards in product(*(range(len(columns) + 1) for columns in reversed(dimensions))):
        used = [cols[:depth] for cols, depth in zip(dimensions, backwards[::-1], strict=True)]
        name = "*".join(columns[-1] for columns in used if columns) or TOTAL
        levels.append((name, sum(used, ())))
    return levels


@dataclass(frozen=True)
class Hierarchy:
    """Crossed `dimensions` of nested columns, over the `bottom` series that the data hold.

    `bottom` is sorted and distinct, with one label per column. The bottom series are the last
    nodes. `shared_exposure` names the dimensions over which one population repeats.
    """

    dimensions: Dimensions
    bottom: tuple[Labels, ...]
    shared_exposure: tuple[str, ...] = ()
    ages: Ages | None = None

    def __hash__(self) -> int:
        """Caches ask often, so it does not go through every series."""
        return hash((self.dimensions, len(self.bottom), self.bottom[:1], self.bottom[-1:]))

    @property
    def columns(self) -> tuple[str, ...]:
        return sum(self.dimensions, ())

    @cached_property
    def levels(self) -> tuple[Level, ...]:
        levels, start = [], 0
        for name, columns in level_columns(self.dimensions):
            labels, group_of = self._group(columns)
            levels.append(Level(name, columns, start, labels, start + group_of))
            start += len(labels)
        return tuple(levels)

    @property
    def size(self) -> int:
        """The number of nodes."""
        return self.levels[-1].nodes.stop  # type: ignore[no-any-return]

    @property
    def bottom_nodes(self) -> slice:
        return self.levels[-1].nodes

    @cached_property
    def keys(self) -> list[dict[str, str]]:
        return [
            dict(zip(level.columns, labels, strict=True))
            for level in self.levels
            for labels in level.labels
        ]

    @property
    def bottom_keys(self) -> list[dict[str, str]]:
        return self.keys[self.bottom_nodes]

    @cached_property
    def level_of(self) -> Ints:
        """For each node, the position of its level."""
        return np.repeat(np.arange(len(self.levels)), [len(lv.labels) for lv in self.levels])

    def find(self, key: Mapping[str, str]) -> int | None:
        """The node with exactly this key, if there is one."""
        return self._node_by_key.get(frozenset(key.items()))

    def named(self, nodes: Iterable[int], most: int = 5) -> str:
        """The first few of these nodes, as messages spell them."""
        return some_of([describe(self.keys[node]) for node in nodes], most)

    @cached_property
    def summing(self) -> sparse.csr_array:
        """The 0/1 matrix, nodes by bottom series, that adds counts up."""
        rows = np.concatenate([level.node_of for level in self.levels])
        columns = np.tile(np.arange(len(self.bottom)), len(self.levels))
        return sparse.csr_array((np.ones(len(rows)), (rows, columns)))

    @cached_property
    def members(self) -> tuple[Ints, Ints]:
        """For each node, its bottom series, in compressed rows."""
        return self.summing.indptr.astype(np.int64), self.summing.indices.astype(np.int64)

    def level(self, columns: Iterable[str]) -> Level:
        """The level that uses exactly these columns."""
        return self._level_by_columns[frozenset(columns)]

    def labels_of(self, column: str) -> list[str]:
        return [*self.codes[column][0]]

    @cached_property
    def codes(self) -> dict[str, tuple[dict[str, int], Ints]]:
        """For each column: its labels, numbered in order, and each bottom series' number."""
        codes = {}
        for at, column in enumerate(self.columns):
            own = [labels[at] for labels in self.bottom]
            number_of = {label: number for number, label in enumerate(sorted(set(own)))}
            codes[column] = number_of, np.array([number_of[it] for it in own], np.int64)
        return codes

    def dimension_of(self, column: str) -> tuple[str, ...]:
        return next(it for it in self.dimensions if column in it)

    def coarser(self, level: Level) -> list[Level]:
        """The levels one step above `level`: one for each dimension that it uses."""
        used = set(level.columns)
        finest = ([it for it in columns if it in used][-1:] for columns in self.dimensions)
        above = (self.level(used - {*column}) for column in finest if column)
        return sorted(above, key=lambda it: it.start)

    @cached_property
    def links(self) -> sparse.csr_array:
        """The 0/1 matrix of nodes by their parents: one in each dimension that they use."""
        pairs = [(level, above) for level in self.levels for above in self.coarser(level)]
        none = [np.empty(0, np.int64)]
        child = np.concatenate(none + [np.arange(it.start, it.nodes.stop) for it, _ in pairs])
        parent = np.concatenate(none + [self.parents(*pair) for pair in pairs])
        return sparse.csr_array((np.ones(len(child)), (child, parent)), (self.size, self.size))

    @cached_property
    def depth(self) -> Ints:
        """For each node, the number of its labels: one more than its parents have."""
        return np.array([len(level.columns) for level in self.levels])[self.level_of]

    def parents(self, level: Level, above: Level) -> Ints:
        """For each node of `level`, the node of the coarser level `above` that holds it."""
        parents = np.empty(len(level.labels), np.int64)
        parents[level.node_of - level.start] = above.node_of
        return parents

    def with_ancestors(self, nodes: Ints) -> Ints:
        """These nodes and all that hold one of them, from the top."""
        needed = np.zeros(self.size, np.bool_)
        needed[nodes] = True
        for _ in self.columns:
            nodes = np.unique(self.links[nodes].indices)
            needed[nodes] = True
        return np.flatnonzero(needed)

    @cached_property
    def canonical(self) -> Ints:
        """For each node, the lowest node with the same bottom series: itself, or an only child."""
        starts, members = self.members
        lowest: dict[bytes, int] = {}
        canonical = np.empty(self.size, np.int64)
        for node in reversed(range(self.size)):
            held = members[starts[node] : starts[node + 1]]
            canonical[node] = lowest.setdefault(held.tobytes(), node)
        return canonical

    @cached_property
    def distinct(self) -> Ints:
        """The nodes that are their own `canonical`."""
        return np.flatnonzero(self.canonical == np.arange(self.size))

    @cached_property
    def distinct_row(self) -> Ints:
        """For each node, the position in `distinct` of its `canonical`."""
        return np.searchsorted(self.distinct, self.canonical)

    @cached_property
    def population_columns(self) -> tuple[str, ...]:
        """The columns that tell one population from another."""
        shared = set(self.shared_exposure)
        return sum((columns for columns in self.dimensions if shared.isdisjoint(columns)), ())

    @cached_property
    def is_cause(self) -> Bools:
        """For each node, whether it holds only some of its population's events."""
        shared = [not set(level.columns) <= set(self.population_columns) for level in self.levels]
        return np.array(shared)[self.level_of]

    @cached_property
    def population_level(self) -> Level:
        """The level whose nodes are the distinct populations."""
        return self.level(self.population_columns)

    @cached_property
    def population_of(self) -> Ints:
        """For each bottom series, its population."""
        return self.population_level.node_of - self.population_level.start

    @cached_property
    def populations(self) -> "Hierarchy":
        """The hierarchy over which exposure adds up: this one, without the shared dimensions."""
        if not self.shared_exposure:
            return self
        kept = tuple(cols for cols in self.dimensions if cols[0] in self.population_columns)
        ages = self.ages if self.ages and self.ages.column in self.population_columns else None
        return Hierarchy(kept, self.population_level.labels, ages=ages)

    @cached_property
    def population_node(self) -> Ints:
        """For each node, the node of `populations` that is its denominator."""
        nodes = np.empty(self.size, np.int64)
        for level in self.levels:
            same = self.populations.level(set(level.columns) & set(self.population_columns))
            nodes[level.node_of] = same.node_of[self.population_of]
        return nodes

    @cached_property
    def splits(self) -> list[tuple[Level, Level]]:
        """Each upper level, from the top, with the smallest of those one step below it."""
        split: dict[int, Level] = {}
        for level in sorted(self.levels, key=lambda level: -len(level.labels)):
            split.update((above.start, level) for above in self.coarser(level))
        return [(above, split[above.start]) for above in self.levels[:-1]]

    @cached_property
    def additions(self) -> tuple[Ints, Ints]:
        """The children and parents of the `splits`, in an order in which each can be added up.

        A child's pairs lie together, so that sums read it once.
        """
        pairs = [(level, above) for above, level in self.splits]
        none = [np.empty(0, np.int64)]
        parent = np.concatenate(none + [self.parents(level, above) for level, above in pairs])
        child = np.concatenate(none + [np.arange(it.start, it.nodes.stop) for it, _ in pairs])
        order = np.lexsort((-parent, child, -self.level_of[child]))
        return child[order], parent[order]

    @cached_property
    def over_ages(self) -> Ints:
        """For each node, the one that adds it up over the dimension of the ages; else itself."""
        nodes = np.arange(self.size)
        dimension = self.dimension_of(self.ages.column) if self.ages else ()
        for level in self.levels:
            nodes[level.node_of] = self.level(set(level.columns) - set(dimension)).node_of
        return nodes

    @cached_property
    def schedules(self) -> Schedules:
        """Those of the bottom level come last."""
        assert self.ages is not None
        column, position = self.ages.column, {it: at for at, it in enumerate(self.ages.labels)}
        age = np.full(self.size, -1)
        for level in (level for level in self.levels if column in level.columns):
            at = level.columns.index(column)
            age[level.nodes] = [position.get(labels[at], -1) for labels in level.labels]
        aged = np.flatnonzero(age >= 0)
        totals, schedule = np.unique(self.over_ages[aged], return_inverse=True)
        nodes = np.full((len(totals), len(position)), -1)
        nodes[schedule, age[aged]] = aged
        return Schedules(nodes, totals)

    def per_population(self, exposure: Floats) -> Floats:
        """The exposure of each population, from that of the bottom series that repeat it."""
        if not self.shared_exposure:
            return exposure
        merged = np.full((len(self.population_level.labels), *exposure.shape[1:]), np.nan)
        np.fmax.at(merged, self.population_of, exposure)
        return merged

    @cached_property
    def _node_by_key(self) -> dict[frozenset[tuple[str, str]], int]:
        return {frozenset(key.items()): node for node, key in enumerate(self.keys)}

    @cached_property
    def _level_by_columns(self) -> dict[frozenset[str], Level]:
        return {frozenset(level.columns): level for level in self.levels}

    @cached_property
    def _codes(self) -> dict[str, Ints]:
        """For each column, the rank of each bottom series' label."""
        codes = {}
        for column, labels in zip(self.columns, zip(*self.bottom, strict=True), strict=True):
            rank = {label: at for at, label in enumerate(sorted(set(labels)))}
            codes[column] = np.array([rank[label] for label in labels], np.int64)
        return codes

    def _group(self, columns: Sequence[str]) -> tuple[tuple[Labels, ...], Ints]:
        first, group = np.zeros(1, np.int64), np.zeros(len(self.bottom), np.int64)
        for column in columns:
            both = group * len(self.bottom) + self._codes[column]
            _, first, group = np.unique(both, return_index=True, return_inverse=True)
        positions = [self.columns.index(column) for column in columns]
        rows = (self.bottom[row] for row in first.tolist())
        return tuple(tuple([labels[at] for at in positions]) for labels in rows), group
