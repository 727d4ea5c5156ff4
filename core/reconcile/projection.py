"""The least-squares methods: one projection, under five choices of the covariance `W`.

    y~ = y^ - W C' (C W C')⁻¹ C y^        C = [I, -A_upper]

This constraint form (Wickramasuriya, Athanasopoulos and Hyndman 2019) takes the zero variances
of constant and fixed nodes, where the regression form would have to invert them.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from core.arrays import Floats, Ints, by_rows
from core.data.aggregate import add_up, from_above, ratio, upper_sums
from core.data.hierarchy import Hierarchy
from core.options import Method
from core.reconcile.cholesky import Pattern
from core.reconcile.correlation import Correlation
from core.reconcile.problem import ReconciliationProblem, Solution


class Errors(NamedTuple):
    """`W = diag(sigma) · correlation · diag(sigma)`, at each horizon."""

    sigma: Floats
    correlation: Correlation | None = None

    def times(self, values: Floats) -> Floats:
        scaled = self.sigma * values
        if correlation := self.correlation:
            common = correlation.loadings @ (correlation.loadings.T @ scaled)
            scaled = correlation.diagonal * scaled + common
        return self.sigma * scaled


LEAST_SQUARES: tuple[Method, ...] = ("ols", "wls_var", "wls_struct", "mint_shrink", "mint_sample")


def errors_of(problem: ReconciliationProblem, method: Method) -> Errors:
    hierarchy, evidence = problem.hierarchy, problem.evidence
    if method == "ols":
        return Errors(problem.exposure)
    if method == "wls_struct":
        # Variance in proportion to the bottom series in a count, and to 1 / exposure in a rate.
        return Errors(add_up(hierarchy, problem.exposure[:, hierarchy.bottom_nodes]) ** 0.5)
    assert problem.sigma is not None
    if method == "wls_var":
        return Errors(problem.sigma)
    return Errors(problem.sigma, evidence.shrunk if method == "mint_shrink" else evidence.sample)


def least_squares(method: Method, problem: ReconciliationProblem) -> Solution:
    return _project(problem, *errors_of(problem, method))


@lru_cache(maxsize=2)
def _constraints(hierarchy: Hierarchy) -> tuple[Ints, Pattern | None]:
    """The upper nodes that say something new: a parent is merged with its only child."""
    upper = hierarchy.distinct[: -len(hierarchy.bottom)]
    return upper, Pattern.of(hierarchy.summing[upper], dense=True) if len(upper) else None


def _project(
    problem: ReconciliationProblem, sigma: Floats, correlation: Correlation | None
) -> Solution:
    """The low rank is taken by Woodbury's formula."""
    hierarchy = problem.hierarchy
    bottom = hierarchy.bottom_nodes
    upper, pattern = _constraints(hierarchy)
    if pattern is None:
        return Solution(problem.base[:, bottom], lambda deviations: deviations[:, bottom])

    # A slice copies nothing.
    distinct = slice(bottom.start) if len(upper) == bottom.start else upper

    def gaps(values: Floats) -> Floats:
        sums = upper_sums(hierarchy, values)
        np.subtract(values[:, : bottom.start], sums, out=sums)
        return sums[:, distinct]

    # Only ratios matter, and squares of extreme units would overflow. Each horizon has its own
    # scale, so that not even a last bit depends on which others share its block.
    sigma = ratio(sigma, sigma.max(axis=1, keepdims=True))
    sigma[:, problem.fixed] = 0.0
    variance = sigma**2 * (correlation.diagonal if correlation else 1.0)
    factors = pattern.factor(variance[:, upper, 0], variance[:, bottom, 0])
    if correlation:
        loadings = sigma * correlation.loadings
        loading_gaps = gaps(loadings)
        solved = factors.solve(loading_gaps).mT
        capacitance = np.eye(loadings.shape[-1]) + solved @ loading_gaps
        to_factors = np.linalg.solve(capacitance, solved)

    def project(values: Floats) -> Floats:
        remaining = gaps(values)
        if correlation:
            common = to_factors @ remaining
            remaining -= loading_gaps @ common
        multipliers = found = factors.solve(remaining)
        if len(upper) < bottom.start:
            multipliers = np.zeros((len(values), bottom.start, values.shape[2]))
            multipliers[:, upper] = found

        def moved(pull: Floats, variance: Floats, given: Floats, *loadings: Floats) -> Floats:
            moves = variance * pull
            if loadings:
                moves -= loadings[0] @ common
            moves += given
            return moves

        own = (variance, values, loadings) if correlation else (variance, values)
        pulls = from_above(hierarchy, multipliers)
        return by_rows(moved, pulls, *(it[:, bottom] for it in own), spent=True)

    return Solution(project(problem.base), project)
