"""Seasons too long for a model's own seasonal terms: weeks of the year, say."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from core.arrays import Floats
from core.models.fits import Fits
from core.models.series import Series
from core.options import ModelOptions

LONGEST_MODELLED_SEASON = 24

Engine = Callable[[Floats, ModelOptions, int], Fits]


def with_long_seasons(engine: Engine, series: Series) -> Fits:
    """Run `engine`; for a long season, on what STL leaves, with the last season repeated."""
    y, season, horizon = series.modelled, series.model.season_length, series.horizon
    if season <= LONGEST_MODELLED_SEASON:
        return engine(y, series.model, horizon)
    from statsmodels.tsa.seasonal import STL

    slots, periods = series.season_slots, y.shape[1]
    # One period for each place in the cycle.
    places, columns, place_of = np.unique(slots[:periods], return_index=True, return_inverse=True)
    seasonal = np.zeros((len(y), len(places)))
    cycles = (~np.isnan(y[:, columns])).sum(axis=1) / season
    adjusted = cycles > 2
    for row in np.flatnonzero(adjusted):
        started = ~np.isnan(y[row, columns])
        jumps = {"trend_jump": season // 8, "low_pass_jump": season // 8}
        stl = STL(y[row, columns[started]], period=season, seasonal=13, seasonal_deg=0, **jumps)
        seasonal[row, started] = stl.fit(inner_iter=2).seasonal
    fits = engine(y - seasonal[:, place_of], replace(series.model, season_length=1), horizon)
    for row in np.flatnonzero(adjusted):
        fits.summaries[row] |= {"season_length": season, "decomposition": "stl"}
    repeated = seasonal[:, (slots[periods:] % season - season) % len(places)]
    # A pattern from k cycles takes up 1/k of the noise, and gives it back as forecast error.
    k = np.clip(cycles, 2, 9)
    inflation = np.where(adjusted, (k + 1) / (k - 1), 1.0)[:, None]
    response = fits.impulse_response.copy()
    response[:, :1] *= np.sqrt(inflation)
    return replace(fits, mean=fits.mean + repeated, impulse_response=response)


def modelled_season(model: ModelOptions) -> int:
    """The length of the season that an engine has terms for, or 0."""
    return model.season_length if 1 < model.season_length <= LONGEST_MODELLED_SEASON else 0
