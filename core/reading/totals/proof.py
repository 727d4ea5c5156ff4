"""Whether the numbers show that setting a label aside loses no events."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from core.arrays import Bools
from core.errors import Notice
from core.reading.ledger import CLOSE, Ledger, lost_rows
from core.reading.recipe import Recipe
from core.reading.series import NO_ROW, TableSeries
from core.reading.totals.published import summed_only_in, sums_of_parts
from core.reading.totals.rounding import rounding_slack, rounding_step


@dataclass(frozen=True)
class SetAside:
    """A label that stands for an aggregate, beside the sum of the members that it would hold."""

    column: str
    label: str
    series: Bools
    events: float
    # By how many events it exceeds them, and falls short of them, beyond rounding.
    above: float
    below: float
    # Its events in periods that no member has.
    alone: float

    @property
    def is_whole(self) -> bool:
        return self.above + self.below + self.alone <= CLOSE * self.events


def set_aside(series: TableSeries, recipe: Recipe) -> Iterator[SetAside]:
    if series.is_member.all():
        return
    events = series.values["events"]
    parts, terms, gaps = sums_of_parts(series, recipe, "events")
    excess = np.nan_to_num(events - np.nan_to_num(parts))
    # A total holds what is suppressed among its parts.
    excess[gaps] = np.minimum(excess[gaps], 0)
    step = rounding_step(events)
    slack = rounding_slack(step if step != 1 else 0, terms) + 0.02 * bool(recipe.rates_per) * events
    excess[np.abs(excess) <= slack] = 0
    alone = events[:, ~(events[series.is_member] >= 0).any(axis=0)]
    amounts = events, np.maximum(excess, 0), np.maximum(-excess, 0), alone
    sizes = [np.nansum(it, axis=1) for it in amounts]
    for at, column in enumerate(series.columns):
        rows = summed_only_in(series, recipe, at)
        for code in np.unique(series.codes[rows, at]).tolist():
            own = rows & (series.codes[:, at] == code)
            label = series.labels[int(own.argmax())][at]
            yield SetAside(column, label, own, *(float(it[own].sum()) for it in sizes))


def proved_columns(series: TableSeries, recipe: Recipe) -> set[str]:
    """Those whose members make up a total, and so hold every event once."""
    return {it.column for it in set_aside(series, recipe) if it.events and it.is_whole}


def account_for_totals(
    series: TableSeries, recipe: Recipe, ledger: Ledger, warnings: list[Notice]
) -> None:
    """Enter the series that are no members. A blank label is a total only if it proves to be."""
    sizes, left = np.nansum(series.values["events"], axis=1), ~series.is_member
    has_blank = any("" in labels for labels in series.take(left).labels)
    for it in set_aside(series, recipe) if has_blank else ():
        if it.events and not (it.label or it.is_whole or "" in recipe.totals.get(it.column, ())):
            rows = series.rows[it.series]
            lines = series.table.lines[rows[rows != NO_ROW]]
            warnings.append(lost_rows(series.table.source, lines, it.events))
            ledger.leave("note", it.column, {"": it.events})
            left &= ~it.series
    for row in np.flatnonzero(left).tolist():
        at = int(series.summed[row].argmax())
        ledger.leave("total", series.columns[at], {series.labels[row][at]: float(sizes[row])})
