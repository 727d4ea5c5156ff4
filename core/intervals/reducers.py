"""What is kept of a stream of paths."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from core.arrays import Floats
from core.intervals.blocks import PathBlock
from core.intervals.sample import Sample

Reduced = dict[str, Floats]
"""By `quantity.statistic`, such as `value.lower`: methods by horizons by series, and further."""


@dataclass(frozen=True)
class Reducer(ABC):
    """Gives statistics of one quantity. It leaves the blocks as they are."""

    quantity: str
    shared: bool = field(default=False, kw_only=True)
    """All methods have the same, so only the first one's is kept."""

    def start(self, block: PathBlock) -> Any:
        """What `add` remembers from one batch of this block to the next."""
        return None

    @abstractmethod
    def add(self, state: Any, block: PathBlock) -> dict[str, Floats]:
        """By statistic, arrays that start with horizons. Those after the last batch count."""

    def merge(self, samples: Sequence[Reduced], weights: Sequence[int]) -> Reduced:
        """Its statistics of several samples of the same horizons, as those of one."""
        return {}

    def _means(self, samples: Sequence[Reduced], weights: Sequence[int], *of: str) -> Reduced:
        names = samples[0].keys() & {f"{self.quantity}.{statistic}" for statistic in of}
        pairs = list(zip(weights, samples, strict=True))
        return {
            name: np.asarray(sum(weight * sample[name] for weight, sample in pairs) / sum(weights))
            for name in names
        }


class Point(Reducer):
    def add(self, state: None, block: PathBlock) -> dict[str, Floats]:
        point = block.points[self.quantity][:, :, 0]
        clipped = np.zeros(len(point))
        clipped[0] = block.clipped
        return {"point": point, "clipped": clipped}


@dataclass(frozen=True)
class Bounds(Reducer):
    """`lower` and `upper` by coverage; and the `crps` against `actual`, horizons by series."""

    coverage: Sequence[float]
    actual: Floats | None = None

    def start(self, block: PathBlock) -> Sample:
        actual = None if self.actual is None else self.actual[block.steps]
        return Sample(block.batch.paths, self.coverage, actual)

    def add(self, state: Sample, block: PathBlock) -> dict[str, Floats]:
        return state.add(block.paths[self.quantity])

    def merge(self, samples: Sequence[Reduced], weights: Sequence[int]) -> Reduced:
        return self._means(samples, weights, "lower", "upper", "crps")


class Variance(Reducer):
    """Over the paths. A batch has enough of them to be centred on its own mean."""

    def start(self, block: PathBlock) -> list[Floats]:
        return []

    def add(self, state: list[Floats], block: PathBlock) -> dict[str, Floats]:
        weight = block.batch.size / block.batch.paths
        state.append(block.paths[self.quantity].var(axis=2) * weight)
        return {"variance": np.asarray(sum(state))}

    def merge(self, samples: Sequence[Reduced], weights: Sequence[int]) -> Reduced:
        return self._means(samples, weights, "variance")


@dataclass(frozen=True)
class Chances(Reducer):
    """The `chances` of some events, from the function that gives their `shares` in a batch."""

    shares: Callable[[Floats], Floats]

    def start(self, block: PathBlock) -> list[Floats]:
        return []

    def add(self, state: list[Floats], block: PathBlock) -> dict[str, Floats]:
        weight = block.batch.size / block.batch.paths
        state.append(self.shares(block.paths[self.quantity]) * weight)
        return {"chances": np.asarray(sum(state))}

    def merge(self, samples: Sequence[Reduced], weights: Sequence[int]) -> Reduced:
        return self._means(samples, weights, "chances")


@dataclass(frozen=True)
class FirstPaths(Reducer):
    """The paths that are `kept`, up to `count`."""

    count: int

    def start(self, block: PathBlock) -> Floats:
        horizons, series, _ = block.paths[self.quantity].shape
        return np.empty((horizons, series, min(self.count, block.batch.paths)))

    def add(self, state: Floats, block: PathBlock) -> dict[str, Floats]:
        own = state[..., block.batch.first : block.batch.stop]
        own[:] = block.paths[self.quantity][..., : own.shape[-1]]
        return {"kept": state}

    def merge(self, samples: Sequence[Reduced], weights: Sequence[int]) -> Reduced:
        name = f"{self.quantity}.kept"
        return {name: np.concatenate([it[name] for it in samples], axis=-1)[..., : self.count]}


POINTS = Point("value"), Point("exposure", shared=True)


class Reduction:
    """Takes one stream's blocks in their order."""

    def __init__(self, reducers: Sequence[Reducer]) -> None:
        self._reducers = reducers
        self._found: dict[str, dict[str, list[Floats]]] = defaultdict(lambda: defaultdict(list))
        self._states: dict[int, Any] = {}
        self._first: str | None = None

    def add(self, block: PathBlock) -> None:
        self._first = self._first or block.method
        for at, reducer in enumerate(self._reducers):
            if reducer.shared and block.method != self._first:
                continue
            if not block.batch.first:
                self._states[at] = reducer.start(block)
            statistics = reducer.add(self._states[at], block)
            if block.batch.stop == block.batch.paths:
                for name, values in statistics.items():
                    self._found[f"{reducer.quantity}.{name}"][block.method].append(values)

    def result(self) -> Reduced:
        return {
            name: np.stack([np.concatenate(parts) for parts in by_method.values()])
            for name, by_method in self._found.items()
        }


def reduce(blocks: Iterable[PathBlock], reducers: Sequence[Reducer]) -> Reduced:
    """Only one block is in memory at a time."""
    reduction = Reduction(reducers)
    for block in blocks:
        reduction.add(block)
        del block  # before the next is drawn
    return reduction.result()


def merged(
    samples: Sequence[Reduced], weights: Sequence[int], reducers: Sequence[Reducer]
) -> Reduced:
    return {name: own for it in reducers for name, own in it.merge(samples, weights).items()}


def joined(parts: Sequence[Mapping[str, Floats]]) -> Reduced:
    """Consecutive runs of horizons as one."""
    return {name: np.concatenate([part[name] for part in parts], axis=1) for name in parts[0]}


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """Methods by horizons by series. The bounds are also by coverage, if there were paths."""

    point: Floats
    lower: Floats
    upper: Floats
    crps: Floats
    """NaN outside a backtest, and without paths."""

    @classmethod
    def of(cls, reduced: Reduced, quantity: str, point: Floats | None = None) -> "Estimate":
        point = reduced[f"{quantity}.point"] if point is None else point
        none = np.empty((*point.shape, 0))
        absent = {"lower": none, "upper": none, "crps": np.full(point.shape, np.nan)}
        found = {name: reduced.get(f"{quantity}.{name}", it) for name, it in absent.items()}
        return cls(point=point, **found)

    def holding_point(self) -> "Estimate":
        """With bounds that reach as far as the point, and none where there is no point."""
        point = self.point[..., None]
        return replace(
            self, lower=np.minimum(self.lower, point), upper=np.maximum(self.upper, point)
        )
