"""Results as they are stored, and as they stream out in JSON."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields
from itertools import product
from typing import Any

import numpy as np
import orjson

from core.arrays import Bools, Floats, Ints
from core.data.aggregate import ratio
from core.data.hierarchy import Hierarchy
from core.indicators.forecasts import IndicatorForecast, comparisons
from schemas.inputs import dump_hierarchy, load_hierarchy
from schemas.packing import pack, unpack
from schemas.requests import Kind

Json = dict[str, Any]

_CHUNK_BYTES = 2**18
_INDICATOR = "indicator#"


@dataclass(frozen=True, kw_only=True)
class StoredForecast:
    """A forecast, an excess job or a reconciliation. Rates are in the request's unit, `per`."""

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
    # Nor have the results of release 1.0.0 any of these.
    history_events: Floats | None = None  # like `history`, with the estimates
    history_exposure: Floats | None = None  # None for a count
    shocks: Sequence[Json] = ()  # `first`, `last`, `key`, and whether it was `declared`
    breaks: Sequence[Json] = ()  # `period` and `key`
    dates: list[str] | None = None  # of `periods`, if they are weeks that were sent as dates
    history_dates: list[str] | None = None
    indicators: Sequence[IndicatorForecast] = ()
    observed: Floats | None = None  # of an excess job: what happened in `periods`, like `history`
    # What a caller chose to see. Neither is set when a result is stored.
    selected: Ints | None = None  # ascending nodes; None for all
    min_events: float | None = None  # values that rest on fewer events are NaN

    @property
    def nodes(self) -> Ints:
        """Those to show."""
        return np.arange(self.hierarchy.size) if self.selected is None else self.selected

    @property
    def levels(self) -> list[str]:
        """Those of `nodes`."""
        levels = self.hierarchy.levels
        return [levels[at].name for at in np.unique(self.hierarchy.level_of[self.nodes])]

    @property
    def filled_history(self) -> Floats | None:
        """`history` with its estimated cells: NaN only where a node is absent."""
        if self.history_events is None:
            return self.history
        if self.history_exposure is None:
            return self.history_events
        return np.asarray(
            self.settings["per"] * ratio(self.history_events, self.history_exposure, np.nan)
        )

    @property
    def estimated(self) -> Bools | None:
        """The cells of `filled_history` that are estimates."""
        filled = self.filled_history
        if filled is None or self.history is None:
            return None
        return np.isnan(self.history) & ~np.isnan(filled)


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
    indicator_scores: Sequence[Json] = ()
    indicator_summary: Sequence[Json] = ()
    min_events: float | None = None


@dataclass(frozen=True)
class StoredPaths:
    hierarchy: Hierarchy
    methods: list[str]
    values: Floats  # methods by nodes by paths by periods
    exposure: Floats | None  # nodes by paths by periods
    selected: Ints | None = None  # as of a forecast


StoredResult = StoredForecast | StoredBacktest


def dump(stored: StoredResult | StoredPaths) -> bytes:
    values = {field.name: getattr(stored, field.name) for field in fields(stored)}
    if "hierarchy" in values:
        values["hierarchy"] = dump_hierarchy(values["hierarchy"])
    # Only arrays at the top are packed as arrays.
    for at, indicator in enumerate(values.pop("indicators", ())):
        values |= {f"{_INDICATOR}{at}.{name}": value for name, value in vars(indicator).items()}
    return pack(values)


def _load(blob: bytes) -> Json:
    values = unpack(blob)
    if "hierarchy" in values:
        values["hierarchy"] = load_hierarchy(values["hierarchy"])
    indicators: dict[str, Json] = {}
    for place in [name for name in values if name.startswith(_INDICATOR)]:
        which, _, name = place.partition(".")
        indicators.setdefault(which, {})[name] = values.pop(place)
    if indicators:
        values["indicators"] = [IndicatorForecast(**each) for each in indicators.values()]
    return values


def load_result(blob: bytes) -> StoredResult:
    values = _load(blob)
    return StoredBacktest(**values) if values["kind"] == "backtest" else StoredForecast(**values)


