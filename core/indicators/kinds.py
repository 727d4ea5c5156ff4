"""The kinds of indicator. A new one is a function to its `Formula`, and a line in `KINDS`."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from core.arrays import Floats
from core.data.aggregate import ratio
from core.data.hierarchy import Hierarchy
from core.indicators.indicator import Caveat, Cells, Formula, Indicator
from core.indicators.life_table import life_expectancy
from core.indicators.selection import (
    OLDEST_AGES,
    AgeRange,
    exposure_caveat,
    on_levels,
    spelled,
    weighted_rates,
)
from core.indicators.standards import standardised_rate
from core.messages import worded
from core.options import Measure

_CHILDBEARING = 15, 45


def rate(indicator: Indicator, hierarchy: Hierarchy) -> Formula:
    return _of_sums(indicator, hierarchy, lambda d, e: indicator.per * ratio(d, e, np.nan))


def events(indicator: Indicator, hierarchy: Hierarchy) -> Formula:
    return _of_sums(indicator, hierarchy, lambda d, _: d)


def exposure(indicator: Indicator, hierarchy: Hierarchy) -> Formula:
    return _of_sums(indicator, hierarchy, lambda _, e: e)


def total_fertility(indicator: Indicator, hierarchy: Hierarchy) -> Formula:
    """`Σ n f`, for groups `n` years wide. An open group counts as wide as the one before it."""
    ages = AgeRange.of(indicator, hierarchy)
    (first, stop), edges, widths = _CHILDBEARING, ages.edges, ages.widths
    holes = [(first, edges[0]), (edges[-1], stop)]
    if not indicator.ages and (missing := [spelled(*it) for it in holes if it[0] < it[1]]):
        needed, lacking = spelled(first, stop), ", ".join(missing)
        message = worded("ages_missing.childbearing", needed=needed, lacking=lacking)
        raise indicator.refusal("ages", message)
    if np.isinf(widths[0]):
        raise indicator.refusal("ages", worded("ages_missing.no_closed_group"))
    # The width of "under 20" or "45+" need not be that of the ages in its exposure.
    unsure = np.isinf(widths) | (edges[:-1] == 0)
    widths = np.where(np.isinf(widths), np.roll(widths, 1), widths)

    def caveats(d: Floats, e: Floats) -> Iterator[Caveat]:
        yield exposure_caveat(e, edges[:-1] < OLDEST_AGES, worded("phrase.as_no_births"))
        births = d.any(axis=(0, 2))
        for at in np.flatnonzero(unsure & births):
            yield Caveat(worded("wide_age_groups.open", group=ages.labels[at], width=widths[at]))

    value = partial(weighted_rates, widths)
    return Formula(nodes=ages.nodes, cells=ages.cells(edges), value=value, caveats=caveats)


class Kind(NamedTuple):
    formula: Callable[[Indicator, Hierarchy], Formula]
    measures: tuple[Measure, ...]
    reads: tuple[str, ...] = ()
    """Which of the fields that only some kinds have apply to it: `standard` and `age`."""
    rests_on_events: bool = True
    """So that `min_events` withholds it where they are few."""


_RATIOS: tuple[Measure, ...] = ("rate", "proportion")
KINDS: dict[str, Kind] = {
    "rate": Kind(rate, _RATIOS),
    "events": Kind(events, (*_RATIOS, "count")),
    "exposure": Kind(exposure, _RATIOS, rests_on_events=False),
    "standardised_rate": Kind(standardised_rate, _RATIOS, reads=("standard",)),
    "life_expectancy": Kind(life_expectancy, ("rate",), reads=("age",)),
    "total_fertility": Kind(total_fertility, ("rate",)),
}


def _of_sums(
    indicator: Indicator, hierarchy: Hierarchy, value: Callable[[Floats, Floats], Floats]
) -> Formula:
    """One cell for each node: the node itself, or its sum over the indicator's `ages`."""
    if indicator.ages:
        ages = AgeRange.of(indicator, hierarchy)
        cells = ages.cells(ages.edges[[0, -1]])
    else:
        nodes = on_levels(indicator, hierarchy, np.arange(hierarchy.size))
        own = sparse.eye_array(hierarchy.size, format="csr")[nodes]
        cells = Cells(nodes=nodes, of_events=own, of_exposure=own)
    return Formula(nodes=cells.nodes, cells=cells, value=lambda d, e: value(d[:, 0], e[:, 0]))
