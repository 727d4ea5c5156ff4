"""A first guess at what a table's columns are for. It is only ever shown, as a suggestion."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from core.data.hierarchy import Dimensions
from core.data.panel import MIN_PERIODS
from core.messages import worded
from core.reading.cells.blanks import fill_down
from core.reading.cells.numbers import is_number
from core.reading.cells.table import BLANK, Table, group, quoted
from core.reading.cells.text import fold
from core.reading.cells.words import hints, sounds_like_total
from core.reading.periods.column import PeriodError, parse_periods
from core.reading.periods.spellings import is_season, spell
from core.reading.recipe import SERIES
from core.reading.suggest.doubts import NAMED, Doubt
from core.reading.suggest.events import Values
from core.reading.suggest.evidence import counts_rows
from core.reading.suggest.kinds import pick_measures
from core.reading.suggest.profile import Profile, profile_columns
from core.reading.suggest.reports import beside_reports, report_column
from core.reading.suggest.values import all_series, find_values, is_vague

_MOST_KEYS = 30
_MOST_PARENTS = 0.8
# Quarters, months or weeks, and perhaps an unknown one.
_PARTS_OF_YEAR = (4, 5, 12, 13, 52, 53, 54)
_STAMP = re.compile(r"releas|publi|updat|source|extract|as.of|vintage|edition")
_FIGURE = re.compile(r"[^a-zA-Z]*\d[^a-zA-Z]*")


@dataclass(frozen=True, kw_only=True)
class Guess:
    period: tuple[str, ...]
    values: Values
    # Names for the rows of the header, if each series has a column.
    across: tuple[str, ...]
    dimensions: Dimensions
    # The labels to keep, where the others are other kinds of figure.
    kept: dict[str, list[str]]
    doubts: tuple[Doubt, ...]
    reported: str | None = None


def guess_columns(
    table: Table,
    events: str | None = None,
    periods: Sequence[str] = (),
    tiers: Sequence[str] = (),
    reported: str | None = None,
) -> Guess | None:
    """`events`, `periods` and `reported` are the columns that the caller named for them, if any,
    and `tiers` their names for the labels of a header."""
    profiles, of_period = profile_columns(table), list[Doubt]()
    if reports := report_column(table, profiles, reported, periods):
        profiles = beside_reports(profiles, reports, events)
    if table.across:
        *profiles, in_header, cells = profiles
        # A column of sums beside the periods is no key, however few its values.
        beside = {it.label for it in table.aside}
        profiles = [it for it in profiles if it.name not in beside]
        period, values = _with_seasons(in_header, profiles), Values(events=cells)
    else:
        named = [it for name in periods for it in profiles if it.index == table.find(name)]
        period = named if named and len(named) == len(periods) else _period(table, profiles)
        of_period = [] if named or not period else _of_other_years(period[0], profiles)
        profiles = _with_codes(table, period, profiles) if period else profiles
        values = find_values(table, [it for it in profiles if it not in period], events)
        if tiers and table.find(tiers[-1]) is None:
            values = all_series(table, [it for it in profiles if it not in period], values)
    if not period or not values.columns:
        return None
    candidates = [
        it
        for it in profiles
        if it not in (*period, *values.columns, *values.others) and _may_be_key(table, it, period)
    ]
    # Of two columns that say the same, the one in words is the better.
    candidates.sort(key=lambda it: (it.distinct, -sum(map(str.isalpha, "".join(it.labels)))))
    distinct = _without_synonyms(table, candidates[:_MOST_KEYS])
    keys, table = _keys(table, [*period, reports] if reports else period, distinct)
    picked, doubts, table = pick_measures(table, distinct, keys, values.columns[0].index)
    # What the picked measure settles, such as its unit, is no level.
    left = [it for it in distinct if not picked or len(table.labels(it.index)[1]) > 1]
    keys = [it for it in keys if it in left]
    dimensions = _nest(table, keys, left)
    across, kept = _across(table, values, [it for it in candidates if it not in distinct], tiers)
    by_year = not periods and len(period) == 1 and _has_only_years(period[0])
    of_parts = _of_parts_of_year(period[0], keys) if by_year else []
    return Guess(
        period=tuple(it.name for it in period),
        reported=reports.name if reports else None,
        values=values,
        across=across,
        dimensions=(*dimensions, *((name,) for name in across)),
        kept={name: [label] for name, label in picked.items()} | kept,
        doubts=(*of_period, *of_parts, *values.doubts, *doubts),
    )


def _with_codes(
    table: Table, period: Sequence[Profile], profiles: Sequence[Profile]
) -> list[Profile]:
    """Beside numbers that vary, those that come back in every period are labels: if they come
    equally often, or if rows would be repeated without them."""
    numeric = [it for it in profiles if it.numeric and it not in period]
    varying = [it for it in numeric if not it.balanced]
    labels = [it.index for it in profiles if it not in varying]
    cell_of, count = group(table.codes[:, labels].T, len(table))

    def is_code(column: Profile) -> bool:
        if column not in varying:
            return is_vague(column) and any(it.hints <= {"events"} for it in varying)
        apart = count <= 0.9 * len(table) and len(varying) > 1
        return (
            apart
            and not column.hints & {"events", "exposure"}
            and group([cell_of, table.codes[:, column.index]], len(table))[1] == len(table)
        )

    codes = [it for it in numeric[:_MOST_KEYS] if is_code(it) and _comes_back(table, it, period)]
    return [replace(it, numeric=False, hints={"key"}) if it in codes[:1] else it for it in profiles]


def _of_other_years(chosen: Profile, profiles: Sequence[Profile]) -> list[Doubt]:
    """Such as the year of registration beside the year of death."""

    def are_years(column: Profile) -> bool:
        named = "period" in column.hints and not _STAMP.search(fold(column.name))
        return named and all(len(it) == 4 and spell(it) for it in column.labels)

    for other in filter(are_years, profiles if are_years(chosen) else ()):
        if other.distinct >= MIN_PERIODS and other.labels != chosen.labels:
            about = {"column": quoted(chosen.name), "other": quoted(other.name)}
            return [Doubt(worded("doubtful_guess.years", **about), ("columns.period", NAMED))]
    return []


def _of_parts_of_year(period: Profile, keys: Sequence[Profile]) -> list[Doubt]:
    """Beside years, a group that is named as a time and has as many labels as a year has parts."""
    for key in (it for it in keys if hints(it.name) & {"period", "season"}):
        if sum(not sounds_like_total(it) for it in key.labels) in _PARTS_OF_YEAR:
            about = {"column": quoted(key.name), "years": quoted(period.name)}
            return [Doubt(worded("doubtful_guess.parts", **about), ("columns.period", NAMED))]
    return []


def _has_only_years(column: Profile) -> bool:
    return all((it := spell(label)) is None or it.form == "year" for label in column.labels)


def _may_be_key(table: Table, column: Profile, period: Sequence[Profile]) -> bool:
    if column.distinct < 2 or (column.content == "period" and ":" in column.labels[0]):
        return False
    if table.declared.values:
        return True
    # Notes and flags are mostly blank. So are labels written once, but they start at the top; and
    # the finest of several levels, but those are names, which come back in every period.
    sparse = column.blank >= len(table) / 2
    if sparse and table.codes[0, column.index] == BLANK:
        named = (
            not column.numeric and "code" not in column.hints and min(map(len, column.labels)) > 2
        )
        return named and _comes_back(table, column, period)
    figures = sum(bool(_FIGURE.fullmatch(it)) for it in column.labels) > len(column.labels) / 2
    if not (column.numeric or figures):
        return True
    if column.hints & {"derived", "events", "exposure"} and "key" not in column.hints:
        return False
    written_once = sparse or (table.codes[:, period[0].index] == BLANK).mean() > 0.5
    return bool(written_once) or _comes_back(table, column, period)


def _comes_back(table: Table, column: Profile, period: Sequence[Profile]) -> bool:
    """A label does, period after period, and a measurement hardly ever."""
    rows = table.codes[table.codes[:, column.index] != BLANK]
    periods = [it.index for it in period]
    pairs = group(rows[:, [*periods, column.index]].T, len(rows))[1]
    return pairs / column.distinct >= min(4, group(table.codes[:, periods].T, len(table))[1] / 2)


def _across(
    table: Table, values: Values, synonyms: Sequence[Profile], given: Sequence[str]
) -> tuple[tuple[str, ...], dict[str, list[str]]]:
    """Names for the header's rows, and a filter against the columns that are no series."""
    if not values.series:
        return (), {}
    labels = [table.tiers.get(it.name, (it.name,)) for it in values.series]
    if len({len(it) for it in labels}) > 1 or any(
        it.name not in table.tiers for it in values.others
    ):
        labels = [(it.name,) for it in values.series]
    tiers = [list(dict.fromkeys(tier)) for tier in zip(*labels, strict=True)]
    names = tuple(f"{SERIES}_{at + 1}" for at in range(len(tiers))) if tiers[1:] else (SERIES,)
    names = tuple(given) if len(given) == len(names) else names
    more = values.others or any(is_number(label) for it in synonyms for label in it.labels)
    return names, dict(zip(names, tiers, strict=True)) if more else {}