def result_json(
    blob: bytes, view: Callable[[StoredResult], StoredResult] = lambda whole: whole
) -> Iterator[bytes]:
    result = view(load_result(blob))
    if isinstance(result, StoredBacktest):
        return json_chunks(vars(result))
    levels = [level.name for level in result.hierarchy.levels]
    members = {
        "kind": result.kind,
        "periods": result.periods,
        "levels": result.levels,
        "forecasts": _forecasts(result, levels),
        "models": None if result.models is None else iter(result.models),
        "calibration": result.calibration,
        "warnings": result.warnings,
        "settings": result.settings,
        "provenance": result.provenance,
        "dates": result.dates,
        "indicators": None if result.models is None else _indicators(result, levels),
        "min_events": result.min_events,
    }
    return json_chunks(members)


def paths_json(
    blob: bytes, view: Callable[[StoredPaths], StoredPaths] = lambda whole: whole
) -> Iterator[bytes]:
    kept = view(StoredPaths(**_load(blob)))
    keys = kept.hierarchy.keys
    paths = (
        {"key": keys[node], "method": method, "values": kept.values[row, node]}
        | ({} if kept.exposure is None else {"exposure": kept.exposure[node]})
        for row, method in enumerate(kept.methods)
        for node in (range(len(keys)) if kept.selected is None else kept.selected)
    )
    return json_chunks({"paths": paths})


def _forecasts(result: StoredForecast, levels: list[str]) -> Iterator[Json]:
    keys, level_of = result.hierarchy.keys, result.hierarchy.level_of.tolist()
    for row, method in enumerate(result.methods):
        for node in result.nodes.tolist():
            entry: Json = {"key": keys[node], "level": levels[level_of[node]], "method": method}
            entry["point"] = result.point[row, node]
            if result.exposure is not None:
                entry["exposure"] = result.exposure[node]
            entry["events"] = result.events[row, node]
            entry["intervals"] = _intervals(
                result, result.lower[row, node], result.upper[row, node]
            )
            yield entry


def _indicators(result: StoredForecast, levels: list[str]) -> Iterator[Json]:
    keys, level_of = result.hierarchy.keys, result.hierarchy.level_of.tolist()
    for indicator in result.indicators:
        compared = comparisons(indicator)
        for (row, method), (at, node) in product(
            enumerate(result.methods), enumerate(indicator.nodes.tolist())
        ):
            entry: Json = {"name": indicator.name, "kind": indicator.kind, "key": keys[node]}
            entry |= {"level": levels[level_of[node]], "method": method}
            entry |= {"periods": indicator.periods, "point": indicator.point[row, at]}
            entry["intervals"] = _intervals(
                result, indicator.lower[row, at], indicator.upper[row, at]
            )
            since = indicator.reference[at]
            reference = {"since": indicator.history_periods[since] if since >= 0 else None}
            entry["probabilities"] = [
                {side: size, "values": values} | (reference if side == "change" else {})
                for (side, size), values in zip(
                    indicator.thresholds, indicator.probabilities[row, at], strict=True
                )
            ]
            entry["history"] = {
                "periods": indicator.history_periods,
                "values": indicator.history[at],
            }
            if indicator.observed is not None:
                entry["observed"] = indicator.observed[at]
            for name, (point, lower, upper) in compared.items():
                intervals = _intervals(result, lower[row, at], upper[row, at])
                entry[name] = {"point": point[row, at], "intervals": intervals}
            yield entry


def _intervals(result: StoredForecast, lower: Floats, upper: Floats) -> list[Json]:
    return [
        {"coverage": coverage, "lower": lower[at], "upper": upper[at]}
        for at, coverage in enumerate(result.coverage)
    ]


def json_chunks(members: Json) -> Iterator[bytes]:
    """A JSON object in chunks, without the members that are None.

    A member that is an iterator is an array, never whole in memory.
    """
    chunk = bytearray()
    for at, (name, value) in enumerate(it for it in members.items() if it[1] is not None):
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
