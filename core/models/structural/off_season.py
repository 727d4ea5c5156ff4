"""What the total says about the quiet seasons, which a sparse series cannot show on its own."""

import numpy as np

from core.arrays import Bools, Floats
from core.data.aggregate import ratio
from core.models.series import Series


def seasonal_index(series: Series) -> Floats:
    """For each period, the total's rate in that season over its average."""
    counts, expected = _by_season(series)
    priors = series.priors.structural
    index = (counts + priors.prior_events) / (expected + priors.prior_events)
    return np.maximum(index, priors.deepest_trough)


def closed_periods(series: Series) -> Bools:
    """The periods of the seasons in which the total never has an event, such as weekends."""
    counts, expected = _by_season(series)
    closed: Bools = (counts == 0) & (expected > series.priors.structural.closed_events)
    return closed


def keep_closed(mean: Floats, series: Series) -> Floats:
    """Forecasts on the modelling scale, as if each closed season had had half an event in all."""
    closed, season = closed_periods(series), series.model.season_length
    if not closed.any():
        return mean
    periods = series.season_slots[-series.horizon :] % season - season
    average = ratio(series.events.sum(axis=1), series.exposure.sum(axis=1))
    share = 0.5 / np.maximum(_by_season(series)[1][periods], series.priors.structural.closed_events)
    return np.where(closed[periods], series.scale.forward(average[:, None] * share), mean)


def _by_season(series: Series) -> tuple[Floats, Floats]:
    """For each period, the total's events in all periods of its season, and their fair share."""
    events = series.all_events[0]
    position = series.season_slots[: len(events)] % series.model.season_within(len(events))
    counts = np.bincount(position, events) / (series.event_size or 1.0)
    # The zeros from before a series began are no quiet season.
    sizes = np.bincount(position, series.all_exposure[0] * ~(series.all_masked[0] & (events == 0)))
    return counts[position], (counts.sum() * (sizes / sizes.sum()))[position]
