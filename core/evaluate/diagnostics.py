"""What a reader needs to judge a forecast: its models, their residual checks, and warnings."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.special import chdtrc

from core.arrays import Bools, Floats
from core.data.aggregate import known_mean, ratio
from core.data.hierarchy import Hierarchy
from core.errors import Notice, describe, some_of
from core.evaluate.jumps import jump_notices, steps_of_exposure
from core.intervals.reducers import Reduced
from core.messages import worded
from core.models import family_of, scale_of
from core.models.cohort.choice import cohort_notices
from core.models.fits import Fits
from core.models.targets import series_of
from core.options import Options
from core.reconcile.base import Base

_FALLBACKS = {
    "failed": "model_fallback.failed",
    "short": "short_series.fallback",
    "sparse": "sparse_series.fallback",
}
# This many times outside its past range, a forecast is more likely the model than the future.
_RUNAWAY = 3
# A fall says little about a series that had few events anyway.
_FEWEST_EVENTS_TO_FALL = 10
_OF_ARIMA = ("engine", "max_p", "max_d", "max_q")


def ljung_box(residuals: Floats, lags: int, estimated: Floats) -> Floats:
    """The p-value of each row's test for autocorrelation, after `estimated` coefficients.

    `Q = n (n + 2) Σ_k r_k² / (n - k)` is χ² with `lags - estimated` degrees (Ljung and Box 1978).
    """
    count = np.count_nonzero(~np.isnan(residuals), axis=1)
    centred = np.nan_to_num(residuals - known_mean(residuals)[:, None])
    squares, statistic = np.sum(centred**2, axis=1), np.zeros(len(residuals))
    for lag in range(1, lags + 1):
        correlation = ratio(np.einsum("ij,ij->i", centred[:, lag:], centred[:, :-lag]), squares)
        statistic += count * (count + 2) * correlation**2 / np.maximum(count - lag, 1)
    p_value = chdtrc(np.maximum(lags - estimated, 1), statistic)
    return np.where((squares > 0) & (count > lags), p_value, np.nan)


def describe_models(base: Base) -> list[dict[str, Any]]:
    """One entry for each node's rate or count, and for each population's exposure."""
    hierarchy, options = base.hierarchy, base.options
    target = "count" if options.measure == "count" else "rate"
    season = options.model.season_length
    models = _entries(base.fits, hierarchy.keys, target, base.scale.name, season)
    if base.exposure_fits:
        keys, model = hierarchy.populations.bottom_keys, options.exposure_model
        scale = scale_of(model, "rate").name
        models += _entries(base.exposure_fits, keys, "exposure", scale, model.season_length)
    return models


def _entries(
    fits: Fits, keys: list[dict[str, str]], target: str, transform: str, season: int
) -> list[dict[str, Any]]:
    lags = max(min(max(10, 2 * season), fits.residuals.shape[1] // 5), 2)
    arma = [
        len(summary["coefficients"].keys() - {"mean", "drift"}) if "order" in summary else 0
        for summary in fits.summaries
    ]
    p_values = ljung_box(fits.residuals, lags, np.array(arma, np.float64)).tolist()
    entries = []
    for key, summary, sigma, p_value in zip(
        keys, fits.summaries, fits.impulse_response[:, 0].tolist(), p_values, strict=True
    ):
        entry: dict[str, Any] = {"key": key, "target": target, "transform": transform}
        entry |= {"coefficients": {}} | summary
        # A figure that does not exist, like the likelihood of an exact fit, is left out.
        fit = {"sigma": sigma} | {name: entry.pop(name, math.nan) for name in ("loglik", "aicc")}
        entry["fit"] = {name: value for name, value in fit.items() if math.isfinite(value)}
        if math.isfinite(p_value):
            entry["residual_check"] = {"test": "ljung_box", "lags": lags, "p_value": p_value}
        entries.append(entry)
    return entries


def _unused_settings(base: Base) -> Iterator[Notice]:
    usual, length = Options(horizon=1), base.history.timeline.length
    for name in ("model", "exposure_model"):
        model, default = getattr(base.options, name), getattr(usual, name)
        changed = [field for field in _OF_ARIMA if getattr(model, field) != getattr(default, field)]
        if changed and changed[0] not in family_of(model).reads:
            about = {"model": name, "field": changed[0], "family": model.family}
            yield Notice(worded("setting_unused.of_arima", **about))
    season = base.options.model.season_length
    if base.options.model.season_within(length) < season:
        yield Notice(worded("season_too_long.history", periods=length, season=season))


def model_notices(base: Base) -> list[Notice]:
    hierarchy, notices = base.hierarchy, list(_unused_settings(base))
    for fits, keys, what in [
        (base.fits, hierarchy.keys, "phrase.series"),
        (base.exposure_fits, hierarchy.populations.bottom_keys, "phrase.exposure_series"),
    ]:
        reasons = np.array([each.get("fallback", "") for each in fits.summaries] if fits else [""])
        for reason, entry in _FALLBACKS.items():
            notices += about_nodes(entry, keys, reasons == reason, what=worded(what))
    if base.exposure_fits:
        populations = series_of(base.history, base.options, "exposure")
        notices += cohort_notices(populations, base.exposure_fits)
        if any(it["family"] == "cohort" for it in base.exposure_fits.summaries):
            steps, history = steps_of_exposure(populations), base.history
            priors = base.options.priors.migration
            notices += jump_notices(steps, history.timeline, history.past, priors)
    return notices


def runaway_notices(
    base: Base, reconciled: Floats | None = None, *, assumed: bool = False
) -> list[Notice]:
    """Of points far outside their series' past. `reconciled` is methods by horizons by nodes.

    Where their course is `assumed`, that of the base forecasts no longer matters.
    """
    history, exposure = base.history, base.exposure(slice(base.options.horizon))[:, :, 0]
    points = base.values(slice(None))[None, :, :, 0]
    if reconciled is not None:
        points = reconciled if assumed else np.concatenate([points, reconciled])
    # In events, so that a series whose past is zeros may still have a few.
    events = points * exposure
    past = history.actual_values if base.regressors else history.values
    lowest, highest = (it.reduce(past, axis=1) * exposure for it in (np.fmin, np.fmax))
    rises = events > _RUNAWAY * np.maximum(highest, history.event_size)
    falls = (events < lowest / _RUNAWAY) & (lowest > _FEWEST_EVENTS_TO_FALL * history.event_size)
    # Children's deaths have long fallen to a third in thirty years, and that prior knows it.
    falls &= np.array([it.get("prior") != "deaths" for it in base.fits.summaries] or [True])
    keys = base.hierarchy.keys
    return [
        *about_nodes("runaway_forecast.rise", keys, rises.any(axis=(0, 1)), times=_RUNAWAY),
        *about_nodes("runaway_forecast.fall", keys, falls.any(axis=(0, 1)), times=_RUNAWAY),
    ]


def horizon_notices(periods: int, horizon: int) -> list[Notice]:
    """Of a forecast that reaches further ahead than its `periods` of history reach back."""
    if horizon <= periods:
        return []
    return [Notice(worded("long_horizon.beyond_history", horizon=horizon, periods=periods))]


def forecast_notices(hierarchy: Hierarchy, options: Options, reduced: Reduced) -> list[Notice]:
    empty = (reduced["exposure.point"][0] == 0).any(axis=0)
    notices = about_nodes("no_future_exposure.zero", hierarchy.keys, empty)
    for method, count in zip(options.methods, reduced["value.clipped"].sum(axis=1), strict=True):
        if count:
            about = {"method": method, "count": int(count), "measure": options.measure}
            notices.append(Notice(worded("values_clipped.points", **about)))
    return notices


def about_nodes(
    entry: str, keys: list[dict[str, str]], affected: Bools, **values: object
) -> list[Notice]:
    """One warning for all of them, if there are any, with their `number` and some `named`."""
    rows = np.flatnonzero(affected)
    if not len(rows):
        return []
    named = some_of([describe(keys[row]) for row in rows])
    message = worded(entry, number=len(rows), named=named, **values)
    return [Notice(message, keys[rows[0]] if len(rows) == 1 else {})]
