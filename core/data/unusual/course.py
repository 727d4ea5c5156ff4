"""The ordinary course of some series, and how far a period may stray from it.

A log rate, less its season and its drift, is forecast a little ahead by exponential smoothing.
A period is unusual if its error passes three limits: Student's t times the series' own robust
spread, the noise of its count, and a size that matters.
"""

from dataclasses import dataclass

import numpy as np
import scipy  # It loads `ndimage` on first use, which yearly data never make.
from scipy.special import ndtri, stdtrit

from core.arrays import Bools, Floats
from core.data.aggregate import known_mean, ratio
from core.data.seasons import known_quantile, seasonal_pattern
from core.data.timeline import Timeline
from core.priors.unusual import UnusualPriors


@dataclass(frozen=True, kw_only=True)
class Course:
    """Arrays are rows by periods, or have one value for each row."""

    values: Floats
    """Log rates without season and drift; NaN where unknown or already explained."""
    counts: Floats
    lead: int
    smoothing: Floats
    spread: Floats
    critical: Floats
    """How many times its `spread` an error must be."""
    least_rise: Floats
    least_fall: Floats
    priors: UnusualPriors

    @classmethod
    def of(
        cls,
        logs: Floats,
        counts: Floats,
        breaks: Bools,
        timeline: Timeline,
        chance: Floats,
        least: Floats,
        priors: UnusualPriors,
    ) -> "Course":
        """Each row has its `chance` of a false alarm, and its `least` error that matters.

        The first row holds all the others. `counts` are the events plus a half.
        """
        season = timeline.season_length
        lead, pattern = dict(priors.leads).get(season, 1), seasonal_pattern(logs, timeline)
        values = logs - pattern
        values -= _drift(values, season)[:, None] * np.arange(timeline.length)
        for row, period in np.argwhere(breaks).tolist():
            close_step(values[row], period, lead)
        errors = np.stack(
            [_errors(values, np.full(len(logs), weight), lead)[0] for weight in priors.smoothing]
        )
        spreads = _spread(errors)
        # A step leaves a trail of errors behind slow smoothing, which trimming would forgive.
        worst = 3 * np.fmin.reduce(spreads)[:, None]
        best = np.argmin(np.nansum(np.minimum(np.abs(errors), worst) ** 2, axis=2), axis=0)
        tests = np.sum(~np.isnan(errors[0]), axis=1)
        freedom = np.maximum(priors.freedom * tests / np.sqrt(lead), 1)
        critical = -stdtrit(freedom, chance / 2 / np.maximum(tests, 1))
        sparse = np.sum((counts < 1) & ~np.isnan(logs), axis=1) > priors.most_zeros * tests
        # A part's own season is less well known than the whole's, and as wild.
        least_rise, least_fall = (
            np.maximum(limit, limit[0]) for limit in _seasonal_limits(pattern, season, priors)
        )
        return cls(
            values=values,
            counts=counts,
            lead=lead,
            smoothing=np.array(priors.smoothing)[best],
            spread=spreads[best, np.arange(len(logs))],
            critical=np.where(sparse | (tests < priors.fewest_errors), np.inf, critical),
            least_rise=np.maximum(least_rise, least[:, None]),
            least_fall=np.maximum(least_fall, least[:, None]),
            priors=priors,
        )

    def strays(self, rows: slice) -> tuple[Bools, Floats]:
        """The unusual periods of these rows, and the errors of all their periods."""
        errors, growth = _errors(self.values[rows], self.smoothing[rows], self.lead)
        critical, counts = self.critical[rows, None], self.counts[rows]
        unusual = np.abs(errors) / critical > self.spread[rows, None] * growth
        # The level before a gap may be that of any season.
        rise, fall = (
            np.where(growth > 1, np.maximum(it, it.max(axis=1, keepdims=True)), it)
            for it in (self.least_rise[rows], self.least_fall[rows])
        )
        unusual &= (errors > rise) | (-errors > fall)
        # Twice the root of a Poisson count has a variance of 1, and two counts are compared.
        apart = np.sqrt(2 * counts) * np.abs(np.expm1(-errors / 2))
        unusual &= apart > np.minimum(critical, self.priors.count_errors)
        return unusual, errors

    def spread_after(self, row: int, periods: Floats) -> Floats:
        """Of the error of a level that is carried on for that many periods."""
        spread: Floats = self.spread[row] * _growth(self.smoothing[row], periods / self.lead)
        return spread


