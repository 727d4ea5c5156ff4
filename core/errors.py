"""What is said to the caller: refusals, and warnings that come with a result."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from core.messages import Message, worded

MAX_FAULTS = 20

Limit = Callable[[str, float, str, str], None]
"""Refuses a size that is too large: takes the limit's name, the size, its place and an entry of
the catalogue."""


class RatecastError(Exception):
    """The root of every error that ratecast raises on purpose."""

    def __init__(self, message: Message) -> None:
        self.message, self.code, self.detail = message, message.code, str(message)
        super().__init__(self.detail)

    def __reduce__(self) -> tuple[Any, ...]:
        # Errors cross process boundaries, and the default would lose all but the message.
        return type(self).__new__, (type(self), self.detail), self.__dict__


@dataclass(frozen=True)
class Fault:
    """One bad place in the input: a JSON pointer, and what is wrong there with its remedy."""

    pointer: str
    message: Message

    @property
    def detail(self) -> str:
        return str(self.message)


class InputError(RatecastError):
    """Input that cannot be used as it stands. Keeps the first `MAX_FAULTS` faults."""

    def __init__(self, message: Message, faults: Iterable[Fault] = ()) -> None:
        super().__init__(message)
        self.faults = tuple(islice(faults, MAX_FAULTS))

    @classmethod
    def of(cls, faults: Sequence[Fault], total: int = 0) -> "InputError":
        """An error that reads as its first fault, and says how many others there are."""
        message = faults[0].message
        if others := max(total, len(faults)) - 1:
            message = message.then(worded("phrase.more_like_this", others=others))
        return cls(message, faults)


def refused(pointer: str, entry: str | Message, /, **values: Any) -> InputError:
    """An error with a single fault: a message, or an entry of the catalogue with its values."""
    message = worded(entry, **values) if isinstance(entry, str) else entry
    return InputError(message, [Fault(pointer, message)])


@dataclass(frozen=True)
class Notice:
    """A warning. `key` is the node that it is about, or `{}` for the whole panel.

    `suggested` has the fields of a request that would deal with it.
    """

    message: Message
    key: Mapping[str, str] = field(default_factory=dict)
    suggested: Mapping[str, Any] | None = None

    @property
    def code(self) -> str:
        return self.message.code

    @property
    def detail(self) -> str:
        return str(self.message)

    def as_json(self) -> dict[str, Any]:
        suggested = {} if self.suggested is None else {"suggested": self.suggested}
        return {"code": self.code, **self.message.as_json(), "key": self.key, **suggested}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Notice":
        return cls(Message.from_json(stored), stored["key"], stored.get("suggested"))


def describe(key: Mapping[str, str]) -> str:
    """A node's key as messages spell it."""
    return ", ".join(f"{column}={label!r}" for column, label in key.items()) or "the total"


def some_of(items: Sequence[str], most: int = 5, separator: str = "; ") -> str:
    """The first few items and how many are left out, so that a message stays short."""
    listed = separator.join(items[:most])
    return listed if len(items) <= most else f"{listed}{separator}and {len(items) - most:,} more"
