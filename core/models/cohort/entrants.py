"""The youngest age, which no cohort of the data moves into."""

from typing import NamedTuple

import numpy as np

from core.arrays import Bools, Floats
from core.models.cohort.grid import AgeGrid
from core.models.structural import kalman, trends
from core.priors import Priors
from core.priors.cohort import CohortPriors


class Entrants(NamedTuple):
    """The log of the youngest age over its `base`. Schedules by years, ahead or past."""

    mean: Floats
    variance: Floats
    errors: Floats


def base(grid: AgeGrid, single: Floats, priors: CohortPriors) -> Floats:
    """Those who are of an age to be the youngest's parents; 1 where the data lack them."""
    first, stop = priors.parents_ages
    if grid.ages[0] >= first or stop >= len(grid.ages):
        return np.ones(single.shape[:-1])
    parents: Floats = np.maximum(
        single[..., first:stop].sum(axis=-1), priors.fewest_parents * single.sum(axis=-1)
    )
    return parents


def forecast(
    youngest: Floats, parents: Floats, known: Bools, revised: Bools, years: int, priors: Priors
) -> Entrants:
    """A damped trend in the ratio of children to adults, like a child-woman ratio."""
    exists = youngest > 0
    # Among a handful, a year with nobody is no fall to zero.
    youngest = np.maximum(youngest, 0.1 * youngest.mean(axis=1, keepdims=True))
    with np.errstate(divide="ignore", invalid="ignore"):
        y = np.log(youngest / parents)
    y[~np.isfinite(y) | ~exists] = np.nan
    y[:, :-1][~(known | revised)[:, :-1]] = np.nan
    candidates = trends.candidates(priors.cohort.fertility, 1)
    found = kalman.average(y, np.ones(y.shape), revised, candidates, years, priors.structural)
    return Entrants(found.mean, found.variance + found.noise[:, None], (y - found.predicted)[:, 1:])
