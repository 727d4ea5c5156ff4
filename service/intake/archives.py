"""Opening an archive. An upload may hold anything, so it is checked as other uploads are."""

import math
from dataclasses import replace
from functools import partial
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, Field

from core.data.hierarchy import Hierarchy
from core.data.panel import MIN_PERIODS, Panel
from core.data.regressors import Regressors
from core.data.reports import Reports
from core.data.timeline import Frequency, Timeline
from core.errors import refused
from core.reading.recipe import check_dimensions
from core.tables.result import Result
from core.tables.revisions import points_of
from schemas.archives import Archive
from schemas.inputs import (
    PanelInput,
    dump_hierarchy,
    dump_input,
    load_regressors,
    load_reports,
    panel_digest,
)
from schemas.limits import Limits
from schemas.packing import FORMAT_VERSION, unpack, version_of
from schemas.requests import ForecastSettings
from schemas.results import dump_result, load_result
from service.intake.faults import validated
from service.intake.readers.isolation import confined
from service.intake.readers.source import Source

# Far over any sum of the values that a file may hold.
_LARGEST = 1e60
# Each is copied for every cell that is compared.
_MOST_RESTS_ON = 20
_Short = Annotated[str, Field(max_length=200)]


class _Hierarchy(BaseModel):
    dimensions: tuple[Annotated[tuple[str, ...], Field(min_length=1)], ...]
    bottom: tuple[tuple[str, ...], ...] = Field(min_length=1)
    shared_exposure: tuple[str, ...]


class _Timeline(BaseModel):
    frequency: Frequency
    start: int = Field(ge=0)
    length: int = Field(ge=MIN_PERIODS)
    weekday: int | None = Field(default=None, ge=0, le=6)


class _Provenance(BaseModel):
    job: _Short
    version: _Short
    input_sha256: _Short


def read_archive(source: Source) -> Archive:
    """As `of_forecast`, in a process whose memory and time are capped."""
    if (version := version_of(source.content)) is None:
        raise source.refused("bad_archive.other_file")
    if version > FORMAT_VERSION:
        raise source.refused("bad_archive.newer")
    source.admit("unpacked_bytes", len(source.content))
    damaged = source.refused("bad_archive.damaged")
    return confined(partial(_read, source), source, damaged)


def of_forecast(archive: Archive, limits: Limits) -> Archive:
    """The archive, made anew of what a revision needs of it, all of which has been checked.

    Raises `InputError` for another kind of job or a limit, and any other error for damage.
    """
    stored = unpack(archive.input)
    if stored["kind"] != "forecast":
        raise refused("", "not_comparable.kind", kind=str(stored["kind"])[:40])
    settings = validated(ForecastSettings, stored["settings"] | {"callback_url": None})
    if not settings.horizon:
        raise refused("", "not_comparable.nowcast")
    panel = _panel(stored, settings, limits)
    job = PanelInput("forecast", settings, (), panel_digest(panel), panel)
    result = points_of(load_result(archive.result))
    origin = _Provenance(job=archive.job, **result.provenance)
    _require(origin.input_sha256 == job.sha256)
    _check_points(result, job)
    provenance = origin.model_dump(exclude={"job"})
    result = replace(result, hierarchy=panel.hierarchy, provenance=provenance)
    return Archive(origin.job, dump_input(job), dump_result(result))


def _read(source: Source) -> Archive:
    return of_forecast(Archive.load(source.content), source.limits)


def _require(holds: object) -> None:
    if not holds:
        raise ValueError("not as ratecast stores it")


