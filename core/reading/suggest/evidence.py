"""What the numbers prove of a column, whatever it is called."""

from collections.abc import Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np

from core.arrays import Floats
from core.data.panel import MIN_PERIODS
from core.reading.cells.figures import figures, is_fractional
from core.reading.cells.table import Table, group
from core.reading.cells.words import sounds_like_total
from core.reading.suggest.profile import Profile
from core.reading.totals.noise import step_of

_SAMPLE_ROWS = 300
_MOST_COLUMNS = 12
_FEWEST_RISING = 24
_UNITS = 10.0 ** np.arange(7)


class Quotient(NamedTuple):
    """`rate` is `events` over `exposure`, times a power of ten."""

    rate: Profile
    events: Profile
    exposure: Profile


def counts_rows(table: Table, column: Profile) -> bool:
    """Whether it goes 1, 2, 3, as a row's number does in any order of rows, or a week's."""
    values = figures(table, column.index)
    values = values[values >= 0]
    if len(values) < MIN_PERIODS or (values % 1).any():
        return False
    steps = (np.diff(it) == 1 for it in (values, np.sort(values)))
    # One that starts later, or skips, is what is left of a longer table.
    unnamed = not column.hints & {"events", "exposure"}
    return bool(max(it.mean() for it in steps) >= 0.8 and (values.min() <= 1 or unnamed))


def always_rises(table: Table, column: Profile) -> bool:
    """As an identifier does, or a running sum, and a count of events hardly ever."""
    return len(table) >= _FEWEST_RISING and bool((np.diff(figures(table, column.index)) > 0).all())


def by_series(table: Table, profiles: Sequence[Profile]) -> Table:
    """The rows in an order in which each mostly follows its series' last one."""
    labels = [
        it.index
        for it in profiles
        if it.content != "period" and it.distinct <= len(table) / 4
        if not it.numeric or is_balanced(table, it)
    ]
    return table.take(np.argsort(group(table.codes[:, labels].T, len(table))[0], kind="stable"))


def unrest(ordered: Table, column: Profile) -> float:
    """About 1 or more for counts of events, and far less for codes, sizes and settings."""
    values = figures(ordered, column.index)
    return step_of(values, np.sqrt(np.abs(values)))


def is_rate_of(ordered: Table, rate: Profile, counts: Profile) -> bool:
    """Whether one over the other is a population, which is far steadier than its events."""
    own, events = (figures(ordered, it.index) for it in (rate, counts))
    if not is_fractional(own) or unrest(ordered, counts) < 0.5:
        return False
    people = events / np.where(own > 0, own, np.nan)
    return 0 < step_of(people, people) < 0.4 * step_of(events, events)


def quotients(table: Table, columns: Sequence[Profile]) -> list[Quotient]:
    sample = table.take(np.arange(0, len(table), len(table) // _SAMPLE_ROWS + 1))
    values = [(it, figures(sample, it.index)) for it in columns[:_MOST_COLUMNS]]
    sizes = {it.index: np.nansum(own) for it, own in values}
    found = []
    for (rate, own), (events, above), (exposure, below) in permutations(values, 3):
        # The exposure is the events over the rate too, so the sizes tell which is which.
        likely = "derived" in rate.hints or not is_fractional(above)
        if (
            likely
            and sizes[events.index] < sizes[exposure.index]
            and _is_quotient(own, above, below)
        ):
            found.append(Quotient(rate, events, exposure))
    return found


def _is_quotient(rate: Floats, events: Floats, exposure: Floats) -> bool:
    known = (rate > 0) & (events > 0) & (exposure > 0)
    if len(np.unique(rate[known])) < MIN_PERIODS:
        return False
    rate, exact = rate[known], events[known] / exposure[known]
    exact *= _UNITS[np.abs(np.log(np.median(rate / exact) / _UNITS)).argmin()]
    # Rounding moves a rate by far less than the rates differ from each other.
    return bool((np.abs(rate - exact) <= np.minimum(0.03 * exact, rate.std() / 5)).mean() >= 0.9)


def row_total(table: Table, columns: Sequence[Profile]) -> Profile | None:
    """The column that is the sum of the others."""
    if len(columns) < 3:
        return None
    values = np.nan_to_num([figures(table, it.index) for it in columns])
    largest = int(values.sum(axis=1).argmax())
    miss = np.abs(values.sum(axis=0) - 2 * values[largest]).sum()
    allowed = 0.02 if sounds_like_total(columns[largest].name) else 1e-4
    return columns[largest] if miss < allowed * values[largest].sum() else None


def exceed_their_total(table: Table, columns: Sequence[Profile]) -> bool:
    """A column that is often above the total is no part of it, but a figure of another kind."""
    values = np.nan_to_num([figures(table, it.index) for it in columns])
    named = np.array([sounds_like_total(it.name) for it in columns])
    if is_fractional(values[named]):
        return False  # The total of rates lies among them.
    return bool(named.any() and (values.max(axis=0) > values[named].max(axis=0)).mean() > 0.25)


def is_balanced(table: Table, column: Profile) -> bool:
    counts = np.bincount(table.distinct(column.index)[0])
    return bool(counts.min() >= max(4, counts.max() / 2))


def smaller_first(table: Table, one: Profile, other: Profile) -> list[Profile]:
    """Two columns as events and exposure, if one is always far above the other."""
    first, second = figures(table, one.index), figures(table, other.index)
    if not (first > second).any() and far_below(table, one, other):
        return [one, other]
    if not (second > first).any() and far_below(table, other, one) and not one.hints:
        return [other, one]
    return []


def far_below(table: Table, one: Profile, other: Profile, times: int = 4) -> bool:
    small, large = (np.nansum(figures(table, it.index)) for it in (one, other))
    return bool(times * small < large)


def are_same(table: Table, one: Profile, other: Profile) -> bool:
    return np.array_equal(table.codes[:, one.index], table.codes[:, other.index])
