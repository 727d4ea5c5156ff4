"""Reconciliation: from base forecasts of every node to bottom series that agree with them best."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from core.arrays import Floats
from core.data.aggregate import add_up, ratio
from core.errors import refused
from core.options import Method
from core.reconcile import projection, splitting
from core.reconcile.bounds import clip, rake
from core.reconcile.problem import ReconciliationProblem, Solution

METHODS: dict[Method, Callable[[ReconciliationProblem], Solution]] = {
    "bottom_up": splitting.bottom_up,
    **{method: partial(projection.least_squares, method) for method in projection.LEAST_SQUARES},
    "top_down": splitting.top_down,
    "middle_out": splitting.middle_out,
}

NEED_RESIDUALS: frozenset[Method] = frozenset({"wls_var", "mint_shrink", "mint_sample"})


@dataclass(frozen=True)
class Solved:
    """One method's points. Arrays are horizons by nodes by 1."""

    events: Floats
    exposure: Floats
    _solution: Solution | None = None
    clipped: int = 0
    """How many bottom values had to be moved into their bounds."""

    @property
    def values(self) -> Floats:
        return ratio(self.events, self.exposure)

    @property
    def solution(self) -> Solution:
        """Which paths can follow. `base` has none."""
        assert self._solution is not None
        return self._solution


def solve(problem: ReconciliationProblem, method: Method, *, strict: bool = True) -> Solved:
    """Fixed nodes that cannot be met are an error if `strict`, and else met as well as can be."""
    if method == "base":
        return Solved(problem.base, problem.exposure)
    return within_bounds(problem, METHODS[method](problem), strict=strict)


def within_bounds(
    problem: ReconciliationProblem, solution: Solution, *, strict: bool = True
) -> Solved:
    hierarchy, fixed = problem.hierarchy, problem.fixed
    bottom, exposure = solution.bottom.copy(), problem.exposure[:, hierarchy.bottom_nodes]
    clipped = clip(bottom, exposure, problem.options)
    if len(fixed):
        unmet = rake(hierarchy, bottom, exposure, problem.options, fixed, problem.base[:, fixed])
        if strict and unmet.any():
            named = hierarchy.named(fixed, 10)
            raise refused("/fixed", "fixed_contradiction.out_of_range", named=named)
    solution = replace(solution, bottom=bottom, moved=bottom - solution.bottom)
    return Solved(add_up(hierarchy, bottom), problem.exposure, solution, clipped)
