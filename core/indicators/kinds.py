"""The kinds of indicator. A new one is a function to its `Formula`, and a line in `KINDS`."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from core.arrays import Floats
from core.data.aggregate import ratio
from core.data.hierarchy import Hierarchy
from core.indicators.comparisons import pairings
from core.indicators.confidence import Bounds, poisson, wilson
from core.indicators.decomposition import das_gupta
from core.indicators.indicator import Caveat, Cells, Formula, Indicator
from core.indicators.indirect import standardised_ratio
from core.indicators.life_table import life_expectancy, probability_of_dying
from core.indicators.selection import (
    OLDEST_AGES,
    AgeRange,
    exposure_caveat,
    on_levels,
    spelled,
    weighted_formula,
)
from core.indicators.standards import potential_years_of_life_lost, standardised_rate
from core.indicators.structure import dependency_ratio, median_age
from core.messages import worded
from core.options import Measure

_CHILDBEARING = 15, 45


def rate(indicator: Indicator, hierarchy: Hierarchy) -> Formula:
    cells, per = _cells(indicator, hierarchy), indicator.per

    def value(d: Floats, e: Floats) -> Floats:
        return per * ratio(d[:, 0], e[:, 0], np.nan)

    def confidence(d: Floats, e: Floats, size: Floats, tail: float) -> Bounds:
        lower, upper = _of_events(indicator, d, e, size, tail)
        return value(lower[:, None], e), value(upper[:, None], e)

    return Formula(
        nodes=cells.nodes,
        cells=cells,
        value=value,
        confidence=confidence,
        decomposition=das_gupta(cells, hierarchy, per) if indicator.decompose else None,
    )


def events(indicator: Indicator, hierarchy: Hierarchy) -> Formula:
    cells = _cells(indicator, hierarchy)
    return Formula(
        nodes=cells.nodes,
        cells=cells,
        value=lambda d, _: d[:, 0],
        confidence=partial(_of_events, indicator),
        decomposition=das_gupta(cells, hierarchy, None) if indicator.decompose else None,
    )


def exposure(indicator: Indicator, hierarchy: Hierarchy) -> Formula:
    cells = _cells(indicator, hierarchy)
    return Formula(nodes=cells.nodes, cells=cells, value=lambda _, e: e[:, 0])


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

    return replace(weighted_formula(ages.cells(edges), widths), caveats=caveats)


class Kind(NamedTuple):
    formula: Callable[[Indicator, Hierarchy], Formula]
    measures: tuple[Measure, ...]
    reads: tuple[str, ...] = ()
    """Which of the fields that only some kinds have apply to it: `standard`, `age`, `until`,
    `strata` and `decompose`."""
    rests_on_events: bool = True
    """So that `min_events` withholds it where they are few."""
    of_life_table: bool = False


_RATIOS: tuple[Measure, ...] = ("rate", "proportion")
KINDS: dict[str, Kind] = {
    "rate": Kind(rate, _RATIOS, reads=("decompose",)),
    "events": Kind(events, (*_RATIOS, "count"), reads=("decompose",)),
    "exposure": Kind(exposure, _RATIOS, rests_on_events=False),
    "standardised_rate": Kind(standardised_rate, _RATIOS, reads=("standard",)),
    "life_expectancy": Kind(
        life_expectancy, ("rate",), reads=("age", "decompose"), of_life_table=True
    ),
    "total_fertility": Kind(total_fertility, ("rate",)),
    "probability_of_dying": Kind(probability_of_dying, ("rate",), of_life_table=True),
    "potential_years_of_life_lost": Kind(
        potential_years_of_life_lost, ("rate",), reads=("standard", "until")
    ),
    "standardised_ratio": Kind(standardised_ratio, _RATIOS, reads=("strata",)),
    "median_age": Kind(median_age, _RATIOS, rests_on_events=False),
    "dependency_ratio": Kind(dependency_ratio, _RATIOS, rests_on_events=False),
}


def formula_of(indicator: Indicator, hierarchy: Hierarchy) -> Formula:
    """Its kind's, with the nodes that it compares."""
    formula = KINDS[indicator.kind].formula(indicator, hierarchy)
    return replace(formula, pairings=list(pairings(indicator, hierarchy, formula.nodes)))


def _cells(indicator: Indicator, hierarchy: Hierarchy) -> Cells:
    """One for each node: the node itself, or its sum over the indicator's `ages`."""
    if indicator.ages:
        ages = AgeRange.of(indicator, hierarchy)
        return ages.cells(ages.edges[[0, -1]])
    nodes = on_levels(indicator, hierarchy, np.arange(hierarchy.size))
    own = sparse.eye_array(hierarchy.size, format="csr")[nodes]
    return Cells(nodes=nodes, of_events=own, of_exposure=own)


def _of_events(indicator: Indicator, d: Floats, e: Floats, size: Floats, tail: float) -> Bounds:
    """The confidence interval of the events of a single cell."""
    if indicator.measure == "proportion":
        return wilson(d[:, 0], e[:, 0], size, tail)
    return poisson(d[:, 0], size, tail)
