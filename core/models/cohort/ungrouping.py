"""Single ages from age groups, by following the cohorts through the years.

A large cohort shows itself each time that it crosses from one group to the next. So a Kalman filter
carries the single ages forward, and corrects them by each year's groups. Its state is the log of
each single age, and each age's usual migration. The gains do not depend on the data.
"""

from functools import lru_cache

import numpy as np
from scipy.linalg import block_diag

from core.arrays import Bools, Floats, Ints
from core.compiled import kernel
from core.models.cohort.grid import AgeGrid, nearness
from core.priors.cohort import CohortPriors

# The gains have settled after this many years.
_SETTLED = 20


def ungroup(
    grid: AgeGrid,
    sizes: Floats,
    death_rates: Floats,
    priors: CohortPriors,
    revised: Bools,
    born: Floats | None = None,
) -> Floats:
    """Schedules by years by single ages, which add up to the groups' `sizes`.

    `revised` is schedules by years. Such a year's surprise is no cohort, and goes to all ages.
    `born` has that shape too: the youngest age as the births foretell it, or 0.
    """
    if grid.is_single:
        return sizes
    single = np.zeros((*sizes.shape[:2], len(grid.ages)))
    closed = len(grid.widths) - grid.is_open
    _follow(
        np.ascontiguousarray(sizes),
        np.ascontiguousarray(np.exp(-death_rates / 2)),
        np.ascontiguousarray(revised),
        np.zeros(revised.shape) if born is None else np.ascontiguousarray(born),
        grid.group_of,
        grid.is_open,
        np.array(
            [
                np.interp(grid.ages, grid.middles[:closed], unit[:closed]) / width
                for unit, width in zip(np.eye(len(grid.widths)), grid.widths, strict=True)
            ]
        ),
        _gains(grid, priors, born is not None),
        float(priors.largest_surprise),
        single,
    )
    return single


@lru_cache(maxsize=8)
def _gains(grid: AgeGrid, priors: CohortPriors, births_known: bool) -> Floats:
    """Years since the start, by groups, by the state."""
    size, near = len(grid.ages), nearness(grid.ages, priors.nearby_ages)
    same, none = np.eye(size), np.zeros((size, size))
    older = np.eye(size, k=-1)
    older[0, 0] = not births_known
    if grid.is_open:
        older[-1, -2:] = 0.2, 0.8
    step = np.block([[older, same], [none, same]])
    seen = np.hstack([grid.mean(same).T, grid.mean(none).T])
    migration = near + 0.1 * same
    births, shape = priors.birth_deviation, priors.shape_deviation
    usual, yearly = priors.migration_deviations
    noise = yearly**2 * block_diag(migration, 0.02 * migration)
    noise[0, 0] += yearly**2 if births_known else births**2
    variance = block_diag(births**2 * same + shape**2 * near, usual**2 * migration)
    gains = []
    for _ in range(_SETTLED):
        shared = seen @ variance
        gains.append(np.linalg.solve(shared @ seen.T, shared))
        variance = step @ (variance - shared.T @ gains[-1]) @ step.T + noise
    return np.array(gains)


@kernel
def _follow(
    sizes: Floats,
    half_survival: Floats,
    revised: Bools,
    born: Floats,
    group_of: Ints,
    is_open: bool,
    straight: Floats,
    gains: Floats,
    largest_surprise: float,
    single: Floats,
) -> None:
    schedules, years, groups = sizes.shape
    ages = len(group_of)
    sums, change, migration = np.zeros(groups), np.zeros(2 * ages), np.zeros(ages)
    for row in range(schedules):
        since = 0
        for year in range(years):
            now, seen = single[row, year], sizes[row, year]
            if seen.sum() == 0.0:
                since = 0
                continue
            if since == 0:
                for age in range(ages):
                    migration[age] = 0.0
                    for group in range(groups):
                        now[age] += straight[group, age] * seen[group]
            else:
                last = single[row, year - 1]
                leaving, arriving = half_survival[row, year - 1], half_survival[row, year]
                now[0] = last[0]
                if born[row, year] > 0.0:
                    now[0] = born[row, year] * max(1.0 + migration[0], 0.5)
                for age in range(1, ages):
                    now[age] = last[age - 1] * leaving[group_of[age - 1]]
                    if is_open and age == ages - 1:
                        now[age] += last[age] * leaving[-1]
                    now[age] *= arriving[group_of[age]] * max(1.0 + migration[age], 0.5)
                _add(now, group_of, sums)
                change[:] = 0.0
                for group in range(0 if revised[row, year] else groups):
                    surprise = (seen[group] - sums[group]) / sums[group]
                    surprise = min(max(surprise, -largest_surprise), largest_surprise)
                    gain = gains[min(since, len(gains) - 1), group]
                    for at in range(2 * ages):
                        change[at] += gain[at] * surprise
                for age in range(ages):
                    now[age] *= max(1.0 + change[age], 0.5)
                    migration[age] += change[ages + age]
            _add(now, group_of, sums)
            for age in range(ages):
                now[age] *= seen[group_of[age]] / sums[group_of[age]]
            since += 1


@kernel
def _add(single: Floats, group_of: Ints, sums: Floats) -> None:
    sums[:] = 0.0
    for age in range(len(single)):
        sums[group_of[age]] += single[age]
