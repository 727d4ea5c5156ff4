"""The rows of a table that may be several blocks: its headers, its headings and its data."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from core.arrays import Ints
from core.reading.cells.blanks import repeated_down
from core.reading.cells.figures import row_sums
from core.reading.cells.grid import Grid
from core.reading.cells.numbers import is_number
from core.reading.cells.table import BLANK, Codes, Table, as_label, group, renumber
from core.reading.cells.words import hints, sounds_like_total
from core.reading.layout.survey import CellKind, Survey
from core.reading.periods.spellings import spell

_MOST_HEADINGS = 10_000
_MOST_HEADER_ROWS = 3
_FEW_NUMBERS = 9
# A heading that has values is this close to its block's sum, as a share of that.
_NEAR_SUM = 0.05


class Stack:
    """Of the table that was found on the file's `lines`. Rows are positions in the grid."""

    def __init__(self, survey: Survey, header: int, lines: Ints, across: bool) -> None:
        self.survey, self.header, self._across = survey, header, across
        self._codes = survey.grid.codes
        under = header + 1 + np.flatnonzero(survey.filled[header + 1 :])
        found = np.flatnonzero(np.isin(survey.grid.lines[under], lines))
        self._body = under[found[0] : found[-1] + 1]
        bare = across and survey.kinds(header)[0] is CellKind.PERIOD
        self.values_from = next((it for it in survey.figure_columns if it or bare), 1)

    @cached_property
    def headings(self) -> dict[int, str]:
        """By row. A heading has a row of its own, the corner of a header, or its block's sums."""
        return dict(sorted((self._lines | self._corners | self._sums).items()))

    @cached_property
    def headers(self) -> Ints:
        return np.concatenate([self._top, self._later_headers])

    @cached_property
    def data(self) -> Ints:
        return np.setdiff1d(self._rows, [*self._lines], assume_unique=True)

    @cached_property
    def blocks(self) -> dict[int, list[str]]:
        """By its first position in `data`, the lines that stand over each block."""
        blocks: dict[int, list[str]] = {0: []}
        for row, text in self.headings.items():
            if (start := int(np.searchsorted(self.data, row))) < len(self.data):
                blocks.setdefault(start, []).append(text)
        # A total that only the last block ends with is that of them all.
        alone = len(blocks) > 1 and (self.labels == self.labels[-1]).sum() == 1
        if alone and sounds_like_total(self._text(self.data[-1], slice(self.values_from))):
            blocks.setdefault(len(self.data) - 1, [])
        return blocks

    @cached_property
    def block_of(self) -> Ints:
        return np.searchsorted([*self.blocks], np.arange(len(self.data)), "right") - 1

    @cached_property
    def labels(self) -> Ints:
        """`data`, numbered by what their own cells say that they are of."""
        texts = set(range(self._codes.shape[1])).difference(self.survey.figure_columns)
        columns = sorted({*range(self.values_from), *texts, *self._period_columns})
        # A column that numbers the rows says nothing of them, unless it is all that they have.
        keys = [*map(repeated_down, self._codes[self.data][:, columns].T)]
        own = [it for it in keys if not self._only_counts(it)]
        return group(own or keys, len(self.data))[0]

    @property
    def keys(self) -> tuple[Ints, int]:
        """Likewise, with the periods across their header; and how many of those there are."""
        header = np.searchsorted(self._later_headers, self.data)
        periods = self._codes[[self.header, *self._later_headers], self.values_from :]
        own = np.unique(periods, axis=0, return_inverse=True)[1].ravel()[header]
        return group([own, self.labels], len(self.data))

    @property
    def is_dated(self) -> bool:
        return self._across or bool(self._period_columns)

    def without_repeats(self) -> Grid:
        """Files that were joined, or printed in pages, repeat their header. Periods across are
        kept, since they may differ from block to block."""
        if not len(rows := np.setdiff1d(self._repeats, self._later_headers)):
            return self.survey.grid
        codes = self._codes.copy()
        codes[rows] = BLANK
        return replace(self.survey.grid, codes=codes)

    def cleared(self) -> Grid:
        """Without the headings too. A block's sums get a blank label."""
        codes = self.without_repeats().codes.copy()
        codes[[row for row in self._lines if row > self.header]] = BLANK
        codes[[*self._corners, *self._sums], : self.values_from] = BLANK
        return replace(self.survey.grid, codes=codes)

    @cached_property
    def _period_columns(self) -> list[int]:
        """Counts pass for years or for the numbers of days, so those need a place or a name."""
        names, last = self.survey.texts(self.header), self.survey.texts(self._body[-1])
        return [
            at
            for at in self.survey.period_columns
            if at < self.values_from
            or "period" in hints(names[at])
            or (spell(last[at]) and not is_number(last[at]))
        ]

    @cached_property
    def _top(self) -> Ints:
        """The rows of the first header."""
        end = min(self.header + _MOST_HEADER_ROWS, self._body[0])
        near = range(max(self.header + 1 - _MOST_HEADER_ROWS, 0), end)
        return np.array([it for it in near if it == self.header or self.survey.filled[it] > 2])

    @cached_property
    def _repeats(self) -> Ints:
        """The later rows that are like one of those. The header may have another corner, unless a
        row of data could have its few numbers."""
        body, values = self._codes[self._body], slice(self.values_from, None)
        like = np.logical_or.reduce([(body == self._codes[row]).all(axis=1) for row in self._top])
        names = self._codes[self.header, values]
        distinct = self._across or np.count_nonzero(names) > _FEW_NUMBERS
        if distinct or CellKind.TEXT in self.survey.kinds(self.header)[values]:
            like |= (body[:, values] == names).all(axis=1)
        repeats: Ints = self._body[like]
        return repeats

    @cached_property
    def _later_headers(self) -> Ints:
        dated = self._across and self.survey.has_periods_across(self.header)
        return self.survey.later_headers(self.header, self._body) if dated else self._body[:0]

    @cached_property
    def _rows(self) -> Ints:
        others = np.concatenate([self._repeats, self._later_headers])
        return np.setdiff1d(self._body, others, assume_unique=True)

    def _only_counts(self, codes: Codes) -> bool:
        first = self.survey.kind(int(codes[0]))
        return first is CellKind.NUMBER and len(np.unique(codes)) == len(codes)

    def _text(self, row: int, columns: slice = slice(None)) -> str:
        cells = (self.survey.grid.cells[it] for it in self._codes[row, columns].tolist() if it)
        return ": ".join(as_label(cell).removesuffix(":") for cell in cells)

    @cached_property
    def _lines(self) -> dict[int, str]:
        """The rows with a cell or two, that have no value and no label of the data."""
        filled, end = self.survey.filled, self._body[-1]
        # What the first header has above it, such as "Year, 2019", the others have too.
        titles = self._codes[: self.header, 0][filled[: self.header] == 2]
        is_title = (filled == 2) & np.isin(self._codes[:, 0], titles[titles != BLANK])
        short = (filled > 0) & (filled <= min(2, filled[self._body].max() - 1))
        tops = np.concatenate([self.headers, self._repeats])
        rows = np.setdiff1d(np.flatnonzero((short | is_title)[:end]), tops)
        if not 0 < len(rows) <= _MOST_HEADINGS:
            return {}
        full = np.setdiff1d(self._rows, rows, assume_unique=True)
        followers = np.sort(np.concatenate([tops, full, [end]]), kind="stable")
        headers, keys = set(tops.tolist()), self._codes[full, : self.values_from].T
        labels = [set(renumber(it, len(self.survey.grid.cells))[0].tolist()) for it in keys]

        def is_heading(row: int) -> bool:
            columns = np.flatnonzero(self._codes[row]).tolist()
            follower, first = int(followers[np.searchsorted(followers, row)]), columns[0]
            own, under, name = self._codes[[row, follower, self.header], first].tolist()
            is_key = first < self.values_from
            if is_key and own in labels[first]:
                return False
            if follower in headers and is_title[row]:
                return True
            kinds = [self.survey.kind(it) for it in self._codes[row, columns].tolist()]
            is_year = kinds == [CellKind.PERIOD] and first not in self._period_columns
            # A label over blank cells is only written once, and is filled down.
            apart = follower in headers or (own != name and not (is_key and under == BLANK))
            return apart and (is_year or set(kinds) == {CellKind.TEXT})

        return {row: self._text(row) for row in rows.tolist() if is_heading(row)}

    @cached_property
    def _corners(self) -> dict[int, str]:
        values, keys = self._codes[:, self.values_from :], slice(self.values_from)
        same = self._repeats[(values[self._repeats] == values[self.header]).all(axis=1)]
        corners = {row: self._text(row, keys) for row in [self.header, *same.tolist()]}
        return corners if len(set(corners.values())) > 1 else {}

    @cached_property
    def _sums(self) -> dict[int, str]:
        """Where the labels start again and again, each time after a row with their sums."""
        data, keys = self.data, slice(self.values_from)
        if not self._across or not self.values_from or len(self._lines) > len(data) / 2:
            return {}
        labels, count = group(map(repeated_down, self._codes[data, keys].T), len(data))
        recurs = np.bincount(labels, minlength=count)[labels] > 1
        starts = np.flatnonzero(labels == labels[recurs.argmax()]) - 1 if recurs.any() else data[:0]
        if not len(starts) or starts[0] < 0 or recurs[starts].any():
            return {}
        periods = [at for at in self.survey.figure_columns if at >= self.values_from]
        grid = self.survey.grid
        table = Table("", ("",), self._codes[data], grid.cells, grid.lines[data])
        sums = row_sums(replace(table, point_is_usual=grid.point_is_usual), periods)
        # Rows that follow the last block, such as a grand total, have labels of their own.
        parts = np.add.reduceat(sums[: np.flatnonzero(recurs)[-1] + 1], starts) - sums[starts]
        if (np.abs(parts - sums[starts]) > _NEAR_SUM * sums[starts]).any():
            return {}
        return {row: self._text(row, keys) for row in data[starts].tolist()}
