"""Tasks, packed into shards of a useful size."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from schemas.packing import pack, unpack

Fetch = Callable[[str], bytes]
Output = dict[str, Any]

# A shard is long enough to hide its bookkeeping, and short enough to let other jobs in.
_SHORTEST, _LONGEST = 0.05, 2.0
_SHARDS_WANTED = 8


@dataclass(frozen=True)
class Stage:
    name: str
    shards: int
    seconds: float  # the estimated processor time of all its shards


@dataclass(frozen=True)
class Task:
    """A `part` (of series, horizons or replicates) of the work that `key` names."""

    key: Any
    part: range
    seconds: float


@dataclass(frozen=True)
class Batch:
    """The tasks of one stage. The same work always gives the same shards."""

    name: str
    work: Sequence[Task]

    @cached_property
    def stage(self) -> Stage:
        return Stage(self.name, len(self.shards), sum(task.seconds for task in self.work))

    @cached_property
    def shards(self) -> list[list[Task]]:
        total = sum(task.seconds for task in self.work)
        size = min(max(total / _SHARDS_WANTED, _SHORTEST), _LONGEST)
        shards: list[list[Task]] = []
        filled = 0.0
        for task in (piece for whole in self.work for piece in _cut(whole, size)):
            if not shards or filled + task.seconds / 2 > size:
                shards.append([])
                filled = 0.0
            shards[-1].append(task)
            filled += task.seconds
        return shards

    def run(self, index: int, compute: Callable[[Task], Output]) -> dict[str, bytes]:
        outputs = {
            f"{position}.{name}": value
            for position, task in enumerate(self.shards[index])
            for name, value in compute(task).items()
        }
        return {f"{self.name}.{index}": pack(outputs)}

    @cached_property
    def places(self) -> dict[Hashable, list[tuple[int, int]]]:
        """For each key, the shard and position of each of its parts."""
        places: dict[Hashable, list[tuple[int, int]]] = {}
        for index, shard in enumerate(self.shards):
            for position, task in enumerate(shard):
                places.setdefault(task.key, []).append((index, position))
        return places


class Reader:
    """The outputs of a finished stage. Parts lie in order, so it holds one shard's at a time."""

    def __init__(self, batch: Batch, fetch: Fetch) -> None:
        self._batch, self._fetch = batch, fetch
        self._index, self._values = -1, Output()

    def parts(self, key: Hashable) -> Iterator[tuple[range, Output]]:
        for index, position in self._batch.places.get(key, ()):
            if index != self._index:
                self._values = unpack(self._fetch(f"{self._batch.name}.{index}"))
                self._index = index
            prefix = f"{position}."
            own = {
                k.removeprefix(prefix): v for k, v in self._values.items() if k.startswith(prefix)
            }
            yield self._batch.shards[index][position].part, own


def _cut(task: Task, size: float) -> Iterator[Task]:
    length = len(task.part)
    pieces = min(max(round(task.seconds / size), 1), length)
    for piece in range(pieces):
        part = task.part[piece * length // pieces : (piece + 1) * length // pieces]
        yield Task(task.key, part, task.seconds * len(part) / length)
