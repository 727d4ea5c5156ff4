"""From the base forecasts in a reconciliation request to checked arrays."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from core.arrays import Floats
from core.data.aggregate import add_exposure
from core.data.hierarchy import Hierarchy
from core.errors import Fault, InputError, Notice, describe, some_of
from core.pipeline.reconcile import GivenForecasts
from core.reading.recipe import as_spelled, check_dimensions
from core.reconcile import NEED_RESIDUALS
from schemas.convert.options import unit
from schemas.inputs import ReconciliationInput, given_digest
from schemas.limits import Limits
from schemas.requests import BaseForecast, ReconciliationRequest, ReconciliationSettings

# Squares and products of larger numbers overflow.
_LARGEST = 1e60

# Each node's forecast, with its position in the request.
Entries = Sequence[tuple[int, BaseForecast]]


def to_input(request: ReconciliationRequest, limits: Limits) -> ReconciliationInput:
    settings = ReconciliationSettings(**request.model_dump(exclude={"base"}))
    horizon = len(request.periods)
    limits.check("max_horizon", horizon, "/periods", "limit_exceeded.given_periods")
    limits.check("max_nodes", len(request.base), "/base", "limit_exceeded.given_nodes")
    hierarchy = _hierarchy(request, limits)
    entries = _by_node(hierarchy, request.base)
    _refuse("unequal_lengths", _length_faults(entries, horizon))
    _refuse("bad_value", _value_faults(entries, request))
    per = unit(settings)
    paths = None
    if any(entry.paths for _, entry in entries):
        paths = np.array([entry.paths for _, entry in entries]).transpose(2, 0, 1) / per
    given = GivenForecasts(
        hierarchy,
        np.array([entry.point for _, entry in entries]) / per,
        None if request.measure == "count" else _exposure(hierarchy, entries),
        _residuals(entries, request, limits) if NEED_RESIDUALS & {*request.methods} else None,
        paths,
    )
    return ReconciliationInput(
        settings, given, tuple(_notices(given, entries)), given_digest(given)
    )


def _refuse(code: str, faults: Iterable[Fault]) -> None:
    error = InputError(code, "", faults)
    if error.faults:
        raise InputError(code, error.faults[0].detail, error.faults)


def _hierarchy(request: ReconciliationRequest, limits: Limits) -> Hierarchy:
    spec = request.hierarchy
    dimensions = tuple(map(tuple, spec.dimensions))
    columns = sum(dimensions, ())
    check_dimensions(dimensions)
    levels = math.prod(len(each) + 1 for each in dimensions)
    limits.admit("levels", levels, "/hierarchy")
    shared = [as_spelled(name, columns, "shared_exposure") for name in spec.shared_exposure]
    if spec.totals or spec.members:
        raise InputError.at(
            "bad_hierarchy",
            "/hierarchy",
            "Here an aggregate is a node whose key leaves the column out. "
            "Drop `totals` and `members`.",
        )
    for name in ("sum_over", "merge", "open_age", "age", "age_starts"):
        if (value := getattr(spec, name)) or (name == "open_age" and value is not None):
            detail = (
                f"`hierarchy.{name}` says how to read data, and a reconciliation takes each node's "
                "forecast as it is. Leave it out."
            )
            raise InputError.at("bad_hierarchy", f"/hierarchy/{name}", detail)
    full = [entry.key for entry in request.base if entry.key.keys() == set(columns)]
    if not full:
        raise InputError.at(
            "missing_node",
            "/base",
            f"There is no bottom node. Add one for each series, with a key of {list(columns)}.",
        )
    bottom = sorted({tuple(key[column] for column in columns) for key in full})
    limits.check("max_cells", levels * len(bottom), "/base", "limit_exceeded.given_levels")
    return Hierarchy(dimensions, tuple(bottom), tuple(shared))


def _by_node(hierarchy: Hierarchy, base: list[BaseForecast]) -> Entries:
    nodes = [hierarchy.find(entry.key) for entry in base]
    first = {node: at for at, node in reversed(list(enumerate(nodes)))}
    _refuse(
        "unknown_node",
        (
            Fault(
                f"/base/{at}/key",
                f"{describe(base[at].key)} is not a node above the bottom nodes that were sent. "
                f"A key has its own and its ancestors' columns, of {list(hierarchy.columns)}.",
            )
            for at, node in enumerate(nodes)
            if node is None
        ),
    )
    _refuse(
        "duplicate_node",
        (
            Fault(
                f"/base/{at}/key",
                f"{describe(base[at].key)} is also at /base/{first[node]}. Send each node once.",
            )
            for at, node in enumerate(nodes)
            if first[node] != at
        ),
    )
    _refuse(
        "missing_node",
        (
            Fault("/base", f"There is no base forecast for {describe(key)}. Add one for it.")
            for node, key in enumerate(hierarchy.keys)
            if node not in first
        ),
    )
    return [(first[node], base[first[node]]) for node in range(hierarchy.size)]


def _length_faults(entries: Entries, horizon: int) -> Iterator[Fault]:
    most_paths = max(len(entry.paths or ()) for _, entry in entries)
    for at, entry in entries:
        arrays = {"point": entry.point, "exposure": entry.exposure}
        arrays |= {f"paths/{number}": path for number, path in enumerate(entry.paths or ())}
        for name, values in arrays.items():
            if values is not None and len(values) != horizon:
                yield Fault(
                    f"/base/{at}/{name}",
                    f"`{name}` of {describe(entry.key)} has {len(values)} values, and there are "
                    f"{horizon} periods. Send one value for each period.",
                )
        if len(entry.paths or ()) != most_paths:
            yield Fault(
                f"/base/{at}/paths",
                f"{describe(entry.key)} has {len(entry.paths or ())} paths, and another node has "
                f"{most_paths}. Send the same number for every node, or none at all.",
            )


def _value_faults(entries: Entries, request: ReconciliationRequest) -> Iterator[Fault]:
    for at, entry in entries:
        for name in ("point", "exposure", "residuals", "paths"):
            if (values := getattr(entry, name)) and np.abs(values).max() > _LARGEST:
                detail = f"`{name}` of {describe(entry.key)} is beyond {_LARGEST:g}. Rescale it."
                yield Fault(f"/base/{at}/{name}", detail)
        if any(value < 0 or 0 < value < 1 / _LARGEST for value in entry.exposure or ()):
            detail = f"`exposure` of {describe(entry.key)} must be zero or a positive size."
            yield Fault(f"/base/{at}/exposure", detail)
        if request.measure == "proportion" and max(entry.point) > request.per:
            yield Fault(
                f"/base/{at}/point",
                f"`point` of {describe(entry.key)} is above {request.per:g}, the most that a "
                "proportion can be. Set `per` to its unit: 100 for percent.",
            )


def _exposure(hierarchy: Hierarchy, entries: Entries) -> Floats:
    bottom = entries[hierarchy.bottom_nodes]
    _refuse(
        "no_exposure",
        (
            Fault(
                f"/base/{at}/exposure",
                f"{describe(entry.key)} is a bottom node of a rate and has no `exposure`. "
                'Add it, or set "measure": "count".',
            )
            for at, entry in bottom
            if entry.exposure is None
        ),
    )
    own = np.array([entry.exposure for _, entry in bottom], np.float64)
    populations = hierarchy.per_population(own)
    differs = ~np.isclose(own, populations[hierarchy.population_of], rtol=1e-6, atol=0).all(axis=1)
    _refuse(
        "shared_exposure_differs",
        (
            Fault(
                f"/base/{bottom[row][0]}/exposure",
                f"The exposure of {describe(bottom[row][1].key)} differs from another of the same "
                "population. Send the same, or take the column out of `shared_exposure`.",
            )
            for row in np.flatnonzero(differs).tolist()
        ),
    )
    return populations


def _residuals(entries: Entries, request: ReconciliationRequest, limits: Limits) -> Floats:
    method = next(method for method in request.methods if method in NEED_RESIDUALS)
    _refuse(
        "missing_residuals",
        (
            Fault(
                f"/base/{at}/residuals",
                f"`{method}` weighs by residuals, and {describe(entry.key)} has fewer than 2. "
                "Add its one-step residuals, or use `wls_struct` or `ols`.",
            )
            for at, entry in entries
            if len(entry.residuals or ()) < 2
        ),
    )
    rows = [entry.residuals or [] for _, entry in entries]
    shape = len(rows), max(map(len, rows))
    limits.check("max_cells", shape[0] * shape[1], "/base", "limit_exceeded.given_residuals")
    residuals: Floats = np.full(shape, np.nan)
    for aligned, row in zip(residuals, rows, strict=True):
        aligned[-len(row) :] = row
    residuals /= unit(request)
    return residuals


def _notices(given: GivenForecasts, entries: Entries) -> Iterator[Notice]:
    hierarchy = given.hierarchy
    apart = ~np.isclose(given.point, given.point[hierarchy.canonical], rtol=1e-9, atol=0)
    if names := [describe(hierarchy.keys[node]) for node in np.flatnonzero(apart.any(axis=1))]:
        yield Notice(
            "only_child_merged",
            "A node is the same series as its only child, but their base forecasts differ. "
            f"The child's was used, unless the parent is fixed: {some_of(names)}.",
        )
    if given.exposure is not None:
        added = add_exposure(hierarchy, given.exposure)
        if names := [
            describe(entry.key)
            for (_, entry), sums in zip(
                entries[: hierarchy.bottom_nodes.start], added, strict=False
            )
            if entry.exposure and not np.allclose(entry.exposure, sums, rtol=1e-6, atol=0)
        ]:
            yield Notice(
                "exposure_recomputed",
                "An aggregate's exposure is not the sum of its bottom nodes'. "
                f"The sum was used for {some_of(names)}.",
            )
