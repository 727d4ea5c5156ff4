"""Taking the noise from age to age out of a model that sees each age alone."""

import numpy as np

from core.arrays import Floats
from core.models.by_age.counts import Counts
from core.models.by_age.terms import matern, stretched
from core.models.series import Series


def smoothed(series: Series, rough: Floats, smooth: Floats) -> Floats:
    """The forecasts `rough`, with their difference `d` from `smooth` ones smoothed across ages.

        d̂ = K (K + diag(1 / events))⁻¹ d

    `K` lets the schedule's level differ freely, and nearby ages alike. An age with many events thus
    keeps its own forecast, and one with few takes the smooth shape. Nothing is made monotone.
    Forecasts are series by horizons on the log or logit scale, and the series must hold whole
    schedules. Those that are no single age are left as they are.
    """
    ages = series.hierarchy.ages
    if ages is None or series.event_size is None or series.scale.name == "none":
        return rough
    row_of = np.full(series.hierarchy.size + 1, -1)
    usable = np.flatnonzero(np.isfinite(rough).all(axis=1) & np.isfinite(smooth).all(axis=1))
    row_of[series.nodes[usable]] = usable
    rows = row_of[series.hierarchy.schedules.nodes]
    rows = rows[(rows >= 0).any(axis=1)]
    known = rows >= 0

    a_year, priors = series.history.timeline.periods_a_year, series.priors.by_age
    exposure = series.exposure[usable, -1:] * a_year * priors.years_behind / series.event_size
    counts = Counts(events=exposure, exposure=exposure, binomial=series.scale.name == "logit")
    events, difference = np.zeros(len(rough)), np.zeros(rough.shape)
    events[usable] = counts.score(smooth[usable, :1])[1][:, 0]
    difference[usable] = rough[usable] - smooth[usable]

    position = stretched(ages, priors.stretch)
    covariance = 1 + priors.difference**2 * matern(position, position, priors.difference_length)
    weight = (np.minimum(events[rows], 1e8) * known)[:, :, None]
    solved = np.linalg.solve(weight * covariance + np.eye(len(position)), weight * difference[rows])
    result = rough.copy()
    result[rows[known]] = smooth[rows[known]] + (covariance @ solved)[known]
    return result
