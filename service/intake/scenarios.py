"""The projections of the exposure that scenarios bring, or pick from the request's."""

from dataclasses import replace

from core.arrays import Floats
from core.data.panel import Panel
from core.errors import Notice, refused
from core.futures.future import Scenario, within
from core.reading.cells.table import Table
from core.reading.exposure import read_projection
from core.reading.layout.tidy import find_table
from core.reading.recipe import Recipe
from core.reading.series import TableSeries
from schemas.requests import ForecastSettings
from schemas.requests.futures import ScenarioSpec
from service.intake.readers import json_text
from service.intake.recipes import to_recipe
from service.intake.submission import Submission

_ROWS = "future_exposure"


def read_scenarios(
    submission: Submission,
    settings: ForecastSettings,
    warnings: list[Notice],
    panel: Panel,
    series: TableSeries,
) -> dict[int, Floats]:
    """By position, the exposure of each scenario that has its own. Adds to `warnings`."""
    exposures = {}
    for at, asked in enumerate(settings.scenarios):
        if asked.future_exposure is None and asked.future_exposure_filter is None:
            continue
        own: list[Notice] = []
        with within(scenario := Scenario(asked.name, at)):
            table, recipe = _source(submission, settings, asked, own)
            exposures[at] = read_projection(panel, series, table, recipe, settings.horizon, own)
        # That the other variants' rows were left out is the point of picking one.
        news = (it for it in own if it not in warnings and it.code != "rows_filtered")
        warnings += [*map(scenario.notice, news)]
    return exposures


def _source(
    submission: Submission, settings: ForecastSettings, asked: ScenarioSpec, warnings: list[Notice]
) -> tuple[Table, Recipe]:
    field = _ROWS if asked.future_exposure is not None else "future_exposure_filter"
    if settings.measure == "count":
        raise refused(f"/{field}", "invalid_request.exposure_of_count", field=field)
    recipe, kept = to_recipe(settings, submission.limits), asked.future_exposure_filter
    if asked.future_exposure is None:
        table = submission.table("future_exposure_file", settings)
        if table is None:
            raise refused(f"/{field}", "invalid_request.variant_without_projection")
    else:
        grid = json_text.grid_of(asked.future_exposure, _ROWS, submission.limits)
        # The layout that the request gives is of its own projection.
        table = find_table(grid, _ROWS, warnings, replace(recipe, layouts={}).of(_ROWS))
    if kept is None:
        # Rows of its own need not have the column that tells the request's variants apart.
        kept = {
            column: labels
            for column, labels in settings.future_exposure_filter.items()
            if table.find(recipe.of(_ROWS).name_of(column)) is not None
        }
    return table, replace(recipe, future_exposure_filter=kept)
