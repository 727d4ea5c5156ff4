"""Indicators of a population's age structure. They read the exposure, and no events."""

from dataclasses import replace

import numpy as np

from core.arrays import Floats
from core.data.aggregate import ratio
from core.data.hierarchy import Hierarchy
from core.indicators.indicator import Formula, Indicator
from core.indicators.selection import AgeRange

_WORKING_AGES = 15, 64
_WHOLE_LIFE = 0, np.inf


def median_age(indicator: Indicator, hierarchy: Hierarchy) -> Formula:
    """The age that half are under, with each group's people spread evenly over its years.

    NaN where it lies in the open group.
    """
    ages = AgeRange.of(indicator, hierarchy, _WHOLE_LIFE, "kind")
    starts, widths = ages.edges[:-1], np.where(np.isinf(ages.widths), np.nan, ages.widths)

    def value(_: Floats, people: Floats) -> Floats:
        below = np.cumsum(people, axis=1)
        group = np.argmax(below >= below[:, -1:] / 2, axis=1, keepdims=True)
        own, reached = (np.take_along_axis(it, group, axis=1) for it in (people, below))
        share = ratio(below[:, -1:] / 2 - reached + own, own, np.nan)
        median: Floats = (starts[group] + widths[group] * share)[:, 0]
        return median

    return Formula(nodes=ages.nodes, cells=ages.cells(ages.edges), value=value)


def dependency_ratio(indicator: Indicator, hierarchy: Hierarchy) -> Formula:
    """Those outside the `ages`, by default 15 to 64, for each 100 inside."""
    inside = AgeRange.of(replace(indicator, ages=indicator.ages or _WORKING_AGES), hierarchy)
    whole = AgeRange.of(replace(indicator, ages=None), hierarchy, _WHOLE_LIFE, "kind")
    edges = np.unique([*_WHOLE_LIFE, *inside.edges[[0, -1]]])
    at = int(np.searchsorted(edges, inside.edges[0]))

    def value(_: Floats, people: Floats) -> Floats:
        return 100 * ratio(people.sum(axis=1) - people[:, at], people[:, at], np.nan)

    return Formula(nodes=whole.nodes, cells=whole.cells(edges), value=value)
