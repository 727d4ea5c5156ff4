"""Which of a result's entries are shown, and under what name."""

import re
from collections.abc import Iterator

from ratecast._errors import Json

MOST_SERIES, MOST_OF_INDICATOR = 24, 8


def main_method(result: Json) -> str:
    return next((str(it) for it in result["settings"]["methods"] if it != "base"), "base")


def indicators_of(result: Json) -> Iterator[tuple[Json, list[Json]]]:
    method = main_method(result)
    for spec in result["settings"].get("indicators", []):
        own = spec["name"], method
        yield spec, [it for it in result["indicators"] if (it["name"], it["method"]) == own]


def first_levels(entries: list[Json], most: int) -> list[Json]:
    """Whole levels, unless that leaves the total alone."""
    levels = list(dict.fromkeys(it["level"] for it in entries))
    entries = sorted(entries, key=lambda it: (levels.index(it["level"]), _by_number(series_of(it))))
    shown = entries[:most]
    whole = [it for it in shown if entries[most:] and it["level"] != entries[most]["level"]]
    return whole if len(whole) > 1 else shown


def _by_number(text: str) -> list[tuple[int, str]]:
    """An order in which 5-9 comes before 10-14."""
    parts = re.split("([0-9]+)", text)
    return [(len(part) * (at % 2), part) for at, part in enumerate(parts)]


def series_of(entry: Json) -> str:
    return " / ".join(entry["key"].values()) or "(all)"
