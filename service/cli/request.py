"""From flags to a request, and from the service's suggestion to what they leave open."""

import copy
import json
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import Any

from core.errors import RatecastError
from core.reading.periods.spellings import fold
from service.cli.flags import Flags

Json = dict[str, Any]

# The field of the request that each flag sets.
FIELDS = {
    "by": "hierarchy.dimensions",
    "period": "columns.period",
    "events": "columns.events",
    "exposure": "columns.exposure",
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
        *("horizon", "preset", "seed", "label", "first_origin", "step"),
    )
}
UPLOADS = ("file", "exposure_file", "future_exposure_file")


def given_request(flags: Flags, columns: Collection[str] = ()) -> Json:
    """The `--request` file, then the flags, then each `--set`."""
    request = _read_request(flags.request) if flags.request else {}
    values = vars(flags) | {
        "by": [_nested(each.split("/"), columns) for each in flags.by or ()],
        "period": flags.period[0] if flags.period and len(flags.period) == 1 else flags.period,
        "total": _labels_by_column("--total", flags.total),
        "filter": _labels_by_column("--filter", flags.filter),
        "actual_exposure": "actual" if vars(flags).get("actual_exposure") else None,
    }
    for flag, field in FIELDS.items():
        if values.get(flag) not in (None, [], {}):
            _put(request, field, values[flag])
    for assignment in flags.set or ():
        field, text = _pair("--set", "FIELD=VALUE", assignment)
        try:
            _put(request, field, json.loads(text))
        except ValueError:
            _put(request, field, text)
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


def as_flags(field: str, value: Any) -> Iterator[tuple[str, str]]:
    """The flags that give a field this value."""
    flag = flag_of(field)
    if flag is None:
        yield "--set", f"{field}={json.dumps(value)}"
    elif isinstance(value, dict):
        yield from ((flag, f"{column}={it}") for column, labels in value.items() for it in labels)
    else:
        for each in value if isinstance(value, list) else [value]:
            yield flag, "/".join(each) if isinstance(each, list) else str(each)


def flag_of(field: str) -> str | None:
    flags = {field: flag for flag, field in FIELDS.items()} | {it: it for it in UPLOADS[1:]}
    return f"--{flags[field]}".replace("_", "-") if field in flags else None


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
        case "hierarchy.shared_exposure" | "columns.exposure" if measure == "count":
            return None
        case "hierarchy.shared_exposure":
            return [name for name in value if fold(name) in grouped] or None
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


def _labels_by_column(flag: str, pairs: Sequence[str] | None) -> dict[str, list[str]]:
    labels: dict[str, list[str]] = {}
    for pair in pairs or ():
        column, label = _pair(flag, "COLUMN=LABEL", pair)
        labels.setdefault(column, []).append(label)
    return labels


def _pair(flag: str, form: str, text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not (name and equals):
        raise RatecastError("bad_flag", f"{flag} {text!r} must have the form {form}.")
    return name, value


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
