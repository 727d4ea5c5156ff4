"""Direct standardisation. standards.json has the standard populations and their sources."""

import json
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Literal

import numpy as np

from core.arrays import Floats
from core.data.aggregate import ratio
from core.data.hierarchy import Hierarchy
from core.errors import some_of
from core.indicators.confidence import Bounds, dobson
from core.indicators.indicator import Caveat, Formula, Indicator, Standard
from core.indicators.selection import (
    AgeRange,
    exposure_caveat,
    inside_group,
    spelled,
    weighted_formula,
    wide_caveats,
)
from core.messages import worded

StandardName = Literal["esp2013", "esp1976", "who", "segi", "us2000", "australia2001", "canada2011"]

STANDARDS = {
    name: Standard(tuple(entry["starts"]), None, tuple(entry["weights"]))
    for name, entry in json.loads(Path(__file__).with_suffix(".json").read_bytes()).items()
}
# A group with less of the largest weight than this hides no small count in another.
_NEGLIGIBLE = 1e-4


def standardised_rate(indicator: Indicator, hierarchy: Hierarchy) -> Formula:
    """`Σ w m / Σ w`, over the age groups that the data and the standard share."""
    assert indicator.standard is not None
    ages = AgeRange.of(indicator, hierarchy, _ages_of(indicator.standard, hierarchy))
    edges, weights, overlaps = _shared(indicator, ages)
    by_group = weighted_formula(ages.cells(edges), indicator.per * weights)
    most = indicator.per if indicator.measure == "proportion" else np.inf

    def confidence(d: Floats, e: Floats, size: Floats, tail: float) -> Bounds:
        assert by_group.confidence is not None
        lower, upper = by_group.confidence(d, e, size, tail)
        return lower, np.minimum(upper, most)

    def caveats(d: Floats, e: Floats) -> Iterator[Caveat]:
        yield exposure_caveat(e, weights > 0, worded("phrase.as_no_events"))
        yield from overlaps

    groups = weights > _NEGLIGIBLE * weights.max()
    return replace(by_group, caveats=caveats, confidence=confidence, groups=groups)


def potential_years_of_life_lost(indicator: Indicator, hierarchy: Hierarchy) -> Formula:
    """`Σ d (until - the middle of its group)`, over the exposure at the same ages.

    With a standard, it is the weighted mean of that in each group that the two share.
    """
    first, last = indicator.ages or (0, None)
    stop = indicator.until if last is None else min(last + 1, indicator.until)
    field = "until" if stop == indicator.until and not first else "ages"
    ages = AgeRange.of(replace(indicator, ages=None), hierarchy, (first, stop), field)
    edges, weights, overlaps = (
        _shared(indicator, ages) if indicator.standard else (ages.edges[[0, -1]], np.ones(1), [])
    )
    group = np.searchsorted(edges, ages.edges[:-1], side="right") - 1
    years = indicator.per * weights[group] * (indicator.until - ages.edges[:-1] - ages.widths / 2)

    def shared_exposure(e: Floats) -> Floats:
        return np.add.reduceat(e, np.searchsorted(ages.edges, edges[:-1]), axis=1)

    def of_one_death(e: Floats) -> Floats:
        return ratio(years[:, None], shared_exposure(e)[:, group])

    def caveats(d: Floats, e: Floats) -> Iterator[Caveat]:
        yield exposure_caveat(shared_exposure(e), weights > 0, worded("phrase.as_no_events"))
        yield from (*overlaps, *wide_caveats(ages))

    return Formula(
        nodes=ages.nodes,
        cells=ages.cells(ages.edges),
        value=lambda d, e: np.where(e.any(axis=1), (of_one_death(e) * d).sum(axis=1), np.nan),
        caveats=caveats,
        confidence=lambda d, e, size, tail: dobson(of_one_death(e), d, e, size, tail),
        groups=(weights > _NEGLIGIBLE * weights.max())[group],
    )


def _shared(indicator: Indicator, ages: AgeRange) -> tuple[Floats, Floats, list[Caveat]]:
    """The edges of the groups that the data and the standard share, their shares of the
    standard, and a caveat if both had to be widened."""
    standard = indicator.standard
    assert standard is not None
    own = np.array([*standard.starts, standard.stop or np.inf])
    edges = _shared_edges(indicator, ages.edges, own)
    weights = np.diff(np.cumsum([0, *standard.weights])[np.searchsorted(own, edges)])
    if not weights.sum():
        raise indicator.refusal("standard", worded("invalid_request.zero_weights"))
    coarse = [
        spelled(start, stop)
        for start, stop in pairwise(edges)
        if all(((start < it) & (it < stop)).any() for it in (ages.edges, own))
    ]
    overlap = Caveat(worded("wide_age_groups.overlap", groups=some_of(coarse, 5, ", ")))
    return edges, weights / weights.sum(), [overlap] if coarse else []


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
        message = worded("ages_missing.in_standard", lacking=", ".join(missing))
        raise indicator.refusal("standard", message)
    for start, stop in pairwise(standard):
        if any(start < limit < stop for limit in asked):
            raise inside_group(indicator, "ages", asked, start, stop, "standard")
    edges = np.intersect1d(data, standard)
    within = standard[(data[0] <= standard) & (standard <= data[-1])]
    if len(edges) == 2 < min(len(data), len(within)):
        raise indicator.refusal("standard", worded("no_shared_ages.standard"))
    return edges
