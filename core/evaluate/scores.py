"""Scores of a backtest, by method, level and horizon."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from core.arrays import Floats
from core.data.aggregate import known_mean, ratio
from core.data.hierarchy import Hierarchy
from core.data.history import History
from core.intervals.simulate import Forecasts
from core.options import Options

# An aggregate stays an observation while its estimated part is this small. Otherwise one
# suppressed cell would leave a national total without a score.
_MOST_ESTIMATED = 0.01

POINT_METRICS = ("mfe", "mafe", "rmsfe", "rmsfe_pooled", "mase", "crps")


def observed(history: History) -> Floats:
    """The values to score against, nodes by periods: NaN where they are estimated or absent."""
    return np.where(history.estimated_share < _MOST_ESTIMATED, history.actual_values, np.nan)


def naive_error(past: Floats, season_length: int) -> Floats:
    """The scale of the MASE: each node's mean absolute change over a season, or NaN if none."""
    lag = season_length if past.shape[1] > season_length else 1
    mean = known_mean(np.abs(past[:, lag:] - past[:, :-lag]))
    return np.where(mean > 1e-12 * np.fmax.reduce(past, axis=1), mean, np.nan)


def interval_score(lower: Floats, upper: Floats, actual: Floats, coverage: Floats) -> Floats:
    """The width, plus `2 / alpha` times the size of any miss (Gneiting and Raftery 2007)."""
    missed = np.maximum(lower - actual, 0) + np.maximum(actual - upper, 0)
    score: Floats = upper - lower + 2 / (1 - coverage / 100) * missed
    return score


@dataclass(frozen=True)
class Window:
    """One origin's forecasts, with what then happened (nodes by horizons) and the MASE's scale."""

    forecasts: Forecasts
    actual: Floats
    naive_error: Floats


@dataclass(frozen=True)
class Scores:
    """Arrays are methods by horizons by levels, NaN where nothing was scored.

    Each series is averaged over the origins, then the series over their level, as in Shang (2017).
    """

    n: Floats
    metrics: dict[str, Floats]
    interval_score: Floats  # by coverage
    covered: Floats

    def summary(self) -> "Scores":
        """One horizon that stands for all: their mean, but `covered` pooled over the cells."""
        n = self.n.sum(axis=1, keepdims=True)
        hits = np.nansum(self.covered * self.n[..., None], axis=1, keepdims=True)
        return Scores(
            n,
            {name: known_mean(values, 1)[:, None] for name, values in self.metrics.items()},
            known_mean(self.interval_score, 1)[:, None],
            ratio(hits, n[..., None], np.nan),
        )


def score(hierarchy: Hierarchy, options: Options, windows: Iterable[Window]) -> Scores:
    """The first window must be the longest."""
    sums: dict[str, Floats] = {}
    counts: dict[str, Floats] = {}
    for window in windows:
        for name, cells in _cells(window, options).items():
            sums.setdefault(name, np.zeros(cells.shape))[:, : cells.shape[1]] += np.nan_to_num(
                cells
            )
            counts.setdefault(name, np.zeros(cells.shape))[:, : cells.shape[1]] += ~np.isnan(cells)
    means = {name: ratio(sums[name], counts[name], np.nan) for name in sums}

    def by_level(values: Floats) -> Floats:
        return np.stack([known_mean(values[:, :, level.nodes], 2) for level in hierarchy.levels], 2)

    def total(values: Floats) -> Floats:
        return np.add.reduceat(values, [level.start for level in hierarchy.levels], axis=2)

    metrics = {name: by_level(means[name]) for name in ("mfe", "mafe", "mase", "crps")}
    metrics["rmsfe"] = by_level(np.sqrt(means["square"]))
    metrics["rmsfe_pooled"] = np.sqrt(by_level(means["square"]))
    return Scores(
        total(counts["mfe"]),
        {name: metrics[name] for name in POINT_METRICS},
        by_level(means["interval_score"]),
        ratio(total(sums["covered"]), total(counts["covered"]), np.nan),
    )


def _cells(window: Window, options: Options) -> dict[str, Floats]:
    forecasts = window.forecasts
    # A unit that was created after the origin had no forecast.
    actual = np.where(forecasts.exposure[0] > 0, window.actual.T, np.nan)
    error, outcome = actual - forecasts.point, actual[..., None]
    coverage = np.array(options.intervals.coverage[: forecasts.lower.shape[-1]], np.float64)
    slack = 1e-9 * np.abs(outcome)
    inside = (forecasts.lower <= outcome + slack) & (outcome - slack <= forecasts.upper)
    return {
        "mfe": error,
        "mafe": np.abs(error),
        "square": error**2,
        "mase": np.abs(error) / window.naive_error,
        # A forecast without paths is a distribution with all its mass on the point.
        "crps": np.where(np.isnan(forecasts.crps + error), np.abs(error), forecasts.crps),
        "interval_score": interval_score(forecasts.lower, forecasts.upper, outcome, coverage),
        "covered": np.where(np.isnan(outcome), np.nan, inside),
    }