def _period(table: Table, profiles: Sequence[Profile]) -> list[Profile]:
    def merit(column: Profile) -> tuple[float, ...]:
        named = bool(column.hints & {"period", "season"}) and not column.hints & {"code", "key"}
        labels = table.labels(column.index)[1] if column.distinct < 50_000 else column.labels
        try:
            ordinals = parse_periods([it for it in labels if spell(it)]).ordinals.values()
            regular = len(ordinals) > max(1, (max(ordinals) - min(ordinals)) / 2)
        except PeriodError:
            regular = not column.numeric and column.distinct > 1
        # The times at which rows were loaded are many, but lie within a few days.
        days = {it[:4] for it in map(spell, column.labels) if it}
        stamps = len(days) < min(column.distinct, MIN_PERIODS) and ":" in column.labels[0]
        # Of a year and a date, the date. Of bare numbers, which may be values, the most even.
        sure = named or (regular and not column.numeric)
        counts = np.bincount(table.distinct(column.index)[0])
        even = bool(counts.min() >= counts.max() / 2)
        return (
            not stamps,
            # Dates far apart, beside years that every series has, say when rows were revised.
            (sure and regular) or (regular and even and counts.min() > 1),
            sure,
            not _STAMP.search(fold(column.name)),
            regular,
            column.distinct if sure else even,
        )

    dated = [
        it
        for it in profiles
        if it.content == "period"
        and (not it.hints & {"events", "exposure"} or "period" in it.hints)
        # In a long table, most of the rows' numbers pass for the numbers of days.
        and not (it.numeric and table.cell(0, it.index) in (0, 1, "0", "1") and counts_rows(it))
    ]
    if not dated:
        return []
    best = max(dated, key=lambda it: (it.name == table.declared.period, merit(it)))
    return _with_seasons(best, profiles)