def close_step(values: Floats, period: int, lead: int) -> None:
    """Shift one row from `period` on, so that it joins up with what came before."""
    before, after = (it[~np.isnan(it)] for it in (values[:period], values[period:]))
    if len(before) and len(after):
        values[period:] -= after[:lead].mean() - before[-lead:].mean()


def _drift(values: Floats, season: int) -> Floats:
    """The winsorised mean change over a cycle, per period."""
    lag = season if values.shape[1] > 2 * season else 1
    changes = values[:, lag:] - values[:, :-lag]
    middle = known_quantile(changes, 0.5)[:, None]
    reach = 3 * known_quantile(np.abs(changes - middle), 0.5)[:, None]
    return np.nan_to_num(known_mean(np.clip(changes, middle - reach, middle + reach))) / lag


def _errors(values: Floats, smoothing: Floats, lead: int) -> tuple[Floats, Floats]:
    """Each value less the level `lead` values earlier, and how much a gap widens that error."""
    rows = np.arange(len(values))[:, None]
    order = np.argsort(np.isnan(values), axis=1, kind="stable")
    packed = values[rows, order]
    levels = _smoothed(packed, 1 - smoothing[:, None])
    errors, leads = np.full(values.shape, np.nan), np.ones(values.shape)
    errors[rows, order[:, lead:]] = packed[:, lead:] - levels[:, :-lead]
    leads[rows, order[:, lead:]] = (order[:, lead:] - order[:, :-lead]) / lead
    return errors, _growth(smoothing[:, None], leads)


def _smoothed(values: Floats, memory: Floats) -> Floats:
    """The mean of each value and those before it, with weights `memory ** distance`."""
    sums, reach = np.stack([values, np.ones(values.shape)]), 1
    # Each pass doubles the number of terms.
    while reach < values.shape[1] and memory.max(initial=0) ** reach > 1e-4:
        sums[..., reach:] += memory**reach * sums[..., :-reach]
        reach *= 2
    means: Floats = sums[0] / sums[1]
    return means


def _growth(smoothing: Floats, leads: Floats) -> Floats:
    growth: Floats = np.sqrt(1 + smoothing**2 * np.maximum(leads - 1, 0))
    return growth


def _spread(errors: Floats) -> Floats:
    """The root mean square of the errors that are not far out."""
    sizes = np.abs(errors)
    kept = sizes <= 3.5 / ndtri(0.8) * known_quantile(sizes, 0.6)[..., None]
    return np.sqrt(ratio(np.sum(sizes**2, axis=-1, where=kept), 1.0 * kept.sum(axis=-1), np.nan))


def _seasonal_limits(pattern: Floats, season: int, priors: UnusualPriors) -> tuple[Floats, Floats]:
    """The errors that a bad or a mild winter explains, while it lasts and as it ends.

    A mild one has no height at all.
    """
    if season == 1:
        return np.zeros(pattern.shape), np.zeros(pattern.shape)
    height = pattern - pattern.min(axis=1, keepdims=True)
    swing = height.max(axis=1, keepdims=True)
    back = season // 3
    recent = scipy.ndimage.maximum_filter1d(height, back + 1, origin=back // 2, mode="nearest")
    fall = np.maximum(1.25 * recent, swing / 2)
    worst = np.minimum(2 * height, priors.worst_winter * swing)
    rise = np.maximum(worst, np.maximum(recent, swing / 2))
    if pattern.shape[1] < priors.fewest_cycles * season:
        rise[:], fall[:] = np.inf, np.inf
    # A last period that is partly reported must be found in any season.
    fall[:, -1] = swing[:, 0] / 2
    return rise, fall
