"""Value columns as numbers: decimal and thousands marks, flags, and signs for a missing cell."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from core.arrays import Bools, Floats, Ints
from core.errors import MAX_FAULTS, InputError, Notice
from core.messages import worded
from core.reading.cells.table import Cell, Table, listed, quoted
from core.reading.cells.text import fold
from core.reading.recipe import DecimalMark

# In the place of a workbook's formula that has no result. It counts as a number, to be refused.
NOT_CALCULATED = "=(not calculated)"

# Larger values are mistakes, and their squares and sums would overflow in the statistics.
_LARGEST = 1e30
_DASHES = frozenset("-\u2010\u2011\u2012\u2013\u2014\u2212")
_MISSING = re.compile(
    r"|[.:/*?x†‡…·]{1,7}|#|--+|: ?[a-z]{1,3}|\.\. ?[a-z]|[cdfsuz]|[\[(](?:[a-z]|na|\.+|\*+)[\])]"
    r"|#?n[./ ]?[adp]\.?|<na>|nan|null|none|\\n|k\. ?a\.|dnp|(?:<|<=|≤) ?\d+"
    r"|supp(?:ressed)?|missing|masked|redacted|withheld|confidential|unreliable|unknown"
    r"|unavailable|no data|(?:data )?not (?:applicable|available|reported|published|stated|shown)"
    # A spreadsheet's errors, in any of its languages: #DIV/0!, #WERT!, #¡VALOR!, #NAME?, Err:502.
    r"|#[¡¿]?[^\W\d][\w./ ]{1,14}[!?]|#(?:n/?[abvd]|н/д|saknas|puuttuu|i/t|getting_data)|err:\d{3}"
)
# Letters that may be a unit (12k, 3 m, 2 bn) are no flags: dropping one would change the value.
_FLAGGED = re.compile(
    r"(.*?\d)(?:\s*[*†‡#¹²³⁰⁴-⁹]+|[bepr]|\s+(?![kmt]|bn)(?:[a-z]|[bcdefinprsuvz]{2,4})|\s+\d\)"
    r"|\s*[(\[](?![kmt%][)\]])(?:\w|[bcdefinprsuvz]{2,4}|note \d+|provisional|revised|est\.?"
    r"|estimated?|unreliable)[)\]])",
    re.IGNORECASE,
)
# A rough figure counts as a number too, to be refused and not passed over as a note.
_ROUGH = re.compile(r"(?:[~≈]|(?:ca?|approx)\. ?|about ) ?\d[\d ,.]{0,20}")
_TO_ASCII = {0x2212: "-", 0xFF0C: ",", 0xFF0E: "."} | {0xFF10 + n: str(n) for n in range(10)}
_SPACES = " '\u2019\u00a0\u202f\u2009"


def _grammar(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = (
        rf"[1-9]\d{{0,2}}(?P<mark>[{thousands}{_SPACES}])\d{{3}}(?:(?P=mark)\d{{3}})*"
        rf"|[1-9]\d?(?:{thousands}\d\d)+{thousands}\d{{3}}"  # lakhs and crores
    )
    # Before an exponent, as in 2.008E+03, the mark is never one of thousands.
    plain = rf"(?:\d+(?:{decimal}\d*)?|{decimal}\d+)(?:[eE][+-]?\d+)?"
    return re.compile(rf"[+-]?(?:{plain}|(?:{grouped})(?:{decimal}\d*)?)", re.ASCII)


_GRAMMARS: dict[DecimalMark, re.Pattern[str]] = {
    ".": _grammar(r"\.", ","),
    ",": _grammar(",", r"\."),
}
_PLAIN = {
    ".": str.maketrans("", "", "," + _SPACES),
    ",": str.maketrans(",", ".", "." + _SPACES),
}
_OTHER: dict[str, DecimalMark] = {".": ",", ",": "."}
_SIMPLE = re.compile(r"\d+\.\d+", re.ASCII)


def is_number(cell: Cell) -> bool:
    if not isinstance(cell, str) or _bare(cell) is not None:
        return True
    return cell == NOT_CALCULATED or bool(_ROUGH.fullmatch(cell))


def is_placeholder(cell: Cell) -> bool:
    """Whether a cell stands for zero, or for a value that is not given."""
    return isinstance(cell, str) and (cell in _DASHES or bool(_MISSING.fullmatch(fold(cell))))


def _bare(text: str) -> str | None:
    """A number's text without its flag, or None if it is not a number under either mark."""
    if len(text) > 100:
        return None
    text = text.translate(_TO_ASCII)
    if not any(grammar.fullmatch(text) for grammar in _GRAMMARS.values()):
        flagged = _FLAGGED.fullmatch(text)
        if not flagged or not any(it.fullmatch(flagged[1]) for it in _GRAMMARS.values()):
            return None
        return flagged[1]
    return text


