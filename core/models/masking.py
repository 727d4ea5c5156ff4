"""The mask, for a family whose fit needs an unbroken run of values."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from core.data.aggregate import known_mean, ratio
from core.models.fits import Fits
from core.models.series import Series


def fit_around_mask(fit: Callable[[Series], Fits], series: Series) -> Fits:
    """Fit each series up to its last value that is not masked, and forecast from there.

    Masked cells before that are bridged by their stand-ins. Those leave no residual, and the
    variance is that of the other periods.
    """
    if not (series.masked | series.breaks).any():
        return fit(series)
    masked_at_end = np.argmin(series.masked[:, ::-1], axis=1)
    parts = [
        _resumed(fit, series.take(np.flatnonzero(masked_at_end == skipped)), skipped)
        for skipped in np.unique(masked_at_end).tolist()
    ]
    fits = Fits.merge(parts, masked_at_end)
    residuals = np.where(series.masked | series.breaks, np.nan, fits.residuals)
    kept, before = known_mean(residuals**2), known_mean(fits.residuals**2)
    # The mean square of all periods may be the larger, if a break's step was measured badly.
    gain = np.sqrt(np.nan_to_num(ratio(kept, before, 1.0), nan=1.0))[:, None]
    return replace(
        fits,
        impulse_response=gain * fits.impulse_response,
        drift_error=gain * fits.drift_error,
        residuals=residuals,
        lasting=None,
    )


def _resumed(fit: Callable[[Series], Fits], series: Series, skipped: int) -> Fits:
    """The innovations of the last periods, which are `skipped`, join the error of the drift."""
    if not skipped:
        return fit(series)
    fits, horizon = fit(series.before_last(skipped)), series.horizon
    response = fits.impulse_response[:, :horizon]
    rest = fits.variance[:, skipped:] - np.cumsum(response**2, axis=1)
    return Fits(
        mean=fits.mean[:, skipped:],
        impulse_response=response,
        drift_error=np.sqrt(np.maximum(rest, 0.0)),
        residuals=np.pad(fits.residuals, [(0, 0), (0, skipped)], constant_values=np.nan),
        summaries=fits.summaries,
    )
