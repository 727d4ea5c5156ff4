"""What must hold between a panel's cells."""

import numpy as np

from core.arrays import Bools, Floats
from core.data.gaps import outside
from core.data.hierarchy import Hierarchy
from core.data.panel import Panel
from core.errors import MAX_FAULTS, Fault, InputError, Notice, describe
from core.messages import worded
from core.reading.cells.table import any_in_row, group, quoted
from core.reading.recipe import Recipe
from core.reading.series import NO_ROW, TableSeries

# An exposure that gives more is zero but for rounding, and would overflow the statistics.
_LARGEST_RATE = 1e30
_FEW = 0.01


def check_cells(panel: Panel, series: TableSeries, recipe: Recipe) -> None:
    events, exposure = panel.events, panel.exposure
    if exposure is not None:
        _refuse_series(series, ~any_in_row(exposure > 0), "no_exposure.in_series")
        lacking = (exposure * _LARGEST_RATE < events) | (
            np.isnan(exposure) & (recipe.missing != "estimate")
        )
        lacking &= events > 0
        if recipe.missing == "estimate" and _few(lacking, events):
            lacking &= exposure != 0
        _refuse_cells(panel, series, lacking, "events_without_exposure.in_cell")
        if recipe.measure == "proportion":
            _refuse_cells(panel, series, events > exposure, "events_above_exposure.in_cell")
    if recipe.missing == "error":
        # A part of a merged member need not be there before its start or after its end.
        excused = outside(~np.isnan(events)) & (exposure is None or ~(exposure > 0))
        gaps = np.isnan(events if exposure is None else events + exposure)
        gaps &= ~(excused & series.has_label(recipe.merged)[:, None])
        _refuse_cells(panel, series, gaps, "missing_cell.in_cell")
    if recipe.missing == "estimate" and recipe.suppressed_max is None:
        _refuse_series(series, ~any_in_row(events >= 0), "no_events.in_series")


def _few(cells: Bools, events: Floats) -> bool:
    """As at the oldest ages, where someone can die who was not there when people were counted."""
    return bool(cells.mean() <= _FEW and events[cells].sum() <= _FEW * np.nansum(events))


def _refuse_cells(panel: Panel, series: TableSeries, bad: Bools, entry: str) -> None:
    faults, table = [], series.table
    for at, t in np.argwhere(bad)[:MAX_FAULTS].tolist():
        row, events = int(series.rows[at, t]), panel.events[at, t]
        cell = "phrase.cell_without_row" if row == NO_ROW else "phrase.cell_in_row"
        message = worded(
            entry,
            cell=worded(cell, key=describe(series.key(at)), period=series.timeline.label(t)),
            events=events,
            exposure=None if panel.exposure is None else panel.exposure[at, t],
            lacking="events" if np.isnan(events) else "exposure",
        )
        faults.append(
            Fault(f"/{table.source}", message) if row == NO_ROW else table.fault(row, None, message)
        )
    if faults:
        raise InputError.of(faults, int(bad.sum()))


def _refuse_series(series: TableSeries, bad: Bools, entry: str) -> None:
    faults = []
    for at in np.flatnonzero(bad)[:MAX_FAULTS]:
        row = int(series.rows[at][series.rows[at] != NO_ROW].min())
        faults.append(series.table.fault(row, None, worded(entry, key=describe(series.key(at)))))
    if faults:
        raise InputError.of(faults, int(bad.sum()))


def share_exposure(
    hierarchy: Hierarchy, series: TableSeries, exposure: Floats, source: str
) -> Floats:
    """Give every series the exposure of its population, which must be the same wherever given."""
    if not hierarchy.shared_exposure:
        return exposure
    shared = hierarchy.per_population(exposure)[hierarchy.population_of]
    places = np.argwhere(shared - exposure > 1e-9 * shared)
    faults = []
    for at, t in places[:MAX_FAULTS].tolist():
        message = worded(
            "shared_exposure_differs.in_cell",
            key=describe(series.key(at)),
            period=series.timeline.label(t),
            own=exposure[at, t],
            shared=shared[at, t],
        )
        faults.append(Fault(f"/{source}", message))
    if faults:
        raise InputError.of(faults, len(places))
    return shared


def repeating_dimensions(
    series: TableSeries, recipe: Recipe, in_share: float
) -> list[tuple[str, ...]]:
    """The dimensions that are not said to share their exposure, though it is equal over them
    `in_share` of the cells or more."""
    exposure, repeating = series.values["exposure"], []
    for dimension in recipe.dimensions:
        others = [at for at, name in enumerate(series.columns) if name not in dimension]
        group_of, count = group(series.codes[:, others].T, len(exposure))
        if recipe.is_shared(dimension[0]) or count == len(exposure):
            continue
        largest = np.zeros((count, exposure.shape[1]))
        np.fmax.at(largest, group_of, exposure)
        compared = (exposure > 0) & (np.bincount(group_of)[group_of] > 1)[:, None]
        if compared.any() and (exposure == largest[group_of])[compared].mean() >= in_share:
            repeating.append(dimension)
    return repeating


def report_repeated_exposure(series: TableSeries, recipe: Recipe, warnings: list[Notice]) -> None:
    for dimension in repeating_dimensions(series, recipe, in_share=0.95):
        warnings.append(Notice(worded("exposure_repeats.over", column=quoted(dimension[-1]))))


def report_implausible_rate(series: TableSeries, warnings: list[Notice]) -> None:
    events, exposure = series.values["events"], series.values["exposure"]
    if (events > exposure).sum() > (events <= exposure).sum():
        warnings.append(Notice(worded("rates_above_one.most")))
