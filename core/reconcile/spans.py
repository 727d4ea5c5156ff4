"""Least squares across the hierarchy and time at once (Di Fonzo and Girolimetto 2023).

The whole summing matrix is the hierarchy's times that of time, and is never built. The periods are
reconciled first, which gives bottom series `b` with the covariance `P`. Forecasts `y` of sums
`M b` over runs of periods, with the covariance `R`, then update them as in a Kalman filter:

    b~ = b + P M' (M P M' + R)⁻¹ (y - M b)

That is the joint solution, where errors at different spans are uncorrelated. Conjugate gradients
need only products with these matrices, so memory is linear in the nodes.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from core.arrays import Bools, Floats
from core.data.aggregate import add_up, hand_down, ratio
from core.errors import RatecastError
from core.messages import worded
from core.options import Method
from core.reconcile.problem import ReconciliationProblem, Solution
from core.reconcile.projection import Errors, errors_of

_TOLERANCE, _MOST_STEPS = 1e-12, 2000


@dataclass(frozen=True)
class Coarser:
    """The base forecasts of one span. Their problem has runs in place of horizons."""

    problem: ReconciliationProblem
    given: Bools
    """The distinct nodes that have them."""


def run_sums(values: Floats, span: int) -> Floats:
    """Over the first axis, without the periods that make no whole run."""
    runs = len(values) // span
    sums: Floats = values[: runs * span].reshape(runs, span, *values.shape[1:]).sum(axis=1)
    return sums


@dataclass(frozen=True)
class Update:
    """One least-squares method's. Inside, the runs of all spans lie along one axis."""

    problem: ReconciliationProblem
    solution: Solution
    """Of the periods alone."""
    coarser: Mapping[int, Coarser]
    method: Method

    def __call__(self, bottom: Floats, events: Mapping[int, Floats]) -> Floats:
        """From reconciled `bottom` series, and each span's `events`: runs by nodes by paths."""
        gaps = self._given * np.concatenate([events[span] for span in self.coarser])
        gaps -= self._summed(bottom)
        variance = np.concatenate(
            [
                own.sigma**2 + run_sums(self._errors[1].sigma ** 2, span)
                for span, own in self._of_spans
            ]
        )
        pulls = _solved(self._covariance, ratio(np.ones(1), variance), gaps)
        return bottom + self._moved(pulls)

    def _covariance(self, pulls: Floats) -> Floats:
        """`(M P M' + R) pulls`"""
        parts = zip(self._of_spans, np.split(pulls, self._ends), strict=True)
        own = np.concatenate([errors.times(part) for (_, errors), part in parts])
        return self._summed(self._moved(pulls)) + self._given * own

    def _summed(self, bottom: Floats) -> Floats:
        """`M bottom`"""
        sums = np.concatenate([run_sums(bottom, span) for span in self.coarser])
        return self._given * add_up(self.problem.hierarchy, sums)

    def _moved(self, pulls: Floats) -> Floats:
        """`P M' pulls`. With the projection `G`, `P v` is `G W` times `v` at the bottom nodes."""
        hierarchy = self.problem.hierarchy
        padded = np.zeros((len(self.problem.base), *pulls.shape[1:]))
        by_run = np.split(hand_down(hierarchy, pulls.copy()), self._ends)
        for span, own in zip(self.coarser, by_run, strict=True):
            padded[: span * len(own), hierarchy.bottom_nodes] += own.repeat(span, axis=0)
        return self.solution.project(self._errors[1].times(padded))

    @cached_property
    def _given(self) -> Floats:
        rows = (np.tile(own.given, (len(own.problem.base), 1)) for own in self.coarser.values())
        return np.concatenate([*rows], dtype=np.float64)[:, :, None]

    @cached_property
    def _ends(self) -> list[int]:
        return [*np.cumsum([len(own.problem.base) for own in self.coarser.values()])[:-1]]

    @property
    def _of_spans(self) -> list[tuple[int, Errors]]:
        return [(span, self._errors[span]) for span in self.coarser]

    @cached_property
    def _errors(self) -> dict[int, Errors]:
        """By span, in one unit that can be squared."""
        # A span has few residuals, too few for a correlation that is not shrunk.
        of_spans: Method = "mint_shrink" if self.method == "mint_sample" else self.method
        errors = {1: errors_of(self.problem, self.method)}
        errors |= {span: errors_of(own.problem, of_spans) for span, own in self.coarser.items()}
        if self.method == "wls_struct" and self.problem.options.measure == "count":
            # A count's run has no exposure to say how many periods it holds.
            errors = {span: Errors(own.sigma * span**0.5) for span, own in errors.items()}
        largest = np.array(max(own.sigma.max() for own in errors.values()))
        errors = {
            span: own._replace(sigma=ratio(own.sigma, largest)) for span, own in errors.items()
        }
        errors[1].sigma[:, self.problem.fixed] = 0.0
        return errors


def _solved(times: Callable[[Floats], Floats], scale: Floats, right: Floats) -> Floats:
    """`A⁻¹ right` for each path (the last axis), where `scale` is roughly `A`'s inverse diagonal.

    SciPy's conjugate gradients take one right side at a time, and there is one for each path.
    """

    def dot(one: Floats, other: Floats) -> Floats:
        product: Floats = np.einsum("rnp,rnp->p", one, other)
        return product

    solution, left, direction = np.zeros(right.shape), right.copy(), scale * right
    size = dot(left, direction)
    enough = _TOLERANCE**2 * size
    for _ in range(_MOST_STEPS):
        if not (unsettled := size > enough).any():
            return solution
        image = times(direction)
        step = np.where(unsettled, ratio(size, dot(direction, image)), 0.0)
        solution += step * direction
        left -= step * image
        size, before = dot(left, scale * left), size
        direction = scale * left + np.where(unsettled, ratio(size, before), 0.0) * direction
    raise RatecastError(worded("numerical_failure.spans"))
