"""A second table that groups the oldest ages otherwise, such as 90+ beside 90 to 110."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from core.arrays import Bools
from core.data.hierarchy import Labels
from core.reading.ages.finding import age_column
from core.reading.ages.labels import read_groups
from core.reading.cells.text import caseless
from core.reading.recipe import Recipe
from core.reading.series import TableSeries


def are_oldest(series: TableSeries, column: str | None, recipe: Recipe) -> Bools:
    """The series that `open_age` will add up."""
    if recipe.open_age is None or column is None or column not in series.columns:
        return np.zeros(len(series.labels), np.bool_)
    at, member = series.columns.index(column), series.is_member
    ages = read_groups(column, (it[at] for it in series.take(member).labels), recipe.age_starts)
    starts = zip(ages.labels, ages.starts, strict=True) if ages else ()
    old = [label for label, start in starts if start >= recipe.open_age]
    return member & series.has_label({column: old})


def oldest_in_both(
    series: TableSeries, given: TableSeries, recipe: Recipe
) -> Iterator[tuple[list[int], list[int]]]:
    """For each open group, its rows in `series`, and those that make up all of it in `given`."""
    column = None if recipe.open_age is None else age_column(series.labels, recipe)
    if column is None:
        return
    nested = recipe.dimension_of(column)
    others = [name for name in given.columns if name not in nested]
    sides: dict[Labels, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
    for side, each in enumerate((series, given)):
        for row in np.flatnonzero(are_oldest(each, column, recipe)).tolist():
            key = each.key(row)
            sides[tuple(caseless(key[name]) for name in others)][side].append(row)
    for rows, sources in sides.values():
        if rows and _cover([given.key(row)[column] for row in sources], column, recipe):
            yield rows, sources


def _cover(labels: Sequence[str], column: str, recipe: Recipe) -> bool:
    """Whether they hold every age from `open_age` on, once."""
    ages = read_groups(column, labels, recipe.age_starts)
    if ages is None or len(ages.labels) < len(labels):
        return False
    return (*ages.starts, None) == (recipe.open_age, *ages.stops)
