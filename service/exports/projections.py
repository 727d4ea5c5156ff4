"""A projection's stored input, as a request that repeats its run."""

from collections.abc import Iterator

from core.data.components import Totals
from core.reading.cells.text import fold
from core.tables.table import Json
from schemas.projections import ProjectionInput
from schemas.requests.reading import ReadingSettings

_OF_FILES = ("_columns", "_filter", "_sheet", "_range", "_header_height", "_period_format")


def projection_request(job: ProjectionInput, request: Json) -> Json:
    """`request` has the settings. What has been done to the data is taken out of it."""
    components, hierarchy = job.components, job.components.hierarchy
    request = {
        name: it
        for name, it in request.items()
        if name not in ReadingSettings.model_fields and not name.endswith(_OF_FILES)
    }
    request["hierarchy"] = {
        name: request["hierarchy"][name] for name in ("age", "age_starts", "sex")
    } | {
        "dimensions": hierarchy.dimensions,
        # All of them, so that none is now taken for a total.
        "members": {column: hierarchy.labels_of(column) for column in hierarchy.columns},
    }
    values, taken = (
        {"population": components.population, **components.flows},
        {*map(fold, hierarchy.columns)},
    )
    names = {use: use for use in ("period", *values)}
    while not taken.isdisjoint(names.values()):
        names = {use: f"own_{name}" for use, name in names.items()}
    request["columns"] = names
    request["series"] = (
        key | {names["period"]: period} | dict(zip(map(names.get, values), cells, strict=True))
        for row, key in enumerate(hierarchy.bottom_keys)
        for period, *cells in zip(
            components.timeline.labels, *(it[row].tolist() for it in values.values()), strict=True
        )
    )
    for at, totals in components.totals.items():
        holder = request["scenarios"][at - 1] if at else request
        holder["population_totals"] = [*_rows(job, totals, names)]
    return request


def _rows(job: ProjectionInput, totals: Totals, names: dict[str, str]) -> Iterator[Json]:
    ahead = job.components.timeline.ahead(totals.sizes.shape[1])
    for key, sizes in zip(totals.keys, totals.sizes.tolist(), strict=True):
        for period, size in zip(ahead.labels, sizes, strict=True):
            yield key | {names["period"]: period, names["population"]: size}
