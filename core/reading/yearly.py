"""A population that is given by year, for events by quarter, month, week or day."""

from dataclasses import replace

import numpy as np

from core.data.timeline import Timeline, year_of
from core.errors import Notice
from core.messages import worded
from core.reading.cells.table import Table
from core.reading.periods.column import PeriodError, parse_periods, spoken
from core.reading.periods.spellings import spell
from core.reading.recipe import Recipe
from core.reading.series import TableSeries, read_series


def exposure_over(
    table: Table, recipe: Recipe, timeline: Timeline, warnings: list[Notice]
) -> TableSeries:
    """Each period has its year's population. Trials and person-years would have to be divided
    among the periods, and nothing says how, so those must be given for the same periods."""
    is_population = recipe.measure == "rate" and recipe.exposure_is != "person_years"
    if not (is_population and timeline.periods_a_year > 1 and _is_yearly(table, recipe)):
        return read_series(table, recipe, ["exposure"], warnings, timeline)
    years = np.array([int(year_of(timeline, at)) for at in range(timeline.length)])
    span = Timeline("year", int(years[0]), int(years[-1] - years[0]) + 1)
    own = replace(recipe, period=recipe.period[:1], frequency="year")
    given, at = read_series(table, own, ["exposure"], warnings, span), years - years[0]
    about = {"source": table.source, "unit": spoken(timeline.frequency)}
    warnings.append(Notice(worded("exposure_by_year.repeated", **about)))
    values = {role: it[:, at] for role, it in given.values.items()}
    return replace(given, timeline=timeline, values=values, rows=given.rows[:, at])


def _is_yearly(table: Table, recipe: Recipe) -> bool:
    column = -2 if table.across == "periods" else table.find(recipe.period[0])
    if column is None or any(table.find(it) is not None for it in recipe.period[1:]):
        return False
    labels = [it for it in table.labels(column)[1] if spell(it)]
    try:
        return bool(labels) and parse_periods(labels, order=recipe.date_order).frequency == "year"
    except PeriodError:
        return False
