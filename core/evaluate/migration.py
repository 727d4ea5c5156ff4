"""Warnings of a projection's past: flows that do not fit the population, and a jump in it."""

from collections.abc import Iterator

import numpy as np

from core.arrays import Floats
from core.errors import Notice, describe
from core.evaluate.jumps import Steps, jump_notices
from core.messages import worded
from core.models.cohort.population import Population

# Of the population, in a year. Rounding leaves less.
_BALANCED = 1e-6


def migration_notices(population: Population) -> list[Notice]:
    return [*_misfits(population), *_of_migration(population)]


def _misfits(population: Population) -> Iterator[Notice]:
    """Few infants and few old people migrate, so their numbers check the births and the deaths."""
    priors, rows, grid = population.priors, population.pyramid.rows, population.grid
    recent = slice(-priors.migration.checked_years, None)
    steady = np.logical_not(population.breaks[rows][..., recent].any(axis=2, keepdims=True))
    residual = population.residual[..., recent] * steady
    born = np.sum(population.born[..., recent] * steady[:, :, 0])
    old = np.array(grid.edges[:-1]) >= min(priors.cohort.old_age, grid.edges[-2])
    died = np.sum(population.by_step(population.deaths)[rows[:, :, old]][..., recent] * steady)
    for what, sent, implied in (
        ("births", born, born + residual[:, :, : grid.widths[0]].sum()),
        ("deaths", died, died - residual[:, :, grid.repeat(old)].sum()),
    ):
        chance = priors.migration.jump * np.sqrt(max(sent, implied, 0.0))
        if abs(sent - implied) > max(priors.cohort.unexplained * implied, chance):
            yield Notice(worded(f"components_misfit.{what}", sent=sent, implied=max(implied, 0.0)))


def _of_migration(population: Population) -> list[Notice]:
    pyramid, residual = population.pyramid, population.residual.sum(axis=(1, 2))
    people = population.components.population[pyramid.rows].sum(axis=(1, 2))
    if population.observed is None:
        steps, timeline = _steps(population, residual, people), population.components.timeline
        return jump_notices(steps, timeline, population.past, population.priors.migration)
    # A place and year with a gap cannot be checked.
    gaps = np.nan_to_num(residual - population.observed.sum(axis=(1, 2)))
    gaps *= ~population.breaks[pyramid.rows].any(axis=(1, 2))
    if not (np.abs(gaps) > np.maximum(_BALANCED * people[:, 1:], 0.5)).any():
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


def _steps(population: Population, migrants: Floats, people: Floats) -> Steps:
    known = population.migration.known.all(axis=(1, 2))
    first = migrants.shape[1] - known.shape[1]
    migrants, people = np.where(known, migrants[:, first:], np.nan), people[:, first:]
    return Steps(
        keys=[{}, *(_key(population, place) for place in range(len(people)))],
        people=np.vstack([people.sum(axis=0), people]),
        migrants=np.vstack([migrants.sum(axis=0), migrants]),
        periods=population.step_years[first:] - population.components.timeline.start,
    )


def _key(population: Population, place: int) -> dict[str, str]:
    pyramid = population.pyramid
    return dict(zip(pyramid.place_columns, pyramid.places[place], strict=True))


def _year(population: Population, step: int) -> str:
    timeline = population.components.timeline
    return timeline.label(int(population.step_years[step]) - timeline.start)
