"""Life tables from death rates."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from core.arrays import Bools, Floats
from core.data.aggregate import ratio
from core.data.hierarchy import Hierarchy
from core.indicators import open_group
from core.indicators.confidence import Bounds, normal
from core.indicators.decomposition import arriaga
from core.indicators.indicator import Caveat, Decomposition, Formula, Indicator, Sums
from core.indicators.selection import (
    OLDEST_AGES,
    AgeRange,
    exposure_caveat,
    unpeopled,
    wide_caveats,
)
from core.messages import worded

# The shares of a table's people that must reach its open group for a fault there to matter.
_SOME_REACH, _MOST_REACH = 0.05, 0.5
# No population has had this many times the usual years left in its open group.
_INCREDIBLE = 3


def life_expectancy(indicator: Indicator, hierarchy: Hierarchy) -> Formula:
    """At `age`; with `ages`, the years lived between them."""
    table = LifeTable.of(indicator, hierarchy)
    starts, widths = table.ages.edges[:-1], table.ages.widths
    assert hierarchy.ages is not None
    label_at = dict(zip(hierarchy.ages.starts, hierarchy.ages.labels, strict=True))

    def confidence(d: Floats, e: Floats, size: Floats, tail: float) -> Bounds:
        """Chiang's variance, `Σ l² (n - L + q e[next group])² p / D`; and that of Silcocks and
        others (2001) in the open group, `l² e² / D`."""
        through, deaths = through_groups(table.rates(d, e), starts, widths), table.own(d) / size
        (alive, left), variance = columns(*through), np.zeros(through[0][:, 0].shape)
        by_age = (np.moveaxis(column, 1, 0) for column in through)
        for at, (width, surviving, lived) in enumerate(zip(widths, *by_age, strict=True)):
            if np.isinf(width):
                # A thin group's rate was made up to this many deaths' worth.
                term = lived**2 / np.maximum(deaths[:, at], open_group.ENOUGH_DEATHS)
            else:
                lost = width - lived + (1 - surviving) * left[:, at + 1]
                term = ratio(lost**2 * surviving, deaths[:, at])
            variance += alive[:, at] ** 2 * term
        return normal(left[:, 0], variance * deaths.any(axis=1), tail, widths.sum())

    def parts(before: Sums, after: Sums) -> dict[str, Floats]:
        both = (through_groups(table.rates(*sums), starts, widths) for sums in (before, after))
        by_age = arriaga(*(columns(*through) for through in both))
        whole = np.where(np.isnan(by_age).any(axis=1, keepdims=True), np.nan, by_age)
        return {label_at[int(start)]: whole[:, at] for at, start in enumerate(starts)}

    formula = table.formula(lambda d, e: expectancy(table.rates(d, e), starts, widths), confidence)
    by_age = Decomposition(cells=formula.cells, parts=parts, fewest=formula.fewest)
    return replace(formula, decomposition=by_age)


def probability_of_dying(indicator: Indicator, hierarchy: Hierarchy) -> Formula:
    """`1 - Π p` over the `ages`, for those alive at the first."""
    table = LifeTable.of(indicator, hierarchy)
    groups = table.ages.edges[:-1], table.ages.widths

    def value(d: Floats, e: Floats) -> Floats:
        return 1 - survivors(table.rates(d, e), *groups)[:, -1]

    def confidence(d: Floats, e: Floats, size: Floats, tail: float) -> Bounds:
        """Chiang's variance, `(Π p)² Σ q² / (p D)`."""
        alive = survivors(table.rates(d, e), *groups)
        surviving = ratio(alive[:, 1:], alive[:, :-1])
        terms = ratio((1 - surviving) ** 2, surviving * table.own(d) / size)
        return normal(1 - alive[:, -1], alive[:, -1] ** 2 * terms.sum(axis=1), tail, 1)

    return table.formula(value, confidence)


