"""What is kept of the paths. Each reducer sees a block of them as they were drawn."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from core.arrays import Floats
from core.intervals.batches import Batch
from core.intervals.sample import Sample
from core.options import Method


@dataclass(frozen=True, kw_only=True)
class PathBlock:
    """One method's paths at some horizons. Path numbers line up from one block to the next."""

    method: Method
    steps: slice
    """The horizons, counted from 0."""
    values: Floats
    """Plain rates or counts, horizons by nodes by paths. Reducers must leave them as they are."""
    exposure: Floats
    """Likewise; with one path where it is certain, and 1 for a count."""
    batch: Batch | None = None
    """Which of the paths these are, if they may not be all."""

    @property
    def paths(self) -> int:
        """In all batches."""
        return self.batch.paths if self.batch else self.values.shape[-1]

    @property
    def first(self) -> int:
        """The number of its first path."""
        return self.batch.first if self.batch else 0

    @cached_property
    def events(self) -> Floats:
        return self.values * self.exposure


Reducer = Callable[[PathBlock], dict[str, Floats]]
"""Gives arrays that start with horizons, named as the fields of `Forecasts`.

It sees each method's blocks in order, so it may pass on sums from one to the next. A block's
batches come one after the other, and what it gives for the last of them counts.
"""


def quantiles(coverage: Sequence[float], actual: Floats | None = None) -> Reducer:
    """The bounds; and the CRPS against `actual`, which is nodes by horizons."""
    sample: Sample | None = None

    def reduce(block: PathBlock) -> dict[str, Floats]:
        nonlocal sample
        if sample is None or not block.first:
            outcome = None if actual is None else actual[:, block.steps].T
            sample = Sample(block.paths, coverage, outcome)
        return sample.add(block.values)

    return reduce


def first_paths(count: int) -> Reducer:
    """The paths that `keep_paths` asks for, each with its exposure."""
    kept: dict[str, Floats] = {}

    def reduce(block: PathBlock) -> dict[str, Floats]:
        for name, paths in (("kept", block.values), ("kept_exposure", block.exposure)):
            if not block.first:
                kept[name] = np.empty((*block.values.shape[:2], min(count, block.paths)))
            part = kept[name][..., block.first : block.first + block.values.shape[-1]]
            part[:] = paths[..., : part.shape[-1]]
        return kept

    return reduce
