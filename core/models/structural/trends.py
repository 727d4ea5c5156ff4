"""The candidate trends of the structural model, and how likely each is before seeing any data.

Variances and dampings are per year. They were chosen on all the study panels at once.
"""

from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np

from core.models.structural.kalman import Candidates

_NOISE = (0.0, 0.4, 0.7, 0.9, 0.98)
_FINE_NOISE = (0.0, 0.3, 0.55, 0.75, 0.88, 0.95, 0.985, 0.998)


@dataclass(frozen=True)
class TrendPrior:
    """Every combination of these values, sharing one prior `weight`."""

    weight: float
    noise_share: tuple[float, ...]
    slope_variance: tuple[float, ...] = (0.0,)
    damping: tuple[float, ...] = (0.0,)
    persistence: tuple[float, ...] = (1.0,)
    drift: float = 0.0  # the prior's standard deviation


# A series on its own: a slope that lasts some decades, around a drift that lasts for good.
RATE = (
    TrendPrior(1.0, _NOISE, (0.03, 0.2, 1.0), (0.9, 0.98), drift=0.1),
    TrendPrior(0.1, _FINE_NOISE, drift=0.1),
    TrendPrior(0.02, (0.0, 0.7), persistence=(0.4, 0.75)),
)
# A series relative to its parent: a lasting divergence is the exception.
RELATIVE_RATE = (
    TrendPrior(1.0, _FINE_NOISE),
    TrendPrior(1.0, _NOISE, (0.03, 0.2, 1.0), (0.8,)),
    TrendPrior(0.3, (0.0, 0.55, 0.88, 0.985, 0.9995), drift=0.02),
    TrendPrior(0.3, (0.3, 0.7), persistence=(0.5, 0.85)),
)
# Populations are smooth, so most of their change is slope.
EXPOSURE = (TrendPrior(1.0, (0.0, 0.5), (0.03, 0.3, 3.0, 30.0), (0.7, 0.9), drift=0.015),)
RELATIVE_EXPOSURE = (TrendPrior(1.0, (0.0, 0.5), (0.03, 0.3, 3.0, 30.0), (0.6, 0.95), drift=0.01),)


@cache
def candidates(priors: tuple[TrendPrior, ...], periods_a_year: float) -> Candidates:
    rows = []
    for prior in priors:
        values = [
            *product(prior.noise_share, prior.slope_variance, prior.damping, prior.persistence)
        ]
        rows += [(*each, prior.drift, prior.weight / len(values)) for each in values]
    noise, slope, damping, persistence, drift, weight = np.array(rows).T
    # A year's innovations to the level are spread over its periods; each has all of its noise.
    unit = noise + (1 - noise) / periods_a_year
    return Candidates(
        noise / unit,
        slope / periods_a_year**2 / unit,
        damping ** (1 / periods_a_year),
        persistence ** (1 / periods_a_year),
        (drift / periods_a_year) ** 2,
        np.log(weight),
    )
