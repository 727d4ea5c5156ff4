"""The terms of one regressor: functions of its value, each spread over the lags in several ways.

This is the cross-basis of a distributed lag non-linear model (Gasparrini, Armstrong and Kenward
2010). A linear effect without lags is the case of one term.
"""

from dataclasses import dataclass

import numpy as np

from core.arrays import Floats
from core.data.regressors import Term
from core.priors.regressors import RegressorPriors

# Of the range of the values.
_NEAREST = 1e-4


@dataclass(frozen=True)
class Basis:
    """The terms have no unit, so that all their coefficients can have one prior."""

    knots: Floats
    heights: Floats
    """Knots by functions. Between the knots, each function is a natural cubic spline."""
    spread: Floats
    """Lags by the ways of spreading an effect over them."""

    @classmethod
    def of(cls, term: Term, values: Floats, priors: RegressorPriors) -> "Basis":
        """From the past `values`, series by periods, which may be NaN."""
        periods, seen = int(np.sum(~np.isnan(values).all(axis=0))), values[~np.isnan(values)]
        spread = _spread(term.lags, priors.lag_terms)
        if not len(seen) or not np.ptp(seen):
            # Nothing shows its unit, and a law's is 1.
            level = seen[0] if len(seen) else 0.0
            return cls(np.array([level, level + max(abs(level), 1.0)]), np.c_[[0, 0.25]], spread)
        shares = [0, *_inner_knots(term, periods, priors), 100]
        knots = np.unique(np.percentile(seen, shares, method="nearest"))
        # Knots that all but coincide would allow a jump.
        apart = np.minimum(np.diff(knots), knots[-1] - knots[1:]) > _NEAREST * np.ptp(knots)
        knots = np.r_[knots[0], knots[1:][apart], knots[-1]]
        # A line, and then a bump at each inner knot.
        heights = np.eye(len(knots))[:, :-1]
        heights[:, 0] = (knots - knots[0]) / np.ptp(knots)
        functions = _spline(knots, heights, seen)
        root = np.linalg.cholesky(np.atleast_2d(np.cov(functions.T, bias=True)))
        heights = np.linalg.solve(root, (heights - functions.mean(axis=0)).T).T / 2
        # All the bends together are as likely as the line.
        heights[:, 1:] /= np.sqrt(max(len(knots) - 2, 1))
        return cls(knots, heights, spread)

    @property
    def size(self) -> int:
        return int(self.heights.shape[1] * self.spread.shape[1])

    @property
    def lags(self) -> int:
        return len(self.spread) - 1

    def functions(self, values: Floats) -> Floats:
        """With a further axis, of the functions."""
        return _spline(self.knots, self.heights, values)

    def lagged(self, functions: Floats) -> Floats:
        """The terms, from series by periods by any axes by functions, without the first `lags`."""
        windows = np.lib.stride_tricks.sliding_window_view(functions, len(self.spread), axis=1)
        terms: Floats = windows @ self.spread[::-1]
        return terms.reshape(*terms.shape[:-2], self.size)

    def summed(self, values: Floats) -> Floats:
        """The terms where a value has lasted through all the lags."""
        terms = self.functions(values)[..., None] * self.spread.sum(axis=0)
        return np.asarray(terms.reshape(*values.shape, self.size))


def size_of(term: Term, periods: int, priors: RegressorPriors) -> int:
    """The most terms that a regressor with so many periods has."""
    return (1 + len(_inner_knots(term, periods, priors))) * min(term.lags + 1, priors.lag_terms)


def _inner_knots(term: Term, periods: int, priors: RegressorPriors) -> tuple[float, ...]:
    shares = (it for least, it in priors.knots if periods >= least)
    return next(shares) if term.shape == "curve" else ()


def _spread(lags: int, most: int) -> Floats:
    """Each way peaks at one lag. Together they can carry one whole effect."""
    count, logs = min(lags + 1, most), np.log1p(np.arange(lags + 1.0))
    ways = np.eye(count)
    if count <= lags:
        ways = _spline(np.linspace(0, logs[-1], count), ways, logs)
    return np.asarray(ways / np.abs(ways).sum(axis=0) / np.sqrt(count))


def _spline(knots: Floats, heights: Floats, values: Floats) -> Floats:
    """It goes on in a straight line beyond the outer knots."""
    if len(knots) == 2:
        share = (values[..., None] - knots[0]) / (knots[1] - knots[0])
        return np.asarray(heights[0] + share * (heights[1] - heights[0]))
    # Here, since it would slow the start of every command.
    from scipy.interpolate import CubicSpline

    spline, inside = CubicSpline(knots, heights, bc_type="natural"), values.clip(*knots[[0, -1]])
    found, beyond = spline(inside), values != inside
    found[beyond] += spline(inside[beyond], 1) * (values - inside)[beyond][:, None]
    return np.asarray(found)
