"""What the numbers prove of a column, whatever it is called."""

from collections.abc import Sequence
from itertools import permutations, starmap
from typing import NamedTuple

import numpy as np

from core.arrays import Floats, Ints
from core.data.panel import MIN_PERIODS
from core.reading.cells.figures import is_fractional
from core.reading.cells.table import Table, group
from core.reading.cells.words import sounds_like_total
from core.reading.suggest.profile import Profile
from core.reading.totals.noise import step_of

_SAMPLE_ROWS = 300
MOST_COMPARED = 12
_FEWEST_RISING = 24
_UNITS = 10.0 ** np.arange(7)


class Quotient(NamedTuple):
    """`rate` is `events` over `exposure`, times a power of ten."""

    rate: Profile
    events: Profile
    exposure: Profile


def counts_rows(column: Profile) -> bool:
    """Whether it goes 1, 2, 3, as a row's number does in any order of rows, or a week's."""
    values = column.values[column.values >= 0]
    if len(values) < MIN_PERIODS or (values % 1).any():
        return False
    steps = (np.diff(it) == 1 for it in (values, np.sort(values)))
    # One that starts later, or skips, is what is left of a longer table.
    unnamed = not column.hints & {"events", "exposure"}
    return bool(max(it.mean() for it in steps) >= 0.8 and (values.min() <= 1 or unnamed))


def always_rises(column: Profile) -> bool:
    """As an identifier does, or a running sum, and a count of events hardly ever."""
    return len(column.values) >= _FEWEST_RISING and bool((np.diff(column.values) > 0).all())


def by_series(table: Table, profiles: Sequence[Profile]) -> Ints:
    """An order of the rows in which each mostly follows its series' last one."""
    labels = [
        it.index
        for it in profiles
        if it.content != "period" and it.distinct <= len(table) / 4
        if it.balanced or not it.numeric
    ]
    return np.argsort(group(table.codes[:, labels].T, len(table))[0], kind="stable")


def unrest(column: Profile, order: Ints) -> float:
    """About 1 or more for counts of events, and far less for codes, sizes and settings."""
    values = column.values[order]
    return step_of(values, np.sqrt(np.abs(values)))


def is_rate_of(rate: Profile, counts: Profile, order: Ints) -> bool:
    """Whether one over the other is a population, which is far steadier than its events."""
    if not rate.fractional or unrest(counts, order) < 0.5:
        return False
    own, events = rate.values[order], counts.values[order]
    people = events / np.where(own > 0, own, np.nan)
    return 0 < step_of(people, people) < 0.4 * step_of(events, events)


def quotients(columns: Sequence[Profile]) -> list[Quotient]:
    # The exposure is the events over the rate too, so the sizes tell which is which.
    sizes = {it.index: it.size for it in columns[:MOST_COMPARED]}
    counts = [it for it in columns[:MOST_COMPARED] if not it.fractional]
    return [
        it
        for it in starmap(Quotient, permutations(columns[:MOST_COMPARED], 3))
        if sizes[it.events.index] < sizes[it.exposure.index]
        and ("derived" in it.rate.hints or it.events in counts)
        and _is_quotient(*(own.values[:: len(own.values) // _SAMPLE_ROWS + 1] for own in it))
    ]


def _is_quotient(rate: Floats, events: Floats, exposure: Floats) -> bool:
    known = (rate > 0) & (events > 0) & (exposure > 0)
    if len(np.unique(rate[known])) < MIN_PERIODS:
        return False
    rate, exact = rate[known], events[known] / exposure[known]
    exact *= _UNITS[np.abs(np.log(np.median(rate / exact) / _UNITS)).argmin()]
    # Rounding moves a rate by far less than the rates differ from each other.
    return bool((np.abs(rate - exact) <= np.minimum(0.03 * exact, rate.std() / 5)).mean() >= 0.9)


def row_total(columns: Sequence[Profile]) -> Profile | None:
    """The column that is the sum of the others."""
    if len(columns) < 3:
        return None
    values = np.nan_to_num([it.values for it in columns])
    largest = int(values.sum(axis=1).argmax())
    miss = np.abs(values.sum(axis=0) - 2 * values[largest]).sum()
    allowed = 0.02 if sounds_like_total(columns[largest].name) else 1e-4
    return columns[largest] if miss < allowed * values[largest].sum() else None


def beside_total(columns: Sequence[Profile]) -> list[Profile]:
    """The columns that never pass 1, as rates and flags do, if a total is nearer without them."""
    slight = [it for it in columns if 0 < np.nanmax(it.values, initial=0) <= 1]
    if not slight or not (total := row_total([it for it in columns if it not in slight])):
        return []
    parts = np.nansum([it.values for it in columns if it != total], axis=0)
    without = parts - np.nansum([it.values for it in slight], axis=0)
    misses = [np.nansum(np.abs(total.values - it)) for it in (parts, without)]
    return slight if misses[1] < misses[0] else []


def exceed_their_total(columns: Sequence[Profile]) -> bool:
    """A column that is often above the total is no part of it, but a figure of another kind."""
    values = np.nan_to_num([it.values for it in columns])
    named = np.array([sounds_like_total(it.name) for it in columns])
    if is_fractional(values[named]):
        return False  # The total of rates lies among them.
    return bool(named.any() and (values.max(axis=0) > values[named].max(axis=0)).mean() > 0.25)


def smaller_first(one: Profile, other: Profile) -> list[Profile]:
    """Two columns as events and exposure, if one is always far above the other."""
    orders = [[one, other], [other, one]][: 1 if one.hints else 2]
    fitting = ([a, b] for a, b in orders if 4 * a.size < b.size and not (a.values > b.values).any())
    return next(fitting, [])


def are_same(one: Profile, other: Profile) -> bool:
    return np.array_equal(one.values, other.values, equal_nan=True)
