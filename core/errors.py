"""What is said to the caller: refusals, and warnings that come with a result."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

MAX_FAULTS = 20


class RatecastError(Exception):
    """The root of every error that ratecast raises on purpose."""

    def __init__(self, code: str, detail: str) -> None:
        super().__init__(detail)
        self.code = code
        self.detail = detail

    def __reduce__(self) -> tuple[Any, ...]:
        # Errors cross process boundaries, and the default would lose all but the message.
        return type(self).__new__, (type(self), self.detail), self.__dict__


@dataclass(frozen=True)
class Fault:
    """One bad place in the input: a JSON pointer, and what is wrong there with its remedy."""

    pointer: str
    detail: str


class InputError(RatecastError):
    """Input that cannot be used as it stands. Keeps the first `MAX_FAULTS` faults."""

    def __init__(self, code: str, detail: str, faults: Iterable[Fault] = ()) -> None:
        super().__init__(code, detail)
        self.faults = tuple(islice(faults, MAX_FAULTS))

    @classmethod
    def at(cls, code: str, pointer: str, detail: str) -> "InputError":
        """An error with a single fault."""
        return cls(code, detail, [Fault(pointer, detail)])


@dataclass(frozen=True)
class Notice:
    """A warning. `key` is the node that it is about, or `{}` for the whole panel.

    `suggested` has the fields of a request that would deal with it.
    """

    code: str
    detail: str
    key: Mapping[str, str] = field(default_factory=dict)
    suggested: Mapping[str, Any] | None = None

    def as_json(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}


def describe(key: Mapping[str, str]) -> str:
    """A node's key as messages spell it."""
    return ", ".join(f"{column}={label!r}" for column, label in key.items()) or "the total"


def some_of(items: Sequence[str], most: int = 5, separator: str = "; ") -> str:
    """The first few items and how many are left out, so that a message stays short."""
    listed = separator.join(items[:most])
    return listed if len(items) <= most else f"{listed}{separator}and {len(items) - most:,} more"