@dataclass(frozen=True)
class LifeTable:
    """Its methods take the deaths and the exposure of the cells that are `read`."""

    ages: AgeRange
    read: AgeRange
    """What closing the table needs: the whole panel's schedule first, and maybe younger ages."""
    event_size: float

    @classmethod
    def of(cls, indicator: Indicator, hierarchy: Hierarchy) -> "LifeTable":
        ages = AgeRange.of(indicator, hierarchy, (indicator.age, np.inf))
        span = _first_needed(ages), ages.edges[-1]
        own, every = (
            AgeRange.of(replace(indicator, ages=None, levels=levels), hierarchy, span)
            for levels in (indicator.levels, None)
        )
        return cls(ages, own.after(every, [0]), indicator.event_size)

    def formula(
        self,
        value: Callable[[Floats, Floats], Floats],
        confidence: Callable[[Floats, Floats, Floats, float], Bounds],
    ) -> Formula:
        return Formula(
            nodes=self.ages.nodes,
            cells=self.read.cells(self.read.edges),
            value=value,
            caveats=self.caveats,
            confidence=confidence,
            groups=slice(-len(self.ages.widths), None),
        )

    def own(self, cells: Floats) -> Floats:
        """Those of the table's own nodes and ages."""
        return cells[1:, -len(self.ages.widths) :]

    def rates(self, deaths: Floats, exposure: Floats) -> Floats:
        """Nodes by ages by paths, with `1 / e` for an open group. NaN where there is no table."""
        people, edges = self.own(exposure), self.ages.edges
        rates = np.maximum(ratio(self.own(deaths), people), 0.0)
        for at in np.flatnonzero(edges[:-1] >= OLDEST_AGES):
            rates[:, at] = np.where(people[:, at], rates[:, at], open_group.usual_rate(edges[at]))
        if np.isinf(edges[-1]):
            rates[:, -1] = open_group.credible_rate(edges[-2], *self._open(deaths, exposure))[1:]
        lacking = ~people.any(axis=1) | unpeopled(people, self._needed)
        rates[:, 0] = np.where(lacking, np.nan, rates[:, 0])
        return rates

    def caveats(self, deaths: Floats, exposure: Floats) -> Iterator[Caveat]:
        ages = self.ages
        yield exposure_caveat(self.own(exposure), self._needed, worded("phrase.so_no_figure"))
        if np.isinf(ages.edges[-1]):
            yield from self._open_caveats(deaths, exposure)
        yield from wide_caveats(ages)

    def _open_caveats(self, deaths: Floats, exposure: Floats) -> Iterator[Caveat]:
        age, group, rates = self.ages.edges[-2], self.ages.labels[-1], self.rates(deaths, exposure)
        reach = survivors(rates, self.ages.edges[:-1], self.ages.widths)[:, -2]
        thin = (self._open(deaths, exposure)[1][1:] < 1) & self.own(exposure).any(axis=1)
        matters = (age < OLDEST_AGES) | (reach > _SOME_REACH)
        yield Caveat(worded("open_group_empty.borrowed", group=group), thin & matters)
        too_low = rates[:, -1] * _INCREDIBLE < open_group.usual_rate(age)
        yield Caveat(worded("open_group_empty.incredible", group=group), too_low & ~thin & matters)
        if age < open_group.OLD_ENOUGH:
            yield Caveat(worded("open_group_low.estimated", group=group))
        elif age < 90 and len(self.ages.widths) > 1:
            yield Caveat(worded("open_group_low.reached", group=group), reach > _MOST_REACH)

    def _open(self, deaths: Floats, exposure: Floats) -> tuple[Floats, Floats]:
        """For each schedule, the open group's own `1 / e`, and its weight."""
        edges, crude = self.read.edges, np.maximum(ratio(deaths[:, -1], exposure[:, -1]), 0.0)
        # A size over 1 may be a mere common factor, and a figure should not change for that.
        weight = open_group.credibility(deaths[:, -1] / min(self.event_size, 1), crude)
        if edges[-2] >= open_group.OLD_ENOUGH:
            return crude, weight
        last = np.flatnonzero(edges[1:-1] > edges[-2] - open_group.YEARS_BEFORE)
        before = ratio(deaths[:, last].sum(axis=1), exposure[:, last].sum(axis=1), np.nan)
        width = self.read.widths[last].sum()
        return open_group.regressed_rate(edges[-2], crude, before, width), weight

    @cached_property
    def _needed(self) -> Bools:
        """The groups without which there is no table."""
        return (self.ages.edges[:-1] < OLDEST_AGES) & np.isfinite(self.ages.widths)


