"""Tables that have their periods, or their series, across the columns."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from core.arrays import Ints
from core.errors import InputError, Notice, refused
from core.messages import worded
from core.reading.ages.spellings import is_unknown
from core.reading.cells.figures import figures, is_fractional, row_sums
from core.reading.cells.numbers import is_number
from core.reading.cells.table import Aside, Cell, Codes, Table, any_in_row, as_label, listed, quoted
from core.reading.cells.text import fold
from core.reading.cells.words import (
    hints,
    sounds_derived,
    sounds_like_change,
    sounds_like_comparator,
    sounds_like_total,
)
from core.reading.layout.survey import Survey
from core.reading.periods.span import period_labels
from core.reading.periods.spellings import is_season, spell
from core.reading.recipe import Admit, Recipe, Role

_MOST_BESIDE = 30
# A column this close to the sum of the periods, as a share of it, is their total.
_ROUNDED = 0.01
_DAY_OF_MONTH = re.compile(r"---\d\d")
_EARLIER = re.compile(
    r"^(?:before|prior to|until|vor|bis|avant|antes de|<) ?\d{4}"
    r"|\d{4} (?:and|or) (?:earlier|before)"
)
_SPLIT_YEAR = re.compile(r"(?:FY ?)?(\d{4}) ?[-/\u2013] ?(?:\d\d){1,2}")


def melt(
    table: Table,
    survey: Survey,
    header: int,
    rows: Ints,
    recipe: Recipe,
    warnings: list[Notice],
) -> Table:
    """One row for each row and period of a table whose header holds the periods."""
    periods = survey.periods_in(header)
    _refuse_repeated_periods(table, survey, periods, recipe.prefix)
    later = survey.later_headers(header, rows)
    kept = ~np.isin(rows, later)
    table, headers = table.take(kept), np.append(header, later)[np.searchsorted(later, rows[kept])]
    others = [at for at in survey.figure_columns if at > periods[0] and at not in periods]
    if not recipe.layout.period_format:
        # A column of figures among the periods is a period that is mistyped, or a sum of them.
        periods = sorted([*periods, *(at for at in others if at < periods[-1])])
    if after := [table.names[at] or f"column_{at + 1}" for at in others if at not in periods]:
        message = worded("columns_not_periods.last", source=table.source, columns=listed(after))
        warnings.append(Notice(message))
    if table.is_file:
        # Where a period has several columns, a line is several rows.
        valueless = np.setdiff1d(table.lines, table.lines[table.codes[:, periods].any(axis=1)])
        table = replace(table, headings=tuple(valueless.tolist()))
    labels = survey.grid.codes[:, periods][headers]
    table = _beside(table, survey, periods, picked=bool(recipe.layout.period_format))
    table = _stack(table, periods, labels, table.cells, recipe.admit)
    # A later block may have fewer periods.
    return _unpack_keys(table.take(any_in_row(table.codes[:, -2:])) if len(later) else table)


def melt_seasons(
    table: Table, survey: Survey, wanted: Collection[str], admit: Admit, warnings: list[Notice]
) -> Table:
    """The same for years down and parts of the year across. Other tables pass unchanged."""
    if days := [at for at, name in enumerate(table.names) if _DAY_OF_MONTH.fullmatch(name)]:
        return _melt_days(table, survey, days, admit)
    seasons = [at for at, name in enumerate(table.names) if is_season(name)]
    years = survey.years_beside(seasons, table.names)
    if len(seasons) < 4 or not years or any(fold(table.names[at]) in wanted for at in seasons):
        return table
    of_row, labels = table.labels(years[0])
    labels = [re.sub(r"[.,]0+$", "", it) for it in labels]
    admit("rows", len(table) * len(seasons))
    names = [table.names[at] for at in seasons]
    turn = _new_year(names)
    if turn and any(spell(it) and not _SPLIT_YEAR.fullmatch(it) for it in labels):
        ends = {"last": quoted(names[turn - 1]), "first": quoted(names[turn])}
        warnings.append(Notice(worded("year_in_doubt.across", source=table.source, **ends)))

    def period(year: str, at: int) -> str:
        if turn and (split := _SPLIT_YEAR.fullmatch(year)):
            return f"{int(split[1]) + (at >= turn)} {names[at]}"
        return f"{year} {names[at]}" if spell(year) else year

    dated = [period(year, at) for year in labels for at in range(len(seasons))]
    codes = len(table.cells) + of_row[:, None] * len(seasons) + np.arange(len(seasons))
    table = _beside(table, survey, seasons)
    return _stack(table, seasons, codes.astype(np.int32), [*table.cells, *dated], admit)


def _melt_days(table: Table, survey: Survey, days: Sequence[int], admit: Admit) -> Table:
    """Months down, in one column or beside their years, and the days of the month across."""
    columns = survey.years_beside(days, table.names)[:1]
    if not columns:
        return table
    months = [at for at in range(days[0]) if "season" in hints(table.names[at])]
    of_row, labels = period_labels(table, [*dict.fromkeys([*columns, *months[:1]])])
    admit("rows", len(table) * len(days))

    def period(month: str, at: int) -> str:
        if (it := spell(month)) and it.form in ("month", "numbered"):
            return f"{it.year}-{it.part:02}{table.names[at][2:]}"
        return month

    dated = [period(month, at) for month in labels for at in days]
    codes = len(table.cells) + of_row[:, None] * len(days) + np.arange(len(days))
    table = _beside(table, survey, days)
    return _stack(table, days, codes.astype(np.int32), [*table.cells, *dated], admit)


def _new_year(seasons: Sequence[str]) -> int | None:
    """The position of January among April to March, or of week 1 in a winter season."""
    parts = [(it.part, it.day) for name in seasons if (it := spell(f"2000 {name}"))]
    falls = [at for at in range(1, len(parts)) if parts[at] < parts[at - 1]]
    return falls[0] if len(falls) == 1 and parts[-1] < parts[0] else None


def _beside(table: Table, survey: Survey, periods: Sequence[int], picked: bool = False) -> Table:
    """Note the other columns of figures that sum the periods, or that follow the first of them.

    Any with whole numbers may hold events, unless its name says otherwise or the periods were
    `picked` by a format.
    """
    others = sorted(set(survey.figure_columns).difference(periods))[-_MOST_BESIDE:]
    if not others:
        return table
    sums = row_sums(table, periods)
    # The corner under a column of sums may have the grand total alone.
    is_last = np.arange(len(table)) == len(table) - 1
    aside: list[Aside] = []
    for at in others:
        name, own = table.names[at] or f"column_{at + 1}", np.nan_to_num(figures(table, at))
        kind: Literal["total", "note", "data"] = "note"
        if np.abs(own - sums)[(sums > 0) | ~is_last].sum() < _ROUNDED * sums.sum():
            kind = "total"
        elif _EARLIER.search(fold(name)):
            kind = "data"
        elif at < periods[0] or at in survey.years_beside(periods, table.names):
            continue
        elif np.array_equal(own, 1 + np.arange(len(own))) and not is_unknown(name):
            continue  # It numbers the rows.
        elif is_unknown(name) or not (picked or is_fractional(own) or _says_no_events(name)):
            kind = "data"
        events = 0.0 if kind == "note" else float(own.sum())
        if kind == "data" and sounds_like_total(name):
            # It is the periods again, and whatever else it holds that no column has.
            known = min(events, sums.sum() + sum(it.amount for it in aside if it.kind == "data"))
            aside.append(Aside(name, table.names[periods[0]], known, "total"))
            events -= known
        aside.append(Aside(name, table.names[periods[0]], events, kind))
    return replace(table, aside=(*table.aside, *aside))


def _says_no_events(name: str) -> bool:
    """Whether a column is named as a mean, a change, a code or a population."""
    if sounds_like_total(name) and not sounds_derived(name):
        return False
    other = hints(name) & {"derived", "code", "exposure"} and "birth" not in fold(name)
    return bool(other) or sounds_like_comparator(name) or sounds_like_change(name)


def melt_series(table: Table, recipe: Recipe, role: Role, warnings: list[Notice]) -> Table:
    """One row for each row and column of numbers, whose name goes into `recipe.across`."""
    across = [recipe.name_of(name) for name in recipe.across]
    if not across or table.across or table.find(across[-1]) is not None:
        return table
    if role == "exposure" and table.find(recipe.exposure) is not None:
        return table
    named = (*recipe.columns, *recipe.period, *recipe.filter, *recipe.regressors)
    keys = {table.find(recipe.name_of(name)) for name in named}
    series = [at for at in range(len(table.names)) if at not in keys and _has_numbers(table, at)]
    if not series:
        return table
    kept = counts_among_repeats(table, series)
    if left_out := [table.names[at] for at in series if at not in kept]:
        message = worded("columns_left_out.rates", source=table.source, columns=listed(left_out))
        warnings.append(Notice(message))
    names = [table.names[at] for at in kept]
    labels = [table.tiers.get(it, (it,)) if len(across) > 1 else (it,) for it in names]
    if odd := [name for name, it in zip(names, labels, strict=True) if len(it) != len(across)]:
        prefix, column = recipe.prefix, quoted(odd[0])
        message = worded(
            "missing_column.header_rows", prefix=prefix, count=len(across), column=column
        )
        raise refused(f"/{prefix}columns/across", message)
    codes = len(table.cells) + np.arange(len(kept) * len(across), dtype=np.int32).reshape(
        len(kept), -1
    )
    cells = [*table.cells, *(label for it in labels for label in it)]
    stacked = _stack(table, kept, np.tile(codes[:, -1], (len(table), 1)), cells, recipe.admit)
    upper = np.repeat(codes[:, :-1], len(table), axis=0)
    return replace(
        stacked,
        names=(*stacked.names[:-2], *across, getattr(recipe, role)),
        codes=np.hstack([stacked.codes[:, :-2], upper, stacked.codes[:, -2:]]),
        across="series",
    )


def counts_among_repeats(table: Table, columns: Sequence[int]) -> list[int]:
    """Where names come twice, over counts and over their rates, the columns of counts alone."""
    by_name: dict[str, list[int]] = {}
    for at in columns:
        by_name.setdefault(table.names[at], []).append(at)
    repeated = [it for it in by_name.values() if len(it) > 1]
    if not repeated:
        return list(columns)
    blocks = list(zip(*repeated, strict=False))
    values = [np.concatenate([figures(table, at) for at in block]) for block in blocks]
    # Estimated counts have fractions too, but are not all below 1.
    rates = [is_fractional(it) for it in values]
    if all(rates):
        rates = [bool(np.nanmedian(it) < 1) for it in values]
    if rates.count(False) != 1 or len({len(it) for it in repeated}) > 1:
        names = listed([table.names[it[0]] for it in repeated])
        message = worded("ambiguous_column.same_names_across", source=table.source, columns=names)
        raise refused(f"/{table.source}", message)
    counts = blocks[rates.index(False)]
    return [at for at in columns if at in counts or at < blocks[0][0]]


def _has_numbers(table: Table, column: int) -> bool:
    return any(map(is_number, table.distinct(column)[1]))


def _stack(
    table: Table, periods: Sequence[int], labels: Codes, cells: Sequence[Cell], admit: Admit
) -> Table:
    """Period after period, so that each row still follows the one above it in the file."""
    in_periods, used = set(periods), np.count_nonzero(table.codes, axis=0)
    keys = [
        at
        for at, name in enumerate(table.names)
        # Unnamed columns among the periods hold their flags.
        if at not in in_periods and (name or (used[at] and at < periods[0]))
    ]
    melted = {table.names[at] for at in periods}
    admit("rows", len(table) * len(periods))
    admit("table_cells", len(table) * len(periods) * (len(keys) + 2))
    stacked = [np.tile(table.codes[:, keys], (len(periods), 1))]
    stacked += [codes.T.reshape(-1, 1) for codes in (labels, table.codes[:, periods])]
    return replace(
        table,
        names=(*(table.names[at] or f"column_{at + 1}" for at in keys), "period", "value"),
        codes=np.hstack(stacked),
        cells=cells,
        lines=np.tile(table.lines, len(periods)),
        across="periods",
        aside=tuple(replace(it, column="value") for it in table.aside if it.column in melted),
    )


def _unpack_keys(table: Table) -> Table:
    """Split a first column that is named like `sex,geo\\time`."""
    packed, backslash, _ = table.names[0].partition("\\")
    if not backslash or not packed.strip():
        return table
    names = [name.strip() for name in packed.split(",")]
    of_row, cells = table.distinct(0)
    parts = [as_label(cell).split(",") if len(names) > 1 else [as_label(cell)] for cell in cells]
    code_of: dict[str, int] = {"": 0}
    codes = np.zeros((len(cells), len(names)), np.int32)
    for at, labels in enumerate(parts):
        if len(labels) != len(names) and cells[at] != "":
            message = worded(
                "ragged_rows.packed_keys",
                cell=quoted(cells[at]),
                parts=len(labels),
                expected=len(names),
            )
            raise InputError.of([table.fault(int(np.argmax(of_row == at)), 0, message)])
        codes[at] = [
            code_of.setdefault(it.strip(), len(table.cells) + len(code_of) - 1) for it in labels
        ]
    return replace(
        table,
        names=(*names, *table.names[1:]),
        codes=np.hstack([codes[of_row], table.codes[:, 1:]]),
        cells=[*table.cells, *list(code_of)[1:]],
    )


def _refuse_repeated_periods(
    table: Table, survey: Survey, periods: Sequence[int], prefix: str
) -> None:
    place = {"source": table.source, "line": table.header_line, "prefix": prefix}
    labels = [table.names[at] for at in periods]
    unnamed = [
        at for at in survey.figure_columns if periods[0] < at < periods[-1] and not table.names[at]
    ]
    if unnamed or len(set(labels)) < len(labels):
        raise refused(f"/{table.source}", "unsupported_layout.repeated_period", **place)
