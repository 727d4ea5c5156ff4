"""What paths owe to regressors: errors in their effects, and the course of those that are forecast.

Calibration measures errors under the actual regressors, so these come on top of it.
"""

from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from core.arrays import Floats, Ints
from core.data.aggregate import add_up, ratio
from core.intervals import draws
from core.intervals.innovations import Innovations
from core.models.regressors.ahead import Ahead
from core.models.regressors.effects import Effects
from core.transforms import SCALES

# Paths take turns with the draws of the effects, of which there are fewer in a large hierarchy.
_DRAWN_VALUES, _FEWEST_DRAWS, _MOST_DRAWS = 2**23, 32, 1000
# Of a year: a regressor's errors are drawn from this close to the same season.
_SAME_SEASON = 1 / 8


def factors(
    ahead: Ahead, innovations: Innovations, steps: slice, values: Floats, exposure: Floats
) -> Floats:
    """Horizons by nodes by paths, of mean 1. The base forecasts' `values` weigh the series."""
    effects, batch = ahead.effects, innovations.batch
    hierarchy, design, bottom = effects.hierarchy, effects.design, effects.hierarchy.bottom_nodes
    errors = _errors(effects)
    turns = np.arange(batch.first, batch.stop) % errors.shape[2]
    deviations = (ahead.surprise[:, steps] @ errors)[:, :, turns]
    for at in (at for at, course in ahead.courses.items() if course.fits.variance.any()):
        deviations += _of_course(ahead, at, innovations, steps)
    link = SCALES["logit" if design.options.measure == "proportion" else "log"]
    point = np.maximum(values[:, bottom], 0)
    paths = link.around(point, deviations.transpose(1, 0, 2))
    moved, expected = (add_up(hierarchy, it * exposure[:, bottom]) for it in (paths, point))
    return ratio(moved, expected, 1.0)


@lru_cache(maxsize=1)
def _errors(effects: Effects) -> Floats:
    """Of the coefficients: bottom series by terms by draws."""
    hierarchy, pooled, design = effects.hierarchy, effects.pooled, effects.design
    count = min(max(_DRAWN_VALUES // pooled.mean.size, _FEWEST_DRAWS), _MOST_DRAWS)
    purpose = "effects", design.options.seed, design.timeline.start + design.timeline.length
    # A parent has the stream of its only child, so the level tells them apart.
    streams = draws.node_streams(hierarchy)
    chain = [hierarchy.levels[-1]]
    while chain[-1].columns:
        chain.append(hierarchy.levels[hierarchy.level_of[pooled.parent[chain[-1].start]]])
    errors, start = np.zeros((1, pooled.mean.shape[1], count)), 0
    for level in reversed(chain):
        own = draws.branch(streams[level.nodes], *purpose, len(level.columns))
        uniform = draws.uniforms(own, errors[0].size).reshape(-1, *errors.shape[1:])
        if not level.columns:
            # All series share these, so they are spread evenly.
            uniform = (uniform.argsort() + 0.5) / count
        sizes, directions = np.linalg.eigh(pooled.own[level.nodes])
        root = directions * np.sqrt(np.maximum(sizes, 0))[:, None] @ directions.mT
        family = pooled.parent[level.nodes] - start
        fresh = _apart(root @ ndtri(uniform), family, pooled.share[level.nodes])
        errors, start = pooled.gain[level.nodes] @ errors[family] + fresh, level.start
    return errors


def _apart(errors: Floats, family: Ints, share: Floats) -> Floats:
    """Siblings' own errors cancel in their parent, which has its own already."""
    means = np.zeros((family.max() + 1, *errors.shape[1:]))
    np.add.at(means, family, errors * share[:, None, None])
    left = np.maximum(1 - np.bincount(family, share**2), 1e-6)
    return np.asarray((errors - means[family]) / np.sqrt(left)[family, None, None])


def _of_course(ahead: Ahead, position: int, innovations: Innovations, steps: slice) -> Floats:
    """The effect of one regressor's paths, about its mean: bottom series by horizons by paths.

    All regressors take their errors from the same periods, so they move together as they did.
    """
    design, course, paths = ahead.effects.design, ahead.courses[position], innovations.batch.size
    basis, fits = design.bases[position], course.fits
    first, periods = max(steps.start - basis.lags, 0), _periods(ahead, innovations, steps.stop)
    deviations = draws.resampled_deviations(
        fits.impulse_response,
        fits.drift_error,
        fits.residuals,
        fits.residuals,
        periods[draws.DRIFT_TERMS :],
        periods[: draws.DRIFT_TERMS],
        np.ones(paths),
        first,
        steps.stop,
    )
    values = fits.mean[:, first : steps.stop, None] + deviations.transpose(1, 0, 2)
    functions = basis.functions(course.within_bounds(values))
    functions -= functions.mean(axis=2, keepdims=True)
    # What is past is certain.
    before = basis.lags - (steps.start - first)
    terms = basis.lagged(np.pad(functions, [(0, 0), (before, 0), (0, 0), (0, 0)]))
    coefficients = ahead.effects.coefficients[:, design.places[position]]
    total = np.zeros((len(coefficients), *terms.shape[1:3]))
    for term, own in enumerate(coefficients.T):
        total += own[:, None, None] * terms[course.row_of, :, :, term]
    return total


def _periods(ahead: Ahead, innovations: Innovations, horizon: int) -> Ints:
    """The terms of the drift and then the horizons, by paths. A winter's errors are a winter's."""
    timeline, paths = ahead.effects.design.timeline, innovations.batch.size
    stream = draws.branch(innovations.streams[:1], "regressors")
    uniform = draws.uniforms(stream, (draws.DRIFT_TERMS + horizon) * paths).reshape(-1, paths)
    periods, year = uniform * timeline.length, timeline.periods_a_year
    years = int(timeline.length / year - _SAME_SEASON)
    if year >= 12 and years >= 3:
        back, within = np.divmod(uniform[draws.DRIFT_TERMS :] * years, 1)
        season = np.arange(horizon)[:, None] % year + 0.5 + (2 * within - 1) * _SAME_SEASON * year
        periods[draws.DRIFT_TERMS :] = timeline.length + season - (back + 1) * year
        periods[periods >= timeline.length] -= year
    return periods.astype(np.int64).clip(0, timeline.length - 1)