@dataclass
class _Column:
    """A column's distinct cells, sorted by what is left to decide. Lists hold their positions."""

    index: int
    of_row: Ints
    cells: list[Cell]
    values: Floats
    # Text whose value hangs on the decimal mark, by the mark that it proves, or "either".
    marked: dict[str, dict[int, str]] = field(
        default_factory=lambda: {".": {}, ",": {}, "either": {}}
    )
    whole: list[int] = field(default_factory=list)
    dashes: list[int] = field(default_factory=list)
    flagged: list[int] = field(default_factory=list)
    unread: list[int] = field(default_factory=list)

    def rows(self, positions: Sequence[int] | Ints) -> Ints:
        return np.flatnonzero(np.isin(self.of_row, positions))


def read_numbers(
    table: Table,
    columns: Sequence[int],
    mark: DecimalMark | None,
    needed: Bools,
    warnings: list[Notice],
    signed: bool = False,
) -> list[Floats]:
    """The values of some columns, NaN where missing. Only `needed` rows can be refused."""
    sorted_out = [_sort_out(table, column) for column in columns]
    for column in sorted_out:
        decimal = mark or _decimal_mark(table, column, sorted_out, warnings)
        texts = column.marked[decimal] | column.marked["either"]
        # All at once, which is many times quicker than one by one.
        plain = "\n".join(texts.values()).translate(_PLAIN[decimal]).split()
        column.values[list(texts)] = list(map(float, plain))
        _check(table, column, decimal, needed, signed)
        _report(table, column, warnings)
    # Adding zero turns -0.0 into 0.0, which would otherwise hash as other data.
    return [column.values[column.of_row] + 0.0 for column in sorted_out]


def _sort_out(table: Table, index: int) -> _Column:
    of_row, cells = table.distinct(index)
    column = _Column(index, of_row, cells, np.full(len(cells), np.nan))
    for at, cell in enumerate(cells):
        if not isinstance(cell, str):
            column.values[at] = cell
        elif cell.isdigit() and cell.isascii():
            column.values[at] = float(cell)
            column.whole.append(at)
        elif _SIMPLE.fullmatch(cell):
            either = cell[-4:-3] == "." and len(cell) < 8 and cell[0] != "0"
            column.marked["either" if either else "."][at] = cell
        elif (text := _bare(cell)) is not None:
            if len(text) < len(cell):
                column.flagged.append(at)
            marks = [mark for mark, grammar in _GRAMMARS.items() if grammar.fullmatch(text)]
            if "." in text or "," in text:
                column.marked[marks[0] if len(marks) == 1 else "either"][at] = text
            else:
                column.values[at] = float(text.translate(_PLAIN["."]))
        elif cell in _DASHES:
            column.values[at] = 0
            column.dashes.append(at)
        elif not is_placeholder(cell) and cell not in table.declared.gaps:
            column.unread.append(at)
    return column


