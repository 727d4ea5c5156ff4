"""Births: total fertility takes the course that many countries' did, and errs as theirs did. A
family's forecasts give only its pattern by age and region."""

from dataclasses import replace

import numpy as np

from core.arrays import Floats
from core.data.aggregate import known_mean, ratio
from core.data.vital import fertile_years
from core.models.by_age.years import Years
from core.models.family import Family
from core.models.fits import Fits
from core.models.long_run import transition
from core.models.long_run.fading import faded, years_ahead
from core.models.series import Series


def fit(family: Family, series: Series) -> Fits | None:
    """Every series is moved by the one factor that gives the whole panel its total fertility.

    So the panel's own ages and its total are fitted too, whichever series were asked for.
    None if no year shows a total fertility.
    """
    hierarchy, priors = series.hierarchy, series.priors.long_run.fertility
    assert hierarchy.ages is not None
    whole = hierarchy.schedules.nodes[0]
    fertile = (whole >= 0) & ~replace(series, nodes=whole).constant
    nation, widths = replace(series, nodes=whole[fertile]), fertile_years(hierarchy.ages)[fertile]
    periods, a_year = series.all_events.shape[1], series.history.timeline.periods_a_year
    years = Years(periods=periods, horizon=series.horizon, periods_a_year=a_year)
    logs, noise = _total_fertility(nation, widths, years)
    if np.isnan(logs).all():
        return None
    breaks = years.sums(np.where(nation.breaks.any(axis=0), 1.0, 0.0)) > 0
    noise += priors.one_off**2
    level, departure = transition.filtered(logs[None], noise[None], priors, breaks)[:, 0, -1]
    ahead = transition.course(level, departure, len(years.times) - years.past, priors)
    wanted = years.by_period(np.concatenate([np.full(years.past, level), ahead]))[periods:]

    both = replace(series, nodes=np.unique([0, *series.nodes, *nation.nodes]))
    fits = family.fit(both)
    mean = faded(both, fits.mean, priors.pattern_kept ** years_ahead(series))
    modelled = widths @ np.exp(mean[np.searchsorted(both.nodes, nation.nodes)])
    mean += wanted - np.log(modelled * _unit(series))
    variance = transition.variance(level, years_ahead(series), priors)
    fits = _with_shared_error(replace(fits, mean=mean), variance, series.model.reach)
    return fits.take(np.searchsorted(both.nodes, series.nodes))


def _total_fertility(nation: Series, widths: Floats, years: Years) -> tuple[Floats, Floats]:
    """Its log in each past year, NaN in one to skip; and the variance that the counts give it."""
    events, exposure = years.sums(nation.events), years.sums(nation.exposure)
    total = widths @ ratio(events, exposure)
    noise = ratio(widths**2 @ ratio(events, exposure**2), total**2) * (nation.event_size or 0)
    # A year that lacks some of its periods would have their season in it.
    usable = years.sums(np.where(nation.masked.any(axis=0), 0.0, 1.0)) >= int(years.periods_a_year)
    return np.log(np.where(usable & (total > 0), total, np.nan) * _unit(nation)), noise


def _unit(series: Series) -> float:
    """What turns a sum of the panel's rates into children for each woman: a year's periods, unless
    the exposure is person-years, over the share of the people whose rows have births at all."""
    history, hierarchy = series.history, series.hierarchy
    populations = np.arange(hierarchy.size)[hierarchy.population_level.nodes]
    at_risk = history.events[hierarchy.over_ages[populations]].any(axis=1)
    people = history.exposure[populations].sum(axis=1)
    a_year = 1.0 if series.model.person_years else history.timeline.periods_a_year
    return float(a_year * ratio(people.sum(), people[at_risk].sum(), 1.0))


def _with_shared_error(fits: Fits, variance: Floats, reach: int) -> Fits:
    """Every series keeps what its error has beyond the total's, which is the first row. For that
    one it gets the prior's `variance`: a calm past has not meant a calm future.

    The next period is the exception, as there a total's own noise is known.
    """
    own, drift = (
        np.maximum(it**2 - it[0] ** 2, 0) for it in (fits.impulse_response, fits.drift_error)
    )
    shared = np.diff(variance, prepend=0.0)
    shared[0] = max(shared[0], fits.impulse_response[0, 0] ** 2)
    # The paths move together as far as their lasting errors are the shared one.
    apart = own[:, 1:reach].sum(axis=1, keepdims=True) + drift[:, reach - 1, None]
    lasting = fits.lasting_residuals
    lasting = lasting * ratio(np.ones(1), np.sqrt(known_mean(lasting**2))[:, None])
    beyond = lasting - known_mean(lasting * lasting[0])[:, None] * lasting[0]
    beyond *= np.sqrt(ratio(apart, known_mean(beyond**2)[:, None]))
    return replace(
        fits,
        impulse_response=np.sqrt(own + shared),
        drift_error=np.sqrt(drift),
        lasting=np.nan_to_num(beyond) + np.sqrt(shared[1:reach].sum()) * lasting[0],
    )
