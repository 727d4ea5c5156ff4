"""Partial pooling: a trend for the total, and for every other node its ratio to its parents.

A small series says little about its own trend or season, and its parents say much. So each node
is its parents' forecast plus a forecast of its difference from them on the modelling scale,
averaged over its parents where dimensions cross. Compare Hyndman, Booth and Yasmeen (2013).
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse

from core.arrays import Bools, Floats
from core.data.aggregate import known_mean, ratio
from core.data.gaps import interpolate
from core.models.family import Family
from core.models.fits import Fits
from core.models.series import FEWEST_VALUES, Series
from core.models.structural import kalman, trends
from core.models.structural.off_season import closed_periods, keep_closed
from core.models.structural.pattern import seasonal_effects
from core.models.structural.working import working_response
from core.priors.structural import TrendPrior


class _Parts(NamedTuple):
    """What adds up from a parent and the difference from it. Series by horizons or periods."""

    mean: Floats
    variance: Floats
    response_squared: Floats
    errors: Floats  # one-step
    error_variance: Floats
    lasting: Floats  # the errors, weighted by how much they move the long run
    state: Floats  # series by 2: the last level and slope


def fit(series: Series) -> Fits:
    # On the values' own scale, a difference from a parent means nothing.
    pools = series.scale.name != "none"
    family = (
        replace(series, nodes=series.hierarchy.with_ancestors(series.nodes)) if pools else series
    )
    y, count_noise = working_response(family)
    priors = series.priors.structural
    own, relative = (
        (priors.exposure, priors.relative_exposure)
        if series.event_size is None
        else (priors.rate, priors.relative_rate)
    )
    if pools:
        unit = np.ones((len(series.nodes), 1))
        rows = np.searchsorted(family.nodes, series.nodes)
        parts = _down_the_hierarchy(family, y, count_noise, own, relative)
        parts = _Parts(*(each[rows] for each in parts))
    else:
        unit = np.nanmean(y, axis=1, keepdims=True)
        parts = _trend(y / unit, count_noise, series.breaks, own, series)
    response = np.sqrt(parts.response_squared)
    rest = np.maximum(parts.variance - np.cumsum(parts.response_squared, axis=1), 0)
    standardized = parts.errors * ratio(np.ones(1), np.sqrt(parts.error_variance))
    mean = unit * parts.mean
    rare = np.flatnonzero(
        np.count_nonzero(series.events, axis=1) < priors.rare_share * series.lengths
    )
    mean[rare] = _within_reason(mean[rare], series.take(rare))
    return Fits(
        mean=keep_closed(mean, series),
        impulse_response=unit * response,
        drift_error=unit * np.sqrt(rest),
        residuals=unit * response[:, :1] * standardized,
        summaries=_summaries(series, unit * parts.state) if series.described else [],
        lasting=parts.lasting,
    )


STRUCTURAL = Family(
    fit=fit, seconds=lambda _: 1e-6, models_counts=True, knows_its_error=True, skips_masked=True
)


def _within_reason(mean: Floats, series: Series) -> Floats:
    """Mostly zeros and then a burst is no trend to carry on.

    No period goes above the highest so far. With scattered events that would still allow one
    every week, so a cycle with over twice the events of the highest so far is brought down to it.
    """
    mean = np.minimum(mean, series.scale.forward(series.highest[:, None]))
    season = series.model.season_length
    if season == 1 or series.event_size is None or not len(mean):
        return mean
    window = min(season, series.events.shape[1])
    events, exposure = (
        sliding_window_view(each * ~series.masked, window, axis=1).sum(axis=2)
        for each in (series.events, series.exposure)
    )
    most = ratio(events + series.event_size, exposure).max(axis=1, keepdims=True)
    rates = series.scale.inverse(mean)
    ahead = rates[:, :season].mean(axis=1, keepdims=True)
    lowered = series.scale.forward(rates * np.minimum(ratio(most, ahead), 1.0))
    peak = (series.events * ~series.masked).max(axis=1, keepdims=True) / series.event_size
    scattered = peak <= series.priors.structural.scattered
    return np.where(scattered & (ahead > 2 * most), lowered, mean)


def _down_the_hierarchy(
    series: Series,
    y: Floats,
    count_noise: Floats,
    own: tuple[TrendPrior, ...],
    relative: tuple[TrendPrior, ...],
) -> _Parts:
    """`series` must have all the ancestors of its nodes."""
    links, depth = series.hierarchy.links[series.nodes], series.hierarchy.depth[series.nodes]
    child = np.repeat(np.arange(len(y)), np.diff(links.indptr))
    parent = np.searchsorted(series.nodes, links.indices)
    lag = min(series.model.reach, y.shape[1] // 2)
    lag -= lag % series.model.season_within(y.shape[1])
    difference, priors = y[child] - y[parent], series.priors.structural
    # A parent that is far rougher than its child, or climbs far more, would only pass that on.
    helps = _roughness(difference) <= priors.roughest_difference * _roughness(y)[child]
    # A region is like its nation unless the data say otherwise. A cause has to show a likeness.
    population = series.hierarchy.population_node[series.nodes]
    of_causes = (population[child] == population[parent]) & (not series.model.pools_causes)
    farthest = np.where(of_causes, priors.likeness_of_causes, priors.farthest_difference)
    helps &= _travel(difference, lag) <= farthest * _travel(y, lag)[child]
    child, parent, difference = child[helps], parent[helps], difference[helps]
    # The parent has the child's own noise in it, which cancels in the difference.
    noise = np.maximum(count_noise[child] - count_noise[parent], 0)
    apart = _trend(difference, noise, series.breaks[parent], relative, series)
    pooled_with = np.bincount(child, minlength=len(y))
    alone = np.flatnonzero(pooled_with == 0)

    at, share = (child, np.arange(len(child))), 1 / pooled_with[child]
    mean_of_own = sparse.csr_array((share, at), (len(y), len(child)))
    parts = _Parts(*(np.asarray(mean_of_own @ each) for each in apart))
    unpooled = _trend(y[alone], count_noise[alone], series.breaks[alone], own, series)
    for whole, each in zip(parts, unpooled, strict=True):
        whole[alone] = each
    parents = sparse.csr_array((share, (child, parent)), (len(y), len(y)))
    for step in range(1, depth.max() + 1):
        rows = np.flatnonzero(depth == step)
        mean_of_parents = parents[rows]
        for whole in parts:
            whole[rows] += np.asarray(mean_of_parents @ whole)
    return parts


def _roughness(y: Floats) -> Floats:
    """The variance of each row's changes."""
    changes = np.diff(y)
    return _mean_square(changes - known_mean(changes)[:, None])


