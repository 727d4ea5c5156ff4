"""What the analyst knows about the past. Periods are the ordinals of `core.data.timeline`."""

from collections.abc import Mapping
from dataclasses import dataclass

from core.options import Missing


@dataclass(frozen=True)
class Shock:
    """The events from `first` to `last`, under the node `key`, say nothing about the future."""

    first: int
    last: int
    key: Mapping[str, str]
    declared: bool = True
    """False for one that was found in the data."""


@dataclass(frozen=True)
class Break:
    """From `period` on, the series under the node `key` may lie at another level."""

    period: int
    key: Mapping[str, str]


@dataclass(frozen=True)
class Share:
    """Under the node `key`, from `low` to `high` of a `period`'s events have been reported."""

    period: int
    key: Mapping[str, str]
    low: float
    high: float


@dataclass(frozen=True, kw_only=True)
class Past:
    shocks: tuple[Shock, ...] = ()
    breaks: tuple[Break, ...] = ()
    completeness: tuple[Share, ...] = ()
    """Where two are about one series and period, the later holds."""
    max_delay: int | None = None
    """Of data with report dates. By default it is found."""
    event_size: float | None = None
    """What one event adds to the events. By default it is guessed."""
    missing: Missing = "estimate"
    """What a gap means."""
    suppressed_max: float | None = None
    """The most that a gap can hold, if gaps are suppressed counts."""
