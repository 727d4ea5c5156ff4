"""A warning without what it tells of a cell's events."""

from dataclasses import replace
from string import Formatter

from core.messages import Entry, Message, Part, catalogue, quotes_no_counts, worded

_BLANK = Part("[withheld]")


def without_counts(message: Message, strictly: bool = False) -> Message:
    """With a blank for each counted value, if the catalogue says which those are.

    Otherwise, as for many that release 1.1 stored, only its code is left. To name a series and a
    period beside a blank still hints at the count, so `strictly` leaves such a one only its remedy.
    """
    if quotes_no_counts(message.code):
        return message
    entries = [it for name, it in catalogue().items() if name.startswith(f"{message.code}.")]
    is_marked = any(part.counted for part in message.parts)
    fitting = [entry for entry in entries if _fits(entry, str(message))]
    bare = replace(worded("phrase.warning_withheld", code=message.code), code=message.code)
    if not fitting or not all(it.counts == [] or (it.counts and is_marked) for it in fitting):
        return bare
    problem = bare.problem if strictly and is_marked else _blanked(message.problem)
    return replace(message, problem=problem, remedy=_blanked(message.remedy))


def _fits(entry: Entry, text: str) -> bool:
    """Whether the text has the fixed words of the entry's problem."""
    plain = " ".join(entry.problem.split()).split("`")[::2]
    return all(words.strip() in text for it in plain for words, *_ in Formatter().parse(it))


def _blanked(parts: tuple[Part, ...]) -> tuple[Part, ...]:
    """A counted value that is a message itself has several parts, and gets one blank."""
    kept: list[Part] = []
    for part in parts:
        if not (part.counted and kept[-1:] == [_BLANK]):
            kept.append(_BLANK if part.counted else part)
    return tuple(kept)
