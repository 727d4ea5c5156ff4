"""Results as they are stored, and as they stream out in JSON."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Any

import orjson

from core.arrays import Floats
from core.data.hierarchy import Hierarchy
from schemas.inputs import dump_hierarchy, load_hierarchy
from schemas.packing import pack, unpack
from schemas.requests import Kind

Json = dict[str, Any]

_CHUNK_BYTES = 2**18


@dataclass(frozen=True, kw_only=True)
class StoredForecast:
    """A forecast or a reconciliation. Rates are in the request's unit, `per`."""

    kind: Kind
    hierarchy: Hierarchy
    periods: list[str]
    methods: list[str]
    coverage: list[float]  # empty without intervals
    point: Floats  # methods by nodes by periods
    lower: Floats  # methods by nodes by coverage by periods
    upper: Floats
    events: Floats  # like `point`
    exposure: Floats | None  # nodes by periods
    base: Floats  # nodes by periods, whether or not `base` is among the methods
    warnings: list[Json]
    settings: Json
    provenance: Json
    # A reconciliation has none of these.
    models: list[Json] | None = None
    calibration: list[Json] | None = None
    history_periods: list[str] | None = None
    history: Floats | None = None  # nodes by periods, NaN where estimated or absent


@dataclass(frozen=True, kw_only=True)
class StoredBacktest:
    kind: Kind
    levels: list[str]
    origins: list[str]
    scores: list[Json]
    summary: list[Json]
    ranking: list[Json]
    warnings: list[Json]
    settings: Json
    provenance: Json


@dataclass(frozen=True)
class StoredPaths:
    hierarchy: Hierarchy
    methods: list[str]
    values: Floats  # methods by nodes by paths by periods
    exposure: Floats | None  # nodes by paths by periods


def dump(stored: StoredForecast | StoredBacktest | StoredPaths) -> bytes:
    values = {field.name: getattr(stored, field.name) for field in fields(stored)}
    if "hierarchy" in values:
        values["hierarchy"] = dump_hierarchy(values["hierarchy"])
    return pack(values)


def _load(blob: bytes) -> Json:
    values = unpack(blob)
    if "hierarchy" in values:
        values["hierarchy"] = load_hierarchy(values["hierarchy"])
    return values


def load_result(blob: bytes) -> StoredForecast | StoredBacktest:
    values = _load(blob)
    return StoredBacktest(**values) if values["kind"] == "backtest" else StoredForecast(**values)


def result_json(blob: bytes) -> Iterator[bytes]:
    result = load_result(blob)
    if isinstance(result, StoredBacktest):
        return iter([orjson.dumps({k: v for k, v in vars(result).items() if k != "kind"})])
    levels = [level.name for level in result.hierarchy.levels]
    members = {
        "periods": result.periods,
        "levels": levels,
        "forecasts": _forecasts(result, levels),
        "models": None if result.models is None else iter(result.models),
        "calibration": result.calibration,
        "warnings": result.warnings,
        "settings": result.settings,
        "provenance": result.provenance,
    }
    return _stream({name: value for name, value in members.items() if value is not None})


def paths_json(blob: bytes) -> Iterator[bytes]:
    kept = StoredPaths(**_load(blob))
    paths = (
        {"key": key, "method": method, "values": kept.values[row, node]}
        | ({} if kept.exposure is None else {"exposure": kept.exposure[node]})
        for row, method in enumerate(kept.methods)
        for node, key in enumerate(kept.hierarchy.keys)
    )
    return _stream({"paths": paths})


def _forecasts(result: StoredForecast, levels: list[str]) -> Iterator[Json]:
    level_of = result.hierarchy.level_of.tolist()
    for row, method in enumerate(result.methods):
        for node, key in enumerate(result.hierarchy.keys):
            entry: Json = {"key": key, "level": levels[level_of[node]], "method": method}
            entry["point"] = result.point[row, node]
            if result.exposure is not None:
                entry["exposure"] = result.exposure[node]
            entry["events"] = result.events[row, node]
            lower, upper = result.lower[row, node], result.upper[row, node]
            entry["intervals"] = [
                {"coverage": coverage, "lower": lower[at], "upper": upper[at]}
                for at, coverage in enumerate(result.coverage)
            ]
            yield entry


def _stream(members: Json) -> Iterator[bytes]:
    """A JSON object in chunks. A member that is an iterator is an array, never whole in memory."""
    chunk = bytearray()
    for at, (name, value) in enumerate(members.items()):
        chunk += (b"," if at else b"{") + orjson.dumps(name) + b":"
        if not isinstance(value, Iterator):
            chunk += orjson.dumps(value)
            continue
        chunk += b"["
        for number, item in enumerate(value):
            if number:
                chunk += b","
            chunk += orjson.dumps(item, option=orjson.OPT_SERIALIZE_NUMPY)
            if len(chunk) >= _CHUNK_BYTES:
                yield bytes(chunk)
                chunk.clear()
        chunk += b"]"
    yield bytes(chunk + b"}")
