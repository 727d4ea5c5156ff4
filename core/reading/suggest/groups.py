"""The totals and groups that a suggestion sets aside, and whether the rest still overlap."""

from dataclasses import replace
from statistics import median

import numpy as np

from core.messages import worded
from core.reading.cells.figures import is_fractional
from core.reading.cells.table import BLANK, group, listed, quoted
from core.reading.cells.words import sounds_like_group, sounds_like_part, sounds_like_total
from core.reading.measures import described_as_derived
from core.reading.recipe import Recipe
from core.reading.series import TableSeries
from core.reading.suggest.doubts import Doubt
from core.reading.suggest.losses import unproved_totals
from core.reading.totals.finding import find_totals, sizes_by_label
from core.reading.totals.published import overcounts

_MOST_COLUMNS = 30
# Totals are often revised apart from their parts, by less than this share.
_OVERLAP = 0.002
_SETTLED_BY = ("hierarchy.totals", "hierarchy.members")


def name_totals(
    series: TableSeries, recipe: Recipe
) -> tuple[dict[str, list[str]], TableSeries, list[Doubt]]:
    """The labels for `hierarchy.totals`, the series with those marked, and any doubts."""
    found_totals = find_totals(series, recipe)
    series, totals, doubts = found_totals.series, {}, []
    # The total of rates lies among its members, so only its name tells.
    averaged = recipe.rates_per is None and is_fractional(series.values["events"])
    averaged = averaged and bool(described_as_derived(series.table, recipe.events))
    declared = series.table.declared.totals
    proved = {it: found_totals.found[it].union(declared.get(it, ())) for it in series.columns}
    for at, column in enumerate(series.columns):
        left = {labels[at] for labels in series.take(series.is_member).labels}
        by_name = {
            it
            for it in found_totals.doubtful[column]
            if sounds_like_total(it) or sounds_like_group(it) or sounds_like_part(it)
        }
        if averaged:
            by_name |= set(filter(sounds_like_total, left))
        named = by_name.union(declared.get(column, ())) & left
        named = named if named < left else set()
        series = _set_aside(series, at, named)
        totals[column] = (found_totals.found[column] - left) | named
    shares = {} if averaged else overcounts(series, recipe)
    for at, column in enumerate(series.columns):
        sizes = sizes_by_label(series.take(series.is_member), at)
        uncoded = _uncoded(series, column).intersection(sizes)
        if uncoded and shares.get(column, 0) > _OVERLAP:
            trial = _set_aside(series, at, uncoded)
            if overcounts(trial, recipe).get(column, 1) <= 10 * _OVERLAP:
                series, totals[column] = trial, totals[column] | uncoded
                proved[column] |= uncoded
                continue
        if shares.get(column, 0) > _OVERLAP:
            largest = sorted(sizes, key=sizes.__getitem__, reverse=True)
            message = worded(
                "doubtful_guess.overlap",
                column=quoted(column),
                share=shares[column],
                labels=listed(largest, 8),
            )
            doubts.append(Doubt(message, _SETTLED_BY))
        elif column not in shares and any(sizes[it] > median(sizes.values()) for it in uncoded):
            message = worded(
                "doubtful_guess.groups", column=quoted(column), labels=listed(sorted(uncoded))
            )
            doubts.append(Doubt(message, _SETTLED_BY))
    if not averaged:
        doubts += unproved_totals(series, recipe, proved)
    by_column = {column: sorted(labels) for column, labels in totals.items() if labels}
    return by_column, series, doubts


def _set_aside(series: TableSeries, at: int, labels: set[str]) -> TableSeries:
    summed = series.summed.copy()
    summed[:, at] |= np.array([it[at] in labels for it in series.labels], bool)
    return replace(series, summed=summed)


def _uncoded(series: TableSeries, column: str) -> set[str]:
    """The labels that have a blank in a column in which most others have their own code."""
    table = series.table
    if (own := table.find(column)) is None:
        return set()
    of_row, labels = table.labels(own)
    for codes in table.codes.T[:_MOST_COLUMNS]:
        blank = codes == BLANK
        uncoded = (blank & (table.codes[:, own] != BLANK)).any()
        if uncoded and group([of_row, codes], len(table))[1] == len(labels):
            lacking = {labels[at] for at in np.unique(of_row[blank]).tolist()}
            if len(np.unique(codes[~blank])) == len(labels) - len(lacking) > len(lacking):
                return lacking
    return set()
