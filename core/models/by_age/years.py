"""Years counted back from the forecast's origin, which is how the models by age see time."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from core.arrays import Floats, Ints
from core.data.aggregate import ratio
from core.models.by_age.counts import Counts


@dataclass(frozen=True, kw_only=True)
class Years:
    periods: int
    horizon: int
    periods_a_year: float

    @cached_property
    def past(self) -> int:
        return len(self._starts)

    @cached_property
    def times(self) -> Floats:
        """Of the past years and then the future ones. The last past year is 0."""
        future = int(np.ceil(self.horizon / self.periods_a_year)) + 1
        return np.arange(1.0 - self.past, future + 1)

    def sums(self, values: Floats) -> Floats:
        """From the past periods to the past years, along the last axis."""
        return np.add.reduceat(values, self._starts, axis=-1) if self.periods_a_year > 1 else values

    def add_up(self, counts: Counts, season: Floats) -> tuple[Counts, Floats]:
        """The counts by year, and the season's mean effect on the periods that each year has."""
        if self.periods_a_year == 1:
            return counts, season
        exposure = self.sums(counts.exposure)
        effect = np.log(ratio(self.sums(counts.exposure * np.exp(season)), exposure, 1.0))
        return replace(counts, events=self.sums(counts.events), exposure=exposure), effect

    def by_period(self, yearly: Floats) -> Floats:
        """Values at `times`, joined by lines, for the past periods and then the horizon."""
        if self.periods_a_year == 1:
            return yearly[..., :-1]
        from_origin = np.arange(-self.periods, self.horizon) + 0.5
        position = from_origin / self.periods_a_year + self.past - 0.5
        before = np.maximum(position.astype(np.int64), 0)
        share = position - before
        joined: Floats = yearly[..., before] * (1 - share) + yearly[..., before + 1] * share
        return joined

    @cached_property
    def _starts(self) -> Ints:
        ago = (np.arange(self.periods)[::-1] + 0.5) // self.periods_a_year
        return np.flatnonzero(np.diff(ago, prepend=-1))
