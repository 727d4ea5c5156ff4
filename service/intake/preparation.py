"""From a request's bytes to a checked job input. Nothing here knows of HTTP."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from core.data.timeline import Frequency
from core.errors import InputError, Notice, refused
from core.messages import worded
from core.pipeline.feasibility import check_panel
from core.reading.ages.finding import age_columns
from core.reading.ages.groups import loses_no_events
from core.reading.ages.labels import read_groups
from core.reading.assemble import read_panel
from core.reading.cells.table import Table, quoted
from core.reading.cells.words import stated_unit
from core.reading.columns import unused_names
from core.reading.ledger import Ledger
from core.reading.periods.span import LENIENT_FIELDS, month_or_week
from core.reading.suggest.request import with_totals
from core.study import resolve
from core.study.ages import explained
from core.study.draft import Draft
from core.study.given import read_given
from core.study.procedure import procedure_of
from schemas.archives import Archive
from schemas.inputs import JobInput, PanelInput, ReconciliationInput, given_digest, panel_digest
from schemas.kinds import KINDS
from schemas.limits import Limits
from schemas.projections import ProjectionInput
from schemas.requests import (
    BacktestSettings,
    ExcessSettings,
    ForecastSettings,
    ReconciliationRequest,
    ReconciliationSettings,
)
from schemas.requests.hierarchy import HierarchySpec
from schemas.revisions import RevisionInput
from schemas.validation import Validation
from service.intake.description import validation_of
from service.intake.faults import validated
from service.intake.projections import read_projection
from service.intake.recipes import to_recipe
from service.intake.regressors import check_regressor_sources, read_regressors
from service.intake.revisions import read_revision
from service.intake.scenarios import read_scenarios
from service.intake.submission import ROW_FIELDS, UPLOADS, Submission
from service.intake.suggestion import suggest_request
from worker import stages

_ANOTHER_SHEET_MAY_DO = ("sheet_needed", "no_data", "no_header", "unsupported_layout")
# The fields that a forecast lacks, each with the kind that has it.
_OWN_FIELDS = {
    field: name
    for name, kind in KINDS.items()
    if kind.input is PanelInput
    for field in kind.settings.model_fields
    if field not in ForecastSettings.model_fields
}


def prepare(
    kind: str,
    request: bytes | None,
    uploads: Mapping[str, bytes],
    limits: Limits,
    jobs: Mapping[str, Archive] | None = None,
) -> JobInput:
    """Check a submission in full. `request` is the JSON body, or a form's `request` part.

    It raises `JobsNeeded` if the request names other jobs than those in `jobs`.
    """
    readers: dict[type[JobInput], Callable[[str, Submission], JobInput]] = {
        PanelInput: _panel,
        ReconciliationInput: _reconciliation,
        ProjectionInput: read_projection,
        RevisionInput: read_revision,
    }
    submission = Submission(request, uploads, limits, jobs)
    with submission.minding_the_encoding():
        return readers[KINDS[kind].input](kind, submission)


def _panel(kind: str, submission: Submission) -> JobInput:
    settings = KINDS[kind].settings
    assert issubclass(settings, ForecastSettings)
    return _read(kind, submission, validated(settings, submission.fields, ROW_FIELDS))


def validate(request: bytes | None, uploads: Mapping[str, bytes], limits: Limits) -> Validation:
    """Say how a request would be read. Given data without a hierarchy or a horizon, suggest one."""
    submission = Submission(request, uploads, limits)
    fields = submission.fields
    # A doubt's remedy, such as `hierarchy.totals`, may come without the groups.
    hierarchy = fields.get("hierarchy", {})
    ungrouped = isinstance(hierarchy, dict) and "dimensions" not in hierarchy
    whole = "horizon" in fields or not ungrouped
    if whole or not submission.source_of("file"):
        with submission.minding_the_encoding():
            job = _read(_kind_of(fields), submission, _settings(fields))
        return validation_of(submission, job.settings, job)
    settings = _settings({**fields, "hierarchy": {"dimensions": [], **hierarchy}, "horizon": 1})
    # The others name columns of the hierarchy, which is yet to be suggested.
    bare = HierarchySpec(dimensions=[], rename=settings.hierarchy.rename)
    settings = settings.model_copy(update={"hierarchy": bare})
    try:
        submission.main_table(settings)
    except InputError as error:
        other_sheets = len(submission.sheets.get("file", ())) > 1
        if not (submission.marked or (other_sheets and error.code in _ANOTHER_SHEET_MAY_DO)):
            raise
        return validation_of(submission, settings, error)
    return _suggest(submission, settings)


def _suggest(submission: Submission, given: ForecastSettings, again: bool = False) -> Validation:
    suggestion = suggest_request(submission, given)
    if suggestion is None:
        error = refused("/columns", "missing_column.nothing_to_suggest")
        return validation_of(submission, given, error)
    settings = _settings(suggestion.request)
    try:
        with submission.minding_the_encoding():
            job = _read(_kind_of(suggestion.request), submission, settings)
    except InputError as refusal:
        return validation_of(submission, settings, refusal, suggestion)
    # Which ages overlap shows only in the finished panel.
    remedies = [
        it.suggested for it in job.warnings if it.code == "overlapping_ages" and it.suggested
    ]
    if remedies and not again and _loses_nothing(job, remedies[0]["filter"]):
        kept = with_totals(remedies[0]["filter"], suggestion.request) | given.filter
        return _suggest(submission, given.model_copy(update={"filter": kept}), again=True)
    return validation_of(submission, settings, job, suggestion)


def _loses_nothing(job: PanelInput, kept: Mapping[str, list[str]]) -> bool:
    """Of a filter on overlapping ages. Otherwise they stay, and are a doubt."""
    hierarchy, starts = job.panel.hierarchy, job.settings.hierarchy.age_starts
    [column] = age_columns(hierarchy, starts)
    ages = read_groups(column, hierarchy.labels_of(column), starts)
    return ages is not None and loses_no_events(job.panel, ages, kept[column])


def _kind_of(fields: Mapping[str, Any]) -> str:
    """A validation is of the last kind that it has one of the own fields of."""
    return next((_OWN_FIELDS[it] for it in reversed(_OWN_FIELDS) if it in fields), "forecast")


def _settings(fields: Mapping[str, Any]) -> ForecastSettings:
    model = KINDS[kind := _kind_of(fields)].settings
    assert issubclass(model, ForecastSettings)
    return validated(
        model, fields, [*ROW_FIELDS, *(sorted(_OWN_FIELDS) if kind == "forecast" else ())]
    )


def _reconciliation(kind: str, submission: Submission) -> JobInput:
    if submission.uploads:
        raise refused("/base", "invalid_request.files_of_reconciliation")
    request = validated(ReconciliationRequest, submission.body)
    fields = request.model_dump(mode="json", exclude={"base"})
    given, warnings = read_given(fields, [*map(vars, request.base)], submission.limits.check)
    settings = ReconciliationSettings(**fields)
    job = ReconciliationInput(kind, settings, tuple(warnings), given_digest(given), given)
    submission.limits.admit_labels(job.given.hierarchy.bottom, "/base")
    stages.check(job, submission.limits)
    return job


def _read(kind: str, submission: Submission, settings: ForecastSettings) -> PanelInput:
    limits = submission.limits
    # An excess job's horizon lies inside its data, whether or not the request spells it out.
    horizon = 1 if isinstance(settings, ExcessSettings) else settings.horizon
    limits.check("max_horizon", horizon, "/horizon", "limit_exceeded.horizon")
    recipe = to_recipe(settings, limits)
    _check_sources(submission, settings)
    check_regressor_sources(submission, settings)
    table = submission.main_table(settings)
    exposure = submission.table("exposure_file", settings)
    future = submission.table("future_exposure_file", settings)
    if table.across and exposure is not None and not settings.exposure_filter:
        _refuse_same_table(table, exposure)
    # All are opened first, for what that warns of.
    tables = [it for upload in UPLOADS if (it := submission.table(upload, settings)) is not None]
    warnings = [*submission.warnings, *_check_rate_unit(settings), *unused_names(recipe, tables)]
    ledger = Ledger()
    panel = read_panel(
        table,
        recipe,
        horizon,
        partial(_admit_panel, limits, settings.model_copy(update={"horizon": horizon})),
        warnings,
        exposure,
        future,
        partial(read_scenarios, submission, settings, warnings),
        ledger,
        partial(read_regressors, submission, settings, recipe, warnings),
    )
    limits.admit_labels(panel.hierarchy.bottom, f"/{table.source}")
    warnings += _check_weeks(settings, panel.timeline.frequency)
    fields: dict[str, Any] = settings.model_dump(mode="json") | submission.chosen_sheets
    # As the reader spelled them.
    fields["hierarchy"] |= {name: getattr(recipe, name) for name in ("totals", "members", "merge")}
    fields["hierarchy"]["shared_exposure"] = list(recipe.shared_exposure)
    try:
        resolve(draft := Draft(panel, fields, settings.model_fields_set, warnings))
        ledger.added_up(panel.events, draft.panel.events)
        unique = {(notice.code, notice.detail): notice for notice in draft.notices}
        settings, panel = validated(type(settings), draft.settings), draft.panel
        account = ledger.as_json(panel.events)
        job = PanelInput(
            kind, settings, (*unique.values(),), panel_digest(panel), panel, ledger=account
        )
        stages.check(job, limits)
    except InputError as error:
        raise explained(error, warnings) from None
    return job


def _admit_panel(limits: Limits, settings: ForecastSettings, nodes: int, periods: int) -> None:
    if nodes > limits.max_nodes or nodes * (periods + settings.horizon) > limits.max_cells:
        with limits.together() as limit:
            check_panel(nodes, periods, procedure_of(settings.model_dump()).options, limit)


def _check_sources(submission: Submission, settings: ForecastSettings) -> None:
    future = submission.source_of("future_exposure_file")
    if future and isinstance(settings, BacktestSettings):
        raise refused(f"/{future}", "invalid_request.projection_of_backtest", field=future)
    exposure = submission.source_of("exposure_file")
    if settings.measure == "count" and (field := future or exposure):
        entry = "invalid_request.exposure_of_count"
        raise refused(
            f"/{field}", entry if exposure else "invalid_request.projection_alone", field=field
        )
    if settings.measure == "count" and settings.columns.rate:
        raise refused("/columns/rate", "invalid_request.rates_of_count")
    for name in (
        "exposure_filter",
        "exposure_columns",
        "exposure_range",
        "exposure_header_height",
        "exposure_period_format",
    ):
        if getattr(settings, name) not in (None, {}) and not exposure:
            raise refused(f"/{name}", "invalid_request.without_exposure_file", field=name)


def _check_rate_unit(settings: ForecastSettings) -> list[Notice]:
    """`per` is easily taken for the unit of the result alone."""
    name = settings.columns.rate
    if not name or (unit := stated_unit(name)) in (None, settings.per):
        return []
    message = worded("rate_unit_differs.named", column=quoted(name), unit=unit, per=settings.per)
    return [Notice(message, suggested={"per": unit})]


def _check_weeks(settings: ForecastSettings, frequency: Frequency) -> Iterator[Notice]:
    for field in LENIENT_FIELDS:
        if (label := getattr(settings, field, None)) and (doubt := month_or_week(label, frequency)):
            yield Notice(
                worded("month_read_as_week.field", field=field, label=quoted(label), doubt=doubt)
            )


def _refuse_same_table(events: Table, exposure: Table) -> None:
    if np.array_equal(events.codes, exposure.codes) and events.cells == exposure.cells:
        raise refused("/exposure_file", "invalid_request.same_table")
