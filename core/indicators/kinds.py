"""The kinds of indicator. A new one is a function to its `Formula`, and a line in `KINDS`."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from core.arrays import Bools, Floats
from core.data.aggregate import ratio
from core.data.hierarchy import Hierarchy
from core.errors import some_of
from core.indicators import life_table
from core.indicators.indicator import Doubt, Formula, Indicator, IndicatorKind, Standard
from core.indicators.selection import AgeRange, inside_group, on_levels, spelled
from core.options import Measure

_WIDEST_GROUP = 10
# A death rate that would keep the open group alive for over a century is as good as none.
_LEAST_OPEN_RATE = 0.01
# Few are alive to be counted from this age on, so a gap there hardly moves a life table.
_OLDEST_AGES = 95
_CHILDBEARING = 15, 45


def rate(indicator: Indicator, hierarchy: Hierarchy) -> Formula:
    return _of_sums(indicator, hierarchy, lambda d, e: indicator.per * ratio(d, e, np.nan))


def events(indicator: Indicator, hierarchy: Hierarchy) -> Formula:
    return _of_sums(indicator, hierarchy, lambda d, _: d)


def exposure(indicator: Indicator, hierarchy: Hierarchy) -> Formula:
    return _of_sums(indicator, hierarchy, lambda _, e: e)


def standardised_rate(indicator: Indicator, hierarchy: Hierarchy) -> Formula:
    """`Σ w m / Σ w`, over the age groups that the data and the standard share."""
    standard = indicator.standard
    assert standard is not None
    own = np.array([*standard.starts, standard.stop or np.inf])
    ages = AgeRange.of(indicator, hierarchy, _ages_of(standard, hierarchy))
    edges = _shared_edges(indicator, ages.edges, own)
    weights = np.diff(np.cumsum([0, *standard.weights])[np.searchsorted(own, edges)])
    if not weights.sum():
        raise indicator.refusal("invalid_request", "standard", "its weights are 0 at these ages.")
    coarse = [
        spelled(start, stop)
        for start, stop in pairwise(edges)
        if all(((start < it) & (it < stop)).any() for it in (ages.edges, own))
    ]

    def doubts(d: Floats, e: Floats) -> Iterator[Doubt]:
        yield _without_exposure(e, edges, "which count as having no events")
        if coarse:
            problem = (
                "the age groups of the data and of the standard overlap, so both were added up to "
                f"{some_of(coarse, 5, ', ')}. Changes in the ages within these are not removed"
            )
            yield Doubt("wide_age_groups", problem)

    value = _weighted_rates(indicator.per * weights / weights.sum())
    return Formula(nodes=ages.nodes, cells=ages.cells(edges), value=value, doubts=doubts)


def life_expectancy(indicator: Indicator, hierarchy: Hierarchy) -> Formula:
    """At `age`; with `ages`, the years lived between them.

    An open group without deaths would live for ever. It takes the whole panel's rate in that
    group, or else its own highest rate at any age.
    """
    ages = AgeRange.of(indicator, hierarchy, (indicator.age, np.inf))
    starts, widths, is_open = ages.edges[:-1], ages.widths, np.isinf(ages.edges[-1])
    wide = np.isfinite(widths) & (widths > _WIDEST_GROUP)
    # The whole panel's schedule comes first, to lend its open group.
    whole = AgeRange.of(replace(indicator, levels=None), hierarchy, (indicator.age, np.inf))
    cells = replace(ages, members=np.vstack([whole.members[:1], ages.members])).cells(ages.edges)

    def rates(d: Floats, e: Floats) -> Floats:
        return np.maximum(ratio(d, e), 0.0).reshape(len(ages.nodes) + 1, len(starts), -1)

    def value(d: Floats, e: Floats) -> Floats:
        m = rates(d, e)
        if is_open and (none := m[:, -1] < _LEAST_OPEN_RATE).any():
            lent = np.where(none[0], m.max(axis=1), m[0, -1])
            m[:, -1] = np.where(none, np.where(lent > 0, lent, np.nan), m[:, -1])
        years = life_table.expectancy(m[1:], starts, widths)
        gaps = _without_exposure(e[len(starts) :], ages.edges).where
        return np.where(np.asarray(gaps) | _nobody(e[len(starts) :], len(starts)), np.nan, years)

    def doubts(d: Floats, e: Floats) -> Iterator[Doubt]:
        yield _without_exposure(e[len(starts) :], ages.edges, "so there is no figure")
        if is_open and starts[-1] < _OLDEST_AGES:
            problem = (
                f"the open group {ages.labels[-1]} has next to no deaths in some periods, and "
                "takes the rate of the whole panel, or of a younger group. Check that the events "
                "are all deaths, or add up periods with `over`"
            )
            lived = e.reshape(len(ages.nodes) + 1, len(starts), -1)[1:].any(axis=1)
            yield Doubt(
                "open_group_empty", problem, lived & (rates(d, e)[1:, -1] < _LEAST_OPEN_RATE)
            )
        if wide.any():
            named = some_of([ages.labels[at] for at in np.flatnonzero(wide)], 5, ", ")
            problem = (
                f"deaths are put at the middle of age groups over {_WIDEST_GROUP} years wide "
                f"({named}), which can be off by years. Send narrower groups"
            )
            yield Doubt("wide_age_groups", problem)

    return Formula(nodes=ages.nodes, cells=cells, value=value, doubts=doubts)


def total_fertility(indicator: Indicator, hierarchy: Hierarchy) -> Formula:
    """`Σ n f`, for groups `n` years wide. An open group counts as wide as the one before it."""
    ages = AgeRange.of(indicator, hierarchy)
    (first, stop), edges, widths = _CHILDBEARING, ages.edges, ages.widths
    holes = [(first, edges[0]), (edges[-1], stop)]
    if not indicator.ages and (missing := [spelled(*it) for it in holes if it[0] < it[1]]):
        problem = (
            f"it needs at least the ages {spelled(first, stop)}, and the data lack "
            f"{', '.join(missing)}. Send those, or limit it with `ages`."
        )
        raise indicator.refusal("ages_missing", "ages", problem)
    if np.isinf(widths[0]):
        raise indicator.refusal("ages_missing", "ages", "it needs an age group that is closed.")
    # The width of "under 20" or "45+" need not be that of the ages in its exposure.
    unsure = np.isinf(widths) | (edges[:-1] == 0)
    widths = np.where(np.isinf(widths), np.roll(widths, 1), widths)

    def doubts(d: Floats, e: Floats) -> Iterator[Doubt]:
        yield _without_exposure(e, edges, "which count as having no births")
        births = d.reshape(len(ages.nodes), len(widths), -1).any(axis=(0, 2))
        for at in np.flatnonzero(unsure & births):
            problem = (
                f"the group {ages.labels[at]} counts as {widths[at]:g} years wide. If its exposure "
                "is of other ages, give it their label, such as 15-19 or 45-49"
            )
            yield Doubt("wide_age_groups", problem)

    value = _weighted_rates(widths)
    return Formula(nodes=ages.nodes, cells=ages.cells(edges), value=value, doubts=doubts)


class Kind(NamedTuple):
    formula: Callable[[Indicator, Hierarchy], Formula]
    measures: tuple[Measure, ...]


KINDS: dict[IndicatorKind, Kind] = {
    "rate": Kind(rate, ("rate", "proportion")),
    "events": Kind(events, ("rate", "proportion", "count")),
    "exposure": Kind(exposure, ("rate", "proportion")),
    "standardised_rate": Kind(standardised_rate, ("rate", "proportion")),
    "life_expectancy": Kind(life_expectancy, ("rate",)),
    "total_fertility": Kind(total_fertility, ("rate",)),
}


def _of_sums(
    indicator: Indicator, hierarchy: Hierarchy, value: Callable[[Floats, Floats], Floats]
) -> Formula:
    """One cell for each node: the node itself, or its sum over the indicator's `ages`."""
    if indicator.ages:
        ages = AgeRange.of(indicator, hierarchy)
        return Formula(nodes=ages.nodes, cells=ages.cells(ages.edges[[0, -1]]), value=value)
    nodes = on_levels(indicator, hierarchy, np.arange(hierarchy.size))
    cells = sparse.eye_array(hierarchy.size, format="csr")[nodes]
    return Formula(nodes=nodes, cells=cells, value=value)


