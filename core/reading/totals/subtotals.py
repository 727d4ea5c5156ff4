"""Members that are the exact sum of only some of their siblings, as a region among its states."""

from collections.abc import Iterator, Sequence

import numpy as np

from core.arrays import Floats, Ints
from core.data.panel import MIN_PERIODS
from core.reading.cells.table import group
from core.reading.recipe import Recipe
from core.reading.series import TableSeries

# The search takes cells times members squared.
_MOST_MEMBERS = 300
_MOST_CELLS = 1000


def find_subtotals(
    series: TableSeries, recipe: Recipe, at: int, parents: Sequence[int], context: Sequence[int]
) -> Iterator[Ints]:
    """For each such label of column `at`, the series that carry it."""
    members = np.flatnonzero(series.is_member)
    vouched = recipe.members.get(series.columns[at], ())
    parent_of, _ = group(series.codes[members][:, parents].T, len(members))
    families = np.split(members[np.argsort(parent_of)], np.cumsum(np.bincount(parent_of))[:-1])
    for family in families:
        label_of, labels = group([series.codes[family, at]], len(family))
        if not 3 < labels <= _MOST_MEMBERS:
            continue
        context_of, _ = group(series.codes[family][:, context].T, len(family))
        used = context_of <= _MOST_CELLS // series.timeline.length
        cells = np.zeros((labels, context_of[used].max() + 1, series.timeline.length))
        np.add.at(cells, (label_of[used], context_of[used]), series.values["events"][family[used]])
        vectors = cells.reshape(labels, -1)
        for label in _sums_of_others(vectors[:, ~np.isnan(vectors).any(axis=0)]):
            rows = family[label_of == label]
            if series.labels[rows[0]][at] not in vouched:
                yield rows


def _sums_of_others(vectors: Floats) -> Iterator[int]:
    """The rows that are sums of two or more smaller ones, where chance cannot explain it."""
    length = vectors.shape[1]
    basis = np.empty((0, length))
    parts: list[int] = []
    sums, dependent = [], 0
    for row in np.argsort(vectors.sum(axis=1), kind="stable").tolist():
        vector = vectors[row]
        if not vector.any():
            continue
        if len(parts) > length - MIN_PERIODS:
            break
        rest = vector - (basis @ vector) @ basis
        rest -= (basis @ rest) @ basis
        if np.linalg.norm(rest) > 1e-9 * np.linalg.norm(vector):
            basis = np.vstack([basis, rest / np.linalg.norm(rest)])
            parts.append(row)
            continue
        weights = np.linalg.solve(basis @ vectors[parts].T, basis @ vector)
        chosen = weights > 0.5
        irregular = len(np.unique(np.diff(vector).round(6))) >= MIN_PERIODS
        if irregular and chosen.sum() >= 2 and np.allclose(weights, chosen, atol=1e-6):
            sums.append(row)
        elif np.count_nonzero(vector) >= MIN_PERIODS:
            dependent += 1
    # Where members are also other mixtures of each other, a formula made them.
    if dependent < len(sums):
        yield from sums
