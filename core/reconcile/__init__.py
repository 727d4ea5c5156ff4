"""Reconciliation: from base forecasts of every node to bottom series that agree with them best."""

from collections.abc import Callable
from dataclasses import replace

from core.options import Method
from core.reconcile import projection, splitting
from core.reconcile.bounds import clip, contradiction, rake
from core.reconcile.problem import ReconciliationProblem, Solution

METHODS: dict[Method, Callable[[ReconciliationProblem], Solution]] = {
    "bottom_up": splitting.bottom_up,
    "ols": projection.ols,
    "wls_var": projection.wls_var,
    "wls_struct": projection.wls_struct,
    "mint_shrink": projection.mint_shrink,
    "mint_sample": projection.mint_sample,
    "top_down": splitting.top_down,
    "middle_out": splitting.middle_out,
}

NEED_RESIDUALS: frozenset[Method] = frozenset({"wls_var", "mint_shrink", "mint_sample"})


def reconcile(
    problem: ReconciliationProblem, method: Method, *, strict: bool = True
) -> tuple[Solution, int]:
    """The solution within its bounds, and how many bottom values had to be moved into them.

    If `strict`, fixed nodes that cannot be met are an error; else they are met as well as can be.
    """
    hierarchy, fixed = problem.hierarchy, problem.fixed
    solution = METHODS[method](problem)
    bottom, exposure = solution.bottom.copy(), problem.exposure[:, hierarchy.bottom_nodes]
    clipped = clip(bottom, exposure, problem.options)
    if len(fixed):
        unmet = rake(hierarchy, bottom, exposure, problem.options, fixed, problem.base[:, fixed])
        if strict and unmet.any():
            raise contradiction(
                hierarchy, fixed, "no bottom series within the measure's range add up to them"
            )
    return replace(solution, bottom=bottom, moved=bottom - solution.bottom), clipped
