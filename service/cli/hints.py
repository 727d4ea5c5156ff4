"""Fields of a request, written as the flags that would give them. The client reads them back."""

import json
import shlex
from collections.abc import Callable, Iterator
from typing import Any

from core.errors import some_of
from ratecast._errors import Json
from ratecast._keywords import FLAG_OF
from ratecast._requests import SECOND_FILES, leaves
from ratecast._spelling import as_list


def as_flags(fields: Json) -> str:
    """As they would be typed."""
    return " ".join(
        some_of([f"{flag} {shlex.quote(text)}" for flag, text in flags], 20, " ")
        for field, value in leaves(fields)
        if (flags := list(_flags_for(field, value)))
    )


def flag_of(field: str) -> str | None:
    keyword = field if field in SECOND_FILES else FLAG_OF.get(field)
    return keyword and dashed(keyword)


def dashed(keyword: str) -> str:
    return f"--{keyword}".rstrip("_").replace("_", "-")


def _flags_for(field: str, value: Any) -> Iterator[tuple[str, str]]:
    flag, write = flag_of(field), _WRITERS.get(field, _plain)
    # No flag can say that a shock or a break holds for one node only.
    keyed = isinstance(value, list) and any(isinstance(it, dict) and it.get("key") for it in value)
    if flag is None or write is None or value is None or keyed:
        yield "--set", f"{field}={json.dumps(value, ensure_ascii=False)}"
    else:
        yield from ((flag, text) for text in write(value))


def _plain(value: Any) -> list[str]:
    return ["/".join(it) if isinstance(it, list) else str(it) for it in as_list(value)]


def _pairs(by_name: Json) -> list[str]:
    return [f"{name}={it}" for name, own in by_name.items() for it in as_list(own)]


def _shocks(shocks: list[Json]) -> list[str]:
    return ["..".join(dict.fromkeys([it["first"], it.get("last") or it["first"]])) for it in shocks]


_WRITERS: dict[str, Callable[[Any], list[str]] | None] = {
    "hierarchy.totals": _pairs,
    "filter": _pairs,
    "completeness": _pairs,
    "shocks": _shocks,
    "breaks": lambda breaks: [it["period"] for it in breaks],
    "control_totals": None,
    "indicators": None,
}
