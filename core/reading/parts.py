"""An exposure that is divided by age or sex, for events that are not."""

from collections.abc import Sequence
from dataclasses import replace

from core.data.aggregate import group_sums
from core.data.timeline import Timeline
from core.errors import Notice
from core.messages import worded
from core.reading.ages.labels import overlaps, read_groups, unreadable
from core.reading.ages.spellings import OLDEST, span_of
from core.reading.cells.table import Table, first_of, group, listed
from core.reading.cells.words import hints, sex_of
from core.reading.plausible import constant_labels
from core.reading.recipe import Recipe
from core.reading.series import TableSeries
from core.reading.yearly import exposure_over

_MOST_COLUMNS = 30


def read_exposure(
    table: Table, recipe: Recipe, events: TableSeries, timeline: Timeline, warnings: list[Notice]
) -> TableSeries:
    """Added up over any other columns that hold both sexes, or all ages, and no total."""
    parts = _parts(table, recipe, events)
    finer = replace(recipe, dimensions=(*recipe.dimensions, *((name,) for name in parts)))
    given = exposure_over(table, finer, timeline, warnings)
    if not parts:
        return given
    about = {"columns": listed(parts), "source": table.source, "prefix": recipe.prefix}
    warnings.append(Notice(worded("exposure_added_up.over", **about)))
    kept = len(given.columns) - len(parts)
    whole_of, count = group(given.codes[:, :kept].T, len(given.labels))
    first, sums = first_of(whole_of, count), group_sums(given.values["exposure"], whole_of)
    return replace(
        given,
        columns=given.columns[:kept],
        labels=[given.labels[row][:kept] for row in first.tolist()],
        codes=given.codes[first, :kept],
        summed=given.summed[first, :kept],
        values={"exposure": sums},
        rows=given.rows[first],
        offered={name: it for name, it in given.offered.items() if name not in parts},
    )


def _parts(table: Table, recipe: Recipe, events: TableSeries) -> list[str]:
    """Those columns, if every population has a row for each of their labels."""
    named = (*recipe.columns, *recipe.filter, *recipe.period, recipe.exposure)
    used = {table.find(recipe.name_of(name)) for name in named}
    # Events of one sex or age have a part of the population, and the caller must say which.
    theirs = [it for it in constant_labels(events.table).items() if "key" in hints(it[0])]
    if recipe.across or any(sex_of(it, ()) or span_of(it) for _, it in theirs):
        return []
    parts = []
    keys = [at for name in named[:-1] if (at := table.find(recipe.name_of(name))) is not None]
    keys += [-2] * (table.across == "periods")
    for at, name in enumerate(table.own_names[:_MOST_COLUMNS]):
        if at not in used and _is_whole(name, labels := table.labels(at)[1]):
            # A column that only repeats another, as a code or a wider group does, divides nothing.
            before, after = (
                group(table.codes[:, it].T, len(table))[1] for it in (keys, [*keys, at])
            )
            if after == before * len(labels):
                parts.append(name)
                keys.append(at)
    return parts


def _is_whole(name: str, labels: Sequence[str]) -> bool:
    if len(labels) == 2 and {sex_of(it, labels) for it in labels} == {"female", "male"}:
        return True
    if not 1 < len(labels) <= OLDEST or "key" not in hints(name) or unreadable(labels, {}):
        return False
    ages = read_groups(name, labels, {})
    if ages is None or len(ages.labels) < len(labels) or overlaps(ages):
        return False
    return ages.starts == (0, *ages.stops[:-1]) and ages.stops[-1] is None
