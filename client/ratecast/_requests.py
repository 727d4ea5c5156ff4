"""A request from keywords, with what they leave open taken from the service's suggestion."""

import copy
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from ratecast._connection import ROUTES, Connection, Files
from ratecast._errors import Json, RatecastError, bad_keyword, refusal
from ratecast._keywords import comparable, get, given_request, put, read_once
from ratecast._names import SECOND_FILES
from ratecast._spelling import as_list
from ratecast._uploads import Data, upload

_NEEDS = {
    "backtest": ("first_origin", "A backtest", "the last period that its first window trains on"),
    "excess": ("baseline_end", "An excess job", "the last period to learn from"),
}
# Without the first two, a validation answers with a suggestion. The others depend on them.
_LATER = (
    "hierarchy",
    "horizon",
    "baseline_end",
    "alert_rate",
    "regressors_ahead",
    "indicators",
    "control_totals",
    "assumptions",
    "scenarios",
)


@dataclass(frozen=True)
class Completed:
    request: Json
    picked: Json
    """The fields that no keyword gave, by their dotted names."""
    doubts: list[Json]
    """The reasons not to run it unread, but for those that a keyword settles."""

    def refuse_doubts(self) -> None:
        if faults := self.said_with(pointer=""):
            raise RatecastError("doubtful_guess", faults[0]["detail"], faults)

    def said_with(self, **fields: Any) -> list[Json]:
        """The doubts as faults or as warnings."""
        said = ("detail", "message")
        return [fields | {name: it[name] for name in said if name in it} for it in self.doubts]


class Sendable(Protocol):
    """What the caller gave for any kind of job."""

    route: str
    given: Json
    paths: list[Path]
    """The caller's files, which no output may overwrite."""

    @property
    def files(self) -> Files: ...

    def complete(self, connection: Connection) -> Completed: ...


class Draft:
    """What the caller gave, checked as far as that goes without a service."""

    def __init__(self, kind: str | None, data: Data, keywords: Mapping[str, Any]) -> None:
        self.route, self._keywords = ROUTES[kind or "forecast"], read_once(keywords)
        for field in ("future_exposure", "future_regressors"):
            if hasattr(keywords.get(field), "columns"):
                self._keywords.setdefault(f"{field}_file", self._keywords.pop(field))
        seconds = {part: self._keywords.pop(part, None) for part in SECOND_FILES}
        self.given = given_request(self._keywords)
        if kind in _NEEDS and _NEEDS[kind][0] not in self.given:
            field, what, why = _NEEDS[kind]
            raise bad_keyword("{what} needs `{field}`: {why}.", what=what, field=field, why=why)
        self.files = {"file": upload("data", data)}
        self.files |= {part: upload(part, it) for part, it in seconds.items() if it is not None}
        inputs = (*self.files.values(), keywords.get("request"))
        self.paths = [Path(it) for it in inputs if isinstance(it, str | os.PathLike)]

    def complete(self, connection: Connection) -> Completed:
        # A saved request is run as it stands.
        if self._keywords.get("request") and _is_whole(self.given):
            return Completed(self.given, {}, [])
        open_ended = {name: it for name, it in self.given.items() if name not in _LATER}
        if rename := get(self.given, "hierarchy.rename"):
            open_ended["hierarchy"] = {"rename": rename}
        found = connection.validate(open_ended, self.files)
        given = given_request(self._keywords, [column["name"] for column in found["columns"]])
        if not found["suggested"] and not _is_whole(given):
            raise refusal(found["problem"])
        suggested = found["suggested"] or {}
        if "baseline_end" in given:
            suggested.pop("horizon", None)
        doubts = [
            doubt
            for doubt in found.get("doubts", [])
            if all(get(given, field) is None for field in doubt["settled_by"])
        ]
        return Completed(*filled(given, suggested), doubts)


def filled(given: Json, suggested: Json) -> tuple[Json, Json]:
    """The request with what `given` leaves open, and the fields that were picked for it."""
    request = copy.deepcopy(given)
    picked = {}
    # Totals may be labels of the period, so its column must be known first.
    for field, value in sorted(leaves(suggested), key=lambda it: it[0] == "hierarchy.totals"):
        value = _still_useful(field, value, request)
        if value is not None and get(request, field) is None:
            picked[field] = value
            put(request, field, value)
        elif field == "filter" and (more := value.keys() - request[field].keys()):
            picked[field] = {column: value[column] for column in sorted(more)}
            request[field] |= picked[field]
    return request, picked


def leaves(fields: Json) -> Iterator[tuple[str, Any]]:
    for name, value in fields.items():
        if name in ("hierarchy", "columns"):
            yield from sorted((f"{name}.{inner}", it) for inner, it in value.items())
        else:
            yield name, value


def _is_whole(request: Json) -> bool:
    return "hierarchy" in request and not {"horizon", "baseline_end"}.isdisjoint(request)


def _still_useful(field: str, value: Any, request: Json) -> Any:
    """A suggestion was made for its own hierarchy and measure, and the flags may name others."""
    dimensions = get(request, "hierarchy.dimensions")
    lists = (
        [it for it in dimensions if isinstance(it, list)] if isinstance(dimensions, list) else []
    )
    grouped = {comparable(name) for names in lists for name in names}
    measure = request.get("measure")
    match field:
        case "hierarchy.totals":
            grouped |= set(map(comparable, as_list(get(request, "columns.period") or "period")))
            totals = {
                name: [label for label in it if label not in as_list(_of(request, "members", name))]
                for name, it in value.items()
                if comparable(name) in grouped
            }
            return {name: it for name, it in totals.items() if it} or None
        # The suggestion took the parts of a merged member for labels without an exposure.
        case "filter":
            return {
                name: [*dict.fromkeys([*it, *_merged(request, name, members=False)])]
                for name, it in value.items()
            }
        case "hierarchy.rename":
            return {
                name: {old: new for old, new in it.items() if old not in _merged(request, name)}
                for name, it in value.items()
            }
        case "hierarchy.shared_exposure" | "columns.exposure" | "columns.rate" if (
            measure == "count"
        ):
            return None
        case "hierarchy.shared_exposure":
            return [name for name in value if comparable(name) in grouped] or None
        case "columns.rate" if get(request, "columns.events"):
            return None
        # With a column of rates, it is their unit too.
        case "per" if measure not in (None, "rate") and not get(request, "columns.rate"):
            return None
    return value


def _merged(request: Json, column: str, *, members: bool = True) -> list[Any]:
    """The parts that `hierarchy.merge` names in a column, and the `members` that they make."""
    merge = _of(request, "merge", column)
    pairs = merge.items() if isinstance(merge, dict) else ()
    return [label for member, parts in pairs for label in [*[member] * members, *as_list(parts)]]


def _of(request: Json, field: str, column: str) -> Any:
    """What a field of the hierarchy says of a column."""
    given = get(request, f"hierarchy.{field}")
    by_column = given.items() if isinstance(given, dict) else ()
    return next((it for name, it in by_column if comparable(name) == comparable(column)), None)
