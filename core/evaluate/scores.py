"""Scores of a backtest, by method, level and horizon."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from core.arrays import Floats
from core.data.aggregate import known_mean, ratio
from core.intervals.reducers import Estimate

POINT_METRICS = ("mfe", "mafe", "rmsfe", "rmsfe_pooled", "mase", "crps")
# In `sums_of`, the scores of the intervals follow this many of the point.
_OF_POINTS = 5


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
class Window(Estimate):
    """One origin's forecasts, and what then happened."""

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


def scores_of(sums: Floats, levels: Sequence[slice]) -> Scores:
    """From `sums_of` some origins, added up. `levels` are runs of series."""
    means = ratio(sums[0], sums[1], np.nan)
    mfe, mafe, square, mase, crps = np.moveaxis(means[..., :_OF_POINTS], -1, 0)
    coverages = (sums.shape[-1] - _OF_POINTS) // 2

    def by_level(values: Floats) -> Floats:
        return np.stack([known_mean(values[:, :, level], 2) for level in levels], 2)

    def total(values: Floats) -> Floats:
        return np.stack([values[:, :, level].sum(axis=2) for level in levels], 2)

    roots = by_level(np.sqrt(square)), np.sqrt(by_level(square))
    values = by_level(mfe), by_level(mafe), *roots, by_level(mase), by_level(crps)
    metrics = dict(zip(POINT_METRICS, values, strict=True))
    hits, tries = (total(each[..., _OF_POINTS + coverages :]) for each in sums)
    interval_scores = by_level(means[..., _OF_POINTS : _OF_POINTS + coverages])
    return Scores(total(sums[1, ..., 0]), metrics, interval_scores, ratio(hits, tries, np.nan))


def sums_of(window: Window, coverage: Sequence[float]) -> Floats:
    """Each series' scores and their counts, which add up over the origins.

    The shape is 2 by methods by horizons by series by scores: the error, its size, its square,
    the scaled error and the CRPS; then each interval's score; then whether each covers.
    """
    error = window.actual - window.point
    outcome = np.where(np.isnan(error), np.nan, window.actual)[..., None]
    stated = np.array(coverage[: window.lower.shape[-1]], np.float64)
    slack = 1e-9 * np.abs(outcome)
    inside = (window.lower <= outcome + slack) & (outcome - slack <= window.upper)
    # A forecast without paths is a distribution with all its mass on the point.
    crps = np.where(np.isnan(window.crps + error), np.abs(error), window.crps)
    of_points = error, np.abs(error), error**2, np.abs(error) / window.naive_error, crps
    cells = np.concatenate(
        [
            np.stack(of_points, axis=-1),
            interval_score(window.lower, window.upper, outcome, stated),
            np.where(np.isnan(outcome + window.lower), np.nan, inside),
        ],
        axis=-1,
    )
    return np.stack([np.nan_to_num(cells), ~np.isnan(cells)])
