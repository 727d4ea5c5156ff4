"""A request that is likely to suit some data."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from core.errors import InputError
from core.reading.cells.table import Table, any_in_row
from core.reading.cells.words import hints, sounds_like_group, sounds_like_total
from core.reading.checks import repeating_dimensions
from core.reading.exposure import join_exposure
from core.reading.periods.spellings import fold
from core.reading.recipe import Recipe, Role
from core.reading.series import TableSeries, read_series
from core.reading.suggest.guess import guess_columns
from core.reading.totals.finding import find_totals
from schemas.faults import validated
from schemas.recipes import to_recipe
from schemas.requests import ForecastSettings
from service.intake.submission import Submission

_HORIZONS = {
    "year": 10,
    "financial_year": 10,
    "quarter": 8,
    "month": 12,
    "week": 13,
    "mmwr_week": 13,
    "day": 14,
}
_UNITS = (1000, 100_000)


def suggest_request(submission: Submission, settings: ForecastSettings) -> dict[str, Any] | None:
    """The fields that the caller gave are kept. None if the table has no periods or no values."""
    table = submission.main_table(settings)
    exposure_table = submission.table("exposure_file", settings)
    future = submission.table("future_exposure_file", settings)
    guess = guess_columns(table)
    if guess is None:
        return None
    given = submission.fields
    columns: dict[str, Any] = {}
    if not table.across:
        period = guess.period[0] if len(guess.period) == 1 else list(guess.period)
        columns = {"period": period, "events": guess.events}
        columns |= {"exposure": guess.exposure} if guess.exposure else {}
        if guess.across:
            columns = {"period": period, "across": guess.across}
    # The level of all series is called "total", and letter case is free.
    dimensions = [
        [it.title() if it == "total" else it for it in names] for names in guess.dimensions
    ]
    hierarchy: dict[str, Any] = {"dimensions": dimensions}
    if exposure_table is not None:
        other = guess_columns(exposure_table)
        if other and not exposure_table.across and not other.across:
            columns = {
                "period": other.period[0],
                **columns,
                "exposure": other.exposure or other.events,
            }
        has = {*map(fold, exposure_table.names), other and other.across}
        if lacking := [names[-1] for names in dimensions if fold(names[-1]) not in has]:
            hierarchy["shared_exposure"] = lacking
    columns |= given.get("columns", {})
    kept = {name: [_plainest(labels)] for name, labels in guess.indicators.items()}
    request = {
        "hierarchy": hierarchy,
        "measure": "rate" if "exposure" in columns or exposure_table else "count",
        "horizon": 1,
        **{name: sheet for name, sheet in submission.chosen_sheets.items() if sheet},
        **given,
        "columns": columns,
        "filter": kept | settings.filter,
    }
    # If it cannot be read, the caller is told why when it is tried.
    with suppress(InputError):
        model = type(settings)
        recipe = to_recipe(validated(model, request), submission.limits)
        _refine(request, recipe, _read(table, exposure_table, recipe), future)
    return {name: value for name, value in request.items() if value != {}}


def _plainest(labels: list[str]) -> str:
    """Of several kinds of figure, the one that is most likely a count of events."""
    return max(labels, key=lambda it: ("derived" not in hints(it), "events" in hints(it)))


def _read(table: Table, exposure_table: Table | None, recipe: Recipe) -> TableSeries:
    alone = recipe.measure == "count" or exposure_table is not None
    roles: list[Role] = ["events"] if alone else ["events", "exposure"]
    series = read_series(table, recipe, roles, [])
    if exposure_table is None:
        return series
    exposure = join_exposure(series, exposure_table, recipe, series.timeline, [])
    return replace(series, values={**series.values, "exposure": exposure})


def _refine(
    request: dict[str, Any], recipe: Recipe, series: TableSeries, future: Table | None
) -> None:
    """Add what only the numbers show."""
    findings = find_totals(series, recipe)
    members = findings.series.take(findings.series.is_member)
    totals = {}
    for at, column in enumerate(members.columns):
        left = {labels[at] for labels in members.labels}
        worded = {
            it for it in findings.doubtful[column] if sounds_like_total(it) or sounds_like_group(it)
        }
        if named := (findings.found[column] - left) | (worded if worded < left else set()):
            totals[column] = sorted(named)
    if totals:
        request["hierarchy"]["totals"] = totals
    request["filter"] |= _without_empty_labels(members, recipe)

    timeline = series.timeline
    request["horizon"] = min(_HORIZONS[timeline.frequency], timeline.length // 2)
    if future is not None:
        projected = join_exposure(members, future, recipe, timeline.ahead(request["horizon"]), [])
        covered = np.logical_and.accumulate(~any_in_row(np.isnan(projected).T))
        request["horizon"] = max(1, int(covered.sum()))
    if "exposure" not in members.values:
        return
    if repeating := repeating_dimensions(members, recipe, in_share=1):
        shared = [*recipe.shared_exposure, *(dimension[-1] for dimension in repeating)]
        request["hierarchy"]["shared_exposure"] = shared
    events, exposure = (np.nansum(values) for values in members.values.values())
    request.setdefault("per", next((it for it in _UNITS if events * it >= exposure), _UNITS[-1]))


def _without_empty_labels(series: TableSeries, recipe: Recipe) -> Mapping[str, list[str]]:
    """A filter against labels, such as "Not stated", that have nothing to forecast from."""
    usable = any_in_row(series.values["events"] >= 0) | (recipe.missing != "estimate")
    if "exposure" in series.values:
        usable &= any_in_row(series.values["exposure"] > 0)
    kept = {}
    for at, column in enumerate(series.columns):
        good = {labels[at] for labels, fit in zip(series.labels, usable, strict=True) if fit}
        if good and any(labels[at] not in good for labels in series.labels):
            kept[column] = sorted(good)
    return kept
