"""Values that do not add up: rates, averages, and several measures down one column."""

import numpy as np

from core.errors import Notice, refused
from core.messages import worded
from core.reading.cells.figures import is_fractional
from core.reading.cells.table import Table, listed, quoted
from core.reading.cells.text import fold
from core.reading.cells.words import hints, sounds_derived
from core.reading.plausible import constant_labels
from core.reading.recipe import Recipe
from core.reading.series import TableSeries


def check_measures(series: TableSeries, recipe: Recipe, warnings: list[Notice]) -> None:
    """Refuse to add different measures, and warn where the events seem to be rates."""
    if recipe.rates_per is not None:
        return
    events, texts = series.values["events"], []
    for at, column in enumerate(series.columns):
        of_series = np.array([labels[at] for labels in series.labels], object)
        labels = sorted(set(of_series[series.is_member]).difference(recipe.members.get(column, ())))
        derived = [
            it for it in labels if sounds_derived(it) and is_fractional(events[of_series == it])
        ]
        declared = fold(column) in map(fold, series.table.declared.measures)
        if len(labels) > 1 and (declared or (derived and "indicator" in hints(column))):
            message = worded(
                "mixed_measures.column", column=quoted(column), labels=listed(labels, 4)
            )
            raise refused("/hierarchy/dimensions", message)
        texts += derived
    table = series.table
    if (np.nan_to_num(events) % 1).any() and (recipe.measure == "count" or table.across):
        texts += filter(None, [described_as_derived(table, recipe.events)])
    elif not table.across and sounds_derived(recipe.events):
        texts.append(recipe.events)
    if texts:
        warnings.append(Notice(worded("values_look_like_rates.described", text=quoted(texts[0]))))


def described_as_derived(table: Table, name: str) -> str | None:
    """Any text around the values in column `name` that calls them rates or averages."""
    texts = [*([] if table.across else [name]), *table.titles]
    for column, label in constant_labels(table).items():
        if "indicator" in hints(column) or sounds_derived(label):
            texts.insert(0, label)
    return next((text for text in texts if "derived" in hints(text)), None)
