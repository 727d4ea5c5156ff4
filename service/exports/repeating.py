"""A stored input as a request that repeats its run."""

from base64 import b64encode
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from core.arrays import Floats, Ints
from core.data.panel import Panel
from core.data.regressors import Values, known_span
from core.data.timeline import Timeline
from core.reading.cells.text import fold
from core.study.draft import unit
from core.tables.table import Json
from schemas.inputs import JobInput, PanelInput, ReconciliationInput
from schemas.projections import ProjectionInput
from schemas.requests.reading import ReadingSettings
from schemas.results import json_chunks
from schemas.revisions import RevisionInput
from service.exports.projections import projection_request


def request_json(job: JobInput) -> Iterator[bytes]:
    # Whoever repeats a run does not mean to call the first one's receiver.
    request = job.settings.model_dump(mode="json", exclude={"callback_url"})
    if isinstance(job, ReconciliationInput):
        return json_chunks(request | {"base": _base(job)})
    if isinstance(job, ProjectionInput):
        return json_chunks(projection_request(job, request))
    if isinstance(job, RevisionInput):
        # The jobs that it names may be gone.
        for side, archive in job.compared.archives.items():
            request |= {side: None, f"{side}_archive": b64encode(archive).decode()}
        return json_chunks(request)
    assert isinstance(job, PanelInput)
    panel, request = job.panel, _as_read(job, request)
    past = {"events": panel.events, "exposure": panel.exposure}
    request["series"] = _rows(job, request["columns"], panel.timeline, past)
    if panel.reports:
        request |= _with_reports(job, request["columns"])
    ahead = panel.timeline.ahead(job.settings.horizon)
    for at, exposure in panel.scenario_exposure.items():
        rows = list(_rows(job, request["columns"], ahead, {"exposure": exposure}))
        request["scenarios"][at] |= {"future_exposure": rows, "future_exposure_filter": None}
    if panel.future_exposure is not None:
        future = {"exposure": panel.future_exposure}
        request["future_exposure"] = _rows(job, request["columns"], ahead, future)
    if given := panel.regressors:
        rows_of = partial(_regressor_rows, job, request["columns"]["period"])
        request["regressor_series"] = rows_of(given.past, known_span(given.past, panel.timeline))
        request["future_regressors"] = given.future and rows_of(given.future, ahead)
        for at, own in given.scenarios.items():
            request["scenarios"][at]["future_regressors"] = list(rows_of(own, ahead))
    return json_chunks(request)


def as_sent(values: Floats, per: float) -> Floats:
    """Numbers that give `values` to the bit when they are divided by `per`.

    The product alone can be one step off. A short decimal that does it is what was typed.
    """
    product = values * per
    with np.errstate(all="ignore"):
        scale = 10.0 ** (14 - np.floor(np.log10(np.abs(product))))
        short = np.rint(product * scale) / scale
    sent = product
    for near in (np.nextafter(product, -np.inf), np.nextafter(product, np.inf), product, short):
        sent = np.where(near / per == values, near, sent)
    return np.ascontiguousarray(sent)


def _as_read(job: PanelInput, request: Json) -> Json:
    """The settings without what has been done to the data: no step may happen twice."""
    panel, hierarchy = job.panel, job.panel.hierarchy
    request = {name: it for name, it in request.items() if name not in ReadingSettings.model_fields}
    labels = {column: hierarchy.labels_of(column) for column in hierarchy.columns}
    request["hierarchy"] = {
        "dimensions": hierarchy.dimensions,
        "shared_exposure": hierarchy.shared_exposure,
        # All of them, so that none is now taken for a total or for a slip of the pen.
        "members": labels,
        # Only release 1.0.0 left `event_size` open, and it knew no ages.
        "age": job.settings.event_size is not None and job.settings.hierarchy.age,
        "age_starts": job.settings.hierarchy.age_starts,
    }
    taken = [*labels, *(it.column for it in job.settings.regressors)]
    request["columns"] = {use: _apart(use, taken) for use in ("period", "events", "exposure")}
    request["frequency"] = panel.timeline.frequency
    # Unless it is named, a period at either end without any events is dropped.
    for field, position in (("first_period", 0), ("last_period", panel.timeline.length - 1)):
        if np.isnan(panel.events[:, position]).all():
            request[field] = panel.timeline.label(position)
    return request


