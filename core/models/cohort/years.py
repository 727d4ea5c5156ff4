"""Cohorts move once a year, so data of any frequency are looked at in yearly steps."""

from dataclasses import dataclass

import numpy as np

from core.arrays import Floats, Ints
from core.data.aggregate import ratio
from core.data.timeline import Timeline


@dataclass(frozen=True, kw_only=True)
class YearlyView:
    """Which periods stand for the years, and where the future periods lie among them."""

    periods: Ints
    """For each year, the period whose population is taken."""
    windows: Ints
    """Years by the periods over which its events are counted."""
    ahead: Floats
    """For each future period, the years since the last population."""
    lengths: Floats
    """Of past and future periods against the average, if exposure is person-time; else 1."""
    stepped: bool
    """Whether the exposure stands still within each year."""

    @classmethod
    def of(
        cls, timeline: Timeline, horizon: int, by_age: Floats, standstill: float
    ) -> "YearlyView":
        """`by_age` is the whole panel's exposure, ages by periods.

        Exposure that changes once a year goes on doing so, at the same time of the year. A
        yearly change under the `standstill` is none.
        """
        length, a_year = timeline.length, timeline.periods_a_year
        lengths = _period_lengths(timeline, horizon)
        if _changes(by_age / lengths[:length]).sum() >= _changes(by_age).sum():
            lengths = np.ones(length + horizon)
        moves = 1 + np.flatnonzero(_changes(by_age / lengths[:length]) > standstill / a_year)
        future, last = np.arange(length, length + horizon), length - 1.0
        ahead = (future - last) / a_year
        stepped = bool(a_year > 1 and len(moves) and (np.diff(moves) > 0.9 * a_year).all())
        if stepped:
            year = np.floor((np.append(last, future) - moves[-1] + 0.5) / a_year)
            ahead, last = year[1:] - year[0], moves[-1] + (a_year - 1) / 2
        middles = np.arange(last, -0.5, -a_year)[::-1]
        width = min(round(a_year), length)
        firsts = np.rint(middles - (width - 1) / 2).astype(np.int64).clip(0, length - width)
        periods = np.rint(middles).astype(np.int64)
        periods[-1] = length - 1
        windows = firsts[:, None] + np.arange(width)
        return cls(periods=periods, windows=windows, ahead=ahead, lengths=lengths, stepped=stepped)

    def to_future(self, yearly: Floats) -> Floats:
        """Straight lines between the last year and those ahead, which are the last axis."""
        before = np.minimum(self.ahead.astype(np.int64), yearly.shape[-1] - 2)
        share = self.ahead - before
        between: Floats = (1 - share) * yearly[..., before] + share * yearly[..., before + 1]
        return between

    def to_past(self, steps: Floats) -> Floats:
        """For each period, the value of the step from year to year that it lies in."""
        step = np.searchsorted(self.periods[1:], np.arange(self.periods[-1] + 1))
        past = steps[..., step]
        past[..., 0] = np.nan
        return past


def _changes(by_age: Floats) -> Floats:
    """From each period to the next, as a share of the whole."""
    return ratio(np.abs(np.diff(by_age)).sum(axis=0), by_age[:, 1:].sum(axis=0))


def _period_lengths(timeline: Timeline, horizon: int) -> Floats:
    edges = timeline.start + np.arange(timeline.length + horizon + 1)
    if timeline.frequency not in ("month", "quarter"):
        return np.ones(len(edges) - 1)
    months = edges * round(12 / timeline.periods_a_year) - 12 * 1970
    days = np.diff(months.astype("datetime64[M]").astype("datetime64[D]")).astype(np.float64)
    return days * timeline.periods_a_year / 365.2425


def fading(years: int, half_life: float) -> Floats:
    """Weights for past years, as a column: 1 for the last."""
    weights: Floats = 0.5 ** (np.arange(years)[::-1, None] / half_life)
    return weights
