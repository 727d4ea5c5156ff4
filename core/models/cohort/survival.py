"""Death rates, past and future: the events if they are deaths, and else what the cohorts imply."""

from dataclasses import dataclass

import numpy as np

from core.arrays import Bools, Floats
from core.data.aggregate import ratio
from core.models.cohort.account import survivors_of
from core.models.cohort.grid import AgeGrid, nearby_mean, nearness
from core.models.cohort.pyramids import Populations, Pyramids
from core.models.cohort.ungrouping import ungroup
from core.models.cohort.years import fading
from core.models.series import Series
from core.priors.cohort import CohortPriors


@dataclass(frozen=True, kw_only=True)
class Mortality:
    """What the whole panel says of deaths."""

    unit: float
    """What turns the events' rates into yearly death rates; 0 if the events are not deaths."""
    implied: Floats
    """Years by groups: the death rates that take their place then."""
    trend: Floats
    """By group, the yearly change in the log death rate."""
    priors: CohortPriors

    @classmethod
    def of(
        cls,
        grid: AgeGrid,
        whole: Pyramids,
        periods_a_year: float,
        stated: bool,
        priors: CohortPriors,
    ) -> "Mortality":
        """Sub-annual exposure may be a population or person-years, so both are tried.

        Without old people to show it, the events are deaths if that is `stated`.
        """
        for unit in sorted({1.0, 1 / periods_a_year}):
            rates = np.minimum(unit * whole.rates, priors.highest_rate)
            lost, deaths = _old_age_losses(grid, whole, rates, priors)
            explain = abs(lost.sum() - deaths.sum()) < priors.unexplained * deaths.sum()
            if explain or (stated and periods_a_year == 1 and not deaths.any()):
                trend = _trend_by_age(grid, whole, rates[0], priors)
                return cls(unit=unit, implied=np.zeros(rates.shape[1:]), trend=trend, priors=priors)
        standard = np.minimum(_standard_rates(grid), priors.highest_rate)
        rates = np.broadcast_to(standard, whole.sizes.shape)
        lost, deaths = _old_age_losses(grid, whole, rates, priors)
        index, known = ratio(lost, deaths)[:, None], ((deaths > 0) & (lost > 0))[:, None]
        slope = float(_slopes(index, known, priors)[0].clip(*priors.trend_range))
        course = np.exp(slope * np.arange(-len(lost), 1))
        level = max(lost.sum() / (deaths @ course[1:]), 0.0) if deaths.any() else 1.0
        implied = np.minimum(level * course[:, None] * standard, priors.highest_rate)
        return cls(unit=0.0, implied=implied, trend=np.full(len(standard), slope), priors=priors)

    def past(self, pyramids: Pyramids) -> Floats:
        """Schedules by years by groups."""
        return np.minimum(self.unit * pyramids.rates + self.implied, self.priors.highest_rate)

    def latest(self, pyramids: Pyramids, rates: Floats, parents: Floats | None) -> Floats:
        """The last year's death rates without their noise, schedules by groups.

        Recent deaths over recent exposure, moved along the trend. A few deaths are added at the
        parent's rates, scaled to the schedule's own level.
        """
        years, priors = rates.shape[1], self.priors
        weights = pyramids.sizes * (pyramids.known + 1e-9) * fading(years, priors.level_half_life)
        deaths = np.sum(weights * rates, axis=1)
        exposure = np.sum(weights * np.exp(np.arange(1 - years, 1)[:, None] * self.trend), axis=1)
        if parents is None:
            return ratio(deaths, exposure)
        expected, prior = parents * exposure, priors.prior_deaths
        level = (deaths.sum(axis=1) + prior) / (expected.sum(axis=1) + prior)
        pooled: Floats = parents * (deaths + prior) / (expected + prior / level[:, None])
        return pooled


def unexplained_losses(series: Series) -> float:
    """How many of the old people whom the exposure's `series` has lost are not among its events."""
    populations = Populations(series)
    grid, priors = populations.grid, populations.priors
    whole, gaps = populations.pyramids(np.zeros(1, np.int64)), []
    for unit in {1.0, 1 / series.history.timeline.periods_a_year}:
        rates = np.minimum(unit * whole.rates, priors.highest_rate)
        lost, deaths = _old_age_losses(grid, whole, rates, priors)
        gaps.append(float(np.abs(lost - deaths).sum()))
    return min(gaps)


def _old_age_losses(
    grid: AgeGrid, whole: Pyramids, rates: Floats, priors: CohortPriors
) -> tuple[Floats, Floats]:
    """For each step from year to year, how many the old cohorts lost, and how many `rates` take."""
    single = ungroup(grid, whole.sizes, rates, priors, whole.revised)
    # Where the data stop before old age, their last five ages stand in, from 60 on.
    old = grid.ages >= max(min(priors.old_age, grid.ages[-1] - 4), 60, grid.ages[0] + 1)
    counted = grid.repeat(whole.known[:, 1:] & whole.known[:, :-1]) & old
    before = grid.older(single[:, :-1])
    survivors = survivors_of(grid, single[:, :-1], rates[:, :-1], rates[:, 1:])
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
    return rates


def _trend_by_age(grid: AgeGrid, whole: Pyramids, rates: Floats, priors: CohortPriors) -> Floats:
    slopes = _slopes(rates, whole.known[0] & (rates > 0), priors)
    deaths = np.sum(rates * whole.sizes[0], axis=0)
    near = nearness(grid.middles, priors.nearby_ages)
    return nearby_mean(slopes[None], deaths[None], near).ravel().clip(*priors.trend_range)


def _slopes(values: Floats, known: Bools, priors: CohortPriors) -> Floats:
    """Of each column's log over the years, by weighted least squares, shrunk to the usual trend."""
    weights = known * fading(len(values), priors.trend_half_life)
    total, logs = weights.sum(axis=0), np.log(np.where(known, values, 1.0))
    time = np.arange(len(values))[:, None] * np.ones(values.shape)
    time, logs = (each - ratio(np.sum(weights * each, axis=0), total) for each in (time, logs))
    spread = np.sum(weights * time**2, axis=0)
    slopes = ratio(np.sum(weights * time * logs, axis=0), spread)
    misfit = np.sum(weights * (logs - slopes * time) ** 2, axis=0)
    noise = (misfit + priors.rate_noise**2) / (total + 1)
    trust = spread / (spread + noise / priors.trend_deviation**2)
    shrunk: Floats = priors.usual_trend + trust * (slopes - priors.usual_trend)
    return shrunk
