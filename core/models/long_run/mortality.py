"""Death rates end up falling at each age as they have in many countries, as in the projections of
the Office for National Statistics and the Continuous Mortality Investigation."""

import numpy as np

from core.arrays import Floats
from core.data.ages import Ages
from core.data.aggregate import ratio
from core.models.by_age.schedules import holdings
from core.models.long_run.fading import faded, years_ahead
from core.models.series import Series
from core.priors.long_run import MortalityPriors


def course(series: Series, mean: Floats) -> Floats:
    """From a family's forecasts of log rates, series by horizons."""
    priors = series.priors.long_run.mortality
    return faded(series, mean, priors.kept ** years_ahead(series), _usual_changes(series, priors))


def ages_at_death(ages: Ages) -> Floats:
    """Roughly: most deaths in a wide group are near its end, and in an open one past 80."""
    ends = np.where(np.isinf(ages.widths), 95.0, np.array(ages.starts) + ages.widths)
    at_death: Floats = np.maximum(ages.middles, ends - 10)
    return at_death


def _usual_changes(series: Series, priors: MortalityPriors) -> Floats:
    """Series by horizons. A sum over ages has those of its ages, weighted by their deaths, which
    move to the ages that improve least. A series of unknown age has the total's."""
    hierarchy, a_year = series.hierarchy, series.history.timeline.periods_a_year
    assert hierarchy.ages is not None
    by_age = np.interp(ages_at_death(hierarchy.ages), priors.ages, priors.changes)
    places, periods = hierarchy.schedules.nodes, series.all_events.shape[1]
    recent = 0.5 ** (np.arange(periods)[::-1] / a_year)
    holds = holdings(hierarchy)[np.append(series.nodes, 0)]
    used = np.unique(holds.indices)
    # A little for each age, so that one without recent deaths has its own change.
    deaths = np.vecdot(series.history.events[places.ravel()[used], :periods], recent) + 1e-9
    change = by_age[used % places.shape[1], None]
    weights = deaths[:, None] * np.exp(change * years_ahead(series))
    usual = ratio(holds[:, used] @ (weights * change), holds[:, used] @ weights, np.nan)
    return np.where(np.isnan(usual[:-1]), usual[-1], usual[:-1])
