"""Which withheld sums a reader can work out exactly. It knows nothing of how they were chosen."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsmr

from core.arrays import Bools, Floats, Ints
from core.disclosure.counts import Sums

# A few seconds at most, since primary suppression must stay quick at any size.
_MOST_UNKNOWN, _MOST_STEPS = 30_000, 5000


def determined(events: Floats, unknown: Bools, sums: Sums, shown: Bools) -> Bools | None:
    """Sets by runs: the sums that are the same in every table that agrees with those `shown`.

    `events` and `unknown` are bottom series by periods. With `A` the shown sums over the unknown
    counts, such tables differ by the `d` that have `A d = 0` and make no zero negative. A sum is
    determined if a random one of them leaves it as it is. None if the table is too large to tell.
    """
    if unknown.sum() > _MOST_UNKNOWN:
        return None
    periods, series = np.nonzero(unknown.T)
    matrix, free = _equations(series, periods, sums, shown), np.ones(len(series), np.bool_)
    if matrix.nnz and (zero := events[series, periods] <= 0).any():
        free[zero] = _can_rise(matrix, zero)
    direction, own = np.random.default_rng(0).standard_normal(free.sum()), matrix[:, free]
    if own.nnz:
        own = sparse.csr_array(own * own.sum(axis=1).clip(1)[:, None] ** -0.5)
        seen = lsmr(own, own @ direction, atol=1e-13, btol=1e-13, conlim=0, maxiter=_MOST_STEPS)
        if seen[2] == _MOST_STEPS:
            return None
        direction -= seen[0]
    change = np.zeros(events.shape)
    change[series[free], periods[free]] = direction
    return np.abs(sums.of(change)) < 1e-7


def _equations(series: Ints, periods: Ints, sums: Sums, shown: Bools) -> sparse.csr_array:
    """The shown sums that hold any of some counts, by those counts. `periods` are in order.

    A sum stands as its difference from the last one with the same start. That says the same, and
    has each count only once for all of a set's running sums.
    """
    terms = sparse.coo_array(sums.series.tocsc()[:, series])
    when, lengths = periods[terms.col], np.diff(sums.periods.indptr)
    firsts = sums.periods.indices[sums.periods.indptr[:-1]]
    places, counts = [], []
    for first in np.unique(firsts):
        runs = np.flatnonzero(firsts == first)
        runs = runs[np.argsort(lengths[runs])]
        inside = slice(*np.searchsorted(when, [first, first + lengths[runs[-1]]]))
        # For each set and run, the first run from there on that is shown.
        following = np.where(shown[:, runs], np.arange(len(runs)), len(runs))
        following = np.minimum.accumulate(following[:, ::-1], axis=1)[:, ::-1]
        sets = terms.row[inside].astype(np.int64)
        run = following[sets, np.searchsorted(lengths[runs], when[inside] - first, side="right")]
        kept = run < len(runs)
        places.append(sets[kept] * len(lengths) + runs[run[kept]])
        counts.append(terms.col[inside][kept])
    rows, row = np.unique(np.concatenate(places), return_inverse=True)
    entries = np.ones(len(row)), (row, np.concatenate(counts))
    return sparse.csr_array(entries, (len(rows), len(series)))


def _can_rise(matrix: sparse.csr_array, zero: Bools) -> Bools:
    """For each zero, whether any `d` lifts it. The `d` form a cone, so one of them lifts all such
    zeros by 1 or more. A zero's rise is a part up to 1, which is rewarded, and a rest."""
    # Here, since it would slow the start of every command.
    from scipy.optimize import Bounds, LinearConstraint, milp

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
