"""Simulation in pieces, so that memory follows neither the horizon nor the paths."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

# Values in one array of paths: enough to hide Python's overhead, and few enough for the cache.
_BLOCK_VALUES = 2**18
# The same, at most, for a single horizon. But a batch needs enough paths to measure its spread.
_BATCH_VALUES, _FEWEST_PATHS, _MOST_PATHS = 2**22, 64, 1024


@dataclass(frozen=True)
class Batch:
    """The paths from `first` up to `stop`, of so many `paths`. Each is a sample of its own."""

    first: int
    stop: int
    paths: int

    @property
    def size(self) -> int:
        return self.stop - self.first


def batches(nodes: int, paths: int) -> list[Batch]:
    count = -(-paths // min(max(_BATCH_VALUES // nodes, _FEWEST_PATHS), _MOST_PATHS))
    ends = (number * paths // count for number in range(count + 1))
    return [Batch(first, stop, paths) for first, stop in pairwise(ends)]


def blocks(steps: range, values_per_step: int) -> Iterator[slice]:
    """Runs of horizons."""
    size = max(_BLOCK_VALUES // values_per_step, 1)
    return (slice(first, min(first + size, steps.stop)) for first in steps[::size])
