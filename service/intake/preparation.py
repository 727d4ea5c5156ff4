"""From a request's bytes to a checked job input. Nothing here knows of HTTP."""

import hashlib
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import orjson

from core.data.panel import Panel
from core.data.timeline import Frequency
from core.errors import InputError, Notice
from core.reading.assemble import read_panel
from core.reading.cells.table import Table, quoted
from core.reading.cells.words import stated_unit
from core.reading.periods.span import LENIENT_FIELDS, month_or_week
from schemas.inputs import JobInput, PanelInput
from schemas.limits import Limits
from schemas.requests import (
    PANEL_SETTINGS,
    BacktestSettings,
    ExcessSettings,
    ForecastSettings,
    Kind,
    ReconciliationRequest,
)
from schemas.validation import Validation
from service.intake.description import validation_of
from service.intake.faults import validated
from service.intake.recipes import resolve, to_recipe
from service.intake.reconciliations import to_input
from service.intake.shaping import STEPS
from service.intake.sizing import admit_panel
from service.intake.submission import ROW_FIELDS, Submission
from service.intake.suggestion import suggest_request, with_totals
from worker import stages

_ANOTHER_SHEET_MAY_DO = ("sheet_needed", "no_data", "no_header", "unsupported_layout")


def prepare(
    kind: Kind, request: bytes | None, uploads: Mapping[str, bytes], limits: Limits
) -> JobInput:
    """Check a submission in full. `request` is the JSON body, or a form's `request` part."""
    submission = Submission(request, uploads, limits)
    if kind == "reconciliation":
        return _reconciliation(submission)
    return _read(submission, validated(PANEL_SETTINGS[kind], submission.fields, ROW_FIELDS))


def validate(request: bytes | None, uploads: Mapping[str, bytes], limits: Limits) -> Validation:
    """Say how a request would be read. Given data without a hierarchy or a horizon, suggest one."""
    submission = Submission(request, uploads, limits)
    fields = submission.fields
    if "hierarchy" in fields or "horizon" in fields or not submission.source_of("file"):
        job = _read(submission, _settings(fields))
        return validation_of(submission, job.settings, job)
    settings = _settings({**fields, "hierarchy": {"dimensions": []}, "horizon": 1})
    try:
        submission.main_table(settings)
    except InputError as error:
        if len(submission.sheets.get("file", ())) < 2 or error.code not in _ANOTHER_SHEET_MAY_DO:
            raise
        return validation_of(submission, settings, error)
    return _suggest(submission, settings)


def _suggest(submission: Submission, given: ForecastSettings, again: bool = False) -> Validation:
    suggestion = suggest_request(submission, given)
    if suggestion is None:
        detail = (
            "No column of periods with a column of numbers beside it was found. Name them in "
            "`columns`, with a `hierarchy` and a `horizon`, to see what stands in the way."
        )
        return validation_of(submission, given, InputError.at("missing_column", "/columns", detail))
    settings = _settings(suggestion.request)
    try:
        job = _read(submission, settings)
    except InputError as error:
        return validation_of(submission, settings, error, suggestion)
    # Which ages overlap shows only in the finished panel.
    remedies = [
        it.suggested for it in job.warnings if it.code == "overlapping_ages" and it.suggested
    ]
    if remedies and not again:
        kept = with_totals(remedies[0]["filter"], suggestion.request) | given.filter
        return _suggest(submission, given.model_copy(update={"filter": kept}), again=True)
    return validation_of(submission, settings, job, suggestion)


def _settings(fields: Mapping[str, Any]) -> ForecastSettings:
    backtest = BacktestSettings.model_fields.keys() - ForecastSettings.model_fields.keys()
    if "baseline_end" in fields:
        return validated(ExcessSettings, fields, ROW_FIELDS)
    if backtest.isdisjoint(fields):
        return validated(ForecastSettings, fields, [*ROW_FIELDS, *sorted(backtest)])
    return validated(BacktestSettings, fields, ROW_FIELDS)


def _reconciliation(submission: Submission) -> JobInput:
    if submission.uploads:
        detail = "A reconciliation takes no files. Send its forecasts as JSON, in `base`."
        raise InputError.at("invalid_request", "/base", detail)
    job = to_input(validated(ReconciliationRequest, submission.body), submission.limits)
    submission.limits.admit_labels(job.given.hierarchy.bottom, "/base")
    stages.check(job, submission.limits)
    return job


