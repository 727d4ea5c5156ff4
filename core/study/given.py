"""The base forecasts in a reconciliation's request, as checked arrays."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice

import numpy as np

from core.arrays import Bools, Floats
from core.data.aggregate import add_exposure
from core.data.hierarchy import Hierarchy
from core.errors import MAX_FAULTS, Fault, InputError, Limit, Notice, describe, refused
from core.messages import worded
from core.reading.recipe import as_spelled, check_dimensions
from core.reconcile import NEED_RESIDUALS
from core.reconcile.spans import run_sums
from core.study.draft import Settings, unit

# Squares and products of larger numbers overflow.
_LARGEST = 1e60
_MOST_SPANS = 20
# Beyond this factor, a span's own exposure shows that its rate is in another unit.
_OTHER_UNIT = 1.5


@dataclass(frozen=True)
class GivenForecasts:
    """Values are plain rates (`per` is 1) or counts."""

    hierarchy: Hierarchy
    point: Floats  # nodes by horizon
    exposure: Floats | None  # populations by horizon
    residuals: Floats | None  # nodes by periods, aligned at the end, NaN before a node's first
    paths: Floats | None  # horizon by nodes by paths
    spans: Mapping[int, "GivenForecasts"] = field(default_factory=dict)
    """Those of runs of so many periods, with NaN for a node that has none, and no exposure."""

    @property
    def sent(self) -> Bools:
        sent: Bools = ~np.isnan(self.point[:, 0])
        return sent

    def exposure_over(self, span: int) -> Floats | None:
        """Of all nodes, by runs."""
        if self.exposure is None:
            return None
        return add_exposure(self.hierarchy, run_sums(self.exposure.T, span).T)


@dataclass(frozen=True)
class _Entry:
    """One node's forecast, and its position in the request."""

    at: int
    key: dict[str, str]
    point: list[float]
    exposure: list[float] | None
    residuals: list[float] | None
    paths: list[list[float]] | None
    span: int

    def fault(self, field: str, entry: str, **values: object) -> Fault:
        message = worded(entry, key=describe(self.key), field=field, **values)
        return Fault(f"/base/{self.at}/{field}", message)


