"""The youngest age, which no cohort of the data moves into."""

from typing import NamedTuple

import numpy as np

from core.arrays import Bools, Floats
from core.models.cohort.grid import AgeGrid
from core.models.cohort.tuning import PARENTS_AGES
from core.models.structural import kalman, trends

# Fertility keeps its direction for some years, but never for good.
_PRIOR = (trends.TrendPrior(1.0, (0.0, 0.5, 0.9), (0.03, 0.3, 3.0), (0.6, 0.8)),)
# As a share of all ages. Where adults are rarer, the children are not theirs.
_FEWEST_PARENTS = 0.05


class Entrants(NamedTuple):
    """The log of the youngest age over its `base`. Schedules by years, ahead or past."""

    mean: Floats
    variance: Floats
    errors: Floats


def base(grid: AgeGrid, single: Floats) -> Floats:
    """Those who are of an age to be the youngest's parents; 1 where the data lack them."""
    first, stop = PARENTS_AGES
    if grid.ages[0] >= first or stop >= len(grid.ages):
        return np.ones(single.shape[:-1])
    parents: Floats = np.maximum(
        single[..., first:stop].sum(axis=-1), _FEWEST_PARENTS * single.sum(axis=-1)
    )
    return parents


def forecast(grid: AgeGrid, single: Floats, known: Bools, years: int) -> Entrants:
    """A damped trend in the ratio of children to adults, like a child-woman ratio."""
    # Among a handful, a year with nobody is no fall to zero.
    youngest = np.maximum(single[..., 0], 0.1 * single[..., 0].mean(axis=1, keepdims=True))
    with np.errstate(divide="ignore", invalid="ignore"):
        y = np.log(youngest / base(grid, single))
    y[~np.isfinite(y) | ~single.any(axis=-1)] = np.nan
    y[:, :-1][~known[:, :-1]] = np.nan
    breaks, candidates = np.zeros(y.shape, np.bool_), trends.candidates(_PRIOR, 1)
    found = kalman.average(y, np.ones(y.shape), breaks, candidates, years)
    return Entrants(found.mean, found.variance + found.noise[:, None], (y - found.predicted)[:, 1:])
