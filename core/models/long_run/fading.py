"""Letting the trend in a forecast fade."""

import numpy as np

from core.arrays import Floats
from core.models.series import Series


def faded(series: Series, mean: Floats, left: Floats, usual: Floats | float = 0.0) -> Floats:
    """Forecasts, series by horizons, whose change at each horizon is

        left · own change + (1 - left) · usual change

    The `usual` change is for a year.
    """
    own, a_year = yearly_changes(series, mean), series.history.timeline.periods_a_year
    return mean + np.cumsum((1 - left) * (usual - own), axis=1) / a_year


def yearly_changes(series: Series, mean: Floats) -> Floats:
    """Each over the cycle up to it, so without the season. The first cycle has the second's."""
    season, a_year = series.model.season_length, series.history.timeline.periods_a_year
    changes = (mean[:, season:] - mean[:, :-season]) * a_year / season
    return np.hstack([changes[:, :season], changes])


def years_ahead(series: Series) -> Floats:
    return np.arange(1, series.horizon + 1) / series.history.timeline.periods_a_year
