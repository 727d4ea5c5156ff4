"""Weeks that are cut in two at New Year, as 2018 week 53 (1 day) and 2019 week 1 (6 days)."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from core.arrays import Bools, Floats, Ints
from core.data.timeline import Frequency, period_label
from core.errors import Notice, some_of
from core.messages import worded
from core.reading.cells.figures import figures
from core.reading.cells.table import Table, group
from core.reading.periods.span import period_labels
from core.reading.periods.spellings import spell
from core.reading.periods.weeks import week_ordinal, weeks_in
from core.reading.recipe import Recipe

_NEIGHBOURS = (-2, -1, 1, 2)


def join_cut_weeks(
    table: Table,
    period: Sequence[int],
    keys: Collection[int],
    values: Sequence[int],
    recipe: Recipe,
    warnings: list[Notice],
) -> Table:
    """One row for both parts, if they add up to about a week's values in the first of `values`.

    Otherwise the weeks are numbered another way, and are refused later. A further column is added
    up if its parts are shorter too, as person-time is, and a population is averaged.
    """
    frequency = recipe.frequency or "week"
    if frequency not in ("week", "week_of_52") or recipe.rates_per is not None:
        return table
    of_row, labels = period_labels(table, period)
    weeks = _weeks(labels, frequency)
    if not weeks:
        return table
    ordinals = np.array([weeks.get(label, (-1, 0))[0] for label in labels])[of_row]
    odd = np.array([weeks.get(label, (-1, False))[1] for label in labels], bool)[of_row]
    cell_of, _ = group([ordinals + 1, *table.codes[:, sorted(keys)].T], len(table))
    numbers = [figures(table, column, recipe.decimal_mark) for column in values]
    whole = (np.bincount(cell_of) == 2) & (np.bincount(cell_of, odd) == 1)
    cut = (whole & np.isfinite(np.bincount(cell_of, sum(numbers))))[cell_of]
    if not cut.any():
        return table
    adds = [_are_parts(it, ordinals, cut) for it in numbers]
    # The size of a regressor, such as a temperature, says nothing of its days.
    adds = [added and "regressor" not in recipe.prefix for added in adds]
    if not adds[0] and not recipe.prefix:
        return table
    codes, cells, kept = table.codes.copy(), list(table.cells), cut & ~odd
    for column, own, added in zip(values, numbers, adds, strict=True):
        joined = np.bincount(cell_of, own)[cell_of[kept]] / (1 if added else 2)
        codes[kept, column] = len(cells) + np.arange(len(joined))
        cells += joined.tolist()
    names = [period_label(frequency, it) for it in np.unique(ordinals[cut]).tolist()]
    message = worded("periods_interpreted.cut_weeks", weeks=some_of(names, 5, ", "))
    warnings.append(Notice(message))
    return replace(table, codes=codes, cells=cells).take(~(cut & odd))


def _weeks(labels: Sequence[str], frequency: Frequency) -> dict[str, tuple[int, bool]]:
    """Each label's week, and whether it lies outside its own year. Empty if none does."""
    if not (spelling := spell(labels[len(labels) // 2])) or spelling.form != "week":
        return {}
    # The days after 52 weeks from 1 January stay in their year.
    last = 52 if frequency == "week_of_52" else 53
    weeks = {
        label: (
            week_ordinal(it.year, min(it.part, last), frequency),
            not 1 <= it.part <= weeks_in(it.year, frequency),
        )
        for label in labels
        if (it := spell(label)) and it.form == "week" and it.part <= 53 and it.year >= 100
    }
    return weeks if any(odd for _, odd in weeks.values()) else {}


def _are_parts(values: Floats, ordinals: Ints, cut: Bools) -> bool:
    """Whether two rows together, and not each, are as large as a row of the weeks around them."""
    near = np.isin(ordinals, np.add.outer(np.unique(ordinals[cut]), _NEIGHBOURS)) & (values >= 0)
    return bool(near.any() and values[cut].mean() < 0.75 * values[near].mean())
