"""Telling deaths of all causes, and births, from other events by their rates at each age."""

from typing import NamedTuple

import numpy as np

from core.arrays import Floats
from core.data.ages import Ages
from core.data.aggregate import ratio
from core.data.panel import Panel
from core.options import EventsAre

# What all the countries' births and deaths since 1950 lie within, and few other events do.
CHILDBEARING = 15, 45
_TOTAL_FERTILITY = 1.0, 9.5
_MEAN_AGE_OF_MOTHERS = 22, 35
_MOST_BIRTHS_FROM_45 = 0.05
_OLD_AGES = 60, 90
_DEATH_RATE_AT_80 = 0.02, 0.3
_RISE_FOR_A_YEAR_OF_AGE = 0.05, 0.15
_LEAST_INFANT_MORTALITY = 0.001
_LEAST_SHARE_OF_LOSSES = 0.75


class _ByAge(NamedTuple):
    """Ages by periods, over the cells that have both their events and their exposure."""

    events: Floats
    exposure: Floats
    periods_a_year: float

    def rates(self, periods: slice = slice(None)) -> Floats:
        return ratio(self.events[:, periods].sum(axis=1), self.exposure[:, periods].sum(axis=1))


def events_of(panel: Panel, person_years: bool) -> EventsAre:
    """What the events of a panel of rates look like; `other` in doubt."""
    ages = panel.hierarchy.populations.ages
    if ages is None or panel.exposure is None:
        return "other"
    by_age = pooled_by_age(panel, ages)
    to_year = 1.0 if person_years else panel.timeline.periods_a_year
    if _are_births(by_age, ages, to_year):
        return "births"
    # The bounds on death rates are narrow enough to show which of the two the exposure is.
    deaths = (_are_deaths(by_age, ages, it) for it in {1.0, panel.timeline.periods_a_year})
    return "deaths" if any(deaths) else "other"


def spans_childbearing(ages: Ages) -> bool:
    """Whether the groups' rates add up to a total fertility."""
    first, stop = CHILDBEARING
    inside = (ages.middles > first) & (ages.middles < stop) & np.isfinite(ages.widths)
    return bool(ages.widths[inside].sum() >= 0.8 * (stop - first))


def fertile_years(ages: Ages) -> Floats:
    """What each group's rate counts for in total fertility. An open one is like the one before."""
    return np.where(np.isinf(ages.widths), np.minimum(np.roll(ages.widths, 1), 5), ages.widths)


def pooled_by_age(panel: Panel, ages: Ages) -> _ByAge:
    """Without the populations that never have an event at any age, as men have no births."""
    assert panel.exposure is not None
    hierarchy, populations = panel.hierarchy, panel.hierarchy.populations
    exposure = np.nan_to_num(hierarchy.per_population(panel.exposure))
    events, known = np.zeros((2, *exposure.shape))
    np.add.at(events, hierarchy.population_of, np.nan_to_num(panel.events))
    np.add.at(known, hierarchy.population_of, ~np.isnan(panel.events))
    rows = populations.schedules.nodes - populations.bottom_nodes.start
    rows = rows[(rows >= 0).any(axis=1)]
    used = (rows >= 0)[..., None] & (known * exposure > 0)[rows.clip(0)]
    events, exposure = (np.where(used, it[rows.clip(0)], 0.0) for it in (events, exposure))
    at_risk = events.any(axis=(1, 2))
    a_year = panel.timeline.periods_a_year
    return _ByAge(events[at_risk].sum(axis=0), exposure[at_risk].sum(axis=0), a_year)


def _are_births(by_age: _ByAge, ages: Ages, to_year: float) -> bool:
    """Abortions and first births have the ages of births, but never add up to one a woman."""
    children = by_age.rates() * fertile_years(ages)
    if not spans_childbearing(ages) or not children.any():
        return False
    shares, periods = children / children.sum(), by_age.events.shape[1]
    thirds = (slice(periods * at // 3, periods * (at + 1) // 3) for at in range(3))
    highest = max(float(by_age.rates(it) @ fertile_years(ages)) for it in thirds) * to_year
    return (
        _within(highest, _TOTAL_FERTILITY)
        and _within(float(shares @ ages.middles), _MEAN_AGE_OF_MOTHERS)
        and shares[np.array(ages.starts) >= CHILDBEARING[1]].sum() < _MOST_BIRTHS_FROM_45
    )


def _are_deaths(by_age: _ByAge, ages: Ages, to_year: float) -> bool:
    """Old people's rates lie on a line of Gompertz. So do those of heart disease, but infants do
    not die of it, and it leaves much of the old cohorts' losses unexplained."""
    rates = by_age.rates() * to_year
    old = (ages.middles >= _OLD_AGES[0]) & (ages.middles <= _OLD_AGES[1]) & (rates > 0)
    if old.sum() < 2:
        return False
    rise, at_80 = np.polyfit(ages.middles[old] - 80, np.log(rates[old]), 1)
    if not (_within(np.exp(at_80), _DEATH_RATE_AT_80) and _within(rise, _RISE_FOR_A_YEAR_OF_AGE)):
        return False
    if ages.starts[0] == 0 and ages.widths[0] <= 5:
        infants = rates[0] * ages.widths[0]
        if infants >= _LEAST_INFANT_MORTALITY and rates[0] > 2 * rates[1]:
            return True
    share = share_of_losses(by_age, ages)
    return share is None or share * to_year >= _LEAST_SHARE_OF_LOSSES


def share_of_losses(by_age: _ByAge, ages: Ages) -> float | None:
    """A period's events from about 75, over what that population loses in a year.

    That is those who reach the age, less the growth of their number. None without an open group,
    or a closed one on each side of the age; and NaN with too few periods.
    """
    closed = np.flatnonzero(np.isfinite(ages.widths))[1:]
    if np.isfinite(ages.widths[-1]) or not len(closed):
        return None
    first = closed[np.argmin(np.abs(np.array(ages.starts)[closed] - 75))]
    seen = by_age.exposure[first - 1 : first + 1].all(axis=0)
    if seen.sum() <= (year := round(by_age.periods_a_year)):
        return np.nan
    people, events = by_age.exposure[:, seen], by_age.events[first:, seen]
    density = people[first - 1 : first + 1] / ages.widths[first - 1 : first + 1, None]
    # The median passes over a census, and over units that join the data.
    old = people[first:].sum(axis=0)
    growth = np.median(np.log(old[year:] / old[:-year]))
    losses = np.sqrt(density.prod(axis=0)).sum() - growth * old.sum()
    return float(events.sum() / losses) if losses > 0 else np.inf


def _within(value: float, bounds: tuple[float, float]) -> bool:
    return bool(bounds[0] <= value <= bounds[1])