def _first_needed(ages: AgeRange) -> float:
    """The table's first age, or that of the groups which help to close it."""
    first, opens, data = ages.edges[0], ages.edges[-2], ages.hierarchy.ages
    assert data is not None
    if np.isinf(ages.edges[-1]) and opens < open_group.OLD_ENOUGH:
        starts = dict(zip(data.stops, data.starts, strict=True))
        while first > opens - open_group.YEARS_BEFORE and first in starts:
            first = starts[first]
    return float(first)


def expectancy(rates: Floats, starts: Floats, widths: Floats) -> Floats:
    """The years lived from the first age to the last, for each person alive at the first.

    `rates` are schedules by ages by paths, per person-year, and the result has no ages. With the
    `p` and `L` of `through_groups`, `e = L + p e[next group]`.
    """
    years, (surviving, lived) = np.zeros(rates[:, 0].shape), through_groups(rates, starts, widths)
    for at in reversed(range(len(starts))):
        years = lived[:, at] + surviving[:, at] * years
    return years


def survivors(rates: Floats, starts: Floats, widths: Floats) -> Floats:
    """The column `l`, from 1 at the first age to those left after the last group."""
    return _alive(through_groups(rates, starts, widths)[0])


def _alive(surviving: Floats) -> Floats:
    return np.concatenate([np.ones(surviving[:, :1].shape), surviving.cumprod(axis=1)], axis=1)


def columns(surviving: Floats, lived: Floats) -> tuple[Floats, Floats]:
    """`l` and `e` at the start of each group, and at the end of the last, from `p` and `L`."""
    left = [np.zeros(lived[:, 0].shape)]
    for at in reversed(range(lived.shape[1])):
        left.append(lived[:, at] + surviving[:, at] * left[-1])
    return _alive(surviving), np.stack(left[::-1], axis=1)


def through_groups(rates: Floats, starts: Floats, widths: Floats) -> tuple[Floats, Floats]:
    """For each who enters a group `n` years wide: the chance `p` to leave it, and the years lived.

    This is Chiang's (1984) table, in which those who die live `a = n / 2` years:

        q = 1 - p = n m / (1 + (n - a) m),    L = n p + a q = q / m

    That lets everybody die at `n m = 2`, and live `n / 2` years however high the rate. So what
    the rate has above `1 / n` acts as a constant hazard. In an open group, `p = 0`.
    """
    width = np.where(np.isinf(widths), 1.0, widths).reshape(-1, *[1] * (rates.ndim - 2))
    moderate = np.minimum(rates, 1 / width)
    lived = width / (1 + width / 2 * moderate)
    if (starts[0], widths[0]) == (0, 1):
        lived[:, 0] = 1 / (1 + (1 - _infant_years(rates[:, 0])) * moderate[:, 0])
    surviving = 1 - moderate * lived
    if (high := rates > moderate).any():
        surviving[high] *= np.exp(1 - np.broadcast_to(width, rates.shape)[high] * rates[high])
        lived[high] = (1 - surviving[high]) / rates[high]
    if np.isinf(widths[-1]):
        surviving[:, -1], lived[:, -1] = 0 * rates[:, -1], 1 / rates[:, -1]
    return surviving, lived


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