def _with_reports(job: PanelInput, names: dict[str, str]) -> Json:
    """Each report is dated by the period that it counts in."""
    panel, keys = job.panel, job.panel.hierarchy.bottom_keys
    assert panel.reports
    names = names | {
        "reported": _apart(
            "reported", [*panel.hierarchy.columns, *(it.column for it in job.settings.regressors)]
        )
    }
    labels = _spelled(panel.timeline.head(panel.reports.as_of + 1))
    series, position, date, values = report_rows(panel)
    columns = [names[use] for use in ("period", "reported", *values)]
    cells = (series, position, date, *values.values())
    rows = (
        keys[at] | dict(zip(columns, (labels[period], labels[day], *own), strict=True))
        for at, period, day, *own in zip(*(it.tolist() for it in cells), strict=True)
    )
    ends = {"as_of": labels[-1], "last_period": panel.timeline.label(panel.timeline.length - 1)}
    return {"columns": names, "series": rows} | ends


def report_rows(panel: Panel) -> tuple[Ints, Ints, Ints, dict[str, Floats]]:
    """The series, period and date of each row, and its values. A cell without a report has one row,
    and the first row of any cell holds what was estimated for its suppressed parts."""
    assert panel.reports
    reports, length = panel.reports, panel.timeline.length
    reported = reports.series * length + reports.position
    others = np.setdiff1d(np.arange(panel.events.size), reported)
    order = np.argsort(cells := np.append(reported, others), kind="stable")
    date = np.append(reports.date, np.full(len(others), reports.as_of))[order]
    added, cells = np.append(reports.added, 0 * panel.events.flat[others])[order], cells[order]
    rest = np.nan_to_num(panel.events - reports.sums(*panel.events.shape)).flat[cells]
    added += np.where((np.diff(cells, prepend=-1) > 0) & (np.abs(rest) > 1e-9), rest, 0.0)
    values = {"events": added}
    if panel.exposure is not None:
        values["exposure"] = panel.exposure.flat[cells]
    return cells // length, cells % length, date, values


def _apart(name: str, columns: Collection[str]) -> str:
    while fold(name) in map(fold, columns):
        name = f"own_{name}"
    return name


def _rows(
    job: PanelInput, names: dict[str, str], timeline: Timeline, values: Mapping[str, Floats | None]
) -> Iterator[Json]:
    """A row for every series and period. A gap is null."""
    given = {names[use]: it for use, it in values.items() if it is not None}
    periods = _spelled(timeline)
    for at, key in enumerate(job.panel.hierarchy.bottom_keys):
        for period, *cells in zip(
            periods, *(it[at].tolist() for it in given.values()), strict=True
        ):
            yield key | {names["period"]: period} | dict(zip(given, cells, strict=True))


def _regressor_rows(
    job: PanelInput, period: str, values: Values, timeline: Timeline
) -> Iterator[Json]:
    """With the series' labels only if they have different values."""
    columns = {it: values.over(it, timeline) for it in values.columns}
    rows, periods = max(map(len, columns.values()), default=0), _spelled(timeline)
    for at, key in enumerate(job.panel.hierarchy.bottom_keys if rows > 1 else [{}] * rows):
        own = (it[at % len(it)].tolist() for it in columns.values())
        for label, *cells in zip(periods, *own, strict=True):
            yield key | {period: label} | dict(zip(columns, cells, strict=True))


def _spelled(timeline: Timeline) -> list[str]:
    """Weeks are dates only if they were sent so, since dates add `dates` to a result."""
    if timeline.frequency != "mmwr_week" or timeline.weekday is not None:
        return timeline.dates or timeline.labels
    # An MMWR week is in the year of its Wednesday, and is numbered by that day.
    wednesdays = np.array(replace(timeline, weekday=2).dates, "datetime64[D]")
    years = wednesdays.astype("datetime64[Y]")
    weeks = (wednesdays - years).astype(np.int64) // 7 + 1
    return [f"{year}-W{week:02d}" for year, week in zip(years, weeks, strict=True)]


def _base(job: ReconciliationInput) -> Iterator[Json]:
    per = unit(job.fields)
    for span, given in {1: job.given, **job.given.spans}.items():
        exposure = job.given.exposure_over(span)
        for node in np.flatnonzero(given.sent):
            entry: Json = {"key": given.hierarchy.keys[node]} | ({"span": span} if span > 1 else {})
            entry["point"] = as_sent(given.point[node], per)
            if exposure is not None:
                entry["exposure"] = exposure[node].tolist()
            if given.residuals is not None:
                residuals = given.residuals[node]
                entry["residuals"] = as_sent(residuals[~np.isnan(residuals)], per)
            if given.paths is not None:
                entry["paths"] = as_sent(given.paths[:, node].T, per)
            yield entry