def _proven_mark(column: _Column) -> DecimalMark | None:
    points, commas = len(column.marked["."]), len(column.marked[","])
    return None if not points and not commas else "." if points >= commas else ","


def _likely_mark(column: _Column) -> DecimalMark | None:
    """The decimal mark, by how cells like 1,234 sit among a column's whole numbers."""
    texts = list(column.marked["either"].values())
    if not texts or not column.whole or len({text[-4] for text in texts}) > 1:
        return None
    # With fixed decimals no number would be whole, and with trimmed ones none would end in 0.
    largest = column.values[column.whole].max()
    continues = 200 * min(int(text[:-4]) for text in texts) < largest < 1000
    if continues and len(texts) > 2 and any(text.endswith("0") for text in texts):
        return _OTHER[texts[0][-4]]
    return None


def _decimal_mark(
    table: Table, column: _Column, columns: Sequence[_Column], warnings: list[Notice]
) -> DecimalMark:
    doubtful = column.marked["either"]
    for judge in (_proven_mark, _likely_mark):
        if own := judge(column):
            return own
        if not doubtful:
            return "."
    for judge in (_proven_mark, _likely_mark):
        if found := next(filter(None, map(judge, columns)), None):
            return found
    row = int(column.rows(list(doubtful))[0])
    text = doubtful[int(column.of_row[row])]
    whole, fraction = text[:-4] + text[-3:], f"{text[:-4]}.{text[-3:]}"
    points = [int(it[:-4]) for it in doubtful.values() if "." in it]
    # 987 and then 1.023 look like thousands, whatever the format implies.
    jumps = points and 10 * max(points) < column.values[column.whole].max(initial=0)
    if jumps or not table.point_is_usual or 0 < len(points) < len(doubtful):
        message = worded(
            "ambiguous_number.either_mark", cell=quoted(text), whole=whole, fraction=fraction
        )
        raise InputError.of([table.fault(row, column.index, message)])
    number = fraction if points else whole
    message = worded("decimal_mark_assumed.point", cell=quoted(text), number=number)
    warnings.append(Notice(table.fault(row, column.index, message).message))
    return "."


def _check(
    table: Table, column: _Column, decimal: DecimalMark, needed: Bools, signed: bool
) -> None:
    formulas = [at for at in column.unread if column.cells[at] == NOT_CALCULATED]
    problems: dict[str, Sequence[int] | Ints] = {
        "bad_value.not_calculated": formulas,
        "bad_value.no_number": column.unread,
        "bad_value.other_mark": list(column.marked[_OTHER[decimal]]),
        "bad_value.negative_cell": () if signed else np.flatnonzero(column.values < 0),
        "bad_value.huge_cell": np.flatnonzero(np.abs(column.values) > _LARGEST),
    }
    for entry, positions in problems.items():
        if len(positions) and len(rows := (found := column.rows(positions))[needed[found]]):
            cells = {row: quoted(table.cell(row, column.index)) for row in rows[:MAX_FAULTS]}
            faults = [
                table.fault(row, column.index, worded(entry, cell=cell, mark=decimal))
                for row, cell in cells.items()
            ]
            raise InputError.of(faults, len(rows))
        column.values[np.asarray(positions, np.int64)] = np.nan


def _report(table: Table, column: _Column, warnings: list[Notice]) -> None:
    entry = "phrase.whole_table" if table.across else "phrase.column_of_table"
    where = worded(entry, source=table.source, column=quoted(table.names[column.index]))
    if column.dashes:
        lines = table.lines[column.rows(column.dashes)]
        message = worded("dash_as_zero.cells", cells=len(lines), where=where, line=lines[0])
        warnings.append(Notice(message))
    if column.flagged:
        examples = listed([str(column.cells[at]) for at in column.flagged[:3]])
        count = len(column.rows(column.flagged))
        message = worded("flags_dropped.cells", cells=count, where=where, examples=examples)
        warnings.append(Notice(message))
