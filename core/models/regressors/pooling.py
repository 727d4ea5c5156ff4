"""Partial pooling of effects: each node's are its parent's, plus a difference that is shrunk.

The total's series shows the total's effects. A node's series less its parent's shows the
difference, free of whatever struck both. Where the two have other values of a regressor, as when
regions pass a law in different years, it tells of the parent's effects too. So evidence is first
passed up the levels, and the estimates then down (Lindley and Smith 1972).
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from core.arrays import Floats, Ints
from core.data.aggregate import group_sums, ratio
from core.data.hierarchy import Hierarchy, Level
from core.models.regressors.noise import Estimates
from core.priors.regressors import RegressorPriors

SPREADS, _QUANTILES = 10, 5

Link = Callable[[Level, Ints, Floats], Estimates]
"""From a level, its nodes' parents and their shares of those, to the evidence on the nodes'
differences. If it also has evidence on the parents' coefficients, those come first."""


class Pooled(NamedTuple):
    """By node. Its error is `gain` times its parent's, plus one whose covariance is `own`."""

    mean: Floats
    covariance: Floats
    parent: Ints
    gain: Floats
    own: Floats
    share: Floats
    """Of its parent's events."""


class _Given(NamedTuple):
    """A level's coefficients are `gain` times their parents', plus `shift`, plus an error."""

    parent: Ints
    share: Floats
    gain: Floats
    shift: Floats
    own: Floats


def pool(
    hierarchy: Hierarchy,
    total: Estimates,
    link: Link,
    sizes: Floats,
    places: Sequence[slice],
    priors: RegressorPriors,
) -> Pooled:
    """`sizes` are the nodes' events, none of them 0, and `places` tell each regressor's terms."""
    nodes, terms = hierarchy.size, places[-1].stop
    # What the levels below say of each node, with the score as a last column.
    below = np.zeros((nodes, terms, terms + 1))
    ways: dict[str, list[_Given]] = {}
    for level in sorted(hierarchy.levels, key=lambda it: -len(it.columns)):
        for above in hierarchy.coarser(level):
            parent = hierarchy.parents(level, above)
            share = ratio(sizes[level.nodes], sizes[parent])
            step = _Step(
                link(level, parent, share), below[level.nodes], parent - above.start, share
            )
            given, told = step.averaged(places, priors)
            ways.setdefault(level.name, []).append(_Given(parent, share, *given))
            # Crossed levels hold the same events, so only one of them may speak.
            if (
                told[..., :-1].trace(0, 1, 2).sum()
                > below[above.nodes, :, :-1].trace(0, 1, 2).sum()
            ):
                below[above.nodes] = told

    matrices = (np.zeros((nodes, terms, terms)) for _ in range(3))
    covariance, gain, own = matrices
    found = Pooled(
        np.zeros((nodes, terms)), covariance, np.zeros(nodes, np.int64), gain, own, np.zeros(nodes)
    )
    information = total.information[0] + below[0, :, :-1] + np.eye(terms) / priors.effect**2
    covariance[0] = own[0] = np.linalg.inv(information)
    found.mean[0] = covariance[0] @ (total.score[0] + below[0, :, -1])
    for level in hierarchy.levels[1:]:
        # Of several parents, those that leave the least doubt.
        doubts = [it.gain @ covariance[it.parent] @ it.gain.mT + it.own for it in ways[level.name]]
        best = int(np.argmin([it.trace(0, 1, 2) @ sizes[level.nodes] for it in doubts]))
        way, rows = ways[level.name][best], level.nodes
        found.mean[rows] = np.matvec(way.gain, found.mean[way.parent]) + way.shift
        covariance[rows], gain[rows], own[rows] = doubts[best], way.gain, way.own
        found.parent[rows], found.share[rows] = way.parent, way.share
    return found


class _Apart(NamedTuple):
    """The children's differences under one spread, were they free not to cancel."""

    covariance: Floats
    solved: Floats
    """Their mean is the last column, less the others times the parent's coefficients."""
    mean: Floats
    """By parent: `solved` of the differences' mean..."""
    precision: Floats
    """...and the inverse of its covariance."""
    told: Floats
    """What a parent learns, with the score as a last column."""


