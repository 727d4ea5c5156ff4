"""Telling the caller how their data were read."""

from contextlib import suppress
from typing import Any

from core.errors import InputError
from core.indicators.forecasts import history_notices
from core.reading.cells.grid import Grid
from core.reading.cells.table import Table, as_label
from core.reading.cells.text import fold
from core.reading.layout.across import counts_among_repeats
from core.reading.recipe import as_tuple
from core.reading.suggest.doubts import Doubt, doubts_about
from core.reading.suggest.profile import Profile, profile_columns
from schemas.inputs import PanelInput
from schemas.problems import Problem
from schemas.requests import ForecastSettings
from schemas.responses import Ledger
from schemas.validation import (
    CellsFound,
    ColumnFound,
    ColumnRole,
    LevelRead,
    PeriodsRead,
    ReadingWarning,
    SuggestionDoubt,
    TableFound,
    TotalsRead,
    Validation,
)
from service.intake.submission import Submission
from service.intake.suggestion import Suggestion
from worker import stages

_PREVIEW_ROWS = 10
_FEW_VALUES = 20
_LONGEST_TEXT = 300
_LONGEST_CELL = 60
# How many of the first and the last rows, and of the first and the last columns.
_SHOWN = ((60, 60), (40, 15))


def validation_of(
    submission: Submission,
    settings: ForecastSettings,
    outcome: PanelInput | InputError,
    suggestion: Suggestion | None = None,
) -> Validation:
    validation = Validation(sheets=submission.sheets.get("file", []))
    if submission.marked is not None:
        validation.cells = _cells(submission.marked)
    if (table := submission.tables.get("file")) is not None:
        profiles = profile_columns(table)
        roles = _roles(table, profiles, settings)
        validation.columns = [_column(it, roles.get(it.index, "unused")) for it in profiles]
        validation.table = TableFound(
            layout="periods_across" if table.across else "long",
            sheet=submission.chosen_sheets.get("sheet"),
            header_row=table.header_line,
            first_row=int(table.lines[0]),
            last_row=int(table.lines[-1]),
            preview=[
                [as_label(table.cell(row, it.index))[:_LONGEST_TEXT] for it in profiles]
                for row in range(min(len(table), _PREVIEW_ROWS))
            ],
        )
    if isinstance(outcome, InputError):
        validation.problem = Problem.of(outcome, 422)
        validation.warnings = [
            *(ReadingWarning(**notice.as_json()) for notice in submission.warnings),
            ReadingWarning(code=outcome.code, key={}, **outcome.message.as_json()),
        ]
    else:
        _add_panel(validation, outcome)
    if suggestion is not None:
        validation.suggested = suggestion.request
        validation.warnings += [ReadingWarning(**it.as_json()) for it in suggestion.warnings]
        doubts = list(suggestion.doubts)
        if not isinstance(outcome, InputError):
            doubts += doubts_about(outcome.panel, outcome.warnings)
            clashes = (it for it in outcome.warnings if it.code == "rate_unit_differs")
            doubts += [Doubt(it.message, ("columns.rate",)) for it in clashes]
        _add_doubts(validation, doubts, submission.fields)
    return validation


def _cells(grid: Grid) -> CellsFound:
    """Both ends of the sheet, where a table starts and stops."""
    rows, columns = (
        [*range(size)] if size <= first + last else [*range(first), *range(size - last, size)]
        for size, (first, last) in zip(grid.codes.shape, _SHOWN, strict=True)
    )
    codes = grid.codes[rows][:, columns].tolist()
    return CellsFound(
        rows=grid.lines[rows].tolist(),
        columns=[column + 1 for column in columns],
        texts=[[as_label(grid.cells[it])[:_LONGEST_CELL] for it in row] for row in codes],
    )


