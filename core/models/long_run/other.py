"""Other events, such as cancers and crimes, whose trends fade. Compare Møller and others (2003)."""

import numpy as np

from core.arrays import Floats
from core.data.aggregate import ratio
from core.models.long_run.fading import faded, yearly_changes, years_ahead
from core.models.series import Series


def course(series: Series, mean: Floats) -> Floats:
    """From a family's forecasts on the modelling scale, series by horizons."""
    priors, years = series.priors.long_run.other, years_ahead(series)
    seen = series.all_events.shape[1] / series.history.timeline.periods_a_year
    left = np.exp(-((years / (priors.lasting * seen)) ** 2))
    return faded(series, mean, left * (1 - _passing(series, mean) * (1 - priors.kept**years)))


def _passing(series: Series, mean: Floats) -> Floats | float:
    """The share of each trend that soon ends: `s² / (s² + pace²)` of a rise in the risk at a given
    age, as wider screening or reporting gives.

    Falls have gone on. So have the rises that growth and ageing give to counts and crude rates.
    """
    if series.hierarchy.populations.ages is None or series.history.populations is None:
        return 0.0
    near, slow = slice(series.model.reach), series.priors.long_run.other.slow_rise
    pace = yearly_changes(series, mean)[:, near].mean(axis=1, keepdims=True)
    if series.scale.name == "none":
        pace = ratio(pace, np.abs(mean[:, near]).mean(axis=1, keepdims=True))
    return np.where(pace > 0, ratio(np.array(slow**2), slow**2 + pace**2), 0.0)
