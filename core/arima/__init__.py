"""Automatic seasonal ARIMA, compiled. docs/arima.md describes the algorithm."""

from core.arima.batch import fit, search, warm
from core.arima.fits import ArimaFits

__all__ = ["ArimaFits", "fit", "search", "warm"]
