"""Seasons by age, each partially pooled with the larger series that it is part of."""

import numpy as np

from core.arrays import Floats, Ints
from core.models.by_age.counts import Counts
from core.models.series import Series
from core.models.structural.pattern import seasonal_effects


def seasons_by_age(series: Series, chosen: Ints) -> Floats:
    """The effect on the link scale: `chosen` schedules by ages by past and future periods.

    The total's pattern is corrected for each age, then for each schedule, and last for each of its
    series. Every correction is shrunk where the data barely show it.
    """
    schedules, periods = series.hierarchy.schedules, series.all_events.shape[1]
    effect = np.zeros((1, 1, periods + series.horizon))
    if series.model.season_within(periods) > 1:
        for nodes in (schedules.nodes[:1], schedules.nodes[chosen]):
            counts = Counts.of(series, nodes)
            effect = effect + _correction(counts, effect, series, over_ages=True)
            effect = effect + _correction(counts, effect, series, over_ages=False)
    return np.broadcast_to(effect, (*schedules.nodes[chosen].shape, effect.shape[2]))


def _correction(counts: Counts, effect: Floats, series: Series, over_ages: bool) -> Floats:
    periods, priors = counts.events.shape[2], series.priors.structural
    link = counts.crude() + effect[..., :periods]
    if over_ages:
        expected = (counts.rate(link) * counts.exposure).sum(axis=1, keepdims=True)
        counts = counts.summed(1)
        link = counts.link(expected / np.where(counts.exposure > 0, counts.exposure, 1.0))
    residual, precision = (each.reshape(-1, periods) for each in counts.residual(link, priors.bend))
    past, ahead = seasonal_effects(
        np.where(precision > 0, residual, np.nan),
        precision / (1 + priors.overdispersion * precision),
        series.model.season_length,
        series.season_slots,
        priors,
    )
    # A sparse count's residual is a ratio and not its logarithm: one event can make it 50.
    most = np.maximum(np.abs(counts.gap(link, (), 0.5)).max(axis=2, keepdims=True), 1.0)
    # With only a few events to a season, each correction would fit the noise of the one before.
    most *= counts.summed(2).events >= priors.prior_events * series.model.season_length
    return np.hstack([past, ahead]).reshape(*counts.events.shape[:2], -1).clip(-most, most)
