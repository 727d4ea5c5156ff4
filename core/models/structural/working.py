"""Counts as a Gaussian model can take them: zeros included, and each with its own noise."""

import numpy as np

from core.arrays import Floats
from core.data.aggregate import ratio
from core.data.gaps import smooth
from core.models.series import Series
from core.models.structural.off_season import seasonal_index
from core.priors.structural import StructuralPriors


def working_response(series: Series) -> tuple[Floats, Floats]:
    """Values on the modelling scale (NaN if absent or masked), and their count noise's variance."""
    events, exposure = series.events * ~series.masked, series.exposure * ~series.masked
    size, priors = series.event_size, series.priors.structural
    if size is None or series.scale.name == "none":
        return series.scale.forward(series.values), np.zeros(events.shape)
    response, noise = log_rate(events / size, exposure / size, priors, seasonal_index(series))
    if series.scale.name == "logit":
        rest, rest_noise = log_rate((exposure - events) / size, exposure / size, priors)
        return response - rest, np.where(exposure > 0, noise + rest_noise, 0.0)
    return response, noise


def log_rate(
    count: Floats, exposure: Floats, priors: StructuralPriors, index: Floats | float = 1.0
) -> tuple[Floats, Floats]:
    """With `m` the count that nearby periods and the season's `index` suggest, and `c` the bend,

        z = log(m / exposure) + (1 + c / m) log((count + c) / (m + c)) + 1 / (2 (m + c))

    A large count gives its log rate. A small one gives the working response of a Poisson
    regression, `log(m / exposure) + (count - m) / m`, which does not inflate zeros.
    """
    bend = priors.bend
    with np.errstate(divide="ignore", invalid="ignore"):
        risk = exposure * index
        rate = (np.maximum(count.sum(axis=1), 0.5) / risk.sum(axis=1))[:, None]
        # Each narrower window overrules the wider one only if it has the events for it.
        for memory in priors.pilot_memories:
            nearby = smooth(risk, memory) + priors.prior_events / rate
            rate = (smooth(count, memory) + priors.prior_events) / nearby
        noise = np.nan_to_num(ratio(np.ones(1), rate * risk))
        # A spike is no Poisson noise, and its straight line would overshoot it by far.
        expected = np.maximum(rate * risk, count / 2 - 1)
        bent = (1 + bend / expected) * np.log((count + bend) / (expected + bend))
        response = np.log(expected / exposure) + bent + 0.5 / (expected + bend)
    return np.where(exposure > 0, response, np.nan), noise
