"""Weeks that their file declares to count from 1 January, as Stata's and SPSS's do."""

from collections.abc import Sequence
from dataclasses import replace

from core.data.timeline import Timeline
from core.errors import Notice
from core.messages import worded
from core.reading.cells.table import Table, quoted
from core.reading.periods.spellings import spell
from core.reading.periods.weeks import weeks_in
from core.reading.recipe import Recipe


def with_declared_weeks(
    table: Table,
    period: Sequence[int],
    recipe: Recipe,
    known: Timeline | None,
    warnings: list[Notice],
) -> Recipe:
    """Such weeks stay ISO's, which programs may expect, as long as no week 53 comes between them.

    A further file has the weeks that are `known` from the first.
    """
    if recipe.frequency:
        return recipe
    if known:
        own = known.frequency == "week_of_52"
        return replace(recipe, frequency=known.frequency) if own else recipe
    if (name := table.names[period[0]]) not in table.declared.weeks_of_52:
        return recipe
    weeks = [it for label in table.labels(period[0])[1] if (it := spell(label))]
    ended = {it.year for it in weeks if it.year < weeks[-1].year}
    about = {"column": quoted(name), "source": table.source}
    if any(it.part == 53 for it in weeks) or any(weeks_in(it, "week") == 53 for it in ended):
        message = worded("periods_interpreted.weeks_of_52", **about)
        warnings.append(Notice(message))
        return replace(recipe, frequency="week_of_52")
    message = worded("periods_interpreted.weeks_as_iso", **about)
    warnings.append(Notice(message, suggested={"frequency": "week_of_52"}))
    return recipe
