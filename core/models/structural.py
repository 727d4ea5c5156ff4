"""The default model: a trend for the total, and for every other node its ratio to its parents.

A small series says little about its own trend or season, and its parents say much. So each node
is its parents' forecast plus a forecast of its difference from them on the modelling scale,
averaged over its parents where dimensions cross. Compare Hyndman, Booth and Yasmeen (2013).
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from core.aggregate import ratio
from core.arrays import Floats, Ints
from core.hierarchy import Hierarchy
from core.models import kalman, trends
from core.models.fits import Fits
from core.models.pattern import seasonal_effects
from core.models.series import FEWEST_VALUES, Series
from core.models.working import working_response

# The noise variance that even a huge count has, next to the 1 / count of a small one.
_OVERDISPERSION = 0.002


class _Parts(NamedTuple):
    """What adds up from a parent and the difference from it. Series by horizons or periods."""

    mean: Floats
    variance: Floats
    response_squared: Floats
    errors: Floats  # one-step
    error_variance: Floats
    lasting: Floats  # the errors, weighted by how much they move the last horizon


def fit(series: Series) -> Fits:
    # On the values' own scale, a difference from a parent means nothing.
    borrows = series.scale.name != "none"
    family = (
        replace(series, nodes=_with_ancestors(series.hierarchy, series.nodes))
        if borrows
        else series
    )
    y, count_noise = working_response(family)
    own, relative = (
        (trends.EXPOSURE, trends.RELATIVE_EXPOSURE)
        if series.event_size is None
        else (trends.RATE, trends.RELATIVE_RATE)
    )
    if borrows:
        unit = np.ones((len(series.nodes), 1))
        parts = _down_the_hierarchy(family, y, count_noise, own, relative)
        parts = _Parts(*(each[np.searchsorted(family.nodes, series.nodes)] for each in parts))
    else:
        unit = np.nanmean(y, axis=1, keepdims=True)
        parts = _trend(y / unit, count_noise, own, series)
    response = np.sqrt(parts.response_squared)
    rest = np.maximum(parts.variance - np.cumsum(parts.response_squared, axis=1), 0)
    standardized = parts.errors * ratio(np.ones(1), np.sqrt(parts.error_variance))
    return Fits(
        unit * parts.mean,
        unit * response,
        unit * np.sqrt(rest),
        unit * response[:, :1] * standardized,
        _summaries(series, unit * parts.mean, borrows),
        parts.lasting,
    )


def _with_ancestors(hierarchy: Hierarchy, nodes: Ints) -> Ints:
    needed = np.zeros(hierarchy.size, np.bool_)
    needed[nodes] = True
    for level in hierarchy.levels[::-1]:
        for above in hierarchy.coarser(level):
            needed[hierarchy.parents(level, above)[needed[level.nodes]]] = True
    return np.flatnonzero(needed)


def _down_the_hierarchy(
    series: Series,
    y: Floats,
    count_noise: Floats,
    own: tuple[trends.Kind, ...],
    relative: tuple[trends.Kind, ...],
) -> _Parts:
    hierarchy, nodes = series.hierarchy, series.nodes
    total = _trend(y[:1], count_noise[:1], own, series)
    parts = _Parts(*(np.zeros((len(nodes), each.shape[1])) for each in total))
    for level in hierarchy.levels:
        rows = slice(*np.searchsorted(nodes, [level.nodes.start, level.nodes.stop]))
        coarser = hierarchy.coarser(level)
        if rows.start == rows.stop:
            continue
        if not coarser:
            for whole, part in zip(parts, total, strict=True):
                whole[rows] = part
        for above in coarser:
            parent = np.searchsorted(
                nodes, hierarchy.parents(level, above)[nodes[rows] - level.start]
            )
            # The parent has the child's own noise in it, which cancels in the difference.
            noise = np.maximum(count_noise[rows] - count_noise[parent], 0)
            difference = _trend(y[rows] - y[parent], noise, relative, series)
            for whole, part in zip(parts, difference, strict=True):
                whole[rows] += (whole[parent] + part) / len(coarser)
        # A constant node hands no trend and no error on to its children.
        constant = rows.start + np.flatnonzero(series.constant[rows])
        for whole in parts:
            whole[constant] = 0.0
        parts.mean[constant] = np.fmax.reduce(y[constant], axis=1, keepdims=True)
    return parts


def _trend(
    y: Floats, count_noise: Floats, kinds: tuple[trends.Kind, ...], series: Series
) -> _Parts:
    season, horizon = series.model.season_length, series.horizon
    shape = count_noise + _OVERDISPERSION
    shape /= shape.mean(axis=1, keepdims=True)
    ahead: Floats | float = 0.0
    if season > 1 and y.shape[1] >= 2 * season:
        past, ahead = seasonal_effects(y, 1 / shape, season, horizon)
        y = y - past
    found = kalman.average(y, shape, count_noise.mean(axis=1), trends.grid(kinds, season), horizon)
    lengths = np.count_nonzero(~np.isnan(y), axis=1)[:, None]
    noise = found.noise[:, None] * shape[:, -1:]
    # A series too short to show its variance has at least that of its count.
    noise += (lengths < FEWEST_VALUES) * 2 * (count_noise[:, -1:] + _OVERDISPERSION)
    variance = found.variance + noise
    response_squared = variance[:, :1] * found.response**2
    response_squared[:, 0] = variance[:, 0]
    errors = y - found.predicted
    lasting = errors * np.sqrt(ratio(found.variance[:, -1:], found.error_variance))
    return _Parts(
        found.mean + ahead, variance, response_squared, errors, found.error_variance, lasting
    )


def _summaries(series: Series, mean: Floats, borrows: bool) -> list[dict[str, object]]:
    """The average has no one set of coefficients, so it is described by where it is heading."""
    season = series.model.season_length
    seasonal = season > 1 and series.events.shape[1] >= 2 * season
    components = ["trend", "season"] if seasonal else ["trend"]
    lag = season if seasonal else 1
    slopes = (
        (mean[:, lag] - mean[:, 0]) / lag if mean.shape[1] > lag else np.full(len(mean), np.nan)
    )
    return [
        {
            "family": "structural",
            "components": [*components, "parents"] if borrows and node else components,
            "coefficients": {"level": level} | ({"slope": slope} if slope == slope else {}),
        }
        for node, level, slope in zip(
            series.nodes.tolist(), mean[:, 0].tolist(), slopes.tolist(), strict=True
        )
    ]