def _add_doubts(validation: Validation, doubts: list[Doubt], given: dict[str, Any]) -> None:
    """Each is a warning too, for a client that shows only those."""
    fields = {
        fold(f"{name}.{inner}" if inner else name)
        for name, value in given.items()
        for inner in ("", *(value if isinstance(value, dict) else ()))
    }
    doubts = list({doubt.message: doubt for doubt in doubts}.values())
    warned = {warning.detail for warning in validation.warnings}
    for doubt in doubts:
        if fields.isdisjoint(map(fold, doubt.settled_by)):
            said = doubt.message.as_json()
            validation.doubts.append(SuggestionDoubt(settled_by=list(doubt.settled_by), **said))
            if said["detail"] not in warned:
                validation.warnings.append(ReadingWarning(code="doubtful_guess", key={}, **said))


def _roles(
    table: Table, profiles: list[Profile], settings: ForecastSettings
) -> dict[int, ColumnRole]:
    names = settings.columns
    by_name: dict[str, ColumnRole] = dict.fromkeys(settings.filter, "filter")
    by_name |= dict.fromkeys((it.column for it in settings.regressors), "regressor")
    for dimension in settings.hierarchy.dimensions:
        by_name |= dict.fromkeys(dimension, "hierarchy")
    by_name |= dict.fromkeys(names.period_parts[1 if table.across else 0 :], "period")
    if not table.across:
        by_name[names.rate or names.events] = "events"
        if settings.measure != "count":
            by_name[names.exposure] = "exposure"
    if names.reported:
        by_name[names.reported] = "reported"
    folded = {fold(name): role for name, role in by_name.items()}
    roles = {at: folded[fold(name)] for at, name in enumerate(table.names) if fold(name) in folded}
    if names.across and not table.across:
        series = [it.index for it in profiles if it.numeric and it.index not in roles]
        with suppress(InputError):  # which is then the validation's problem
            series = counts_among_repeats(table, series)
        roles |= {at: "events" for at in series if _passes_filter(table, at, settings)}
    if table.across:
        roles |= {len(table.names) - 2: "period", len(table.names) - 1: "events"}
    return roles


def _passes_filter(table: Table, column: int, settings: ForecastSettings) -> bool:
    """Of a column that holds a series, whose labels are in the header."""
    across, name = as_tuple(settings.columns.across), table.names[column]
    labels = table.tiers.get(name, (name,)) if len(across) > 1 else (name,)
    kept = {fold(field): [*map(fold, wanted)] for field, wanted in settings.filter.items()}
    return all(
        fold(label) in kept[fold(field)]
        for field, label in zip(across, labels, strict=False)
        if fold(field) in kept
    )


def _column(profile: Profile, role: ColumnRole) -> ColumnFound:
    labels = profile.labels
    if len(labels) < profile.distinct or role in ("events", "exposure"):
        labels = labels[:_FEW_VALUES]
    return ColumnFound(
        name=profile.name,
        role=role,
        content="number" if role in ("events", "exposure") and profile.numeric else profile.content,
        distinct=profile.distinct,
        blank=profile.blank,
        values=[label[:_LONGEST_TEXT] for label in labels],
    )


def _add_panel(validation: Validation, job: PanelInput) -> None:
    panel, timeline = job.panel, job.panel.timeline
    validation.periods = PeriodsRead(
        first=timeline.label(0),
        last=timeline.label(timeline.length - 1),
        frequency=timeline.frequency,
        count=timeline.length,
    )
    validation.levels = [
        LevelRead(name=level.name, nodes=len(level.labels)) for level in panel.hierarchy.levels
    ]
    validation.totals, validation.missing_cells = TotalsRead(**panel.totals), panel.gaps
    validation.ledger = Ledger.model_validate(job.ledger)
    # What is unusual depends on the regressors' effects, which only the job finds.
    history = job.study.history(searched=False if job.study.regressors else None)
    notices = [*job.warnings, *job.study.notices(history)]
    notices += history_notices(job.study.indicators, history)
    validation.warnings = [ReadingWarning(**notice.as_json()) for notice in notices]
    validation.estimated_seconds = round(sum(stage.seconds for stage in stages.plan(job)), 3)
    validation.settings = job.fields
