"""The account of a file's events: each is read, or is left out for a reason."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from core.arrays import Floats, Ints
from core.errors import Notice, some_of
from core.messages import worded
from core.reading.ages.spellings import is_unknown
from core.reading.cells.figures import figures
from core.reading.cells.table import Table, listed
from core.reading.cells.text import caseless
from core.reading.recipe import Recipe, Role

Reason = Literal["total", "filter", "period", "unmatched", "note"]
Labelled = tuple[Ints, Sequence[str]]
"""Which label each row has, and the labels."""

# A published total is often revised apart from its parts, or holds a few cases that none has.
CLOSE = 0.01
_MOST_LABELS = 200


@dataclass
class Ledger:
    """`in_file` is summed over the file's cells, and `read` over the panel's, so that it is a
    check on the reader that they differ by what was left out."""

    in_file: float = 0
    # By reason and column, the events of each label.
    left_out: dict[tuple[Reason, str | None], dict[str, float]] = field(
        default_factory=lambda: defaultdict(lambda: defaultdict(float))
    )
    # What the panel has in place of suppressed parts, once they are added up.
    estimated: float = 0

    def leave(self, reason: Reason, column: str | None, events: Mapping[str, float]) -> None:
        for label, amount in events.items():
            if amount > 0:
                self.left_out[reason, column][label] += amount

    def added_up(self, before: Floats, after: Floats) -> None:
        """A sum that lacks one of its parts is a gap, so the other parts' events go unread."""
        lost = float(np.nansum(before) - np.nansum(after))
        if lost > 1e-9 * np.nansum(before):
            self.leave("unmatched", None, {str(worded("phrase.incomplete_sums")): lost})
        self.estimated += max(-lost, 0)

    def unmatched(self, column: str, known: Collection[str]) -> None:
        """Of the labels that the filter left out, those that the exposure's file lacks."""
        filtered, known = self.left_out.get(("filter", column), {}), set(map(caseless, known))
        lacking = [label for label in filtered if caseless(label) not in known]
        self.leave("unmatched", column, {label: filtered.pop(label) for label in lacking})

    def as_json(self, events: Floats) -> dict[str, Any]:
        """`events` are the panel's."""
        left_out = [
            {
                "reason": reason,
                "column": column,
                "labels": [*own][:_MOST_LABELS],
                "events": _rounded(sum(own.values())),
            }
            for (reason, column), own in self.left_out.items()
            if own
        ]
        read = float(np.nansum(events)) - _rounded(self.estimated)
        return {"in_file": _rounded(self.in_file), "read": read, "left_out": left_out}


def _rounded(amount: float) -> float:
    """Without the noise that adding decimals leaves."""
    return float(f"{amount:.15g}")


class RowAccount:
    """The rows of one table that are left out, on its way to series.

    Their events are counted last, once the rows that are read have settled how numbers are written.
    """

    def __init__(self, table: Table, columns: Mapping[Role, int], recipe: Recipe) -> None:
        self._table, self._columns, self._recipe = table, columns, recipe
        # A file of deaths or of births is read as an exposure is.
        self._counted: Role = next(iter(columns), "events")
        self._left: list[tuple[Reason, str | None, Table, Labelled, Sequence[Table]]] = []
        # For each role, the number that each of the table's cells holds; -1 until that is known.
        self._numbers = {role: np.full(len(table.cells), -1.0) for role in columns}

    def leave(
        self,
        reason: Reason,
        column: str | None,
        rows: Table,
        labels: Labelled,
        sums_of: Sequence[Table] = (),
    ) -> None:
        """Rows that nobody named must prove to be `sums_of` one of some sets of rows."""
        if len(rows) and self._columns:
            self._left.append((reason, column, rows, labels, sums_of))

    def read(self, rows: Table, numbers: Mapping[Role, Floats]) -> None:
        for role, values in numbers.items():
            self._numbers[role][rows.codes[:, self._columns[role]]] = values

    def close(self, ledger: Ledger) -> Iterator[Notice]:
        """Enter them, and warn of those that may have been events of their own."""
        table, recipe = self._table, self._recipe
        for role, column in self._columns.items():
            codes, known = table.codes[:, column], self._numbers[role]
            if (unread := known[codes] < 0).any():
                rough = figures(table, column, recipe.decimal_mark) * recipe.scale_of(role)
                known[codes[unread]] = rough[unread]
        ledger.in_file += float(np.nansum(self._events(table)))
        for reason, column_name, rows, (of_row, labels), sums_of in self._left:
            events = np.bincount(of_row, np.nan_to_num(self._events(rows)), len(labels))
            proofs = (self._sums(events.sum(), it, bool(labels[of_row[0]])) for it in sums_of)
            if sums_of and events.any() and not any(proofs):
                reason = "note"
                yield lost_rows(table.source, rows.lines[self._events(rows) > 0], events.sum())
            # Periods in several columns may have one label twice: the blank of each year.
            for label, amount in zip(labels, events.tolist(), strict=True):
                ledger.leave(reason, column_name, {label: amount})
        name = "value" if table.across else table.names[self._columns[self._counted]]
        aside = [it for it in table.aside if it.column == name and recipe.rates_per is None]
        scale = recipe.scale_of(self._counted)
        for it in aside:
            ledger.in_file += (amount := it.amount * scale)
            unplaced: Reason = "period" if is_unknown(it.label) else "note"
            ledger.leave("total" if it.kind == "total" else unplaced, None, {it.label: amount})
        if lost := [it for it in aside if it.kind == "data" and it.amount]:
            places = listed([*dict.fromkeys(it.label for it in lost)], 5)
            amount = sum(it.amount for it in lost) * scale
            yield Notice(worded("events_left_out.outside", places=places, events=amount))

    def _events(self, rows: Table) -> Floats:
        """A rate gives events only beside its exposure."""
        own = {role: self._numbers[role][rows.codes[:, at]] for role, at in self._columns.items()}
        if self._recipe.rates_per is None:
            return own[self._counted]
        return np.asarray(own["events"] * own.get("exposure", 0) / self._recipe.rates_per)

    def _sums(self, amount: float, parts: Table, called_total: bool) -> bool:
        """Whether it is the sum of the parts, once or several times over."""
        events = self._events(parts)
        if not (whole := np.nansum(events)):
            return False
        times = max(round(amount / whole), 1)
        hidden = np.isnan(events).any() and amount > whole
        # What is called a total may be of some periods only, but is then no larger than all.
        return bool(
            hidden
            or (called_total and amount < whole)
            or abs(amount - times * whole) <= CLOSE * whole
        )


def lost_rows(source: str, lines: Ints, events: float) -> Notice:
    rows = some_of([str(line) for line in np.unique(lines)], 5, ", ")
    return Notice(worded("events_left_out.rows", source=source, lines=rows, events=events))
