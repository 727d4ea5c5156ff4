"""Base models: a forecast for each series, whatever shape the series has."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from pkgutil import resolve_name

import numpy as np

from core.arrays import Bools
from core.models import random_walk
from core.models.family import Family
from core.models.fits import Fits
from core.models.series import FEWEST_VALUES, ROUNDING, Series
from core.models.structural.pooling import STRUCTURAL
from core.models.temporal import fit_across_time
from core.options import EXPOSURE_FAMILIES, FAMILIES, Measure, ModelOptions
from core.transforms import Scale

_family_at: Callable[[str], Family] = cache(resolve_name)


def family_of(model: ModelOptions) -> Family:
    return _family_at((EXPOSURE_FAMILIES if model.of_exposure else FAMILIES)[model.family])


def scale_of(model: ModelOptions, measure: Measure) -> Scale:
    return family_of(model).scale(model, measure)


def fit(series: Series) -> Fits:
    """By period, and reconciled with the fits by any coarser spans."""
    return fit_across_time(_fit, series) if series.model.spans else _fit(series)


def _fit(series: Series) -> Fits:
    """Fit the family asked for. A series that it cannot take gets another model, and says so."""
    fallback = not family_of(series.model).models_counts
    choices: list[tuple[Bools, Callable[[Series], Fits]]] = [
        (series.constant, _constant),
        (fallback & (series.lengths < FEWEST_VALUES), partial(_instead, STRUCTURAL, "short")),
        (fallback & series.sparse, partial(_instead, STRUCTURAL, "sparse")),
        (np.ones(len(series.nodes), np.bool_), _family),
    ]
    chosen = np.argmax([applies for applies, _ in choices], axis=0)
    used = np.flatnonzero(np.bincount(chosen))
    parts = [choices[at][1](series.take(np.flatnonzero(chosen == at))) for at in used]
    fits = Fits.merge(parts, chosen)
    unit = series.highest if series.scale.name == "none" else 1.0
    exact = fits.impulse_response[:, 0] < ROUNDING * unit
    for errors in (fits.impulse_response, fits.drift_error, fits.residuals):
        errors[exact] = 0.0
    return fits


def _constant(series: Series) -> Fits:
    mean = np.repeat(series.scale.forward(series.highest)[:, None], series.horizon, axis=1)
    return Fits.certain(mean, series.events.shape[1])


def _instead(family: Family, reason: str, series: Series) -> Fits:
    fits = family.forecast(series)
    return replace(fits, summaries=[summary | {"fallback": reason} for summary in fits.summaries])


def _family(series: Series) -> Fits:
    fits = family_of(series.model).forecast(series)
    failed = np.flatnonzero(~np.isfinite(fits.mean + fits.variance).all(axis=1))
    if not len(failed):
        return fits
    order = np.arange(len(fits.mean))
    order[failed] = len(order) + np.arange(len(failed))
    return Fits.join([fits, _instead(random_walk.NAIVE, "failed", series.take(failed))]).take(order)
