"""How much a series varies from period to period, beside what chance does to counts."""

import numpy as np

from core.arrays import Floats
from core.data.panel import MIN_PERIODS

# Made-up series are smoother than this, and real counts hardly ever.
_REAL = 0.4


def noise(values: Floats, counts: Floats) -> float:
    """About 1 if `values` vary around their trend as Poisson `counts` do; 0 if few are known."""
    bends = np.diff(values, 2)
    known = np.isfinite(bends) & (counts[1:-1] > 0)
    if known.sum() < MIN_PERIODS - 2:
        return 0
    # A second difference has the weights 1, -2 and 1, and so six times the variance.
    return float(np.sqrt((bends[known] ** 2).sum() / (6 * counts[1:-1][known].sum())))


def is_noisy(counts: Floats) -> bool:
    return noise(counts, counts) > _REAL
