"""Aggregates that were set aside: saying so, and checking them against their parts."""

import numpy as np

from core.errors import Notice, describe, some_of
from core.reading.cells.table import group, listed, quoted
from core.reading.recipe import Recipe
from core.reading.series import NO_ROW, TableSeries
from core.reading.totals.siblings import sum_by_group


def report_named_totals(series: TableSeries, recipe: Recipe, warnings: list[Notice]) -> None:
    for at, column in enumerate(series.columns):
        present = {labels[at] for labels in series.labels}
        named = recipe.totals.get(column, ())
        if found := [label for label in named if label in present]:
            detail = f"The totals {listed(found)} in column {quoted(column)} were set aside."
            warnings.append(Notice("totals_set_aside", detail))
        if absent := [label for label in named if label not in present]:
            detail = (
                f"`hierarchy.totals` names {listed(absent)}, which no row that is used has in "
                f"column {quoted(column)}. Check the spelling."
            )
            warnings.append(Notice("total_not_found", detail))


def check_totals(series: TableSeries, recipe: Recipe, warnings: list[Notice]) -> None:
    """Warn where an aggregate that was set aside is not the sum of its members."""
    member = series.is_member
    patterns = series.summed[~member]
    if not len(patterns):
        return
    # Below a total, the finer columns of its dimension say nothing.
    for dimension in recipe.dimensions:
        inside = [series.columns.index(name) for name in dimension]
        patterns[:, inside] = np.logical_or.accumulate(patterns[:, inside], axis=1)
    for role, values in series.values.items():
        if role == "exposure" and recipe.shared_exposure:
            continue
        parts = np.full(values.shape, np.nan)
        gaps = np.zeros(values.shape, bool)
        for pattern in np.unique(patterns, axis=0):
            totals = np.flatnonzero(~member)[(patterns == pattern).all(axis=1)]
            group_of, count = group(series.codes[:, ~pattern].T, len(values))
            hidden = np.isnan(values) & (series.rows != NO_ROW)
            parts[totals] = sum_by_group(values[member], group_of[member], count)[group_of[totals]]
            gaps[totals] = (
                sum_by_group(hidden[member], group_of[member], count)[group_of[totals]] > 0
            )
        miss = np.where(gaps, parts - values, np.abs(parts - values))
        differs = miss > 1e-6 * parts
        if differs.any():
            at, worst = np.unravel_index(np.argmax(np.where(differs, miss, 0)), miss.shape)
            periods = [
                series.timeline.label(t) for t in np.flatnonzero(differs.any(axis=0)).tolist()
            ]
            detail = (
                f"Published totals of {role} differ from the sum of their parts in "
                f"{some_of(periods, 8, ', ')}; most for {describe(series.key(int(at)))} in "
                f"{series.timeline.label(int(worst))}: {values[at, worst]:.12g} against "
                f"{parts[at, worst]:.12g}. Aggregates are computed from the parts."
            )
            warnings.append(Notice("total_differs", detail))
