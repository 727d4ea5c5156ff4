"""Sparse `L D L'` factors of `K = diag(upper) + A diag(bottom) A'`, the constraints' covariance.

The pattern of `K` belongs to the hierarchy, while its values change with every horizon,
replicate and origin. So the pattern is analysed once. A general solver would repeat that work,
and would raise on constraints that depend on each other, which are passed over here.

Many crossed columns fill the last rows of `L` in. Those are left to LAPACK, as one dense block.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from core.arrays import Floats, Ints
from core.compiled import kernel

# A pivot that has lost this share of its diagonal is rounding error.
_DEPENDENT = 1e-12
# How many dense operations cost as much as one sparse, and how many make a dense block worth it.
_DENSE_SPEED, _WORTHWHILE = 25, 1e8
# Overlaps that no ordering is slowed by.
_CROWDED = 2000


@dataclass(frozen=True)
class Factors:
    """One factorisation per layer of the stack. A dependent constraint has `inverse_pivots` 0."""

    pattern: "Pattern"
    lower: Floats
    inverse_pivots: Floats
    dense: Floats
    """For each layer, the lower Cholesky factor of what is left of the last constraints."""

    def solve(self, right: Floats) -> Floats:
        """`K⁻¹ right`, for `right` of layers by constraints by columns."""
        pattern = self.pattern
        solution, tail = np.empty(right.shape), pattern.order[pattern.head :]
        factor = pattern.order, *pattern.columns, self.lower, self.inverse_pivots
        _solve(*factor, np.ascontiguousarray(right), solution, True, not len(tail))
        if len(tail):
            for layer, dense in zip(solution, self.dense, strict=True):
                layer[tail] = linalg.cho_solve((dense.T, False), layer[tail], check_finite=False)
            _solve(*factor, solution, solution, False, True)
        return solution


@dataclass(frozen=True)
class Pattern:
    """Compressed index pairs `(starts, entries)`, with constraints numbered as in `order`."""

    order: Ints
    members: tuple[Ints, Ints]  # the bottom series of each constraint
    holders: tuple[Ints, Ints]  # the constraints on each bottom series
    rows: tuple[Ints, Ints]  # of L, below the diagonal
    columns: tuple[Ints, Ints]
    head: int  # how many columns are sparse

    @classmethod
    def of(cls, summing: sparse.csr_array, dense: bool = False) -> "Pattern":
        """Analyse the 0/1 matrix `A`, constraints by bottom series.

        If `dense` is allowed, `inverse_pivots` no longer say which constraints are dependent.
        """
        size = summing.shape[0]
        order = _elimination_order((summing @ summing.T + sparse.eye_array(size)).tocsc())
        summing = summing[order]
        starts, entries = _fill_in(*_compressed((summing @ summing.T).tocsr()))
        lower = sparse.csr_array((np.ones(len(entries)), entries, starts), shape=(size, size))
        head = _head(np.bincount(entries, minlength=size)) if dense else size
        lower.data[entries >= head] = 0.0
        lower.eliminate_zeros()
        return cls(
            order,
            _compressed(summing),
            _compressed(summing.tocsc()),
            _compressed(lower),
            _compressed(lower.tocsc()),
            head,
        )

    def factor(self, upper: Floats, bottom: Floats) -> Factors:
        """Factor `K` for each row of the variances `upper` and `bottom`."""
        lower = np.empty((len(upper), len(self.rows[1])))
        inverse_pivots, tail = np.empty(upper.shape), len(self.order) - self.head
        dense = np.zeros((len(upper), tail, tail))
        _factor(
            *self.members,
            *self.holders,
            *self.rows,
            *self.columns,
            np.ascontiguousarray(upper[:, self.order]),
            np.ascontiguousarray(bottom),
            lower,
            inverse_pivots,
            dense,
        )
        for block in dense if tail else ():
            before = block.diagonal().copy()
            failed = linalg.lapack.dpotrf(block.T, overwrite_a=True)[1]
            if failed or (block.diagonal() ** 2 <= _DEPENDENT * before).any():
                return self._all_sparse.factor(upper, bottom)
        return Factors(self, lower, inverse_pivots, dense)

    @cached_property
    def _all_sparse(self) -> "Pattern":
        """LAPACK cannot pass over a constraint that depends on others."""
        starts, members = self.members
        summing = sparse.csr_array((np.ones(len(members)), members, starts))
        return Pattern.of(summing[np.argsort(self.order)])


def _elimination_order(overlap: sparse.csc_array) -> Ints:
    """By minimum degree. That takes quadratic time over the few constraints that overlap with very
    many others, so they are put last beforehand."""
    degree = np.diff(overlap.indptr)
    is_crowded = degree > max(10 * np.sqrt(len(degree)), _CROWDED)
    others, crowded = np.flatnonzero(~is_crowded), np.flatnonzero(is_crowded)
    if len(others):
        # SuperLU is here for its ordering alone.
        among = overlap[others][:, others] if len(crowded) else overlap
        found = splu(among, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
        others = others[np.argsort(found.perm_c)]
    return np.concatenate([others, crowded[np.argsort(degree[crowded], kind="stable")]])


def _head(counts: Ints) -> int:
    """Where to turn dense, for the least work. A column of `c` entries costs `c²` operations."""
    work = np.concatenate([[0.0], np.cumsum(counts.astype(np.float64) ** 2)])
    if work[-1] < _WORTHWHILE:
        return len(counts)
    return int(np.argmin(work + np.arange(len(counts), -1, -1.0) ** 3 / 3 / _DENSE_SPEED))


def _compressed(matrix: sparse.csr_array | sparse.csc_array) -> tuple[Ints, Ints]:
    matrix.sort_indices()
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64)


@kernel
def _fill_in(starts: Ints, entries: Ints) -> tuple[Ints, Ints]:
    """The rows of L: from each entry of K, the way up the elimination tree (Liu 1990)."""
    size = len(starts) - 1
    parent = np.full(size, -1)
    seen_in = np.full(size, -1)
    row_starts = np.zeros(size + 1, np.int64)
    filled = []
    for row in range(size):
        for column in entries[starts[row] : starts[row + 1]]:
            while column < row and seen_in[column] != row:
                seen_in[column] = row
                filled.append(column)
                if parent[column] < 0:
                    parent[column] = row
                column = parent[column]
        row_starts[row + 1] = len(filled)
    return row_starts, np.array(filled)


@kernel
def _factor(
    member_starts: Ints,
    members: Ints,
    holder_starts: Ints,
    holders: Ints,
    row_starts: Ints,
    row_entries: Ints,
    column_starts: Ints,
    column_entries: Ints,
    upper: Floats,
    bottom: Floats,
    lower: Floats,
    inverse_pivots: Floats,
    dense: Floats,
) -> None:
    """Row by row: assemble the row of K, then solve it against the sparse columns."""
    size = upper.shape[1]
    head = size - dense.shape[1]
    work = np.zeros(size)
    for layer in range(len(upper)):
        values, inverse = lower[layer], inverse_pivots[layer]
        column_ends = column_starts[:-1].copy()
        for row in range(size):
            for series in members[member_starts[row] : member_starts[row + 1]]:
                for at in range(holder_starts[series], holder_starts[series + 1]):
                    if holders[at] > row:
                        break
                    work[holders[at]] += bottom[layer, series]
            diagonal = work[row] + upper[layer, row]
            work[row] = 0.0
            pivot = diagonal
            for column in row_entries[row_starts[row] : row_starts[row + 1]]:
                entry = work[column]
                work[column] = 0.0
                # Unsigned indices spare the check for negative ones.
                for at in range(np.uint64(column_starts[column]), np.uint64(column_ends[column])):
                    work[np.uint64(column_entries[at])] -= values[at] * entry
                values[column_ends[column]] = entry * inverse[column]
                column_ends[column] += 1
                pivot -= entry * entry * inverse[column]
            inverse[row] = 1.0 / pivot if pivot > _DEPENDENT * diagonal else 0.0
            if row >= head:
                for column in range(head, row):
                    dense[layer, row - head, column - head] = work[column]
                    work[column] = 0.0
                dense[layer, row - head, row - head] = pivot * (inverse[row] > 0.0)
                inverse[row] = 1.0


@kernel
def _solve(
    order: Ints,
    starts: Ints,
    entries: Ints,
    lower: Floats,
    inverse_pivots: Floats,
    right: Floats,
    solution: Floats,
    forward: bool,
    back: bool,
) -> None:
    """`forward` or `back` substitution or both, on strips of columns that stay in the cache."""
    layers, size, columns = right.shape
    strip = np.zeros((size, columns if columns <= 256 else 64))
    own = np.empty(strip.shape[1])
    for layer in range(layers):
        values = lower[layer]
        for first in range(0, columns, len(own)):
            width = min(len(own), columns - first)
            for row in range(size):
                given = right[layer, order[row], first:]
                for column in range(width):
                    strip[row, column] = given[column]
            for row in range(size * forward):
                for column in range(width):
                    own[column] = strip[row, column]
                for at in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
                    below, weight = np.uint64(entries[at]), values[at]
                    for column in range(width):
                        strip[below, column] -= weight * own[column]
            for row in range(size - 1, -1, -1):
                scale = inverse_pivots[layer, row] if back else 1.0
                for column in range(width):
                    own[column] = strip[row, column] * scale
                at, stop = starts[row], starts[row + 1] * back
                while at + 4 <= stop:  # Four at a time spare loads and stores.
                    a, b = strip[entries[at]], strip[entries[at + 1]]
                    c, d = strip[entries[at + 2]], strip[entries[at + 3]]
                    of_a, of_b = values[at], values[at + 1]
                    of_c, of_d = values[at + 2], values[at + 3]
                    for column in range(width):
                        left = own[column] - of_a * a[column] - of_b * b[column]
                        own[column] = left - of_c * c[column] - of_d * d[column]
                    at += 4
                for rest in range(at, stop):
                    below, weight = np.uint64(entries[rest]), values[rest]
                    for column in range(width):
                        own[column] -= weight * strip[below, column]
                solved = solution[layer, order[row], first:]
                for column in range(width):
                    solved[column] = strip[row, column] = own[column]
