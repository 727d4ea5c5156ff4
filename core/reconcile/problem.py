"""What every reconciliation method is given, and what it gives back.

Methods work on events. A rate times its exposure adds up like a count, so the projection with
the exposure-weighted summing matrix `S(t) = diag(1 / A e) A diag(e)` is the projection with the
constant `A`, under standard deviations that are multiplied by the exposure.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from core.arrays import Floats, Ints
from core.data.hierarchy import Hierarchy
from core.options import Options
from core.reconcile import correlation
from core.reconcile.correlation import Correlation


@dataclass(frozen=True)
class Evidence:
    """What the past says, for every horizon alike."""

    hierarchy: Hierarchy
    residuals: Floats | None = None  # nodes by periods
    past: tuple[Floats, Floats] | None = None  # events and exposure of the bottom series
    modelled_sigma: bool = False
    """The nodes' standard deviations come from models, and not from these residuals alone."""
    shared_bias: Floats | None = None
    """An error that all nodes make together, in each one's standard deviations."""

    @cached_property
    def shrunk(self) -> Correlation:
        shrunk = self._correlation(correlation.shrunk)
        if self.shared_bias is None:
            return shrunk
        return Correlation(shrunk.diagonal, np.column_stack([shrunk.loadings, self.shared_bias]))

    @cached_property
    def sample(self) -> Correlation:
        # Where the sizes and the correlation are different estimates, a nearly singular
        # correlation would magnify the least mismatch.
        return self._correlation(partial(correlation.sample, exact=not self.modelled_sigma))

    def _correlation(self, estimate: Callable[[Floats], Correlation]) -> Correlation:
        assert self.residuals is not None
        estimated = estimate(self.residuals[self.hierarchy.distinct])
        return Correlation(estimated.diagonal, estimated.loadings[self.hierarchy.distinct_row])


@dataclass(frozen=True, kw_only=True)
class ReconciliationProblem:
    """Base forecasts at some horizons. Arrays are horizons by nodes by 1, in events."""

    evidence: Evidence
    options: Options
    base: Floats
    exposure: Floats  # 1 for a count
    sigma: Floats | None = None  # the standard deviation that weighs each node
    fixed: Ints = field(default_factory=lambda: np.empty(0, np.int64))  # nodes

    @property
    def hierarchy(self) -> Hierarchy:
        return self.evidence.hierarchy


@dataclass(frozen=True)
class Solution:
    """The reconciled bottom series, and the linear map that gave them.

    `project` takes deviations from the base forecasts (horizons by nodes by paths) to deviations
    from `bottom` (horizons by bottom series by paths).
    """

    bottom: Floats
    project: Callable[[Floats], Floats]
    # How far `bottom` was moved afterwards, into its bounds.
    moved: Floats | float = 0.0

    def project_paths(self, deviations: Floats) -> Floats:
        """The bottom series of paths that deviate so from the base, before any bounds."""
        return self.project(deviations) + (self.bottom - self.moved)
