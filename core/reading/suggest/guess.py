"""A first guess at what a table's columns are for. It is only ever shown, as a suggestion."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from core.arrays import Ints
from core.data.hierarchy import Dimensions
from core.errors import InputError
from core.reading.cells.blanks import fill_down
from core.reading.cells.numbers import read_numbers
from core.reading.cells.table import BLANK, Table, group
from core.reading.cells.words import hints
from core.reading.periods.column import PeriodError, parse_periods
from core.reading.periods.spellings import is_season, spell
from core.reading.suggest.profile import Profile, profile_columns

_MOST_KEYS = 30


@dataclass(frozen=True)
class Guess:
    period: tuple[str, ...]
    events: str
    exposure: str | None
    # A name for the header's labels, if each series has a column.
    across: str | None
    dimensions: Dimensions
    # Columns that hold different kinds of figure, which do not add up, and their labels.
    indicators: dict[str, list[str]]


def guess_columns(table: Table) -> Guess | None:
    profiles = profile_columns(table)
    if table.across:
        *profiles, in_header, cells = profiles
        period, values = [in_header], [cells]
    else:
        period = _period(table, profiles)
        profiles = [it for it in profiles if it not in period]
        values = _values(table, profiles)
    if not period or not values:
        return None
    across = None
    if not table.across and (series := _series_across(table, profiles)):
        values, across = series, "series"
    candidates = [
        it
        for it in profiles
        if it not in values
        and it.distinct > 1
        and not (
            it.numeric and it.hints & {"derived", "events", "exposure"} and "key" not in it.hints
        )
        # Notes and flags are mostly blank. So are labels written once, but they start at the top.
        and (it.blank < len(table) / 2 or table.codes[0, it.index] != BLANK)
    ]
    # Of two columns that say the same, the one in words is the better.
    candidates.sort(key=lambda it: (it.distinct, -sum(map(str.isalpha, "".join(it.labels)))))
    candidates = _without_synonyms(table, candidates[:_MOST_KEYS])
    keys, table = _keys(table, period, candidates)
    indicators = [it for it in keys if _is_indicator(it)]
    keys = [it for it in keys if it not in indicators]
    dimensions = _nest(table, keys, [it for it in candidates if it not in indicators])
    return Guess(
        tuple(it.name for it in period),
        "events" if across else values[0].name,
        values[1].name if len(values) > 1 and not across else None,
        across,
        (*dimensions, (across,)) if across else dimensions,
        {it.name: it.labels for it in indicators},
    )


def _is_indicator(column: Profile) -> bool:
    kinds = (hints(label) & {"events", "exposure", "derived"} for label in column.labels)
    return "indicator" in column.hints and column.distinct <= 20 and any(kinds)


def _period(table: Table, profiles: Sequence[Profile]) -> list[Profile]:
    def merit(column: Profile) -> tuple[bool, bool, int]:
        named = bool(column.hints & {"period", "season"}) and not column.hints & {"code", "key"}
        labels = table.labels(column.index)[1] if column.distinct < 50_000 else column.labels
        try:
            ordinals = parse_periods([it for it in labels if spell(it)]).ordinals.values()
            regular = len(ordinals) > max(1, (max(ordinals) - min(ordinals)) / 2)
        except PeriodError:
            regular = not column.numeric and column.distinct > 1
        # Of a year and a date, the date. Of bare numbers, which may be values, the first.
        sure = named or (regular and not column.numeric)
        return sure, regular, column.distinct if sure else 0

    dated = [
        it
        for it in profiles
        if it.content == "period"
        and (not it.hints & {"events", "exposure"} or "period" in it.hints)
    ]
    if not dated:
        return []
    best = max(dated, key=merit)
    if not all((it := spell(label)) is None or it.form == "year" for label in best.labels):
        return [best]
    seasons = [
        it
        for it in profiles
        if 1 < it.distinct <= 54
        and it.content != "period"
        and (("season" in it.hints and it.numeric) or sum(map(is_season, it.labels)) > 1)
    ]
    days = [it for it in profiles if it.name.lower() == "day" and it.numeric and seasons]
    return [best, *sorted(seasons, key=lambda it: -it.distinct)[:1], *days[:1]]


def _values(table: Table, profiles: Sequence[Profile]) -> list[Profile]:
    """The events, and the exposure if there seems to be one."""
    numeric = [it for it in profiles if it.numeric and it.name != "column_1"]
    plain = [it for it in numeric if not it.hints & {"derived", "code"}]
    exposure = [it for it in plain if "exposure" in it.hints]
    events = [it for it in plain if "events" in it.hints and it not in exposure]
    # Codes and ages are numbers too, but each occurs equally often.
    unnamed = [it for it in plain if not it.hints and not _is_balanced(table, it)]
    if not events and len(exposure) > 1:
        events = [it for it in exposure if "birth" in it.name.lower()]
        exposure = [it for it in exposure if it not in events]
    chosen = [*events[:1], *([] if events else unnamed[:1]), *exposure[:1]]
    others = [it for it in unnamed if it not in chosen]
    if len(chosen) == 1 and not exposure and len(others) == 1:
        return _smaller_first(table, chosen[0], others[0])
    return chosen or numeric[-1:]


def _series_across(table: Table, profiles: Sequence[Profile]) -> list[Profile]:
    """The columns of numbers, if their names read as labels, like Male and Female."""
    numeric = [it for it in profiles if it.numeric and not _is_balanced(table, it)]
    if any(it.hints - {"key"} or it.name.startswith("column_") for it in numeric):
        return []
    return numeric if len(numeric) > max(1, len(_values(table, profiles))) else []


def _is_balanced(table: Table, column: Profile) -> bool:
    counts = np.bincount(table.distinct(column.index)[0])
    return bool(counts.min() >= max(4, counts.max() / 2))


def _smaller_first(table: Table, one: Profile, other: Profile) -> list[Profile]:
    """Two columns as events and exposure, if one is always far above the other."""
    try:
        first, second = read_numbers(table, [one.index, other.index], None, table.lines < 0, [])
    except InputError:
        return [one]
    if not (first > second).any() and np.nansum(second) > 4 * np.nansum(first):
        return [one, other]
    if not (second > first).any() and np.nansum(first) > 4 * np.nansum(second) and not one.hints:
        return [other, one]
    return [one]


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
    table = fill_down(table, sorted({*sparse, *(it.index for it in period)}), [])
    table = table.take(table.codes[:, period[0].index] != BLANK)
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
    free = [it for it in reversed(candidates) if it not in keys and "code" not in it.hints]
    dimensions = []
    for key in sorted(keys, key=lambda it: it.index):
        chain = [key]
        for column in list(free):
            coarser = column.distinct < chain[0].distinct and column.blank <= key.blank
            if coarser and _contains(table.codes[:, [column.index, chain[0].index]].astype(int)):
                chain.insert(0, column)
                free.remove(column)
        dimensions.append(tuple(it.name for it in chain))
    return tuple(dimensions)


def _contains(pairs: Ints) -> bool:
    """Whether each label of the second column has one label in the first."""
    pairs = pairs[pairs[:, 1] != BLANK]
    alone = group([pairs[:, 1]], len(pairs))[1]
    return bool(pairs.all()) and group(pairs.T, len(pairs))[1] == alone
