"""Where the events are births, the children reach the data's youngest age in time.

    entrants(t) = level · share · (B(t - a) + B(t - a - 1)) / 2

`a` is that age and `B` the births. `share` is the sex's, and `level` allows for the children who
die or migrate before then. Between places they move through a pool: a place
that loses children loses a share of its own, and the places that gain divide them.
"""

from dataclasses import dataclass

import numpy as np

from core.arrays import Floats
from core.data.aggregate import ratio
from core.priors.cohort import CohortPriors


@dataclass(frozen=True, kw_only=True)
class Daughters:
    """Arrays are by schedule."""

    age: int
    level: float
    staying: Floats
    gaining: Floats

    @classmethod
    def of(cls, born: Floats, single: Floats, age: int, priors: CohortPriors) -> "Daughters":
        """From the children `born` in each past year, and the last year's `single` ages.

        Births before the data are taken to be those of their first year. That shows how the places
        differ, but says little of the level.
        """
        youngest = single[:, : priors.daughters_ages]
        years = born.shape[1] - 1 - age - np.arange(youngest.shape[1])
        years = np.concatenate([years, years - 1])
        expected, seen = born[:, years.clip(0)].sum(axis=1) / 2, youngest.sum(axis=1)
        level = float(seen.sum() / expected.sum())
        gains = np.maximum(seen - level * expected, 0.0)
        staying = np.minimum(ratio(seen, level * expected, 1.0), 1.0)
        low, high = priors.daughters_level
        if low < level < high:
            level = 1 + (level - 1) * float(np.mean(years >= 0))
        gaining = gains / gains.sum() if gains.any() else seen / seen.sum()
        return cls(age=age, level=level, staying=staying, gaining=gaining)

    def entrants(self, born: list[Floats]) -> Floats | None:
        """In the last of these years; None if they were born before the first."""
        if len(born) < self.age + 2:
            return None
        children = self.level * (born[-1 - self.age] + born[-2 - self.age]) / 2
        entrants: Floats = self.staying * children + self.gaining * ((1 - self.staying) @ children)
        return entrants