def read_given(
    settings: Settings, base: Sequence[Settings], limit: Limit
) -> tuple[GivenForecasts, list[Notice]]:
    horizon, per = len(settings["periods"]), unit(settings)
    limit("max_horizon", horizon, "/periods", "limit_exceeded.given_periods")
    by_span: dict[int, list[_Entry]] = {1: []}
    for at, entry in enumerate(base):
        by_span.setdefault(entry["span"], []).append(_Entry(at, **entry))
    sent = by_span.pop(1)
    limit("max_nodes", len(sent), "/base", "limit_exceeded.given_nodes")
    hierarchy = _hierarchy(settings["hierarchy"], sent, limit)
    entries = _by_node(hierarchy, sent)
    _refuse(
        Fault("/base", worded("missing_node.given", key=describe(key)))
        for node, key in enumerate(hierarchy.keys)
        if node not in entries
    )
    _check_spans(settings, by_span)
    spans = {span: _by_node(hierarchy, by_span[span]) for span in sorted(by_span)}
    every = [entry for own in (entries, *spans.values()) for entry in own.values()]
    _refuse(_length_faults(every, horizon))
    _refuse(_value_faults(every, per if settings["measure"] == "proportion" else math.inf))
    runs = sum(horizon // span for span in spans)
    width = max(len(entry.paths or ()) for entry in every) or 1
    limit("max_values", hierarchy.size * runs * width, "/base", "limit_exceeded.given_spans")
    given = replace(
        _arrays(hierarchy, entries, settings, limit),
        exposure=None if settings["measure"] == "count" else _exposure(hierarchy, entries),
        spans={span: _arrays(hierarchy, own, settings, limit) for span, own in spans.items()},
    )
    for span, own in spans.items():
        _refuse(_unit_faults(given.exposure_over(span), own))
    return given, list(_notices(given, {1: entries} | spans))


def _check_spans(settings: Settings, by_span: Mapping[int, list[_Entry]]) -> None:
    periods = len(settings["periods"])
    if len(by_span) > _MOST_SPANS:
        raise refused("/base", "invalid_request.given_spans", count=len(by_span), most=_MOST_SPANS)
    _refuse(
        own[0].fault("span", "invalid_request.span_too_long", span=span, periods=periods)
        for span, own in by_span.items()
        if span > periods
    )
    splitting = [method for method in settings["methods"] if method in ("top_down", "middle_out")]
    if by_span and splitting:
        raise refused("/methods", "invalid_request.spans_of_splitting", method=splitting[0])


def _arrays(
    hierarchy: Hierarchy, entries: dict[int, _Entry], settings: Settings, limit: Limit
) -> GivenForecasts:
    """Of one span, without the exposure."""
    own = [*entries.values()]

    def of_all_nodes(rows: Floats) -> Floats:
        values = np.full((hierarchy.size, *rows.shape[1:]), np.nan)
        values[[*entries]] = rows / unit(settings)
        return values

    paths = residuals = None
    if own[0].paths:
        paths = of_all_nodes(np.array([entry.paths for entry in own])).transpose(2, 0, 1)
    if weighing := [method for method in settings["methods"] if method in NEED_RESIDUALS]:
        residuals = of_all_nodes(_residuals(own, weighing[0], hierarchy.size, limit))
    point = of_all_nodes(np.array([entry.point for entry in own]))
    return GivenForecasts(hierarchy, point, None, residuals, paths)


def _refuse(faults: Iterable[Fault]) -> None:
    if first := list(islice(faults, MAX_FAULTS)):
        raise InputError(first[0].message, first)


def _hierarchy(asked: Settings, sent: list[_Entry], limit: Limit) -> Hierarchy:
    dimensions = tuple(map(tuple, asked["dimensions"]))
    columns = sum(dimensions, ())
    check_dimensions(dimensions)
    levels = math.prod(len(each) + 1 for each in dimensions)
    limit("max_levels", levels, "/hierarchy", "limit_exceeded.levels")
    shared = [as_spelled(name, columns, "shared_exposure") for name in asked["shared_exposure"]]
    if asked["totals"] or asked["members"]:
        raise refused("/hierarchy", "bad_hierarchy.given_totals")
    for name in ("sum_over", "merge", "open_age", "age", "age_starts"):
        if asked[name] or (name == "open_age" and asked[name] is not None):
            raise refused(f"/hierarchy/{name}", "bad_hierarchy.given_reading", name=name)
    full = [entry.key for entry in sent if entry.key.keys() == set(columns)]
    if not full:
        raise refused("/base", "missing_node.bottom", columns=str(list(columns)))
    bottom = sorted({tuple(key[column] for column in columns) for key in full})
    limit("max_cells", levels * len(bottom), "/base", "limit_exceeded.given_levels")
    return Hierarchy(dimensions, tuple(bottom), tuple(shared))


def _by_node(hierarchy: Hierarchy, sent: list[_Entry]) -> dict[int, _Entry]:
    """In the order of the nodes."""
    placed = [(hierarchy.find(entry.key), entry) for entry in sent]
    first, columns = dict(reversed(placed)), str(list(hierarchy.columns))
    _refuse(
        entry.fault("key", "unknown_node.given", columns=columns)
        for node, entry in placed
        if node is None
    )
    _refuse(
        entry.fault("key", "duplicate_node.given", other=first[node].at)
        for node, entry in placed
        if first[node] is not entry
    )
    return {node: first[node] for node in range(hierarchy.size) if node in first}


def _length_faults(entries: list[_Entry], horizon: int) -> Iterator[Fault]:
    most = max(len(entry.paths or ()) for entry in entries)
    for entry in entries:
        arrays = {"point": entry.point, "exposure": entry.exposure}
        arrays |= {f"paths/{number}": path for number, path in enumerate(entry.paths or ())}
        for name, values in arrays.items():
            if values is not None and len(values) != (runs := horizon // entry.span):
                problem = "unequal_lengths.runs" if entry.span > 1 else "unequal_lengths.values"
                sizes = {"own": len(values), "periods": horizon, "runs": runs, "span": entry.span}
                yield entry.fault(name, problem, **sizes)
        if (own := len(entry.paths or ())) != most:
            yield entry.fault("paths", "unequal_lengths.paths", own=own, most=most)


def _value_faults(entries: list[_Entry], most: float) -> Iterator[Fault]:
    for entry in entries:
        for name in ("point", "exposure", "residuals", "paths"):
            if (values := getattr(entry, name)) and np.abs(values).max() > _LARGEST:
                yield entry.fault(name, "bad_value.given_size", most=_LARGEST)
        if any(value < 0 or 0 < value < 1 / _LARGEST for value in entry.exposure or ()):
            yield entry.fault("exposure", "bad_value.given_exposure")
        if max(entry.point) > most:
            yield entry.fault("point", "bad_value.given_proportion", most=most)


def _exposure(hierarchy: Hierarchy, entries: dict[int, _Entry]) -> Floats:
    bottom = [*entries.values()][hierarchy.bottom_nodes]
    _refuse(it.fault("exposure", "no_exposure.given") for it in bottom if it.exposure is None)
    own = np.array([entry.exposure for entry in bottom], np.float64)
    populations = hierarchy.per_population(own)
    differs = ~np.isclose(own, populations[hierarchy.population_of], rtol=1e-6, atol=0).all(axis=1)
    _refuse(
        bottom[row].fault("exposure", "shared_exposure_differs.given")
        for row in np.flatnonzero(differs)
    )
    return populations


def _residuals(entries: list[_Entry], method: str, nodes: int, limit: Limit) -> Floats:
    _refuse(
        entry.fault("residuals", "missing_residuals.given", method=method)
        for entry in entries
        if len(entry.residuals or ()) < 2
    )
    rows = [entry.residuals or [] for entry in entries]
    shape = len(rows), max(map(len, rows))
    limit("max_cells", nodes * shape[1], "/base", "limit_exceeded.given_residuals")
    residuals: Floats = np.full(shape, np.nan)
    for aligned, row in zip(residuals, rows, strict=True):
        aligned[-len(row) :] = row
    return residuals


def _unit_faults(added: Floats | None, entries: dict[int, _Entry]) -> Iterator[Fault]:
    for node, entry in entries.items():
        if added is not None and entry.exposure:
            least, most = added[node] / _OTHER_UNIT, added[node] * _OTHER_UNIT
            if ((entry.exposure < least) | (entry.exposure > most)).any():
                yield entry.fault("exposure", "bad_value.span_exposure", span=entry.span)


def _notices(given: GivenForecasts, spans: Mapping[int, dict[int, _Entry]]) -> Iterator[Notice]:
    hierarchy, unlike = given.hierarchy, set[int]()
    apart = np.zeros(hierarchy.size, np.bool_)
    for own in (given, *given.spans.values()):
        point, below = own.point, own.point[hierarchy.canonical]
        apart |= (np.abs(point - below) > 1e-9 * np.abs(below)).any(axis=1)
    if len(nodes := np.flatnonzero(apart)):
        yield Notice(worded("only_child_merged.given", named=hierarchy.named(nodes)))
    for span, entries in spans.items():
        if (added := given.exposure_over(span)) is not None:
            unlike.update(
                node
                for node, entry in entries.items()
                if entry.exposure and not np.allclose(entry.exposure, added[node], 1e-6, 0)
            )
    if unlike:
        yield Notice(worded("exposure_recomputed.given", named=hierarchy.named(sorted(unlike))))
