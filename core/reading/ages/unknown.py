"""Events of unknown age that have no exposure, as when "Not stated" has no population."""

from dataclasses import replace

import numpy as np

from core.arrays import Bools, Floats, Ints
from core.data.aggregate import ratio
from core.errors import Notice
from core.messages import worded
from core.reading.ages.finding import age_column
from core.reading.ages.spellings import is_unknown
from core.reading.cells.table import any_in_row, group, listed, quoted
from core.reading.recipe import Recipe
from core.reading.series import TableSeries

# Its multiples, less their whole part, fill the range from 0 to 1 evenly.
_GOLDEN = (5**0.5 - 1) / 2


def unplaced(series: TableSeries, recipe: Recipe) -> Bools:
    """The series of unknown age and no exposure that have siblings of known age."""
    found = np.zeros(len(series.labels), np.bool_)
    if recipe.measure != "rate":
        return found
    exposed = any_in_row(series.values["exposure"] > 0)
    column = None if exposed.all() else age_column(series.labels, recipe)
    if column is None or recipe.is_shared(column):
        return found
    at, starts = series.columns.index(column), recipe.age_starts
    labels = [it[at] for it in series.labels]
    unknown: Bools = np.array(
        [starts[it] is None if it in starts else is_unknown(it) for it in labels]
    )
    schedule = _schedules(series, recipe, column)
    return ~exposed & unknown & np.isin(schedule, schedule[~unknown])


def spread_unplaced(series: TableSeries, recipe: Recipe, warnings: list[Notice]) -> TableSeries:
    """They can have no rate, so their events go to the other ages, and stay in the totals."""
    chosen = unplaced(series, recipe)
    column = age_column(series.labels, recipe) if chosen.any() else None
    if column is None:
        return series
    events, exposure = series.values["events"].copy(), series.values["exposure"]
    schedule = _schedules(series, recipe, column)
    for row in np.flatnonzero(chosen).tolist():
        others = np.flatnonzero((schedule == schedule[row]) & ~chosen)
        weights = np.nan_to_num(events[others])
        at_risk = np.nan_to_num(exposure[others]) * ~np.isnan(events[others])
        weights = np.where(weights.any(axis=0), weights, at_risk)
        events[others] += _apportion(np.nan_to_num(events[row]), weights, series.timeline.start)
    labels = sorted({series.key(row)[column] for row in np.flatnonzero(chosen).tolist()})
    spread = np.nansum(events[chosen])
    message = worded(
        "unknown_age.spread", column=quoted(column), labels=listed(labels), events=spread
    )
    warnings.append(Notice(message))
    return replace(series, values={**series.values, "events": events}).take(~chosen)


def _apportion(events: Floats, weights: Floats, first_period: int) -> Floats:
    """Ages by periods. Whole events stay whole, by a rounding that favours no age over time."""
    reached = np.cumsum(weights, axis=0)
    reached = events * ratio(reached, reached[-1])
    offsets = (first_period + np.arange(len(events))) * _GOLDEN % 1
    reached = np.where(events % 1 == 0, np.floor(reached + offsets), reached)
    return np.diff(reached, axis=0, prepend=0.0)


def _schedules(series: TableSeries, recipe: Recipe, column: str) -> Ints:
    nested = recipe.dimension_of(column)
    others = [at for at, name in enumerate(series.columns) if name not in nested]
    return group(series.codes[:, others].T, len(series.labels))[0]
