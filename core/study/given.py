"""The base forecasts in a reconciliation's request, as checked arrays."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from core.arrays import Floats
from core.data.aggregate import add_exposure
from core.data.hierarchy import Hierarchy
from core.errors import MAX_FAULTS, Fault, InputError, Limit, Notice, describe, refused
from core.messages import worded
from core.reading.recipe import as_spelled, check_dimensions
from core.reconcile import NEED_RESIDUALS
from core.study.draft import Settings, unit

# Squares and products of larger numbers overflow.
_LARGEST = 1e60


@dataclass(frozen=True)
class GivenForecasts:
    """Values are plain rates (`per` is 1) or counts."""

    hierarchy: Hierarchy
    point: Floats  # nodes by horizon
    exposure: Floats | None  # populations by horizon
    residuals: Floats | None  # nodes by periods, aligned at the end, NaN before a node's first
    paths: Floats | None  # horizon by nodes by paths


@dataclass(frozen=True)
class _Entry:
    """One node's forecast, and its position in the request."""

    at: int
    key: dict[str, str]
    point: list[float]
    exposure: list[float] | None
    residuals: list[float] | None
    paths: list[list[float]] | None

    def fault(self, field: str, entry: str, **values: object) -> Fault:
        message = worded(entry, key=describe(self.key), field=field, **values)
        return Fault(f"/base/{self.at}/{field}", message)


def read_given(
    settings: Settings, base: Sequence[Settings], limit: Limit
) -> tuple[GivenForecasts, list[Notice]]:
    horizon, per = len(settings["periods"]), unit(settings)
    limit("max_horizon", horizon, "/periods", "limit_exceeded.given_periods")
    limit("max_nodes", len(base), "/base", "limit_exceeded.given_nodes")
    sent = [_Entry(at, **entry) for at, entry in enumerate(base)]
    hierarchy = _hierarchy(settings["hierarchy"], sent, limit)
    entries = _by_node(hierarchy, sent)
    _refuse(_length_faults(entries, horizon))
    _refuse(_value_faults(entries, per if settings["measure"] == "proportion" else math.inf))
    paths = None
    if any(entry.paths for entry in entries):
        paths = np.array([entry.paths for entry in entries]).transpose(2, 0, 1) / per
    weighing = [method for method in settings["methods"] if method in NEED_RESIDUALS]
    given = GivenForecasts(
        hierarchy,
        np.array([entry.point for entry in entries]) / per,
        None if settings["measure"] == "count" else _exposure(hierarchy, entries),
        _residuals(entries, weighing[0], limit) / per if weighing else None,
        paths,
    )
    return given, list(_notices(given, entries))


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


def _by_node(hierarchy: Hierarchy, sent: list[_Entry]) -> list[_Entry]:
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
    _refuse(
        Fault("/base", worded("missing_node.given", key=describe(key)))
        for node, key in enumerate(hierarchy.keys)
        if node not in first
    )
    return [first[node] for node in range(hierarchy.size)]


def _length_faults(entries: list[_Entry], horizon: int) -> Iterator[Fault]:
    most = max(len(entry.paths or ()) for entry in entries)
    for entry in entries:
        arrays = {"point": entry.point, "exposure": entry.exposure}
        arrays |= {f"paths/{number}": path for number, path in enumerate(entry.paths or ())}
        for name, values in arrays.items():
            if values is not None and len(values) != horizon:
                yield entry.fault(name, "unequal_lengths.values", own=len(values), periods=horizon)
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


def _exposure(hierarchy: Hierarchy, entries: list[_Entry]) -> Floats:
    bottom = entries[hierarchy.bottom_nodes]
    _refuse(it.fault("exposure", "no_exposure.given") for it in bottom if it.exposure is None)
    own = np.array([entry.exposure for entry in bottom], np.float64)
    populations = hierarchy.per_population(own)
    differs = ~np.isclose(own, populations[hierarchy.population_of], rtol=1e-6, atol=0).all(axis=1)
    _refuse(
        bottom[row].fault("exposure", "shared_exposure_differs.given")
        for row in np.flatnonzero(differs)
    )
    return populations


def _residuals(entries: list[_Entry], method: str, limit: Limit) -> Floats:
    _refuse(
        entry.fault("residuals", "missing_residuals.given", method=method)
        for entry in entries
        if len(entry.residuals or ()) < 2
    )
    rows = [entry.residuals or [] for entry in entries]
    shape = len(rows), max(map(len, rows))
    limit("max_cells", shape[0] * shape[1], "/base", "limit_exceeded.given_residuals")
    residuals: Floats = np.full(shape, np.nan)
    for aligned, row in zip(residuals, rows, strict=True):
        aligned[-len(row) :] = row
    return residuals


def _notices(given: GivenForecasts, entries: list[_Entry]) -> Iterator[Notice]:
    hierarchy = given.hierarchy
    apart = ~np.isclose(given.point, given.point[hierarchy.canonical], rtol=1e-9, atol=0)
    if len(nodes := np.flatnonzero(apart.any(axis=1))):
        yield Notice(worded("only_child_merged.given", named=hierarchy.named(nodes)))
    if given.exposure is not None:
        added = add_exposure(hierarchy, given.exposure)
        if unlike := [
            node
            for node, entry in enumerate(entries[: hierarchy.bottom_nodes.start])
            if entry.exposure and not np.allclose(entry.exposure, added[node], rtol=1e-6, atol=0)
        ]:
            yield Notice(worded("exposure_recomputed.given", named=hierarchy.named(unlike)))
