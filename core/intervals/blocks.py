"""Paths come as a stream of blocks, so that memory follows neither the horizon nor the paths.

    draw → reconcile → calibrate → constrain → reduce

Each stage takes a block and gives one with further quantities. A method's blocks come in the
order of their horizons, and the batches of one block follow each other.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise

from core.arrays import Floats
from core.options import Method

# Values in one array of paths: enough to hide Python's overhead, and few enough for the cache.
_BLOCK_VALUES = 2**18
# The same, at most, for a single horizon. But a batch needs enough paths to measure its spread.
_BATCH_VALUES, _FEWEST_PATHS, _MOST_PATHS = 2**22, 64, 1024

Quantities = Mapping[str, Floats]
"""By name, horizons by series by paths; with one path for a quantity that is certain.

A finished block has `value`, the plain rates or counts of all nodes, and their `exposure`, which
is 1 for a count.
"""


@dataclass(frozen=True)
class Batch:
    """The paths from `first` up to `stop`, of so many `paths`. Each is a sample of its own."""

    first: int
    stop: int
    paths: int

    @property
    def size(self) -> int:
        return self.stop - self.first


@dataclass(frozen=True, kw_only=True)
class PathBlock:
    """One method's paths at some horizons. Path numbers line up from one block to the next."""

    steps: slice
    """The horizons, counted from 0."""
    method: Method = "base"
    batch: Batch = Batch(0, 0, 0)
    paths: Quantities = field(default_factory=dict)
    points: Quantities = field(default_factory=dict)
    """The point forecasts, as a single path."""
    clipped: int = 0
    """How many of the bottom series' points were moved into the measure's range."""

    def adding(self, **paths: Floats) -> "PathBlock":
        return replace(self, paths={**self.paths, **paths})

    def without(self, *spent: str) -> "PathBlock":
        return replace(
            self, paths={name: self.paths[name] for name in self.paths if name not in spent}
        )


def batches(nodes: int, paths: int) -> list[Batch]:
    count = -(-paths // min(max(_BATCH_VALUES // nodes, _FEWEST_PATHS), _MOST_PATHS))
    ends = (number * paths // count for number in range(count + 1))
    return [Batch(first, stop, paths) for first, stop in pairwise(ends)]


def runs(steps: range, values_per_step: int) -> Iterator[slice]:
    """The horizons of each block."""
    size = max(_BLOCK_VALUES // values_per_step, 1)
    return (slice(first, min(first + size, steps.stop)) for first in steps[::size])
