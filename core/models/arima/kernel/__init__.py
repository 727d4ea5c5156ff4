"""Automatic seasonal ARIMA, compiled. docs/methods/arima.md describes the algorithm."""

from core.models.arima.kernel.batch import fit, search, warm
from core.models.arima.kernel.fits import ArimaFits

__all__ = ["ArimaFits", "fit", "search", "warm"]