def _panel(stored: dict[str, Any], settings: ForecastSettings, limits: Limits) -> Panel:
    """Without its ages, which are read again from their labels."""
    hierarchy = Hierarchy(**vars(_Hierarchy(**stored["hierarchy"])))
    timeline, series = Timeline(**vars(_Timeline(**stored["timeline"]))), len(hierarchy.bottom)
    limits.check("max_horizon", settings.horizon, "", "limit_exceeded.horizon")
    limits.admit("levels", math.prod(len(columns) + 1 for columns in hierarchy.dimensions))
    limits.admit("nodes", series)
    limits.admit("rows", int(np.count_nonzero(~np.isnan(stored["events"]))))
    limits.admit_labels([hierarchy.columns, *hierarchy.bottom], "")
    check_dimensions(hierarchy.dimensions)
    _require({len(labels) for labels in hierarchy.bottom} == {len(hierarchy.columns)})
    _require(list(hierarchy.bottom) == sorted(set(hierarchy.bottom)))
    _require(set(hierarchy.shared_exposure) <= set(hierarchy.columns))
    limits.admit("nodes", hierarchy.size)
    limits.admit("cells", hierarchy.size * (timeline.length + settings.horizon))
    regressors = load_regressors(stored := dict(stored))
    _check_regressors(regressors, settings, series, timeline, limits)
    reports = load_reports(stored)
    if reports:
        _check_reports(reports, hierarchy, timeline, limits)
    arrays = {name: it for name, it in stored.items() if isinstance(it, np.ndarray)}
    for name, values in arrays.items():
        is_past = name in ("events", "exposure")
        _require(values.shape == (series, timeline.length if is_past else settings.horizon))
        _require(values.dtype == np.float64 and not ((values < 0) | (values > _LARGEST)).any())
        _require(is_past or ("exposure" in arrays and not np.isnan(values).any()))
    _require(("exposure" in arrays) == (settings.measure != "count"))
    about = {"hierarchy": dump_hierarchy(hierarchy), "timeline": vars(timeline)}
    return replace(PanelInput.data_from(about | arrays), regressors=regressors, reports=reports)


def _check_reports(
    reports: Reports, hierarchy: Hierarchy, timeline: Timeline, limits: Limits
) -> None:
    _require(type(reports.as_of) is int and type(reports.label) is str and len(reports.label) < 40)
    limits.admit("rows", len(reports.added))
    limits.admit("cells", hierarchy.size * (reports.as_of + 1))
    stops = len(hierarchy.bottom), timeline.length, reports.as_of + 1
    for values, stop in zip((reports.series, reports.position, reports.date), stops, strict=True):
        _require(values.dtype == np.int64 and values.shape == (len(reports.added),))
        _require(((values >= 0) & (values < stop)).all())
    _require(reports.added.dtype == np.float64 and reports.added.ndim == 1)
    _require((np.abs(reports.added) <= _LARGEST).all() and (reports.date >= reports.position).all())


def _check_regressors(
    given: Regressors | None,
    settings: ForecastSettings,
    series: int,
    timeline: Timeline,
    limits: Limits,
) -> None:
    names = [asked.column for asked in settings.regressors]
    _require([*(given.past.columns if given else ())] == names)
    if given is None:
        return
    _require(given.scenarios.keys() <= set(range(len(settings.scenarios))))
    for values in filter(None, (given.past, given.future, *given.scenarios.values())):
        _require(type(values.start) is int and abs(values.start - timeline.start) < 10**7)
        _require(values.columns.keys() <= set(names))
        limits.admit("cells", sum(own.size for own in values.columns.values()))
        for own in values.columns.values():
            _require(own.ndim == 2 and len(own) in (1, series) and own.dtype == np.float64)
            _require(not (np.abs(own) > _LARGEST).any())


def _check_points(result: Result, job: PanelInput) -> None:
    hierarchy, methods = job.panel.hierarchy, job.settings.methods
    [forecasts] = result.blocks("forecasts")
    _require(forecasts.periods == job.panel.timeline.ahead(job.settings.horizon).labels)
    _require(np.array_equal(forecasts.nodes, np.arange(hierarchy.size)))
    names = [block.labels["name"] for block in result.blocks("indicators")]
    _require(names == [asked.name for asked in job.settings.indicators])
    for block in (forecasts, *result.blocks("indicators")):
        nodes, shape = block.nodes, (len(methods), len(block.nodes), len(block.periods))
        _require(block.methods == methods and all(isinstance(it, str) for it in block.periods))
        _require(nodes.dtype.kind == "i" and nodes.shape == np.unique(nodes).shape)
        _require(((nodes >= 0) & (nodes < hierarchy.size)).all())
        for column in block.entry.values():
            _require(column.values.shape == shape and len(column.rests_on or ()) <= _MOST_RESTS_ON)
            # The difference of any two must be a number.
            _require(not (np.isfinite(column.values) & (np.abs(column.values) > 1e250)).any())
            for values in (column.values, *(column.rests_on or ())):
                _require(np.broadcast_to(values, shape).dtype == np.float64)
