"""Base models: a forecast for each series on its own, whatever shape the series has."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from core.arrays import Bools
from core.models import arima, ets, random_walk
from core.models.fits import Fits
from core.models.series import Series
from core.options import Family

FAMILIES: dict[Family, Callable[[Series], Fits]] = {
    "auto": arima.automatic,
    "arima": arima.automatic,
    "ets": ets.automatic,
    "drift": random_walk.drift,
    "naive": random_walk.naive,
}

# Differences this small, relative to the values, are rounding error.
_ROUNDING = 1e-11
# With more zeros than this, a logarithm says more about their stand-in than about the series.
_MOST_ZEROS = 0.1


def fit(series: Series) -> Fits:
    """Fit the family asked for. A series that it cannot take gets a simpler model, and says so."""
    values = series.values
    low, high = np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)
    constant = ~(high - low > _ROUNDING * high)
    sparse = is_sparse(series) & ~constant & (series.model.family != "auto")
    parts, order = [], []
    for model, chosen in [
        (_constant, constant),
        (_counted, sparse),
        (_family, ~constant & ~sparse),
    ]:
        if len(rows := np.flatnonzero(chosen)):
            parts.append(model(series.take(rows)))
            order.append(rows)
    fits = Fits.join(parts).take(np.argsort(np.concatenate(order)))
    unit = np.nan_to_num(high) if series.scale.name == "none" else 1.0
    exact = fits.response[:, 0] < _ROUNDING * unit
    for errors in (fits.response, fits.drift_error, fits.residuals):
        errors[exact] = 0.0
    return fits


def is_sparse(series: Series) -> Bools:
    """The series with too many values that the modelling scale cannot hold."""
    if series.interpolate_zeros or series.event_size is None:
        return np.zeros(len(series.events), np.bool_)
    edge = np.isinf(series.scale.forward(series.values))
    sparse: Bools = edge.sum(axis=1) > _MOST_ZEROS * (series.exposure > 0).sum(axis=1)
    return sparse


def _constant(series: Series) -> Fits:
    value = np.nan_to_num(np.fmax.reduce(series.values, axis=1, keepdims=True))
    mean = np.repeat(series.scale.forward(value), series.horizon, axis=1)
    return Fits.certain(mean, series.events.shape[1])


def _counted(series: Series) -> Fits:
    return _marked(FAMILIES["auto"](series), "sparse")


def _family(series: Series) -> Fits:
    fits = FAMILIES[series.model.family](series)
    failed = ~np.isfinite(fits.mean + fits.variance).all(axis=1)
    if not failed.any():
        return fits
    rows = np.flatnonzero(failed)
    order = np.arange(len(failed))
    order[rows] = len(failed) + np.arange(len(rows))
    return Fits.join([fits, _marked(random_walk.naive(series.take(rows)), "failed")]).take(order)


def _marked(fits: Fits, reason: str) -> Fits:
    return replace(fits, summaries=[summary | {"fallback": reason} for summary in fits.summaries])