def _weighted_rates(weights: Floats) -> Callable[[Floats, Floats], Floats]:
    def value(d: Floats, e: Floats) -> Floats:
        rates = ratio(d, e).reshape(-1, len(weights), d.shape[1])
        return np.where(_nobody(e, len(weights)), np.nan, np.einsum("g,ngp->np", weights, rates))

    return value


def _nobody(e: Floats, groups: int) -> Bools:
    return np.asarray(~e.reshape(-1, groups, e.shape[1]).any(axis=1))


def _without_exposure(e: Floats, edges: Floats, consequence: str = "") -> Doubt:
    """Of the nodes that exist, and yet have nobody in a closed group below the oldest ages."""
    groups = len(edges) - 1
    matters = (edges[:-1] < _OLDEST_AGES) & np.isfinite(edges[1:])
    gaps = ~e.reshape(-1, groups, e.shape[1])[:, matters].all(axis=1) & ~_nobody(e, groups)
    problem = (
        f"in some periods there are age groups without exposure, {consequence}. Send wider "
        "groups, set `hierarchy.open_age`, or choose larger `levels`"
    )
    return Doubt("age_without_exposure", problem, gaps)


def _ages_of(standard: Standard, hierarchy: Hierarchy) -> tuple[float, float]:
    """Those of the standard and of the data together: neither may drop an age unasked."""
    first, stop = standard.starts[0], standard.stop or np.inf
    if ages := hierarchy.ages:
        return min(first, ages.starts[0]), max(stop, ages.stops[-1] or np.inf)
    return first, stop


def _shared_edges(indicator: Indicator, data: Floats, standard: Floats) -> Floats:
    asked = data[0], data[-1]
    holes = [(data[0], standard[0]), (standard[-1], data[-1])]
    if missing := [spelled(*hole) for hole in holes if hole[0] < hole[1]]:
        problem = (
            f"the standard lacks the ages {', '.join(missing)}. Give them weights, or limit the "
            "indicator with `ages`."
        )
        raise indicator.refusal("ages_missing", "standard", problem)
    for start, stop in pairwise(standard):
        if any(start < limit < stop for limit in asked):
            raise inside_group(indicator, "ages", asked, start, stop, "standard")
    edges = np.intersect1d(data, standard)
    within = standard[(data[0] <= standard) & (standard <= data[-1])]
    if len(edges) == 2 < min(len(data), len(within)):
        problem = (
            "the data and the standard share no age groups, so nothing would be standardised. "
            "Give `standard` as a weight for each of the data's labels."
        )
        raise indicator.refusal("no_shared_ages", "standard", problem)
    return edges