class _Step:
    """From some parents to their children, whose differences from them have an unknown spread.

    A parent's effect is the mean of its children's by their `share`, so the differences cancel.
    """

    def __init__(self, link: Estimates, below: Floats, family: Ints, share: Floats) -> None:
        terms, width = below.shape[1], link.score.shape[1]
        evidence = np.zeros((len(below), 2 * terms, 2 * terms + 1))
        evidence[:, -width:, -width - 1 :] = np.dstack([link.information, link.score])
        # The series' differences cancel too, so two children have only one thing to say.
        evidence *= (1 - share)[:, None, None]
        # A child's coefficients are the sum of its parent's and its difference.
        evidence += np.tile(np.dstack([below[..., :-1], below]), (1, 2, 1))
        others = np.r_[:terms, -1]
        self._of_parent, self._across = evidence[:, :terms, others], evidence[:, terms:, others]
        self._of_difference = evidence[:, terms:, terms:-1]
        self._family, self._share = family, share[:, None, None]

    def averaged(
        self, places: Sequence[slice], priors: RegressorPriors
    ) -> tuple[tuple[Floats, Floats, Floats], Floats]:
        """Over the spreads' posterior: the children given the parents, and what those learn."""
        # Here, since it would slow the start of every command.
        from scipy.interpolate import Akima1DInterpolator

        grid = np.geomspace(priors.least_difference, priors.effect, SPREADS)
        spreads = np.full((_QUANTILES, places[-1].stop), grid[SPREADS // 2])
        for place in places:
            trials = np.tile(spreads[_QUANTILES // 2], (SPREADS, 1))
            trials[:, place] = grid[:, None]
            # The prior lies between one that is flat in the spread and one that is flat in its log.
            fit = np.array([self._fit(it, priors) for it in trials]) + np.log(grid) / 2
            # Where the data are sharp, the peak lies between two points of the grid.
            fine = np.log(np.geomspace(grid[0], grid[-1], 10 * SPREADS))
            fit = Akima1DInterpolator(np.log(grid), fit, method="makima", extrapolate=True)(fine)
            weights = np.exp(fit - fit.max())
            shares = (np.cumsum(weights) - weights / 2) / weights.sum()
            logs = np.interp((np.arange(_QUANTILES) + 0.5) / _QUANTILES, shares, fine)
            spreads[:, place] = np.exp(logs)[:, None]
        own, solved, told = map(np.array, zip(*map(self._cancelling, spreads), strict=True))
        shift, gain = solved[..., -1], np.eye(spreads.shape[1]) - solved[..., :-1].mean(axis=0)
        apart = (shift - shift.mean(axis=0)).transpose(1, 2, 0)
        own = own.mean(axis=0) + apart @ apart.mT / _QUANTILES
        return (gain, shift.mean(axis=0), own), told.mean(axis=0)

    def _apart(self, spreads: Floats) -> _Apart:
        covariance = _inverse(self._of_difference + np.diag(spreads**-2))
        solved = covariance @ self._across
        mean = self._by_parent(self._share * solved)
        precision = _inverse(self._by_parent(self._share**2 * covariance))
        told = self._by_parent(self._of_parent - self._across[..., :-1].mT @ solved)
        return _Apart(
            covariance, solved, mean, precision, told + mean[..., :-1].mT @ precision @ mean
        )

    def _cancelling(self, spreads: Floats) -> tuple[Floats, Floats, Floats]:
        """Their `covariance` and `solved`, given that their mean is 0; and what is `told`."""
        covariance, solved, mean, precision, told = self._apart(spreads)
        pull = self._share * covariance @ precision[self._family]
        return (
            covariance - pull @ (self._share * covariance),
            solved - pull @ mean[self._family],
            told,
        )

    def _fit(self, spreads: Floats, priors: RegressorPriors) -> float:
        """The log likelihood, with the differences and the parents' coefficients integrated out."""
        covariance, solved, mean, precision, told = self._apart(spreads)
        information = told[..., :-1] + np.eye(len(spreads)) / priors.effect**2
        squares = np.sum(self._across[..., -1] * solved[..., -1])
        squares -= np.sum(mean[..., -1] * np.matvec(precision, mean[..., -1]))
        squares += np.sum(told[..., -1:] * np.linalg.solve(information, told[..., -1:]))
        own, of_mean, of_parent = (
            np.linalg.slogdet(it)[1].sum() for it in (covariance, precision, information)
        )
        free = len(covariance) - len(precision)
        return float(squares + own + of_mean - of_parent) / 2 - free * float(np.log(spreads).sum())

    def _by_parent(self, values: Floats) -> Floats:
        return group_sums(values.reshape(len(values), -1), self._family).reshape(
            -1, *values.shape[1:]
        )


def _inverse(matrices: Floats) -> Floats:
    return np.asarray(np.linalg.inv(matrices), np.float64)
