"""What is asked for, and the one form that every kind of indicator takes."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from scipy import sparse

from core.arrays import Bools, Floats, Ints
from core.errors import InputError, refused
from core.messages import Message, prefaced, worded
from core.options import Measure

Over = Literal["year", "quarter", "cumulative"] | int
ExposureIs = Literal["population", "person_years"]
Side = Literal["below", "above", "change"]


@dataclass(frozen=True)
class Standard:
    """A standard population, youngest group first."""

    starts: tuple[int, ...]
    stop: int | None  # the year of age after the last group; None if that is open
    weights: tuple[float, ...]


class Comparison(NamedTuple):
    """The node with a `key`, or else each on a `level`, against the node with the `other` key."""

    key: dict[str, str] | None
    level: str | None
    other: dict[str, str]


@dataclass(frozen=True)
class Reliable:
    """The least that an observed value should rest on."""

    events: float = 10
    population: float = 5000
    """In person-years, and for life tables only."""


@dataclass(frozen=True, kw_only=True)
class Indicator:
    """docs/reference/requests.md explains each field."""

    name: str
    kind: str
    standard: Standard | None = None
    ages: tuple[int, int | None] | None = None
    age: int = 0
    until: int = 75
    strata: tuple[str, ...] = ()
    over: Over = 1
    levels: tuple[str, ...] | None = None
    thresholds: tuple[tuple[Side, float], ...] = ()
    since: str | None = None
    compare: tuple[Comparison, ...] = ()
    decompose: bool = False
    coverage: tuple[float, ...] = ()
    reliable: Reliable = Reliable()
    measure: Measure = "rate"
    per: float = 1.0
    """The unit of a rate, and so of its thresholds."""
    exposure_is: ExposureIs = "person_years"
    event_size: float = 1.0
    pointer: str = "/indicators"
    """Its place in the request."""

    def about(self, message: Message) -> Message:
        return prefaced(worded("phrase.indicator", name=self.name), message)

    def refusal(self, field: str, message: Message) -> InputError:
        return refused(f"{self.pointer}/{field}", self.about(message))


class Caveat(NamedTuple):
    """A reason to warn about some values."""

    message: Message
    where: Bools | None = None  # nodes by periods; None for all


Sums = tuple[Floats, Floats]
"""Events and exposure: nodes by age groups by periods, or by paths."""


@dataclass(frozen=True, kw_only=True)
class Cells:
    """What an indicator adds up over the hierarchy: one cell for each of its nodes and groups."""

    nodes: Ints
    of_events: sparse.csr_array
    """The 0/1 matrix, cells by the hierarchy's nodes. A node's cells are consecutive."""
    of_exposure: sparse.csr_array

    @property
    def count(self) -> int:
        return int(self.of_events.shape[0])

    @property
    def shape(self) -> tuple[int, int]:
        """Its nodes, and the groups of each."""
        return len(self.nodes), self.count // len(self.nodes)

    def events(self, events: Floats) -> Floats:
        """Of all the cells of each node, from the hierarchy's nodes by periods."""
        by_cell = (self.of_events @ events).reshape(len(self.nodes), -1, events.shape[1])
        return np.asarray(by_cell.sum(axis=1))

    def sums(self, events: Floats, exposure: Floats) -> Sums:
        """From the hierarchy's nodes by periods, or by paths."""
        return (
            (self.of_events @ events).reshape(len(self.nodes), -1, events.shape[1]),
            (self.of_exposure @ exposure).reshape(len(self.nodes), -1, exposure.shape[1]),
        )


@dataclass(frozen=True, kw_only=True)
class Decomposition:
    """How a change in an indicator is split. It may read finer `cells` than the value does."""

    cells: Cells
    parts: Callable[[Sums, Sums], dict[str, Floats]]
    """From the sums of one earlier span and of some later ones, to nodes by the later ones."""
    fewest: Callable[[Floats], Floats]
    """From the cells' events, to those of each node's smallest group."""


class Pairing(NamedTuple):
    """Some of a formula's nodes, by their positions, and the one that they are compared with."""

    rows: Ints
    against: int


@dataclass(frozen=True, kw_only=True)
class Formula:
    """Events and exposure are added up into `cells`, then over time, and then give the `value`."""

    nodes: Ints
    """Those that it is given for. They are the last of the `cells`' nodes."""
    cells: Cells
    value: Callable[[Floats, Floats], Floats]
    """From the cells' `Sums` to nodes by periods, or by paths. NaN where there is none."""
    caveats: Callable[[Floats, Floats], Iterable[Caveat]] = lambda events, exposure: ()
    """From the same sums."""
    confidence: Callable[[Floats, Floats, Floats, float], tuple[Floats, Floats]] | None = None
    """From observed sums, an event's size and a tail's share, to the bounds of the value."""
    groups: Bools | slice = field(default_factory=lambda: slice(None))
    """Those of a node's cells whose events the value rests on."""
    decomposition: Decomposition | None = None
    pairings: Sequence[Pairing] = ()

    def own(self, cells: Floats) -> Floats:
        """Of the sums, those of its own nodes and `groups`."""
        return cells[-len(self.nodes) :, self.groups]

    def fewest(self, events: Floats) -> Floats:
        """From the cells' events, those of each node's smallest group that has any series."""
        exists = np.diff(self.cells.of_events.indptr).reshape(len(events), -1, 1) > 0
        return np.asarray(self.own(np.where(exists, events, np.inf)).min(axis=1))

    @property
    def pairs(self) -> int:
        return sum(len(pairing.rows) for pairing in self.pairings)
