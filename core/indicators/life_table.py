"""Life expectancy from death rates."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from core.arrays import Floats
from core.data.aggregate import ratio
from core.data.hierarchy import Hierarchy
from core.errors import some_of
from core.indicators.indicator import Caveat, Formula, Indicator
from core.indicators.selection import OLDEST_AGES, AgeRange, exposure_caveat, unpeopled
from core.messages import worded

_WIDEST_GROUP = 10
# A death rate that would keep the open group alive for over a century is as good as none.
_LEAST_OPEN_RATE = 0.01


def life_expectancy(indicator: Indicator, hierarchy: Hierarchy) -> Formula:
    """At `age`; with `ages`, the years lived between them."""
    ages, every = (
        AgeRange.of(it, hierarchy, (indicator.age, np.inf))
        for it in (indicator, replace(indicator, levels=None))
    )
    # The whole panel's schedule comes first, for the nodes whose open group has no deaths.
    with_whole: dict[str, Any] = {
        name: np.concatenate([getattr(every, name)[:1], getattr(ages, name)])
        for name in ("nodes", "members", "populations")
    }
    cells = replace(ages, **with_whole).cells(ages.edges)
    return Formula(
        nodes=ages.nodes, cells=cells, value=partial(_value, ages), caveats=partial(_caveats, ages)
    )


def _value(ages: AgeRange, deaths: Floats, exposure: Floats) -> Floats:
    """An open group without deaths would live for ever.

    It takes the whole panel's rate in that group, or else its own highest rate at any age.
    """
    rates = np.maximum(ratio(deaths, exposure), 0.0)
    if np.isinf(ages.edges[-1]) and (none := rates[:, -1] < _LEAST_OPEN_RATE).any():
        fallback = np.where(none[0], rates.max(axis=1), rates[0, -1])
        rates[:, -1] = np.where(none, np.where(fallback > 0, fallback, np.nan), rates[:, -1])
    whole = exposure.any(axis=1) & ~unpeopled(exposure, ages.edges)
    return np.where(whole[1:], expectancy(rates[1:], ages.edges[:-1], ages.widths), np.nan)


def _caveats(ages: AgeRange, deaths: Floats, exposure: Floats) -> Iterator[Caveat]:
    deaths, exposure = deaths[1:], exposure[1:]
    yield exposure_caveat(exposure, ages.edges, worded("phrase.so_no_figure"))
    if np.isinf(ages.edges[-1]) and ages.edges[-2] < OLDEST_AGES:
        message = worded("open_group_empty.borrowed", group=ages.labels[-1])
        none = ratio(deaths[:, -1], exposure[:, -1]) < _LEAST_OPEN_RATE
        yield Caveat(message, none & exposure.any(axis=1))
    if len(wide := np.flatnonzero(np.isfinite(ages.widths) & (ages.widths > _WIDEST_GROUP))):
        groups = some_of([ages.labels[at] for at in wide], 5, ", ")
        yield Caveat(worded("wide_age_groups.life_table", width=_WIDEST_GROUP, groups=groups))


def expectancy(rates: Floats, starts: Floats, widths: Floats) -> Floats:
    """The years lived from the first age to the last, for each person alive at the first.

    `rates` are schedules by ages by paths, per person-year, and the result has no ages. This is
    Chiang's (1984) table. In a group `n` years wide, those who die live `a = n / 2` years, and

        q = min(n m / (1 + (n - a) m), 1),    e = n (1 - q) + a q + (1 - q) e[next group]

    An open group has an infinite width, and `e = 1 / m`.
    """
    years = np.zeros(rates[:, 0].shape)
    for at in reversed(range(len(starts))):
        rate, width = rates[:, at], widths[at]
        if np.isinf(width):
            years = 1 / rate
            continue
        lived = _infant_years(rate) if (starts[at], width) == (0, 1) else width / 2
        dying = np.minimum(width * rate / (1 + (width - lived) * rate), 1.0)
        years = lived * dying + (1 - dying) * (width + years)
    return years


def _infant_years(rate: Floats) -> Floats:
    """Andreev and Kingkade (2015), as the mean of their rules for the sexes.

    The two differ by days of life expectancy at most, so no label need be read as a sex.
    """
    female = np.select(
        [rate < 0.01724, rate < 0.06891],
        [0.14903 - 2.05527 * rate, 0.04667 + 3.88089 * rate],
        0.31411,
    )
    male = np.select(
        [rate < 0.0230, rate < 0.08307],
        [0.14929 - 1.99545 * rate, 0.02832 + 3.26021 * rate],
        0.29915,
    )
    return (female + male) / 2
