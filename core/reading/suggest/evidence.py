"""What the numbers prove of a column, whatever it is called."""

from collections.abc import Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np

from core.arrays import Floats
from core.data.panel import MIN_PERIODS
from core.reading.cells.figures import figures, is_fractional
from core.reading.cells.table import Table
from core.reading.suggest.profile import Profile

_SAMPLE_ROWS = 300
_MOST_COLUMNS = 12
_UNITS = 10.0 ** np.arange(7)


class Quotient(NamedTuple):
    """`rate` is `events` over `exposure`, times a power of ten."""

    rate: Profile
    events: Profile
    exposure: Profile


def counts_rows(table: Table, column: Profile) -> bool:
    """Whether it goes 1, 2, 3 down the rows, as a row's number or a week's does."""
    values = figures(table.take(np.arange(min(len(table), _SAMPLE_ROWS))), column.index)
    steps = np.diff(values := values[values >= 0])
    if len(values) < MIN_PERIODS or (values % 1).any():
        return False
    # One that starts later, or skips, is what is left of a longer table.
    return bool(
        (steps == 1).mean() >= 0.8
        and (values.min() <= 1 or not column.hints & {"events", "exposure"})
    )


def quotients(table: Table, columns: Sequence[Profile]) -> list[Quotient]:
    sample = table.take(np.arange(0, len(table), len(table) // _SAMPLE_ROWS + 1))
    values = [(it, figures(sample, it.index)) for it in columns[:_MOST_COLUMNS]]
    found = []
    for rate, own in (it for it in values if is_fractional(it[1]) or "derived" in it[0].hints):
        for (events, above), (exposure, below) in permutations(
            (it for it in values if it[0] is not rate), 2
        ):
            # The events are the exposure times the rate too, so the sizes tell which is which.
            counted = not is_fractional(above) or "derived" in rate.hints
            if counted and np.nansum(above) < np.nansum(below) and _is_quotient(own, above, below):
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