def _with_seasons(best: Profile, profiles: Sequence[Profile]) -> list[Profile]:
    """A column of years, and any that give the month, quarter or week, and the day."""
    if not _has_only_years(best):
        return [best]
    seasons = [
        it
        for it in profiles
        if it.content != "period"
        and (
            ("season" in it.hints and it.numeric and 1 < it.distinct <= 54)
            or _are_seasons(it.labels)
        )
    ]
    days = [it for it in profiles if it.name.lower() == "day" and it.numeric and seasons]
    return [best, *sorted(seasons, key=lambda it: -it.distinct)[:1], *days[:1]]


def _are_seasons(labels: Sequence[str]) -> bool:
    return sum(map(is_season, labels)) > max(1, len(labels) / 2)


def _without_synonyms(table: Table, columns: Sequence[Profile]) -> list[Profile]:
    kept: list[Profile] = []
    for column in columns:
        size = column.distinct + bool(column.blank)
        if not any(
            (it.distinct, it.blank) == (column.distinct, column.blank)
            and group(table.codes[:, [it.index, column.index]].T, len(table))[1] == size
            for it in kept
        ):
            kept.append(column)
    return kept


def _keys(
    table: Table, period: Sequence[Profile], candidates: Sequence[Profile]
) -> tuple[list[Profile], Table]:
    """The fewest columns that give each row of a period its own key."""
    sparse = [it.index for it in candidates if not it.numeric or it.blank]
    nested = [(it.index - 1, it.index) for it in candidates if it.blank and it.index - 1 in sparse]
    table = fill_down(table, sorted({*sparse, *(it.index for it in period)}), [], nested)
    table = table.take(
        (table.codes[:, period[0].index] != BLANK) & ~np.isin(table.lines, table.headings)
    )
    codes = {it.index: table.labels(it.index)[0] for it in (*period, *candidates)}

    def count(columns: Sequence[Profile]) -> int:
        return group((codes[it.index] for it in (*period, *columns)), len(table))[1]

    keys: list[Profile] = []
    reached = count([])
    for candidate in candidates:
        if candidate.distinct <= len(table) / 2 or not candidate.numeric:
            reached, before = count([*keys, candidate]), reached
            keys += [candidate] * (reached > before)
    for key in list(keys):
        if count([it for it in keys if it is not key]) == reached:
            keys.remove(key)
    # A row number or an identifier tells everything apart, and so makes the true keys seem idle.
    wordy = [it for it in candidates if "code" not in it.hints and it not in keys]
    if any("code" in it.hints for it in keys) and wordy and count(wordy) == reached:
        return _keys(table, period, wordy)
    return keys, table


def _nest(table: Table, keys: Sequence[Profile], candidates: Sequence[Profile]) -> Dimensions:
    """Each key under the coarser columns that it falls into."""
    free = [it for it in reversed(candidates) if it in keys or "code" not in it.hints]
    chains: list[list[Profile]] = []
    for key in sorted(keys, key=lambda it: (-it.blank, -it.distinct)):
        if key not in free:
            continue
        free.remove(key)
        chain = [key]
        for column in list(free):
            # Parents without children may outnumber the children.
            children = chain[0].distinct + bool(chain[0].blank)
            coarser = column.distinct < children or (column in keys and key.blank > 0)
            # A name that a few of the codes share is no level above them.
            coarser &= column in keys or column.distinct <= _MOST_PARENTS * children
            if coarser and column.blank <= key.blank and _contains(table, column, chain[0]):
                chain.insert(0, column)
                free.remove(column)
        chains.append(chain)
    chains.sort(key=lambda chain: chain[-1].index)
    return tuple(tuple(it.name for it in chain) for chain in chains)


def _contains(table: Table, parent: Profile, child: Profile) -> bool:
    """Whether each label of `child` has one label in `parent`. Any parent may have a total."""
    of_row, labels = table.labels(child.index)
    rows = np.array([bool(it) and not sounds_like_total(it) for it in labels])[of_row]
    parents, children = table.codes[rows, parent.index], of_row[rows]
    alone = group([children], len(children))[1]
    return bool(parents.all()) and 1 < alone == group([parents, children], len(children))[1]
