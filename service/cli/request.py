"""From flags to a request, and from the service's suggestion to what they leave open."""

import copy
import json
import shlex
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from core.errors import RatecastError, some_of
from core.reading.periods.spellings import fold
from service.cli.flags import Flags
from service.cli.spelling import SPELLINGS, json_or_text, pair

Json = dict[str, Any]

# The field of the request that each flag sets.
FIELDS = {
    "by": "hierarchy.dimensions",
    "period": "columns.period",
    "events": "columns.events",
    "exposure": "columns.exposure",
    "rate": "columns.rate",
    "age": "hierarchy.age",
    "open_age": "hierarchy.open_age",
    "shock": "shocks",
    "break_": "breaks",
    "indicator": "indicators",
    "control_total": "control_totals",
    "shared_exposure": "hierarchy.shared_exposure",
    "total": "hierarchy.totals",
    "method": "methods",
    "model": "model.family",
    "intervals": "intervals.method",
    "coverage": "intervals.coverage",
    "actual_exposure": "exposure",
} | {
    name: name
    for name in (
        *("measure", "per", "filter", "first_period", "last_period", "missing", "sheet"),
        *("horizon", "preset", "seed", "label", "first_origin", "step", "baseline_end"),
        *("completeness", "exposure_is"),
    )
}
_FLAG_OF = {field: flag for flag, field in FIELDS.items()}
UPLOADS = ("file", "exposure_file", "future_exposure_file")


def given_request(flags: Flags, columns: Collection[str] = ()) -> Json:
    """The `--request` file, then the flags, then each `--set`."""
    request = _read_request(flags.request) if flags.request else {}
    values: Json = vars(flags) | {
        "by": [_nested(each.split("/"), columns) for each in flags.by or ()],
        "period": flags.period[0] if flags.period and len(flags.period) == 1 else flags.period,
        "age": False if flags.age == "false" else flags.age,
        "actual_exposure": "actual" if vars(flags).get("actual_exposure") else None,
    }
    values |= {flag: it.read(values[flag]) for flag, it in SPELLINGS.items() if values.get(flag)}
    for flag, field in FIELDS.items():
        if values.get(flag) not in (None, [], {}):
            _put(request, field, values[flag])
    for assignment in flags.set or ():
        field, text = pair("--set", "FIELD=VALUE", assignment)
        _put(request, field, json_or_text(text))
    return request


def completed(given: Json, suggested: Json) -> tuple[Json, Json]:
    """The request with what `given` leaves open, and the fields that were picked for it."""
    request = copy.deepcopy(given)
    picked = {}
    for field, value in _leaves(suggested):
        value = _still_useful(field, value, request)
        if value is not None and _get(request, field) is None:
            picked[field] = value
            _put(request, field, value)
        elif field == "filter" and (more := value.keys() - request[field].keys()):
            picked[field] = {column: value[column] for column in sorted(more)}
            request[field] |= picked[field]
    return request, picked


def as_flags(fields: Json) -> str:
    """The flags that give a request these fields, as they would be typed."""
    return " ".join(
        some_of([f"{flag} {shlex.quote(text)}" for flag, text in flags], 20, " ")
        for field, value in _leaves(fields)
        if (flags := list(_flags_for(field, value)))
    )


def flag_of(field: str) -> str | None:
    flags = _FLAG_OF | {it: it for it in UPLOADS[1:]}
    return f"--{flags[field]}".rstrip("_").replace("_", "-") if field in flags else None


def is_given(request: Json, field: str) -> bool:
    return _get(request, field) is not None


def _flags_for(field: str, value: Any) -> Iterator[tuple[str, str]]:
    flag, spelling = flag_of(field), SPELLINGS.get(_FLAG_OF.get(field, ""))
    listed = value if isinstance(value, list) else [value]
    # No flag can say that a shock or a break holds for one node only.
    keyed = isinstance(value, list) and any(isinstance(it, dict) and it.get("key") for it in value)
    if flag is None or value is None or keyed or (spelling and not spelling.write):
        yield "--set", f"{field}={json.dumps(value, ensure_ascii=False)}"
    elif spelling and spelling.write:
        yield from ((flag, text) for text in spelling.write(value))
    else:
        yield from ((flag, "/".join(it) if isinstance(it, list) else str(it)) for it in listed)


def _leaves(suggested: Json) -> Iterator[tuple[str, Any]]:
    for name, value in suggested.items():
        if name in ("hierarchy", "columns"):
            yield from sorted((f"{name}.{inner}", it) for inner, it in value.items())
        else:
            yield name, value


def _still_useful(field: str, value: Any, request: Json) -> Any:
    """A suggestion was made for its own hierarchy and measure, and the flags may name others."""
    dimensions = _get(request, "hierarchy.dimensions")
    lists = (
        [it for it in dimensions if isinstance(it, list)] if isinstance(dimensions, list) else []
    )
    grouped = {fold(str(name)) for names in lists for name in names}
    measure = request.get("measure")
    match field:
        case "hierarchy.totals":
            return {name: it for name, it in value.items() if fold(name) in grouped} or None
        case "hierarchy.shared_exposure" | "columns.exposure" | "columns.rate" if (
            measure == "count"
        ):
            return None
        case "hierarchy.shared_exposure":
            return [name for name in value if fold(name) in grouped] or None
        case "columns.rate" if _get(request, "columns.events"):
            return None
        case "per" if measure not in (None, "rate"):
            return None
    return value


def _nested(parts: list[str], columns: Collection[str]) -> list[str]:
    """The columns in one `--by`, split at its slashes but for those in a column's own name."""
    for end in range(len(parts), 0, -1):
        name = "/".join(parts[:end])
        if end == 1 or fold(name) in map(fold, columns):
            return [name, *_nested(parts[end:], columns)]
    return []


def _read_request(path: Path) -> Json:
    try:
        request = json.loads(path.read_bytes())
    except ValueError as error:
        raise RatecastError("bad_flag", f"--request: {path} is not JSON. {error}.") from None
    if not isinstance(request, dict):
        raise RatecastError("bad_flag", f'--request: {path} must be an object: {{"horizon": 10}}.')
    return request


def _get(request: Json, field: str) -> Any:
    value: Any = request
    for name in field.split("."):
        value = value.get(name) if isinstance(value, dict) else None
    return value


def _put(request: Json, field: str, value: Any) -> None:
    *path, last = field.split(".")
    for name in path:
        if not isinstance(request.get(name), dict):
            request[name] = {}
        request = request[name]
    request[last] = value