def _travel(y: Floats, lag: int) -> Floats:
    """The mean square of each row's changes over `lag` periods."""
    return _mean_square(y[:, lag:] - y[:, :-lag])


def _mean_square(changes: Floats) -> Floats:
    """Infinite where there are too few to tell."""
    enough = np.count_nonzero(~np.isnan(changes), axis=1) >= FEWEST_VALUES
    return np.where(enough, known_mean(changes**2), np.inf)


def _trend(
    y: Floats,
    count_noise: Floats,
    breaks: Bools,
    trend_priors: tuple[TrendPrior, ...],
    series: Series,
) -> _Parts:
    season, horizon, priors = series.model.season_length, series.horizon, series.priors.structural
    # A period without a value has no count either, so the last one's stands in for what follows.
    count_noise = np.nan_to_num(interpolate(np.where(np.isnan(y), np.nan, count_noise)))
    shape = count_noise + priors.overdispersion
    shape /= shape.mean(axis=1, keepdims=True)
    ahead: Floats | float = 0.0
    cycle, telling = shape[:, -1:], y
    if series.model.season_within(y.shape[1]) > 1:
        cycle = shape[:, -season:]
        past, ahead = seasonal_effects(y, 1 / shape, season, series.season_slots, priors)
        y = y - past
        # The steady zeros of closed days would persuade the filter that there is no noise.
        telling = np.where(closed_periods(series), np.nan, y)
    candidates = trends.candidates(trend_priors, series.history.timeline.periods_a_year)
    found = kalman.average(telling, shape, breaks, candidates, horizon, priors)
    lengths = np.count_nonzero(~np.isnan(y), axis=1)[:, None]
    noise = found.noise[:, None] * cycle
    # A series too short to show its variance has at least that of its count.
    noise += (lengths < FEWEST_VALUES) * 2 * (count_noise[:, -1:] + priors.overdispersion)
    variance = found.variance + noise[:, np.arange(horizon) % noise.shape[1]]
    response_squared = (found.variance[:, :1] + noise[:, -1:]) * found.response**2
    # This much of the latest innovation comes at every horizon, so it is the calmest season's.
    response_squared[:, 0] = found.variance[:, 0] + noise.min(axis=1)
    reach = min(series.model.reach, horizon)
    errors = np.where(breaks, np.nan, y - found.predicted)
    lasting = errors * np.sqrt(ratio(found.variance[:, reach - 1, None], found.error_variance))
    return _Parts(
        found.mean + ahead,
        variance,
        response_squared,
        errors,
        found.error_variance,
        lasting,
        found.state,
    )


def _summaries(series: Series, state: Floats) -> list[dict[str, object]]:
    """The filter's estimates at the last period, without the season."""
    seasonal = series.model.season_within(series.events.shape[1]) > 1
    components = ["trend", "season"] if seasonal else ["trend"]
    return [
        {
            "family": "structural",
            "components": components,
            "coefficients": {"level": level, "slope": slope},
        }
        for level, slope in state.tolist()
    ]
