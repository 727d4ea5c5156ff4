"""Tasks, packed into shards of a useful size."""

import json
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from core.pipeline.work import Output, Task
from schemas.packing import pack, unpack

Fetch = Callable[[str], bytes]

# A shard is long enough to hide its bookkeeping, and short enough to let other jobs in.
_SHORTEST, _LONGEST = 0.05, 2.0
_SHARDS_WANTED = 8


@dataclass(frozen=True)
class Stage:
    name: str
    shards: int
    seconds: float  # the estimated processor time of all its shards


@dataclass(frozen=True)
class ShardedStage:
    """The tasks of one stage. The same work always gives the same shards."""

    name: str
    work: Sequence[Task]

    @cached_property
    def stage(self) -> Stage:
        seconds = sum(task.seconds for shard in self.shards for task in shard)
        return Stage(self.name, len(self.shards), seconds)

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

    def blob(self, index: int) -> str:
        return f"{self.name}.{index}"

    def run(self, index: int, compute: Callable[[Task], Output]) -> dict[str, bytes]:
        outputs = {
            f"{position}.{name}": _text(value) if isinstance(value, list) else value
            for position, task in enumerate(self.shards[index])
            for name, value in compute(task).items()
        }
        return {self.blob(index): pack(outputs)}

    @cached_property
    def places(self) -> dict[Hashable, list[tuple[int, int]]]:
        """For each key, the shard and position of each of its parts."""
        places: dict[Hashable, list[tuple[int, int]]] = {}
        for index, shard in enumerate(self.shards):
            for position, task in enumerate(shard):
                places.setdefault(task.key, []).append((index, position))
        return places


class StoredOutputs:
    """What finished stages gave. Parts lie in order, so it holds one shard of each at a time."""

    def __init__(self, sharded: Sequence[ShardedStage], fetch: Fetch) -> None:
        self._sharded, self._fetch = {each.name: each for each in sharded}, fetch
        self._held: dict[str, tuple[int, dict[str, Any]]] = {}

    def __call__(
        self, stage: str, key: Hashable, described: bool
    ) -> Iterator[tuple[range, Output]]:
        sharded = self._sharded[stage]
        for index, position in sharded.places[key]:
            if stage not in self._held or self._held[stage][0] != index:
                self._held[stage] = index, unpack(self._fetch(sharded.blob(index)))
            prefix = f"{position}."
            own = {
                name.removeprefix(prefix): _restored(value, described)
                for name, value in self._held[stage][1].items()
                if name.startswith(prefix)
            }
            yield sharded.shards[index][position].part, own


def _text(descriptions: list[Any]) -> Any:
    """As bytes, so that only a shard that shows them pays for parsing them."""
    return np.frombuffer(json.dumps(descriptions).encode(), np.uint8)


def _restored(value: Any, described: bool) -> Any:
    if not isinstance(value, np.ndarray):
        return value
    if value.dtype == np.uint8:
        return json.loads(value.tobytes()) if described else []
    # Kernels would be compiled anew for arrays that are read-only.
    return value.copy()


def _cut(task: Task, size: float) -> Iterator[Task]:
    """No piece is shorter than the setup that it repeats."""
    length, shared = len(task.part), task.seconds - task.setup
    pieces = min(max(round(shared / max(size, task.setup)), 1), length)
    for piece in range(pieces):
        part = task.part[piece * length // pieces : (piece + 1) * length // pieces]
        yield replace(task, part=part, seconds=task.setup + shared * len(part) / length)
