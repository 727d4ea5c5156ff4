"""Messages as data: a code, what is wrong and the remedy, in parts that each way in can word.

The sentences stand in `catalogue/`, as `[code]` tables of named entries:

    [period_outside_data]
    first_break.problem = "A break at {first} has nothing before it."
    first_break.remedy = "Choose a later period in `breaks`."

`worded("period_outside_data.first_break", first="1990")` gives that message. An entry that is plain
text has no remedy. In a sentence:

- `{name}` is a value, with Python's `!r` and formats. It may be another message, or a list of them.
  An empty one takes the space before it away.
- A name in backticks is a setting, or one of a setting's choices. `measure="rate"` in backticks is
  a setting with the JSON to give it.
- Any run of white space is one space.

A warning's `counts` lists those of its values that tell of a cell's events, be it only that they
are zero. One without that list is taken to give counts away. Entries under `[phrase]` have no
code of their own, and serve as values.
"""

import tomllib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import chain
from pathlib import Path
from string import Formatter
from typing import Any, NamedTuple


class Part(NamedTuple):
    """A piece of a sentence. A user's own text is never a `name`, whatever it holds."""

    text: str
    """As the API words it."""
    name: str | None = None
    """The setting or the choice that it stands for."""
    value: str | None = None
    """The JSON to give that setting."""
    counted: bool | None = None
    """True if it tells of a cell's events."""

    def as_json(self) -> dict[str, Any]:
        return {name: value for name, value in self._asdict().items() if value is not None}


@dataclass(frozen=True)
class Message:
    code: str
    problem: tuple[Part, ...]
    remedy: tuple[Part, ...] = ()

    @property
    def parts(self) -> tuple[Part, ...]:
        return (*self.problem, Part(" "), *self.remedy) if self.remedy else self.problem

    def then(self, more: "Message") -> "Message":
        """With a further sentence at its end."""
        parts = _joined(chain(self.remedy or self.problem, [Part(" ")], more.parts))
        return replace(self, remedy=parts) if self.remedy else replace(self, problem=parts)

    def __str__(self) -> str:
        return "".join(part.text for part in self.parts)

    def as_json(self) -> dict[str, Any]:
        """Its `detail` and its `message`, as the API gives them."""
        halves = {"problem": self.problem, "remedy": self.remedy}
        parts = {name: [part.as_json() for part in half] for name, half in halves.items()}
        return {"detail": str(self), "message": parts}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Message":
        """The stored formats 1 and 2 have the `detail` alone."""
        halves = stored.get("message") or {"problem": [{"text": stored["detail"]}]}
        parts = {name: tuple(Part(**part) for part in half) for name, half in halves.items()}
        return cls(stored["code"], **parts)


@dataclass(frozen=True)
class Entry:
    problem: str
    remedy: str = ""
    counts: list[str] | None = None


@cache
def catalogue() -> dict[str, Entry]:
    """By `code.name`."""
    entries: dict[str, Entry] = {}
    for file in sorted(Path(__file__).with_name("catalogue").glob("*.toml")):
        for code, own in tomllib.loads(file.read_text("utf-8")).items():
            for name, entry in own.items():
                assert f"{code}.{name}" not in entries, f"{code}.{name} stands twice"
                entries[f"{code}.{name}"] = (
                    Entry(entry) if isinstance(entry, str) else Entry(**entry)
                )
    return entries


def worded(entry: str, /, **values: Any) -> Message:
    found = catalogue()[entry]
    problem, remedy = (
        _joined(_parts(template, values, found.counts or []))
        for template in (found.problem, found.remedy)
    )
    return Message(entry.partition(".")[0], problem, remedy)


def quotes_no_counts(code: str) -> bool:
    """Whether every warning of this code is known to tell nothing of a cell's events."""
    own = [entry for name, entry in catalogue().items() if name.startswith(f"{code}.")]
    return bool(own) and all(entry.counts == [] for entry in own)


def together(messages: Sequence[Message]) -> Message:
    """One after the other, under the code of the first. The remedy is that of the last."""
    *earlier, last = messages
    parts = (part for it in earlier for part in (*it.parts, Part(" ")))
    return Message(messages[0].code, _joined(chain(parts, last.problem)), last.remedy)


def prefaced(lead: Message, message: Message) -> Message:
    """`message`, with its code and its remedy, after the words that say what it is about."""
    return replace(together([lead, message]), code=message.code)


def encodable(text: str) -> str:
    """Messages quote the input, where a lone surrogate can stand, and UTF-8 has no form for it."""
    return text.encode(errors="backslashreplace").decode()


def _parts(template: str, values: Mapping[str, Any], counts: list[str]) -> Iterator[Part]:
    for at, piece in enumerate(" ".join(template.split()).split("`")):
        if at % 2:
            yield _named(piece, values)
            continue
        for text, name, form, conversion in Formatter().parse(piece):
            own = () if name is None else _value(values[name], form or "", conversion)
            yield Part(text if own or name is None else text.removesuffix(" "))
            yield from (part._replace(counted=True) if name in counts else part for part in own)


def _named(piece: str, values: Mapping[str, Any]) -> Part:
    name, equals, value = (encodable(it.format_map(values)) for it in piece.partition("="))
    if not equals:
        return Part(f"`{name}`", name)
    *outer, last = (f'"{step}": ' for step in name.split("."))
    return Part("{".join([*outer, last + value]) + "}" * len(outer), name, value)


def _value(value: Any, form: str, conversion: str | None) -> tuple[Part, ...]:
    if isinstance(value, Message):
        return value.parts
    if isinstance(value, list) and all(isinstance(it, Message) for it in value):
        return tuple(part for it in value for part in (Part(" "), *it.parts))[1:]
    text = encodable(format(repr(value) if conversion else value, form))
    return (Part(text),) if text else ()


def _joined(parts: Iterator[Part]) -> tuple[Part, ...]:
    """Plain text that follows plain text is one part."""
    joined: list[Part] = []
    for part in parts:
        if joined and part == Part(part.text) and joined[-1] == Part(joined[-1].text):
            joined[-1] = Part(joined[-1].text + part.text)
        elif part.text:
            joined.append(part)
    return tuple(joined)
