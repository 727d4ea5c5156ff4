"""The candidate trends of the structural model, from their yearly priors."""

from functools import cache
from itertools import product

import numpy as np

from core.models.structural.kalman import Candidates
from core.priors.structural import TrendPrior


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
