"""Which withheld sums a reader can work out exactly. It knows nothing of how they were chosen."""

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse.linalg import lsmr

from core.arrays import Bools, Floats
from core.disclosure.counts import Sums

# A second or two. Primary suppression must stay quick at any size.
_MOST_UNKNOWN, _MOST_TERMS = 30_000, 3_000_000


def determined(events: Floats, unknown: Bools, sums: Sums, shown: Bools) -> Bools | None:
    """Sets by runs: the sums that are the same in every table that agrees with those `shown`.

    `events` and `unknown` are bottom series by periods. With `A` the shown sums over the unknown
    counts, such tables differ by the `d` that have `A d = 0` and make no zero negative. A sum is
    determined if a random one of them leaves it as it is. None if the table is too large to tell.
    """
    terms = sums.of(unknown)[shown].sum()
    if unknown.sum() > _MOST_UNKNOWN or terms > _MOST_TERMS:
        return None
    matrix, free = _equations(unknown, sums, shown), np.ones(unknown.sum(), np.bool_)
    if matrix.nnz and (zero := events[unknown] <= 0).any():
        free[zero] = _can_rise(matrix, zero)
    direction, own = np.zeros(len(free)), matrix[:, free]
    direction[free] = np.random.default_rng(0).standard_normal(free.sum())
    if own.nnz:
        seen = lsmr(own, own @ direction[free], atol=1e-14, btol=1e-14, conlim=0, maxiter=20_000)
        direction[free] -= seen[0]
    change = np.zeros(events.shape)
    change[unknown] = direction
    return np.abs(sums.of(change)) < 1e-8


def _equations(unknown: Bools, sums: Sums, shown: Bools) -> sparse.csr_array:
    """The shown sums that hold unknown counts, by those counts."""
    series, periods = np.nonzero(unknown)
    number, by_series = np.arange(len(series)), sums.series.tocsc()
    parts = [sparse.csr_array((0, len(series)))]
    for run in np.flatnonzero((shown & (sums.of(unknown) > 0)).any(axis=0)):
        inside = number[sums.periods[[run]].toarray()[0, periods] > 0]
        part = sparse.coo_array(by_series[:, series[inside]])
        kept = shown[part.row, run]
        rows, row = np.unique(part.row[kept], return_inverse=True)
        places = row, inside[part.col[kept]]
        parts.append(sparse.csr_array((part.data[kept], places), (len(rows), len(series))))
    return sparse.csr_array(sparse.vstack(parts))


def _can_rise(matrix: sparse.csr_array, zero: Bools) -> Bools:
    """For each zero, whether any `d` lifts it. The `d` form a cone, so one of them lifts all such
    zeros by 1 or more. A zero's rise is a part up to 1, which is rewarded, and a rest."""
    size, zeros = len(zero), zero.sum()
    solution = milp(
        np.append(np.zeros(size), -np.ones(zeros)),
        constraints=LinearConstraint(sparse.hstack([matrix, matrix[:, zero]]), 0, 0),
        bounds=Bounds(
            np.append(np.where(zero, 0, -np.inf), np.zeros(zeros)),
            np.append(np.full(size, np.inf), np.ones(zeros)),
        ),
    )
    assert solution.x is not None
    return solution.x[size:] > 0.5
