"""Members that are the exact sum of only some of their siblings, as a region among its states."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from core.arrays import Floats, Ints
from core.data.panel import MIN_PERIODS
from core.reading.cells.table import first_of, group
from core.reading.recipe import Recipe
from core.reading.series import NO_ROW, TableSeries
from core.reading.totals.noise import is_noisy
from core.reading.totals.rounding import rounding_slack, rounding_step
from core.reading.totals.siblings import Verdict, parts_wobble

# The search takes cells times members squared.
_MOST_MEMBERS = 300
_MOST_CELLS = 1000
_MOST_LEVELS = 12
_MOST_IN_ALL = 1_000_000
# Many sums are tried, so a match must be this unlikely by chance, as a power of ten.
_PROOF = 9
# One that is less sure than that, but this unlikely, is a doubt.
_SIGN = 3
# Every set of this many members is tried, and of more members every pair.
_MOST_IN_SETS = 20
_MOST_BREAKDOWNS = 6
_FEW = 0.01

_Sums = dict[int, list[int]]
"""The rows that are sums, and their parts."""


def find_subtotals(
    series: TableSeries, recipe: Recipe, at: int, parents: Sequence[int], context: Sequence[int]
) -> Iterator[tuple[Verdict, Ints]]:
    """For each such label of column `at`, how sure that is, and the series that carry it."""
    members = np.flatnonzero(series.is_member)
    vouched = recipe.members.get(series.columns[at], ())
    parent_of, _ = group(series.codes[members][:, parents].T, len(members))
    families = np.split(members[np.argsort(parent_of)], np.cumsum(np.bincount(parent_of))[:-1])
    first_rows = np.where(series.rows == NO_ROW, len(series.table), series.rows).min(axis=1)
    step = rounding_step(series.values["events"])
    dimension = recipe.dimension_of(series.columns[at])
    finest = series.columns.index(dimension[-1])
    for family in families:
        label_of, labels = group([series.codes[family, at]], len(family))
        if labels <= (3 if finest == at else 1):
            continue
        context_of, _ = group(series.codes[family][:, context].T, len(family))
        used = context_of <= min(_MOST_CELLS, _MOST_IN_ALL // labels) // series.timeline.length
        cells = np.zeros((labels, context_of[used].max() + 1, series.timeline.length))
        np.add.at(cells, (label_of[used], context_of[used]), series.values["events"][family[used]])
        vectors = cells.reshape(labels, -1)
        in_file = np.full(labels, len(series.table))
        np.minimum.at(in_file, label_of, first_rows[family])
        copies = []
        if finest != at and labels <= _MOST_LEVELS:
            leaf_of, leaves = group([label_of, series.codes[family, finest]], len(family))
            copies = _coarser_copies(vectors, np.bincount(label_of[first_of(leaf_of, leaves)]))
        verdicts = _verdicts(vectors, np.argsort(in_file), step, copies)
        for label, verdict in verdicts.items():
            rows = family[label_of == label]
            if series.labels[rows[0]][at] not in vouched:
                yield verdict, rows


def _verdicts(
    vectors: Floats, in_file: Ints, step: float, copies: Sequence[int]
) -> dict[int, Verdict]:
    """By row. `in_file` is the order of the rows there, and `copies` are known to be totals."""
    verdicts: dict[int, Verdict] = dict.fromkeys(copies, "total")

    def left() -> Ints:
        return in_file[np.isin(in_file, [*verdicts], invert=True)]

    def enter(sums: _Sums, rows: Ints, verdict: Verdict = "total") -> None:
        for row, parts in sums.items():
            # To set it aside would lose the periods for which its parts are not given.
            own, alone = vectors[rows[row]], np.isnan(vectors[rows[parts]]).all(axis=0)
            lost = np.nansum(own[alone]) > _FEW * np.nansum(own)
            verdicts[int(rows[row])] = "doubtful" if lost else verdict

    if len(vectors) > 3:
        enter(_sums_of_neighbours(vectors, in_file, step), np.arange(len(vectors)))
    if 3 < len(rest := left()) <= _MOST_MEMBERS:
        whole = vectors[rest][:, ~np.isnan(vectors[rest]).any(axis=0)]
        enter(_sums_of_others(whole), rest)
        # With few periods, the members are too many to solve for.
        if 3 < len(rest := left()) > whole.shape[1] - MIN_PERIODS:
            for row, parts, verdict in _sums_by_trial(vectors[rest]):
                enter({row: parts}, rest, verdict)
    rest = left()
    return verdicts | dict.fromkeys(rest[_other_breakdowns(vectors[rest], step)].tolist(), "total")


def _other_breakdowns(vectors: Floats, step: float) -> list[int]:
    """Where runs of rows have one sum, as regions and then sexes do: all runs but the longest."""
    sizes = np.nansum(vectors, axis=1)
    # Made-up members that are copies of each other have equal sums too.
    if len(vectors) < 4 or len(np.unique(sizes[sizes > 0])) < 0.75 * np.count_nonzero(sizes):
        return []
    reached = sizes.cumsum()
    for count in range(min(_MOST_BREAKDOWNS, len(vectors) // 2), 1, -1):
        shares = reached[-1] * np.arange(1, count) / count
        runs = np.split(np.arange(len(vectors)), np.abs(reached - shares[:, None]).argmin(1) + 1)
        *others, longest = sorted(runs, key=len)
        if all(
            it[1:].size and _is_sum(vectors[it].sum(0), vectors[longest], step) for it in others
        ):
            return [*np.concatenate(others).tolist()]
    return []


def _coarser_copies(vectors: Floats, children: Ints) -> list[int]:
    """Parents that hold the same events as another with more children: "Country" and "Region"
    are then no parts of a whole, but two ways to divide it."""

    def is_copy(one: Floats, other: Floats) -> bool:
        known = one + other > 0
        one, other = one[known], other[known]
        close = np.abs(one - other) <= np.minimum(0.2 * np.sqrt(one), 0.01 * one)
        return len(np.unique(np.diff(one))) >= MIN_PERIODS - 1 and bool(close.mean() >= 0.8)

    return [
        at
        for at, vector in enumerate(vectors)
        if any(is_copy(vector, other) for other in vectors[children > children[at]])
    ]


def _sums_of_neighbours(vectors: Floats, in_file: Ints, step: float) -> _Sums:
    """The rows that are the sum of those just before or after them, in the file or by label.

    That is where tables put subtotals, and it takes few periods to prove however many rows there
    are. `in_file` is the order of the rows there.
    """
    orders = dict.fromkeys([tuple(in_file.tolist()), tuple(range(len(vectors)))])
    ways = (order[::way] for order in orders for way in (1, -1))
    return max((_sums_of_runs(vectors, order, step) for order in ways), key=len)


def _sums_of_runs(vectors: Floats, order: Sequence[int], step: float) -> _Sums:
    """A sum takes the place of its parts on a stack, so that it can be a part of a larger one."""
    sizes = np.nansum(vectors, axis=1).tolist()
    stack: list[int] = []
    below = [0.0]  # the sizes under each place on the stack, added up
    sums: _Sums = {}
    copies: _Sums = {}
    for row in order:
        target = below[-1] - sizes[row]
        near = bisect_left(below, target)
        starts = [it for it in (near - 1, near) if 0 <= it < len(stack)]
        start = min(starts, key=lambda it: abs(below[it] - target), default=None)
        close = start is not None and abs(below[start] - target) < 0.05 * sizes[row]
        if close and start is not None and _is_sum(vectors[row], vectors[stack[start:]], step):
            (sums if len(stack) - start > 1 else copies)[row] = stack[start:]
            del stack[start:], below[start + 1 :]
        if sizes[row]:
            stack.append(row)
            below.append(below[-1] + sizes[row])
    # Among subtotals, a copy is a region of one district. Elsewhere it is just an equal.
    return sums | copies if sums else {}


def _is_sum(total: Floats, parts: Floats, step: float) -> bool:
    summed = parts.sum(axis=0)
    known = total + summed > 0
    total, summed = total[known], summed[known]
    miss = np.abs(total - summed).max(initial=0)
    if miss > rounding_slack(step, len(parts)) * (len(parts) > 1) + 1e-9 * total.max(initial=0):
        return False
    if _digits_of_proof(total, 2 * miss + max(step, 1e-6)) < _PROOF:
        return False
    largest = parts[np.nansum(parts, axis=1).argmax(), known]
    return len(parts) == 1 or parts_wobble(total, summed, largest)


def _digits_of_proof(total: Floats, within: float) -> float:
    """Two independent counts come this close in every cell once in ten to this power."""
    return float(np.log10(np.maximum(np.sqrt(2 * np.pi * total) / within, 1)).sum())


def _sums_by_trial(given: Floats) -> Iterator[tuple[int, list[int], Verdict]]:
    """The rows of whole numbers that are exactly the sum of some smaller ones.

    Each row is hashed to one number by a linear map, so that sums can be looked up.
    """
    vectors = given[:, ~np.isnan(given).any(axis=0)]
    few = vectors.shape[1] < MIN_PERIODS
    if (vectors % 1).any() or vectors.max(initial=0) > 2**53:
        return
    weights = np.random.default_rng(0).integers(2**63, size=vectors.shape[1], dtype=np.uint64)
    hashes, smaller = vectors.astype(np.uint64) @ weights, list[int]()
    for row in np.argsort(vectors.sum(axis=1), kind="stable").tolist():
        found, tried = _adding_up(hashes[smaller], hashes[row : row + 1])
        own = vectors[parts := [smaller[at] for at in found]]
        digits = _digits_of_proof(vectors[row], 1) - np.log10(tried)
        likely = len(parts) > 1 and digits >= _SIGN
        if likely and few and any(map(is_noisy, given[[row, *parts]])):
            yield row, parts, "doubtful"
        elif likely and parts_wobble(vectors[row], own.sum(axis=0), own[own.sum(axis=1).argmax()]):
            yield row, parts, "total" if digits >= _PROOF else "doubtful"
        elif vectors[row].any():
            smaller.append(row)


def _adding_up(hashes: NDArray[np.uint64], target: NDArray[np.uint64]) -> tuple[list[int], int]:
    """The positions of some that add up to `target`, if any do; and how many sums were tried."""
    if len(hashes) > _MOST_IN_SETS:
        pair = np.flatnonzero(np.isin(target - hashes, hashes) & (hashes + hashes != target))[:1]
        return [*pair, *np.flatnonzero(np.isin(hashes, target - hashes[pair]))[:1]], len(
            hashes
        ) ** 2
    # The sums of each half meet in the middle.
    half = len(hashes) // 2
    chosen = [np.arange(2**it)[:, None] >> np.arange(it) & 1 for it in (half, len(hashes) - half)]
    first, second = (
        it.astype(np.uint64) @ own for it, own in zip(chosen, np.split(hashes, [half]), strict=True)
    )
    _, left, right = np.intersect1d(target - first, second, return_indices=True)
    found = np.append(chosen[0][left[:1]], chosen[1][right[:1]])
    return np.flatnonzero(found).tolist(), 2 ** len(hashes)


def _sums_of_others(vectors: Floats) -> _Sums:
    """The rows that are sums of two or more smaller ones, where chance cannot explain it."""
    length = vectors.shape[1]
    basis = np.empty((0, length))
    parts: list[int] = []
    sums, dependent = _Sums(), 0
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
            sums[row] = np.compress(chosen, parts).tolist()
        elif np.count_nonzero(vector) >= MIN_PERIODS:
            dependent += 1
    # Where members are also other mixtures of each other, a formula made them.
    return sums if dependent < len(sums) else {}
