"""Fields of a request, written as the flags that would give them. The client reads them back."""

import json
import shlex
from collections.abc import Callable, Iterator
from typing import Any

from core.errors import some_of
from ratecast._errors import Json
from ratecast._names import FLAG_OF, json_or_text, keyword_of
from ratecast._requests import leaves
from ratecast._spelling import as_list

_PHRASES = {"file": "FILE", "columns": "--period, --events and --exposure"}


def as_flags(fields: Json) -> str:
    """As they would be typed."""
    return " ".join(
        some_of([f"{flag} {shlex.quote(text)}" for flag, text in flags], 20, " ")
        for field, value in leaves(_by_family(fields))
        if (flags := list(_flags_for(field, value)))
    )


def _by_family(fields: Json) -> Json:
    """A model's family has a flag of its own."""
    model = {f"model.{name}": it for name, it in fields.get("model", {}).items()}
    return {name: it for name, it in fields.items() if name != "model"} | model


def in_flags(part: Json) -> str:
    """One part of a message. A choice, or a field of an indicator, keeps its name."""
    if "name" not in part:
        return _dashed(part["keyword"]) if "keyword" in part else str(part["text"])
    name = part["name"]
    keyword, is_inside = keyword_of(name)
    if keyword and is_inside:
        return f"{part['text']} (from {_dashed(keyword)})"
    if not (keyword or _can_be_set(name)):
        return str(part["text"])
    if "value" in part and (name, part["value"]) != ("exposure", '"actual"'):
        return as_flags({name: json_or_text(part["value"])})
    return _PHRASES.get(name) or (_dashed(keyword) if keyword else f"--set {name}=VALUE")


def _can_be_set(name: str) -> bool:
    # This loads NumPy, which must wait until a local service has pinned its threads.
    from schemas.projections import ProjectionSettings
    from schemas.requests import BacktestSettings

    field, *steps = name.split(".")
    known = BacktestSettings.model_fields | ProjectionSettings.model_fields
    return field in known and not any(map(str.isdecimal, steps))


def _dashed(keyword: str) -> str:
    return f"--{keyword}".rstrip("_").replace("_", "-")


def _flags_for(field: str, value: Any) -> Iterator[tuple[str, str]]:
    keyword, write = FLAG_OF.get(field), _WRITERS.get(field, _plain)
    # No flag can say that a shock or a break holds for one node only.
    keyed = isinstance(value, list) and any(isinstance(it, dict) and it.get("key") for it in value)
    keyed |= field == "completeness" and isinstance(value, list)
    # Nor where an equals sign in a label is to be taken as it stands.
    keyed |= field == "hierarchy.rename" and any(
        it.count("=") > 2 for it in _renamings(value or {})
    )
    if keyword is None or write is None or value is None or keyed:
        is_bare = isinstance(value, str) and json_or_text(value) == value
        yield "--set", f"{field}={value if is_bare else json.dumps(value, ensure_ascii=False)}"
    else:
        yield from ((_dashed(keyword), text) for text in write(value))


def _plain(value: Any) -> list[str]:
    return ["/".join(it) if isinstance(it, list) else str(it) for it in as_list(value)]


def _pairs(by_name: Json) -> list[str]:
    return [f"{name}={it}" for name, own in by_name.items() for it in as_list(own)]


def _renamings(by_column: Json) -> list[str]:
    return [f"{column}={it}" for column, new in by_column.items() for it in _pairs(new)]


def _shares(by_period: Json) -> list[str]:
    return [f"{period}={'..'.join(map(str, as_list(it)))}" for period, it in by_period.items()]


def _shocks(shocks: list[Json]) -> list[str]:
    return ["..".join(dict.fromkeys([it["first"], it.get("last") or it["first"]])) for it in shocks]


_WRITERS: dict[str, Callable[[Any], list[str]] | None] = {
    "hierarchy.totals": _pairs,
    "hierarchy.rename": _renamings,
    "filter": _pairs,
    "completeness": _shares,
    "shocks": _shocks,
    "breaks": lambda breaks: [it["period"] for it in breaks],
    "hierarchy.age": lambda age: [age or "false"],
    "temporal": lambda spans: _plain(spans) or ["none"],
    "exposure": None,
    "control_totals": None,
    "assumptions": None,
    "scenarios": None,
    "regressors": None,
    "future_regressors": None,
    "indicators": None,
}
