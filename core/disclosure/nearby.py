"""The counts that are likeliest to cover for a small one.

A change is sought among these alone, so that the time for each small count does not grow with the
table. The choice can cost further blanks, but never safety.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from core.arrays import Bools, Floats, Ints
from core.disclosure.counts import Counts, Sums, Target

_MOST_COUNTS = 250
_MOST_LABELS = 24


@dataclass(frozen=True)
class Nearby:
    counts: Counts
    sums: Sums

    def of(self, target: Target, blank: Bools) -> tuple[Ints, Ints]:
        """Bottom series and periods: some labels of each dimension, in all their combinations.

        `blank` has the counts that are withheld so far.
        """
        ranks = [*self._labels(target, blank[:, target.period]), self._periods(target, blank)]
        *labels, periods = (rank[:size] for rank, size in zip(ranks, _sizes(ranks), strict=True))
        inside = np.ones(len(blank), np.bool_)
        for codes, chosen in zip(self._codes, labels, strict=True):
            inside &= np.isin(codes[-1], chosen)
        return np.flatnonzero(inside), np.sort(periods)

    def _labels(self, target: Target, blank: Bools) -> list[Ints]:
        """For each dimension, its labels from the best: those under the target's own parents,
        whose count beside the target has most to give, and whose counts around it are blank."""
        differs = [codes[-1] != codes[-1, target.series] for codes in self._codes]
        apart = np.sum(differs, axis=0)
        giving = self._giving(target, (slice(None), target.period), blank)
        ranks = []
        for codes, other in zip(self._codes, differs, strict=True):
            label, beside, around = codes[-1], apart - other == 0, apart - other == 1
            score = np.bincount(label, giving * beside)
            score += np.bincount(label, blank & around) / np.bincount(label, around).clip(1)
            score[label] -= 2 * np.sum(codes[:-1] != codes[:-1, target.series, None], axis=0)
            score[label[target.series]] = np.inf
            ranks.append(np.argsort(-score, kind="stable"))
        return ranks

    def _periods(self, target: Target, blank: Bools) -> Ints:
        """Those that share a sum with the target's, from the best."""
        held = self._holding[[target.period]].toarray()[0]
        shared, distance = self._holding @ held, np.abs(np.arange(blank.shape[1]) - target.period)
        score = self._giving(target, (target.series, slice(None)), blank[target.series])
        score += shared / shared.max() - 0.1 * distance
        score[target.period] = np.inf
        linked = np.flatnonzero(shared)
        return linked[np.argsort(-score[linked], kind="stable")]

    def _giving(
        self, target: Target, place: tuple[int | slice, int | slice], blank: Bools
    ) -> Floats:
        """From 0 to about 1. Of two counts that have enough, the smaller is the lesser loss."""
        size = self.counts.events[place].clip(0) / abs(target.amount)
        share = np.minimum(size, 1) * np.where(blank, 1, 0.4) + 0.2 / (2 + size)
        return np.where(self.counts.free[place], share, 0.0)

    @cached_property
    def _holding(self) -> sparse.csr_array:
        return self.sums.periods.T.tocsr()

    @cached_property
    def _codes(self) -> list[Ints]:
        """For each dimension, its columns by bottom series: the number of each series' label."""
        hierarchy, codes = self.counts.hierarchy, []
        for columns in hierarchy.dimensions:
            levels = (hierarchy.level(columns[: at + 1]) for at in range(len(columns)))
            codes.append(np.stack([level.node_of - level.start for level in levels]))
        return codes


def _sizes(ranks: list[Ints]) -> list[int]:
    """How many to take of each, as evenly as they allow."""
    sizes = [1] * len(ranks)
    for size in range(2, _MOST_LABELS + 1):
        for at, rank in enumerate(ranks):
            if size <= len(rank) and math.prod(sizes) // sizes[at] * size <= _MOST_COUNTS:
                sizes[at] = size
    return sizes
