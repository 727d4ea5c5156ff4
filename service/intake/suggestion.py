"""A request that is likely to suit some data."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from core.errors import InputError, Notice
from core.messages import worded
from core.reading.assemble import read_values
from core.reading.cells.table import Table, listed
from core.reading.cells.text import fold
from core.reading.ledger import Ledger
from core.reading.periods.notices import names_mmwr_weeks
from core.reading.recipe import as_tuple
from core.reading.suggest.doubts import NAMED, Doubt
from core.reading.suggest.guess import guess_columns
from core.reading.suggest.reports import is_running_total
from core.reading.suggest.request import (
    add_rates,
    add_second,
    named_columns,
    other_measures,
    refine,
    unknown_period_labels,
)
from schemas.requests import ForecastSettings
from service.intake.faults import validated
from service.intake.readers.encodings import or_encoding
from service.intake.recipes import to_recipe
from service.intake.regressors import covered_horizon
from service.intake.submission import Submission


@dataclass(frozen=True)
class Suggestion:
    request: dict[str, Any]
    doubts: list[Doubt]
    # What its filter leaves out, beyond what any request with that filter is told.
    warnings: list[Notice]


def suggest_request(submission: Submission, settings: ForecastSettings) -> Suggestion | None:
    """The fields that the caller gave are kept. None if the table has no periods or no values."""
    table = _without_regressors(submission.main_table(settings), settings)
    exposure_table = submission.table("exposure_file", settings)
    future = submission.table("future_exposure_file", settings)
    names = settings.columns
    named = names.rate or (names.events if "events" in names.model_fields_set else None)
    periods = names.period_parts if "period" in names.model_fields_set else ()
    guess = guess_columns(table, named, periods, as_tuple(names.across), names.reported)
    if guess is None:
        return None
    given, doubts = submission.fields, list(guess.doubts)
    # The level of all series is called "total", and letter case is free.
    dimensions = [[it.title() if it == "total" else it for it in nest] for nest in guess.dimensions]
    columns = named_columns(table, guess)
    names_exposure = "exposure" in names.model_fields_set
    has_exposure = names_exposure or names.rate or "exposure" in columns or exposure_table
    request: dict[str, Any] = {
        "hierarchy": {"dimensions": dimensions},
        "measure": "rate" if has_exposure else "count",
        "horizon": 1,
        "columns": columns,
        **{name: sheet for name, sheet in submission.chosen_sheets.items() if sheet},
    }
    if guess.reported and is_running_total(named or columns.get("events", "")):
        request["reported_as"] = "cumulative"
    if names_mmwr_weeks(guess.period) and re.search("w(ee)?k|semana", fold(guess.period[-1])):
        request["frequency"] = "mmwr_week"
    if (names.rate or not named) and settings.measure != "count":
        doubts += add_rates(request, table, guess, names.rate, exposure_table is not None)
    for prefix, second in (("exposure_", exposure_table), ("future_exposure_", future)):
        if second is not None:
            doubts += add_second(request, table, guess, second, prefix)
            # The column that the caller named comes before any that merely looks like it.
            if names_exposure and fold(names.exposure) in map(fold, second.names):
                request[f"{prefix}columns"].pop("exposure", None)
    chosen = {*map(fold, settings.filter), *(guess.across if names.across else ())}
    kept = {name: labels for name, labels in guess.kept.items() if fold(name) not in chosen}
    if isinstance(names.across, str) and (values := guess.values).never:
        # Whoever names the header's labels means every column that could be a series.
        columns_meant = (it for it in (*values.series, *values.others) if it not in values.never)
        kept[names.across] = [it.name for it in columns_meant]
    if unknown := unknown_period_labels(table, guess):
        request["hierarchy"]["totals"] = unknown
        message = worded(
            "doubtful_guess.unknown_periods", labels=listed(unknown[guess.period[0]], 5)
        )
        doubts.append(Doubt(message, (NAMED, "hierarchy.totals")))
    request |= given | {
        "hierarchy": request["hierarchy"] | given.get("hierarchy", {}),
        "columns": request["columns"] | given.get("columns", {}),
        "filter": kept | settings.filter,
    }
    # If it cannot be read, the caller is told why when it is tried.
    with suppress(InputError):
        recipe = to_recipe(validated(type(settings), request), submission.limits)
        doubts += refine(
            request,
            recipe,
            lambda it: read_values(table, exposure_table, it, [], Ledger())[0],
            future,
        )
        if submission.source_of("future_regressors_file"):
            refined = validated(type(settings), request)
            recipe = to_recipe(refined, submission.limits)
            series = read_values(table, exposure_table, recipe, [], Ledger())[0]
            request["horizon"] = covered_horizon(submission, refined, recipe, series)
    if not type(settings).model_fields["horizon"].is_required():
        del request["horizon"]
    request = {name: value for name, value in request.items() if value != {}}
    doubts = [replace(it, message=or_encoding(it.message, submission.warnings)) for it in doubts]
    return Suggestion(request, doubts, other_measures(table, kept))


def _without_regressors(table: Table, settings: ForecastSettings) -> Table:
    """They are neither labels nor counts. One that the caller calls the exposure is that too."""
    names = {fold(it.column) for it in settings.regressors} - {fold(settings.columns.exposure)}
    kept = [at for at, name in enumerate(table.names) if table.across or fold(name) not in names]
    if len(kept) == len(table.names):
        return table
    return replace(table, names=tuple(table.names[at] for at in kept), codes=table.codes[:, kept])
