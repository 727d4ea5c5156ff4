"""Direct standardisation. standards.json has the standard populations and their sources."""

import json
from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Literal

import numpy as np

from core.arrays import Floats
from core.data.hierarchy import Hierarchy
from core.errors import some_of
from core.indicators.indicator import Caveat, Formula, Indicator, Standard
from core.indicators.selection import (
    AgeRange,
    exposure_caveat,
    inside_group,
    spelled,
    weighted_rates,
)
from core.messages import worded

StandardName = Literal["esp2013", "esp1976", "who", "segi", "us2000", "australia2001", "canada2011"]

STANDARDS = {
    name: Standard(tuple(entry["starts"]), None, tuple(entry["weights"]))
    for name, entry in json.loads(Path(__file__).with_suffix(".json").read_bytes()).items()
}


def standardised_rate(indicator: Indicator, hierarchy: Hierarchy) -> Formula:
    """`Σ w m / Σ w`, over the age groups that the data and the standard share."""
    standard = indicator.standard
    assert standard is not None
    own = np.array([*standard.starts, standard.stop or np.inf])
    ages = AgeRange.of(indicator, hierarchy, _ages_of(standard, hierarchy))
    edges = _shared_edges(indicator, ages.edges, own)
    weights = np.diff(np.cumsum([0, *standard.weights])[np.searchsorted(own, edges)])
    if not weights.sum():
        raise indicator.refusal("standard", worded("invalid_request.zero_weights"))
    coarse = [
        spelled(start, stop)
        for start, stop in pairwise(edges)
        if all(((start < it) & (it < stop)).any() for it in (ages.edges, own))
    ]

    def caveats(d: Floats, e: Floats) -> Iterator[Caveat]:
        yield exposure_caveat(e, weights > 0, worded("phrase.as_no_events"))
        if coarse:
            yield Caveat(worded("wide_age_groups.overlap", groups=some_of(coarse, 5, ", ")))

    value = partial(weighted_rates, indicator.per * weights / weights.sum())
    return Formula(nodes=ages.nodes, cells=ages.cells(edges), value=value, caveats=caveats)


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
