"""Scores of a backtest, by method, level and horizon."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from core.arrays import Floats
from core.data.aggregate import known_mean, ratio

POINT_METRICS = ("mfe", "mafe", "rmsfe", "rmsfe_pooled", "mase", "crps")


def naive_error(past: Floats, season_length: int) -> Floats:
    """The scale of the MASE: each node's mean absolute change over a season, or NaN if none."""
    lag = season_length if past.shape[1] > season_length else 1
    mean = known_mean(np.abs(past[:, lag:] - past[:, :-lag]))
    return np.where(mean > 1e-12 * np.fmax.reduce(past, axis=1, initial=0.0), mean, np.nan)


def interval_score(lower: Floats, upper: Floats, actual: Floats, coverage: Floats) -> Floats:
    """The width, plus `2 / alpha` times the size of any miss (Gneiting and Raftery 2007)."""
    missed = np.maximum(lower - actual, 0) + np.maximum(actual - upper, 0)
    score: Floats = upper - lower + 2 / (1 - coverage / 100) * missed
    return score


@dataclass(frozen=True, kw_only=True)
class Window:
    """One origin's forecasts, methods by horizons by series, and what then happened."""

    point: Floats
    lower: Floats  # by coverage
    upper: Floats
    crps: Floats
    actual: Floats  # horizons by series: NaN for what is not scored
    naive_error: Floats  # the MASE's scale, for each series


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


class Tally:
    """Running sums of each series' scores, so that only one window is in memory at a time."""

    def __init__(self, coverage: Sequence[float]) -> None:
        self._coverage = coverage
        self._sums: dict[str, Floats] = {}
        self._counts: dict[str, Floats] = {}

    def add(self, window: Window) -> None:
        """The first window must be the longest."""
        for name, cells in _cells(window, self._coverage).items():
            for totals, more in (
                (self._sums, np.nan_to_num(cells)),
                (self._counts, ~np.isnan(cells)),
            ):
                totals.setdefault(name, np.zeros(cells.shape))[:, : cells.shape[1]] += more

    def scores(self, levels: Sequence[slice]) -> Scores:
        """`levels` are runs of series."""
        sums, counts = self._sums, self._counts
        means = {name: ratio(sums[name], counts[name], np.nan) for name in sums}

        def by_level(values: Floats) -> Floats:
            return np.stack([known_mean(values[:, :, level], 2) for level in levels], 2)

        def total(values: Floats) -> Floats:
            return np.stack([values[:, :, level].sum(axis=2) for level in levels], 2)

        metrics = {name: by_level(means[name]) for name in ("mfe", "mafe", "mase", "crps")}
        metrics["rmsfe"] = by_level(np.sqrt(means["square"]))
        metrics["rmsfe_pooled"] = np.sqrt(by_level(means["square"]))
        return Scores(
            total(counts["mfe"]),
            {name: metrics[name] for name in POINT_METRICS},
            by_level(means["interval_score"]),
            ratio(total(sums["covered"]), total(counts["covered"]), np.nan),
        )


def _cells(window: Window, coverage: Sequence[float]) -> dict[str, Floats]:
    error = window.actual - window.point
    outcome = np.where(np.isnan(error), np.nan, window.actual)[..., None]
    stated = np.array(coverage[: window.lower.shape[-1]], np.float64)
    slack = 1e-9 * np.abs(outcome)
    inside = (window.lower <= outcome + slack) & (outcome - slack <= window.upper)
    return {
        "mfe": error,
        "mafe": np.abs(error),
        "square": error**2,
        "mase": np.abs(error) / window.naive_error,
        # A forecast without paths is a distribution with all its mass on the point.
        "crps": np.where(np.isnan(window.crps + error), np.abs(error), window.crps),
        "interval_score": interval_score(window.lower, window.upper, outcome, stated),
        "covered": np.where(np.isnan(outcome + window.lower), np.nan, inside),
    }
