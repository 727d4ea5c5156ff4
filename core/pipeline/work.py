"""A job as stages of tasks, which one process can do, or many."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any, Generic, Protocol, TypeVar

from core.errors import Limit

Found = TypeVar("Found", covariant=True)
Output = Mapping[str, Any]
"""What a task gives, by name: arrays, None, and lists of JSON that describe them."""


@dataclass(frozen=True)
class Task:
    """A `part` (of units of series, runs of horizons or replicates) of the work that `key` names.

    It may be cut into smaller parts, whose outputs are the same as those of the whole.
    """

    kind: str
    key: Any
    part: range
    seconds: float  # the estimated processor time
    absorbs: str | None = None
    """An earlier stage whose outputs go into this task's, and are not needed after it."""
    setup: float = 0.0
    """Of the `seconds`, those that each part would take again."""


class Done(Protocol):
    """The outputs of the stages that have run elsewhere."""

    def __call__(
        self, stage: str, key: Hashable, described: bool
    ) -> Iterator[tuple[range, Output]]:
        """The parts of one task, in order. Their lists may be empty unless `described`."""


class Work(ABC, Generic[Found]):
    """It follows from the job's input alone, so every process knows the same stages."""

    @property
    def stages(self) -> dict[str, list[Task]]:
        """In order: a task needs only what earlier stages gave."""
        return {}

    @property
    @abstractmethod
    def merge_seconds(self) -> float:
        """Of what follows the stages: putting the result together."""

    @abstractmethod
    def check(self, limit: Limit) -> None:
        """Refuse options that do not suit the data, and sizes that are past a limit."""

    def computer(self, done: Done) -> Callable[[Task], Output]:
        """What does the tasks of `stages`."""
        raise NotImplementedError

    @abstractmethod
    def result(self, done: Done | None = None) -> Found:
        """Without `done`, it does the tasks itself. The numbers are the same."""

    @property
    def seconds(self) -> float:
        return (
            sum(it.seconds for tasks in self.stages.values() for it in tasks) + self.merge_seconds
        )

    def check_seconds(self, limit: Limit) -> None:
        limit("max_work_seconds", self.seconds, "", "limit_exceeded.work")


@dataclass(frozen=True)
class Together(Work[dict[str, Any]]):
    """Several works, one after the other. Its result has each of theirs by name."""

    works: Mapping[str, Work[Any]]

    @cached_property
    def stages(self) -> dict[str, list[Task]]:
        return {
            f"{name}/{stage}": [
                replace(
                    task, key=(name, task.key), absorbs=task.absorbs and f"{name}/{task.absorbs}"
                )
                for task in tasks
            ]
            for name, work in self.works.items()
            for stage, tasks in work.stages.items()
        }

    @property
    def merge_seconds(self) -> float:
        return sum(work.merge_seconds for work in self.works.values())

    def check(self, limit: Limit) -> None:
        for work in self.works.values():
            work.check(limit)
        self.check_seconds(limit)

    def computer(self, done: Done) -> Callable[[Task], Output]:
        computer_of = cache(lambda name: self.works[name].computer(_within(name, done)))

        def compute(task: Task) -> Output:
            name, key = task.key
            absorbs = task.absorbs and task.absorbs.removeprefix(f"{name}/")
            return computer_of(name)(replace(task, key=key, absorbs=absorbs))

        return compute

    def result(self, done: Done | None = None) -> dict[str, Any]:
        return {name: it.result(done and _within(name, done)) for name, it in self.works.items()}


def _within(name: str, done: Done) -> Done:
    return lambda stage, key, described: done(f"{name}/{stage}", (name, key), described)
