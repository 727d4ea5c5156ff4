"""Indirect standardisation: an area's events over those expected at the whole area's rates."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from core.arrays import Floats, Ints
from core.data.aggregate import ratio
from core.data.hierarchy import Hierarchy
from core.indicators.confidence import Bounds, poisson
from core.indicators.indicator import Caveat, Cells, Formula, Indicator
from core.indicators.selection import AgeRange
from core.messages import worded


def standardised_ratio(indicator: Indicator, hierarchy: Hierarchy) -> Formula:
    """`Σ d / Σ e M`, over the ages and the `strata`. `M` is the rate of all areas together.

    The columns over which the exposure is shared are causes, and each has its own `M`.
    """
    ages = AgeRange.of(indicator, hierarchy)
    every = AgeRange.of(replace(indicator, levels=None), hierarchy)
    wholes, whole_of = np.unique(_over_populations(hierarchy)[ages.nodes], return_inverse=True)
    read = ages.after(every, np.searchsorted(every.nodes, wholes))
    cells = _stratified(read.cells(read.edges), hierarchy, indicator.strata)

    def expected(d: Floats, e: Floats) -> Floats:
        rates = ratio(d[: len(wholes)], e[: len(wholes)])
        return np.asarray((e[len(wholes) :] * rates[whole_of]).sum(axis=1))

    def observed(d: Floats) -> Floats:
        return np.asarray(d[len(wholes) :].sum(axis=1))

    def confidence(d: Floats, e: Floats, size: Floats, tail: float) -> Bounds:
        (lower, upper), due = poisson(observed(d), size, tail), expected(d, e)
        return ratio(lower, due, np.nan), ratio(upper, due, np.nan)

    def caveats(d: Floats, e: Floats) -> Iterator[Caveat]:
        assert hierarchy.ages is not None
        kept = {*hierarchy.dimension_of(hierarchy.ages.column), *indicator.strata}
        if kept >= set(hierarchy.population_columns):
            yield Caveat(worded("standardised_ratio_strata.no_areas"))

    return Formula(
        nodes=ages.nodes,
        cells=cells,
        value=lambda d, e: ratio(observed(d), expected(d, e), np.nan),
        caveats=caveats,
        confidence=confidence,
    )


def _over_populations(hierarchy: Hierarchy) -> Ints:
    """For each node, the one with its cause alone."""
    nodes = np.empty(hierarchy.size, np.int64)
    for level in hierarchy.levels:
        causes = set(level.columns) - set(hierarchy.population_columns)
        nodes[level.node_of] = hierarchy.level(causes).node_of
    return nodes


def _stratified(cells: Cells, hierarchy: Hierarchy, strata: tuple[str, ...]) -> Cells:
    """Each cell split by the labels of these columns, and so made of the finest series."""
    level = hierarchy.population_level
    places = [level.columns.index(column) for column in strata]
    labels = [tuple(own[at] for at in places) for own in level.labels]
    number = {own: at for at, own in enumerate(dict.fromkeys(labels))}
    of_population = np.array([number[own] for own in labels])

    def split(members: sparse.csr_array, stratum: Ints, first: int) -> sparse.csr_array:
        cell, member = members.nonzero()
        places = cell * len(number) + stratum[member], first + member
        return sparse.csr_array(
            (np.ones(len(cell)), places), (cells.count * len(number), hierarchy.size)
        )

    series = cells.of_events @ hierarchy.summing
    populations = cells.of_exposure @ hierarchy.populations.summing[hierarchy.population_node]
    return Cells(
        nodes=cells.nodes,
        of_events=split(
            series, of_population[hierarchy.population_of], hierarchy.bottom_nodes.start
        ),
        of_exposure=split(populations, of_population, level.start),
    )
