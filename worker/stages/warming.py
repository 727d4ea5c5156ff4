"""Compile the kernels, or load them from the disk cache, before any job waits for them."""

import ctypes
import platform

import numpy as np

from core.data.hierarchy import Hierarchy
from core.data.history import History
from core.data.panel import Panel
from core.data.timeline import Timeline
from core.intervals import simulate as forecast
from core.models.arima import kernel as arima
from core.options import IntervalOptions, Options
from core.reconcile.base import Base, fit_rows


def warm() -> None:
    """Run a tiny forecast through every kernel, with the array types that jobs use."""
    _keep_freed_memory()
    arima.warm()
    hierarchy = Hierarchy((("group",),), (("a",), ("b",)))
    events = np.random.default_rng(0).poisson(4.0, (2, 12)).astype(np.float64)
    panel = Panel(hierarchy, Timeline("year", 2000, 12), events, 100 + events[::-1])
    options = Options(2, intervals=IntervalOptions(paths=10))
    history = History.of(panel, options)
    fits = (fit_rows(history, options, "rate"), fit_rows(history, options, "exposure"))
    base = Base(history, options, *fits)
    forecast.joint(base, range(2), {"mint_shrink": np.ones((2, 2))}, None)
    forecast.replicates(base, range(1), range(2), None)


def _keep_freed_memory() -> None:
    """glibc hands each block of paths back to the system, and then faults it in again."""
    if platform.libc_ver()[0] == "glibc":
        trim_threshold, mmap_threshold = -1, -3
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(mmap_threshold, 32 * 2**20)
        mallopt(trim_threshold, 256 * 2**20)
