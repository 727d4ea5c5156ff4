"""Rough processor seconds of each step. They size shards, weigh progress and enforce a limit."""

from core.intervals.validation import REHEARSAL_PATHS, calibrated_methods, checked_horizons
from core.models.seasons import LONGEST_MODELLED_SEASON
from core.options import ModelOptions, Options

# Seconds for each series and period: without a season, and for each period of a season.
_FIT = {
    "auto": (1e-6, 1e-8),
    "arima": (1.5e-6, 7e-7),
    "ets": (6e-4, 1e-4),
    "pmdarima": (1e-2, 1e-2),
    "drift": (5e-8, 0.0),
    "naive": (5e-8, 0.0),
}
_CALL = 5e-4


def fit(model: ModelOptions, periods: int, horizon: int) -> float:
    """Of one series."""
    name = "pmdarima" if (model.family, model.engine) == ("arima", "pmdarima") else model.family
    plain, seasonal = _FIT[name]
    season = model.season_length if 1 < model.season_length <= LONGEST_MODELLED_SEASON else 0
    return (plain + seasonal * season) * periods + 1e-7 * horizon


def horizon(options: Options, nodes: int, periods: int, paths: int, methods: int) -> float:
    """Of reconciling and simulating one horizon."""
    per_value = 5e-8 if options.intervals.method == "joint" else 1e-8
    shocks = paths * 4e-10 * options.horizon
    each_method = 5e-7 + 2e-8 * min(periods, nodes) + paths * per_value * (1 + bool(options.fixed))
    return nodes * (shocks + (methods + 0.5) * each_method) + _CALL / 10


def rehearsal(options: Options, nodes: int, periods: int) -> float:
    methods = len(calibrated_methods(options))
    each = horizon(options, nodes, periods, REHEARSAL_PATHS, methods) + _CALL * (1 + methods)
    return len(checked_horizons(options)) * each


def merge(options: Options, nodes: int, windows: int) -> float:
    values = len(options.methods) * options.horizon * (8 + options.intervals.keep_paths)
    return nodes * (2e-5 + windows * 1e-8 * values) + 5e-3
