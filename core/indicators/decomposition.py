"""A change between two periods, in parts that add up to it exactly."""

from functools import partial

import numpy as np
from scipy import sparse

from core.arrays import Floats
from core.data.aggregate import ratio
from core.data.hierarchy import Hierarchy
from core.indicators.indicator import Cells, Decomposition, Sums


def arriaga(before: tuple[Floats, Floats], after: tuple[Floats, Floats]) -> Floats:
    """What each age group adds to the change in life expectancy, from the columns `l` and `e`.

    Ages are the second axis, with a last row for the end of the last group. The mean of
    Arriaga's (1984) two directions comes to `g[x] - g[x + n]`, where

        g = (l before + l after) / 2 * (e after - e before)
    """
    gained = (before[0] + after[0]) / 2 * (after[1] - before[1])
    return np.asarray(gained[:, :-1] - gained[:, 1:])


def das_gupta(cells: Cells, hierarchy: Hierarchy, per: float | None) -> Decomposition:
    """Of the rates of `cells`, in the unit `per`; or else of their events.

    The groups whose mix is the `structure` are the bottom series in each cell.
    """
    members = sparse.csr_array(cells.of_events @ hierarchy.summing)
    bottom = sparse.eye_array(hierarchy.size, format="csr")[hierarchy.bottom_nodes]
    with_bottom = Cells(
        nodes=np.append(np.arange(hierarchy.size)[hierarchy.bottom_nodes], cells.nodes),
        of_events=sparse.vstack([bottom, cells.of_events], format="csr"),
        of_exposure=sparse.vstack([bottom, cells.of_exposure], format="csr"),
    )
    return Decomposition(
        cells=with_bottom, parts=partial(_parts, members, per), fewest=partial(_fewest, members)
    )


def _parts(
    members: sparse.csr_array, per: float | None, before: Sums, after: Sums
) -> dict[str, Floats]:
    """Das Gupta's (1993) rule: a factor's mean effect over all the orders of changing them.

    `crude[i, j]` is the rate with the structure of the time `i` and the risks of the time `j`.
    """
    series = members.shape[1]
    events, people = ([it[at][:series, 0] for it in (before, after)] for at in (0, 1))
    totals, sizes = ([it[at][series:, 0] for it in (before, after)] for at in (0, 1))
    # A group that is empty at one time has the risk of the other, so it changes only the structure.
    own = [*map(ratio, events, people)]
    risks = [np.where(people[at] > 0, own[at], own[1 - at]) for at in (0, 1)]
    crude = {
        (i, j): ratio(totals[i] if i == j else members @ (people[i] * risks[j]), sizes[i], np.nan)
        for i in (0, 1)
        for j in (0, 1)
    }
    structure = [crude[1, j] - crude[0, j] for j in (0, 1)]
    risk = [crude[i, 1] - crude[i, 0] for i in (0, 1)]
    if per is not None:
        return {"structure": per * np.mean(structure, axis=0), "risk": per * np.mean(risk, axis=0)}
    weights = (2 * sizes[0] + sizes[1]) / 6, (sizes[0] + 2 * sizes[1]) / 6
    mean = (crude[0, 0] + crude[1, 1]) / 3 + (crude[0, 1] + crude[1, 0]) / 6
    return {
        "growth": (sizes[1] - sizes[0]) * mean,
        "structure": weights[0] * structure[0] + weights[1] * structure[1],
        "risk": weights[0] * risk[0] + weights[1] * risk[1],
    }


def _fewest(members: sparse.csr_array, events: Floats) -> Floats:
    fewest = np.full((members.shape[0], events.shape[2]), np.inf)
    filled = np.flatnonzero(np.diff(members.indptr))
    fewest[filled] = np.minimum.reduceat(events[members.indices, 0], members.indptr[filled])
    return fewest
