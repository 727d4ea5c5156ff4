"""Warnings of a projection's past: a jump in the population, and flows that do not balance."""

import numpy as np

from core.arrays import Floats
from core.errors import Notice, describe, some_of
from core.messages import worded
from core.models.cohort.population import Population

# Of the population, in a year. Rounding leaves less.
_BALANCED = 1e-6
# The median absolute deviation of a normal distribution, in standard deviations.
_NORMAL_MAD = 0.6745


def migration_notices(population: Population) -> list[Notice]:
    pyramid, residual = population.pyramid, population.residual.sum(axis=(1, 2))
    people = population.components.population[pyramid.rows].sum(axis=(1, 2))[:, 1:]
    if population.observed is None:
        return _jumps(population, residual, people)
    # A place and year with a gap cannot be checked.
    gaps = np.nan_to_num(residual - population.observed.sum(axis=(1, 2)))
    gaps *= ~population.breaks[pyramid.rows].any(axis=(1, 2))
    if not (np.abs(gaps) > np.maximum(_BALANCED * people, 0.5)).any():
        return []
    place, step = np.unravel_index(np.abs(gaps).argmax(), gaps.shape)
    message = worded(
        "migration_unbalanced.observed",
        mean=gaps.sum(axis=0).mean(),
        most=gaps[place, step],
        place=describe(_key(population, int(place))),
        period=_year(population, int(step)),
    )
    return [Notice(message)]


def _jumps(population: Population, migrants: Floats, people: Floats) -> list[Notice]:
    """A year that lies far from the one before and far from the usual, by the changes of others."""
    priors = population.priors.migration
    known = population.migration.known.all(axis=(1, 2))
    first = migrants.shape[1] - known.shape[1]
    migrants, people = migrants[:, first:], people[:, first:]
    padded = np.pad(migrants, [(0, 0), (1, 1)], mode="reflect")
    around = np.median([padded[:, :-2], migrants, padded[:, 2:]], axis=0)
    usual = np.median(np.abs(np.diff(migrants)), axis=1, keepdims=True) / _NORMAL_MAD / np.sqrt(2)
    sizes = np.minimum(
        np.abs(migrants - around), np.abs(migrants - np.median(migrants, 1)[:, None])
    )
    found = np.argwhere(
        known & (sizes > priors.jump * usual) & (sizes > priors.least_jump * people)
    )
    if not len(found):
        return []
    breaks = [
        {"period": _year(population, first + step), "key": _key(population, place)}
        for place, step in found.tolist()
    ]
    jumps = [
        f"{describe(_key(population, place))} in {_year(population, first + step)} "
        f"({migrants[place, step] / max(people[place, step], 1):+.1%})"
        for place, step in found.tolist()
    ]
    label = population.components.timeline.label
    start = population.components.timeline.start
    declared = [
        {"period": label(it.period - start), "key": it.key} for it in population.past.breaks
    ]
    message = worded("population_revised.migration", jumps=some_of(jumps))
    return [Notice(message, suggested={"breaks": declared + breaks})]


def _key(population: Population, place: int) -> dict[str, str]:
    pyramid = population.pyramid
    return dict(zip(pyramid.place_columns, pyramid.places[place], strict=True))


def _year(population: Population, step: int) -> str:
    timeline = population.components.timeline
    return timeline.label(int(population.step_years[step]) - timeline.start)