def _read(submission: Submission, settings: ForecastSettings) -> PanelInput:
    limits = submission.limits
    limits.check("max_horizon", settings.horizon, "/horizon", "limit_exceeded.horizon")
    recipe = to_recipe(settings, limits)
    _check_sources(submission, settings)
    table = submission.main_table(settings)
    exposure = submission.table("exposure_file", settings)
    future = submission.table("future_exposure_file", settings)
    if table.across and exposure is not None and not settings.exposure_filter:
        _refuse_same_table(table, exposure)
    warnings = [*submission.warnings, *_check_rate_unit(settings)]
    panel = read_panel(
        table,
        recipe,
        settings.horizon,
        partial(admit_panel, limits, settings),
        warnings,
        exposure,
        future,
    )
    limits.admit_labels(panel.hierarchy.bottom, f"/{table.source}")
    warnings += _check_weeks(settings, panel.timeline.frequency)
    settings = resolve(settings.model_copy(update=submission.chosen_sheets), recipe, panel)
    for step in STEPS:
        panel, settings = step(panel, settings, warnings)
    unique = {(notice.code, notice.detail): notice for notice in warnings}
    job = PanelInput(settings, panel, tuple(unique.values()), _digest(panel))
    stages.check(job, limits)
    return job


def _check_sources(submission: Submission, settings: ForecastSettings) -> None:
    future = submission.source_of("future_exposure_file")
    if future and isinstance(settings, BacktestSettings):
        detail = (
            f"A backtest cannot use `{future}`, since it forecasts periods that are past. Leave it "
            'out, and set "exposure": "actual" to take their exposure as known.'
        )
        raise InputError.at("invalid_request", f"/{future}", detail)
    exposure = submission.source_of("exposure_file")
    if settings.measure == "count" and (field := future or exposure):
        detail = f'A count has no exposure. Leave `{field}` out, or set "measure": "rate".'
        raise InputError.at("invalid_request", f"/{field}", detail)
    if settings.measure == "count" and settings.columns.rate:
        detail = 'Rates are no counts. Leave `columns.rate` out, or set "measure": "rate".'
        raise InputError.at("invalid_request", "/columns/rate", detail)
    for name in ("exposure_filter", "exposure_columns"):
        if getattr(settings, name) and not exposure:
            detail = f"`{name}` is for `exposure_file`. Send that, even if it is `file` again."
            raise InputError.at("invalid_request", f"/{name}", detail)


def _check_rate_unit(settings: ForecastSettings) -> list[Notice]:
    """`per` is easily taken for the unit of the result alone."""
    name = settings.columns.rate
    if not name or (unit := stated_unit(name)) in (None, settings.per):
        return []
    detail = (
        f"By its name, {quoted(name)} holds rates per {unit:,}, but they were read as rates per "
        f"{settings.per:,.12g}. If the name is right, every count of events is wrong: set `per` "
        f"to {unit}."
    )
    return [Notice("rate_unit_differs", detail, suggested={"per": unit})]


def _check_weeks(settings: ForecastSettings, frequency: Frequency) -> Iterator[Notice]:
    for field in LENIENT_FIELDS:
        if (label := getattr(settings, field, None)) and (doubt := month_or_week(label, frequency)):
            detail = f"`{field}` was read as a week's number. {quoted(label)} {doubt}."
            yield Notice("month_read_as_week", detail)


def _refuse_same_table(events: Table, exposure: Table) -> None:
    if np.array_equal(events.codes, exposure.codes) and events.cells == exposure.cells:
        detail = (
            "`file` and `exposure_file` give the same table, so every rate would be 1. Send the "
            "exposure, or pick it out with `exposure_sheet` or `exposure_filter`."
        )
        raise InputError.at("invalid_request", "/exposure_file", detail)


def _digest(panel: Panel) -> str:
    """Of the data as read: the same for any order of rows, and any form of file."""
    timeline = panel.timeline
    arrays = (panel.events, panel.exposure, panel.future_exposure)
    shapes = [None if values is None else values.shape for values in arrays]
    digest = hashlib.sha256(orjson.dumps([panel.hierarchy.bottom, timeline.label(0), shapes]))
    for values in arrays:
        if values is not None:
            # NaN has many bit patterns, and no value is negative.
            digest.update(np.nan_to_num(values, nan=-1.0).astype("<f8").tobytes())
    return digest.hexdigest()
