"""Death rates, past and future: the events if they are deaths, and else what the cohorts imply."""

from dataclasses import dataclass

import numpy as np

from core.arrays import Bools, Floats
from core.data.aggregate import ratio
from core.models.cohort import tuning
from core.models.cohort.grid import AgeGrid, nearby_mean, nearness
from core.models.cohort.pyramids import Pyramids
from core.models.cohort.ungrouping import ungroup
from core.models.cohort.years import fading

# No age group dies faster, but a tiny exposure can make it seem so.
_HIGHEST_RATE = 1.5
# A year's change in log death rates: what is expected without data, and how far off that may be.
_USUAL_TREND, _TREND_DEVIATION = -0.01, 0.01
# Beyond these, a trend is an episode and will not last.
_TREND_RANGE = (-0.04, 0.005)


@dataclass(frozen=True, kw_only=True)
class Mortality:
    """What the whole panel says of deaths."""

    unit: float
    """What turns the events' rates into yearly death rates; 0 if the events are not deaths."""
    implied: Floats
    """Years by groups: the death rates that take their place then."""
    trend: Floats
    """By group, the yearly change in the log death rate."""

    @classmethod
    def of(cls, grid: AgeGrid, whole: Pyramids, periods_a_year: float) -> "Mortality":
        """Sub-annual exposure may be a population or person-years, so both are tried."""
        for unit in sorted({1.0, 1 / periods_a_year}):
            rates = np.minimum(unit * whole.rates, _HIGHEST_RATE)
            lost, deaths = _old_age_losses(grid, whole, rates)
            if abs(lost.sum() - deaths.sum()) < tuning.UNEXPLAINED * deaths.sum():
                trend = _trend_by_age(grid, whole, rates[0])
                return cls(unit=unit, implied=np.zeros(rates.shape[1:]), trend=trend)
        standard = _standard_rates(grid)
        lost, deaths = _old_age_losses(grid, whole, np.broadcast_to(standard, whole.sizes.shape))
        index, known = ratio(lost, deaths)[:, None], ((deaths > 0) & (lost > 0))[:, None]
        slope = float(_slopes(index, known)[0].clip(*_TREND_RANGE))
        course = np.exp(slope * np.arange(-len(lost), 1))
        level = max(lost.sum() / (deaths @ course[1:]), 0.0) if deaths.any() else 1.0
        implied = np.minimum(level * course[:, None] * standard, _HIGHEST_RATE)
        return cls(unit=0.0, implied=implied, trend=np.full(len(standard), slope))

    def past(self, pyramids: Pyramids) -> Floats:
        """Schedules by years by groups."""
        return np.minimum(self.unit * pyramids.rates + self.implied, _HIGHEST_RATE)

    def latest(self, pyramids: Pyramids, rates: Floats, parents: Floats | None) -> Floats:
        """The last year's death rates without their noise, schedules by groups.

        Recent deaths over recent exposure, moved along the trend. A few deaths are added at the
        parent's rates, scaled to the schedule's own level.
        """
        years = rates.shape[1]
        weights = pyramids.sizes * (pyramids.known + 1e-9) * fading(years, tuning.LEVEL_HALF_LIFE)
        deaths = np.sum(weights * rates, axis=1)
        exposure = np.sum(weights * np.exp(np.arange(1 - years, 1)[:, None] * self.trend), axis=1)
        if parents is None:
            return ratio(deaths, exposure)
        expected, prior = parents * exposure, tuning.PRIOR_DEATHS
        level = (deaths.sum(axis=1) + prior) / (expected.sum(axis=1) + prior)
        pooled: Floats = parents * (deaths + prior) / (expected + prior / level[:, None])
        return pooled


def _old_age_losses(grid: AgeGrid, whole: Pyramids, rates: Floats) -> tuple[Floats, Floats]:
    """For each step from year to year, how many the old cohorts lost, and how many `rates` take."""
    single = ungroup(grid, whole.sizes, rates)
    # Where the data stop before old age, their last five ages stand in, from 60 on.
    old = grid.ages >= max(min(tuning.OLD_AGE, grid.ages[-1] - 4), 60, grid.ages[0] + 1)
    counted = grid.repeat(whole.known[:, 1:] & whole.known[:, :-1]) & old
    before = grid.older(single[:, :-1])
    survivors = grid.survivors(single[:, :-1], rates[:, :-1], rates[:, 1:])
    lost, deaths = (
        np.sum(counted * (before - it), axis=(0, 2)) for it in (single[:, 1:], survivors)
    )
    return lost, deaths


def _standard_rates(grid: AgeGrid) -> Floats:
    """A Gompertz curve, near a rich country's around 2000. Only its shape matters at old ages."""
    rates: Floats = np.exp(0.1 * grid.middles - 10.8)
    if grid.is_open:
        beyond = np.exp(0.1 * (grid.ages[-1] + np.arange(120)) - 10.8)
        rates[-1] = 1 / np.exp(beyond / 2 - np.cumsum(beyond)).sum()
    return np.minimum(rates, _HIGHEST_RATE)


def _trend_by_age(grid: AgeGrid, whole: Pyramids, rates: Floats) -> Floats:
    slopes = _slopes(rates, whole.known[0] & (rates > 0))
    deaths = np.sum(rates * whole.sizes[0], axis=0)
    near = nearness(grid.middles, tuning.NEARBY_AGES)
    return nearby_mean(slopes[None], deaths[None], near).ravel().clip(*_TREND_RANGE)


def _slopes(values: Floats, known: Bools) -> Floats:
    """Of each column's log over the years, by weighted least squares, shrunk to the usual trend."""
    weights = known * fading(len(values), tuning.TREND_HALF_LIFE)
    total, logs = weights.sum(axis=0), np.log(np.where(known, values, 1.0))
    time = np.arange(len(values))[:, None] * np.ones(values.shape)
    time, logs = (each - ratio(np.sum(weights * each, axis=0), total) for each in (time, logs))
    spread = np.sum(weights * time**2, axis=0)
    slopes = ratio(np.sum(weights * time * logs, axis=0), spread)
    # One more year with an error of 3%, since a line through two years has none.
    noise = (np.sum(weights * (logs - slopes * time) ** 2, axis=0) + 0.03**2) / (total + 1)
    trust = spread / (spread + noise / _TREND_DEVIATION**2)
    shrunk: Floats = _USUAL_TREND + trust * (slopes - _USUAL_TREND)
    return shrunk
