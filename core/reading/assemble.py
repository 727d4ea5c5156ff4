"""The steps from tables to a panel, in their order."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from math import prod

import numpy as np

from core.arrays import Floats
from core.data.hierarchy import Hierarchy, level_columns
from core.data.panel import Panel
from core.data.regressors import Regressors
from core.errors import Notice
from core.reading.additive import doubts_of_adding
from core.reading.ages.unknown import spread_unplaced
from core.reading.cells.table import Table, group
from core.reading.checks import (
    check_cells,
    report_implausible_rate,
    report_repeated_exposure,
    share_exposure,
)
from core.reading.exposure import read_projection, refuse_unmatched, with_exposure
from core.reading.labels import check_spelling
from core.reading.ledger import Ledger
from core.reading.measures import check_measures
from core.reading.plausible import counts_in_thousands, doubts_of_exposure
from core.reading.recipe import Recipe, Role
from core.reading.series import TableSeries, members_only, read_series
from core.reading.totals.finding import find_totals
from core.reading.totals.proof import account_for_totals, proved_columns
from core.reading.totals.published import check_totals, report_named_totals


def read_panel(
    table: Table,
    recipe: Recipe,
    horizon: int,
    admit_panel: Callable[[int, int], None],
    warnings: list[Notice],
    exposure_table: Table | None = None,
    future_table: Table | None = None,
    read_scenarios: Callable[[Panel, TableSeries], Mapping[int, Floats]] = lambda *_: {},
    ledger: Ledger | None = None,
    read_regressors: Callable[[TableSeries], Regressors | None] = lambda _: None,
) -> Panel:
    """Raises `InputError` unless the tables make a panel. Adds to `warnings` what was assumed.

    `admit_panel` may refuse its nodes and periods, before they are built. The `ledger` is told of
    the file's events, and of those that the panel lacks.
    """
    recipe.admit("levels", min(prod(len(it) + 1 for it in recipe.dimensions), 2**62))
    ledger = ledger or Ledger()
    series, exposure_rows = read_values(table, exposure_table, recipe, warnings, ledger)
    reports = series.reports
    check_measures(series, recipe, warnings)
    report_named_totals(series, recipe, warnings)
    admit_panel(_count_nodes(series.take(series.is_member), recipe), series.timeline.length)
    found_totals = find_totals(series, recipe)
    warnings += found_totals.warnings
    if all(notice.code != "values_look_like_rates" for notice in warnings):
        check_totals(found_totals.series, recipe, warnings)
    account_for_totals(found_totals.series, recipe, ledger, warnings)
    series = members_only(found_totals.series, recipe, warnings)
    check_spelling(series, recipe, warnings)
    if all(it.code not in ("values_look_like_rates", "possible_total") for it in warnings):
        warnings += doubts_of_adding(series, recipe, proved_columns(found_totals.series, recipe))

    if "exposure" in series.values:
        report_repeated_exposure(series, recipe, warnings)
        report_implausible_rate(series, warnings)
        warnings += doubts_of_exposure(series, exposure_rows, recipe)
        source = (table if exposure_table is None else exposure_table).source
        exposure = share_exposure(
            _hierarchy(series, recipe), series, series.values["exposure"], source
        )
        series = replace(series, values={**series.values, "exposure": exposure})
        series = spread_unplaced(series, recipe, warnings)
        refuse_unmatched(series, recipe)
    else:
        warnings += counts_in_thousands(series, recipe)
    hierarchy = _hierarchy(series, recipe)
    panel = Panel(
        hierarchy, series.timeline, series.values["events"], series.values.get("exposure")
    )
    check_cells(panel, series, recipe)
    if reports:
        lines = np.append(series.table.lines, -1)[series.rows]
        panel = replace(panel, reports=reports.placed(lines, panel.events, panel.timeline))
    if future_table is not None:
        future = read_projection(panel, series, future_table, recipe, horizon, warnings)
        panel = replace(panel, future_exposure=future)
    panel = replace(panel, regressors=read_regressors(series))
    return replace(panel, scenario_exposure=read_scenarios(panel, series))


def read_values(
    table: Table,
    exposure_table: Table | None,
    recipe: Recipe,
    warnings: list[Notice],
    ledger: Ledger,
) -> tuple[TableSeries, Table | None]:
    """Each series' events, and exposure unless they are counts. Totals are still among them.

    With them come the rows of `exposure_table` that were read.
    """
    roles: list[Role] = ["events"]
    if recipe.measure != "count" and exposure_table is None:
        roles.append("exposure")
    series, rows = read_series(table, recipe, roles, warnings, ledger=ledger), None
    if exposure_table is not None:
        series, rows = with_exposure(series, exposure_table, recipe, warnings, ledger)
    values = dict(series.values)
    if recipe.rates_per is not None and "exposure" in values:
        values["events"] = values["events"] * values["exposure"] / recipe.rates_per
        if rows is not None:
            ledger.in_file += float(np.nansum(values["events"]))
    return replace(series, values=values), rows


def _hierarchy(series: TableSeries, recipe: Recipe) -> Hierarchy:
    return Hierarchy(recipe.dimensions, tuple(series.labels), recipe.shared_exposure)


def _count_nodes(series: TableSeries, recipe: Recipe) -> int:
    """On the labels' codes, which costs far less than building them."""
    levels = level_columns(recipe.dimensions)
    recipe.admit("cells", len(levels) * len(series.labels))
    nodes = 0
    for _, columns in levels:
        positions = [series.columns.index(column) for column in columns]
        nodes += group(series.codes[:, positions].T, len(series.labels))[1]
    return nodes
