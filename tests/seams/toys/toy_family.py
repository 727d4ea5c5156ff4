"""A family that forecasts each series' mean."""

import numpy as np

from core.errors import refused
from core.models.family import Family
from core.models.fits import Fits
from core.options import FAMILIES


def fit(series):
    mean = np.nanmean(series.modelled, axis=1, keepdims=True)
    residuals = series.modelled - mean
    return Fits(
        mean=np.repeat(mean, series.horizon, axis=1),
        impulse_response=np.nanstd(residuals, axis=1)[:, None] * np.eye(1, series.horizon),
        drift_error=np.zeros((len(mean), series.horizon)),
        residuals=residuals,
        summaries=[{"family": "mean"} for _ in mean],
    )


def check(model, hierarchy):
    if model.transform == "none":
        raise refused("/model/transform", "invalid_request.logit_of_rate")


MEAN = Family(fit=fit, seconds=lambda _: 1e-7, check=check)
FAMILIES["mean"] = "toy_family:MEAN"
