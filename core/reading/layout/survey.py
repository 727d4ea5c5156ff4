"""Where in a grid the table is: which row is its header, and which row is its last."""

from collections.abc import Collection, Sequence
from enum import Enum, auto
from functools import cached_property

import numpy as np

from core.arrays import Ints
from core.reading.cells.grid import Grid
from core.reading.cells.numbers import is_number, is_placeholder
from core.reading.cells.table import BLANK, as_label
from core.reading.cells.text import fold
from core.reading.cells.words import hints
from core.reading.periods.column import PeriodError, parse_periods
from core.reading.periods.spellings import spell

_SAMPLE_CELLS = 4000
_HEADER_WITHIN = 200
_FEWEST_IN_RUN = 4
_FEWEST_NUMBERED = 10
_NOTES_WITHIN = 20
_FOOTER_WITHIN = 5000


class CellKind(Enum):
    BLANK = auto()
    PERIOD = auto()  # which may be a number too, as a year is
    NUMBER = auto()
    PLACEHOLDER = auto()
    TEXT = auto()


_FIGURES = (CellKind.PERIOD, CellKind.NUMBER)


class Survey:
    """Judges rows by a sample of the fuller ones. Rows are positions in the grid."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.filled = np.count_nonzero(grid.codes, axis=1)
        self._kinds = {BLANK: CellKind.BLANK}

    def texts(self, row: int) -> list[str]:
        return [as_label(self.grid.cells[code]) for code in self.grid.codes[row].tolist()]

    def kinds(self, row: int) -> list[CellKind]:
        return list(map(self.kind, self.grid.codes[row].tolist()))

    def kind(self, code: int) -> CellKind:
        return self._kinds.get(code) or self._learn(code)

    def _learn(self, code: int) -> CellKind:
        cell = self.grid.cells[code]
        if spell(as_label(cell)):
            kind = CellKind.PERIOD
        elif is_number(cell):
            kind = CellKind.NUMBER
        else:
            kind = CellKind.PLACEHOLDER if is_placeholder(cell) else CellKind.TEXT
        self._kinds[code] = kind
        return kind

    @cached_property
    def _sample(self) -> list[list[CellKind]]:
        several = self.filled[self.filled > 1]
        if not len(several):
            return []
        rows = np.flatnonzero(self.filled >= max(2, np.quantile(several, 0.9) / 2))
        count = min(len(rows), 60, max(8, _SAMPLE_CELLS // self.grid.codes.shape[1]))
        sample = map(self.kinds, rows[np.linspace(0, len(rows) - 1, count).astype(int)])
        return [kinds for kinds in sample if any(kind in _FIGURES for kind in kinds)]

    @cached_property
    def figure_columns(self) -> list[int]:
        """The columns of numbers or periods."""
        return [
            at
            for at, kinds in enumerate(zip(*self._sample, strict=True))
            if sum(map(kinds.count, _FIGURES)) > kinds.count(CellKind.TEXT)
        ]

    @cached_property
    def period_columns(self) -> list[int]:
        return [
            at
            for at, kinds in enumerate(zip(*self._sample, strict=True))
            if kinds.count(CellKind.PERIOD) > 0.7 * (len(kinds) - kinds.count(CellKind.BLANK))
        ]

    def years_beside(self, parts: Sequence[int], names: Sequence[str]) -> list[int]:
        """The columns of years for some columns of months, weeks or days. After those, a sum
        may look like a year, so the name must say so."""
        first = min(parts, default=0)
        return [
            at
            for at in self.period_columns
            if at < first or (at not in parts and "period" in hints(names[at]))
        ]

    def periods_in(self, row: int) -> list[int]:
        return [at for at, kind in enumerate(self.kinds(row)) if kind is CellKind.PERIOD]

    def is_worded(self, row: int) -> bool:
        return not any(kind in _FIGURES for kind in self.kinds(row))

    def is_run_of_periods(self, row: int) -> bool:
        """Whether a row holds periods that follow one another, as values hardly ever do."""
        texts = self.texts(row)
        labels = list({texts[at] for at in self.periods_in(row)})
        if len(labels) < _FEWEST_IN_RUN:
            return False
        try:
            ordinals = parse_periods(labels).ordinals
        except PeriodError:
            # One date beside counts that look like years is a row of data.
            return sum(map(is_number, labels)) < len(labels) / 2
        serials = [it.year for it in map(spell, labels) if it and it.form == "serial"]
        if len(serials) == len(labels):
            # Any five digits pass for a day's number, but days of a series are evenly apart.
            days = np.diff(sorted(serials))
            if np.mean(np.abs(days - np.median(days)) <= np.median(days) / 9) < 0.7:
                return False
        steps = np.diff(np.unique(list(ordinals.values())))
        return len(steps) > 2 and bool((steps == 1).mean() >= 0.7)

    def has_periods_across(self, row: int) -> bool:
        periods = self.periods_in(row)
        if len(periods) < 2 or len(periods) < len(self.figure_columns) / 2:
            return False
        # In a row of data, a year and a few values may each pass for a period of some form.
        texts = self.texts(row)
        bare = {len(texts[at]) for at in periods if is_number(texts[at])}
        alike = CellKind.NUMBER not in self.kinds(row) and len(bare) <= 1
        return alike or self.is_run_of_periods(row)

    def later_headers(self, header: int, rows: Ints) -> Ints:
        """Those of `rows` that start a further block with periods across, like `header`."""
        codes, first = self.grid.codes, self.periods_in(header)[0]
        keys = codes[header, :first]

        def is_header(row: int) -> bool:
            if self.kind(int(codes[row, first])) is not CellKind.PERIOD:
                return False
            # Under named keys it may be short, as the last block often is.
            dated = CellKind.NUMBER not in self.kinds(row)
            return dated and (bool(keys.any()) or self.is_run_of_periods(row))

        alike = rows[(codes[rows, :first] == keys).all(axis=1)]
        return np.array([*filter(is_header, alike.tolist())], np.int64)

    def _is_numbered(self, row: int, from_one: bool) -> bool:
        """Whether a row has a name, and then groups that are numbered, as single ages are."""
        texts = self.texts(row)
        numbers = [int(it) for it in texts if it.isdecimal() and len(it) < 4]
        counted = len(numbers) >= _FEWEST_NUMBERED and {*np.diff(numbers)} == {1}
        dated = {self.kinds(row)[at] for at in self.period_columns[:1]}
        return counted and (from_one or numbers[0] != 1) and dated == {CellKind.TEXT}

    def _share(self, row: int, *wanted: CellKind) -> float:
        kinds = self.kinds(row)
        return sum(kinds[at] in wanted for at in self.figure_columns) / len(self.figure_columns)

    def find_header(self, wanted: Collection[str], of_groups: bool = False) -> int | None:
        """The row above the data that has the most of the `wanted` names, or else of any.

        Numbers from 1 may be parts of a year, unless the header is known to be `of_groups`.
        """
        if not self.figure_columns:
            return None
        candidates: list[int] = []
        data_rows = 0
        for row in np.flatnonzero(self.filled)[:_HEADER_WITHIN].tolist():
            if self.has_periods_across(row) and (not candidates or self.is_run_of_periods(row)):
                if len(self.periods_in(row)) >= _FEWEST_IN_RUN:
                    return int(row)
                candidates.append(row)  # Or it is a title, as "From, 1990, to, 2020" is.
            elif not candidates and self._is_numbered(row, of_groups):
                return int(row)
            elif self._share(row, *_FIGURES) and self._share(row, CellKind.TEXT) < 0.5:
                data_rows += self.filled[row] > 1
                if (candidates and self.filled[row] > 1) or data_rows > 5:
                    break
            elif (
                self._share(row, CellKind.TEXT, CellKind.PLACEHOLDER) >= 0.5
                and self.filled[row] > 1
            ):
                candidates.append(row)

        widths = self.grid.widths

        def merit(row: int) -> tuple[int, ...]:
            texts = {fold(text) for text in self.texts(row) if text}
            return (
                len(texts.intersection(wanted)),
                widths is not None and widths[row] == np.median(widths[self.filled > 1]),
                len(texts),
                sum(bool(hints(text) & {"period", "events", "exposure"}) for text in texts),
                # Of equals, the first after the last empty row: those under it give units.
                int((self.filled[:row] == 0).sum()),
                -row,
            )

        return max(self._without_titles(candidates), key=merit, default=None)

    def _without_titles(self, rows: list[int]) -> list[int]:
        """A title may have the very words that are looked for. But a row under it names every
        column, and the title is set off from that by an empty row, or has too many words."""
        used = [
            at
            for at, kinds in enumerate(zip(*self._sample, strict=True))
            if kinds.count(CellKind.BLANK) < len(kinds)
        ]
        whole = [row for row in rows if self.grid.codes[row, used].all()]
        return [
            row
            for row in rows
            if not any(
                row < it and (not self.filled[row:it].all() or self.filled[row] > self.filled[it])
                for it in whole
            )
        ]

    def body(self, header: int, across: bool) -> Ints:
        """The rows from the first of data to the last, without the empty ones."""
        rows = header + 1 + np.flatnonzero(self.filled[header + 1 :])
        if self.grid.named:
            return rows
        periods, widths = self.periods_in(header), self.grid.widths

        def is_data(row: int) -> bool:
            kinds = self.kinds(row)
            if across:
                values = [kinds[at] for at in periods if kinds[at] is not CellKind.BLANK]
                return len(values) > 2 * values.count(CellKind.TEXT) or len(values) == len(periods)
            figures = sum(
                kinds[at] is CellKind.PERIOD
                or (kinds[at] in (CellKind.NUMBER, CellKind.PLACEHOLDER) and at > 0)
                for at in self.figure_columns
            )
            # The comma in "Source: ABS, 2020" puts a year into some column.
            whole = widths is None or widths[row] >= widths[header]
            return figures > 1 or (figures == 1 and self.filled[row] > 1 and whole)

        end = len(rows)
        while end > max(len(rows) - _FOOTER_WITHIN, 0) and not is_data(rows[end - 1]):
            end -= 1
        # Units or other notes on the columns may follow the header. A lone label is a heading.
        start = 0
        while start < min(end, _NOTES_WITHIN):
            row, worded = rows[start], self._share(rows[start], CellKind.TEXT) > 0
            # The F of a second header row would pass for a withheld value.
            data = is_data(row) and (across or not self.is_worded(row))
            notes = worded and not data and (across or self.filled[row] > 1)
            if not notes and not (start and not across and self._names_its_row(row)):
                break
            start += 1
        return rows[start:end]

    def _names_its_row(self, row: int) -> bool:
        """Whether a row starts with words where a period belongs, as in "Series start, 1981"."""
        first = self.texts(row)[0]
        return 0 in self.period_columns and bool(first) and not any(map(str.isdigit, first))
