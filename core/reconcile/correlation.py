"""The correlation of one-step residuals, as a diagonal plus a low rank: never nodes by nodes."""

from dataclasses import dataclass

import numpy as np

from core.arrays import Bools, Floats
from core.data.aggregate import ratio

_LEAST_SHRINKAGE = 1e-4
# Below this eigenvalue a correlation is singular, as when two nodes have the same residuals.
_SINGULAR = 1e-6
# A gap between the base forecasts can move them by 1 / (2 √eigenvalue) times itself: here, five.
_LEAST_EIGENVALUE = 0.01


@dataclass(frozen=True)
class Correlation:
    """`diagonal · I + loadings · loadings'`, with `loadings` nodes by rank."""

    diagonal: float
    loadings: Floats


def common_periods(residuals: Floats) -> Floats:
    return residuals[:, shared_periods(residuals)]


def shared_periods(residuals: Floats) -> Bools:
    """The periods in which every node has a residual.

    A node that starts in the later half keeps its NaNs instead of cutting all others short.
    So does one with holes, but a period that is a hole in most nodes is left out.
    """
    starts = np.logical_and.accumulate(np.isnan(residuals), axis=1).sum(axis=1)
    known = starts[starts < residuals.shape[1]]
    if not len(known):
        return np.ones(residuals.shape[1], np.bool_)
    early = known[known <= (known.min() + residuals.shape[1]) / 2]
    started = np.arange(residuals.shape[1]) >= early.max()
    shared: Bools = started & (np.isnan(residuals[starts <= early.max()]).mean(axis=0) <= 0.5)
    return shared if shared.any() else started


def standardized(residuals: Floats) -> Floats:
    """Rows scaled to a mean square of 1; zero where there is nothing to scale."""
    known = np.nan_to_num(common_periods(residuals))
    return ratio(known, np.sqrt(np.mean(known**2, axis=1, keepdims=True)))


def shrinkage(scaled: Floats) -> float:
    """The weight of the identity (Schäfer and Strimmer 2005), from the smaller Gram matrix.

    With `X` the standardized residuals, nodes by T, and `Q = X∘X`:

        a = |X'X|²_F - Σ_i (Σ_t Q_it)²
        b = Σ_t (Σ_i Q_it)² - Σ Q_it²
        λ = (T b - a) / ((T - 1) a)
    """
    nodes, periods = scaled.shape
    squares = scaled**2
    gram = scaled.T @ scaled if periods <= nodes else scaled @ scaled.T
    own = np.sum(squares.sum(axis=1) ** 2)
    a = np.sum(gram**2) - own
    b = np.sum(squares.sum(axis=0) ** 2) - np.sum(squares**2)
    if periods < 2 or a <= 1e-12 * own:
        return 1.0
    return float(np.clip((periods * b - a) / ((periods - 1) * a), _LEAST_SHRINKAGE, 1.0))


def shrunk(residuals: Floats) -> Correlation:
    scaled = standardized(residuals)
    nodes, periods = scaled.shape
    weight = shrinkage(scaled)
    if periods > nodes:
        scaled = np.asarray(np.linalg.qr(scaled.T, mode="r")).T
    return Correlation(weight, scaled * np.sqrt((1 - weight) / periods))


def sample(residuals: Floats, exact: bool) -> Correlation:
    """The sample correlation, with its smallest eigenvalue split off as the diagonal.

    Small eigenvalues are raised, unless it is to be `exact` and is not singular.
    """
    scaled = standardized(residuals)
    matrix = scaled @ scaled.T / scaled.shape[1]
    np.fill_diagonal(matrix, 1.0)
    values, vectors = np.linalg.eigh(matrix)
    least = values[0] if exact and values[0] > _SINGULAR else max(values[0], _LEAST_EIGENVALUE)
    return Correlation(least, vectors * np.sqrt(np.maximum(values - least, 0)))
