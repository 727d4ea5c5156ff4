"""What must hold between a panel's cells."""

from collections.abc import Callable

import numpy as np

from core.arrays import Bools, Floats
from core.data.gaps import outside
from core.data.hierarchy import Hierarchy
from core.data.panel import Panel
from core.errors import MAX_FAULTS, Fault, Notice, describe
from core.reading.cells.table import any_in_row, group, quoted, refusal
from core.reading.recipe import Recipe
from core.reading.series import NO_ROW, TableSeries

# An exposure that gives more is zero but for rounding, and would overflow the statistics.
_LARGEST_RATE = 1e30
_FEW = 0.01


def check_cells(panel: Panel, series: TableSeries, recipe: Recipe) -> None:
    events, exposure = panel.events, panel.exposure

    def refuse(code: str, cells: Bools, problem: Callable[[int, int], str]) -> None:
        if cells.any():
            places = np.argwhere(cells)
            faults = [
                _fault(series, at, t, problem(at, t)) for at, t in places[:MAX_FAULTS].tolist()
            ]
            raise refusal(code, faults, len(places))

    if exposure is not None:
        _refuse_series(
            series,
            ~any_in_row(exposure > 0),
            "no_exposure",
            "has no exposure in any period. Give it some, or leave it out with `filter`.",
        )
        lacking = (exposure * _LARGEST_RATE < events) | (
            np.isnan(exposure) & (recipe.missing != "estimate")
        )
        lacking &= events > 0
        if recipe.missing == "estimate" and _few(lacking, events):
            lacking &= exposure != 0
        refuse(
            "events_without_exposure",
            lacking,
            lambda at, t: (
                f"has {events[at, t]:.10g} events but no exposure. Give the exposure, or leave "
                'it blank with "missing": "estimate".'
            ),
        )
        if recipe.measure == "proportion":
            refuse(
                "events_above_exposure",
                events > exposure,
                lambda at, t: (
                    f"has {events[at, t]:.10g} events in an exposure of {exposure[at, t]:.10g}, "
                    'but a proportion is at most 1. Correct it, or set "measure": "rate".'
                ),
            )
    if recipe.missing == "error":
        # A part of a merged member need not be there before its start or after its end.
        excused = outside(~np.isnan(events)) & (exposure is None or ~(exposure > 0))
        refuse(
            "missing_cell",
            np.isnan(events if exposure is None else events + exposure)
            & ~(excused & series.has_label(recipe.merged)[:, None]),
            lambda at, t: (
                f"has no value for {'events' if np.isnan(events[at, t]) else 'exposure'}. Give "
                'one, or set `missing` to "estimate" or "zero".'
            ),
        )
    if recipe.missing == "estimate" and recipe.suppressed_max is None:
        _refuse_series(
            series,
            ~any_in_row(events >= 0),
            "no_events",
            "has no value for events in any period, so none can be estimated. Leave it out with "
            '`filter`, or set `suppressed_max` or "missing": "zero".',
        )


def _few(cells: Bools, events: Floats) -> bool:
    """As at the oldest ages, where someone can die who was not there when people were counted."""
    return bool(cells.mean() <= _FEW and events[cells].sum() <= _FEW * np.nansum(events))


def _fault(series: TableSeries, at: int, position: int, problem: str) -> Fault:
    detail = f"{describe(series.key(at))} in {series.timeline.label(position)} {problem}"
    row = int(series.rows[at, position])
    if row == NO_ROW:
        return Fault(f"/{series.table.source}", f"The series {detail}")
    return series.table.fault(row, None, detail)


def _refuse_series(series: TableSeries, bad: Bools, code: str, problem: str) -> None:
    if bad.any():
        faults = [
            series.table.fault(
                int(series.rows[at][series.rows[at] != NO_ROW].min()),
                None,
                f"the series {describe(series.key(at))} {problem}",
            )
            for at in np.flatnonzero(bad)[:MAX_FAULTS]
        ]
        raise refusal(code, faults, int(bad.sum()))


def share_exposure(
    hierarchy: Hierarchy, series: TableSeries, exposure: Floats, source: str
) -> Floats:
    """Give every series the exposure of its population, which must be the same wherever given."""
    if not hierarchy.shared_exposure:
        return exposure
    shared = hierarchy.per_population(exposure)[hierarchy.population_of]
    places = np.argwhere(shared - exposure > 1e-9 * shared)
    if len(places):
        faults = [
            Fault(
                f"/{source}",
                f"The series {describe(series.key(at))} in {series.timeline.label(t)} has an "
                f"exposure of {exposure[at, t]:.10g}, but another of the same population has "
                f"{shared[at, t]:.10g}. Make them equal, or correct `hierarchy.shared_exposure`.",
            )
            for at, t in places[:MAX_FAULTS].tolist()
        ]
        raise refusal("shared_exposure_differs", faults, len(places))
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
        detail = (
            f"The exposure is the same for every {quoted(dimension[-1])}, and was added up over "
            "them. If they are one population, as with causes of death, name the column in "
            "`hierarchy.shared_exposure`: otherwise the aggregates' rates are too low."
        )
        warnings.append(Notice("exposure_repeats", detail))


def report_implausible_rate(series: TableSeries, warnings: list[Notice]) -> None:
    events, exposure = series.values["events"], series.values["exposure"]
    if (events > exposure).sum() > (events <= exposure).sum():
        detail = (
            "Most cells have more events than exposure. If that is not meant, check that the two "
            "are not swapped, and that the exposure is not in thousands."
        )
        warnings.append(Notice("rates_above_one", detail))
