"""Adding up the columns that `hierarchy.sum_over` names."""

from dataclasses import replace

import numpy as np

from core.data.gaps import outside
from core.data.hierarchy import Hierarchy
from core.data.panel import Panel
from core.errors import InputError, Notice, describe, some_of
from core.reading.recipe import as_spelled
from core.reading.regroup import regroup
from schemas.requests import ForecastSettings


def with_sums(
    panel: Panel, settings: ForecastSettings, warnings: list[Notice]
) -> tuple[Panel, ForecastSettings]:
    """The columns were read in their dimensions, so totals and shared populations count once."""
    names = settings.hierarchy.sum_over
    columns = [*dict.fromkeys(as_spelled(it, panel.hierarchy.columns, "sum_over") for it in names)]
    if columns and settings.missing != "zero":
        warnings += _parts_that_come_or_go(panel)
    for column in columns:
        at = panel.hierarchy.columns.index(column)
        as_one = {labels[at]: "" for labels in panel.hierarchy.bottom}
        panel = regroup(panel, column, as_one, settings.missing, settings.suppressed_max)
        panel = replace(panel, hierarchy=_without(panel.hierarchy, column))
    if columns:
        _refuse_empty_sums(panel)
    hierarchy = settings.hierarchy.model_copy(update={"sum_over": columns})
    return panel, settings.model_copy(update={"hierarchy": hierarchy})


def _parts_that_come_or_go(panel: Panel) -> list[Notice]:
    """Once they are added up, nothing can tell that a sum lacks them."""
    absent = outside(~np.isnan(panel.events))
    if panel.exposure is not None and not panel.hierarchy.shared_exposure:
        absent &= outside(panel.exposure > 0)
    keys = panel.hierarchy.bottom_keys
    names = [describe(keys[at]) for at in np.flatnonzero(absent.any(axis=1))]
    if not names:
        return []
    detail = (
        f"Some series start late or end early, and add nothing to their sums there: "
        f"{some_of(names, 3)}. If they were only not reported, a sum jumps: shorten the span with "
        "`first_period` or `last_period`, or do without `hierarchy.sum_over`."
    )
    return [Notice("summed_parts_change", detail)]


def _without(hierarchy: Hierarchy, column: str) -> Hierarchy:
    """The column has one label, so the bottom series keep their order."""
    at = hierarchy.columns.index(column)
    dimensions, shared = [], []
    for columns in hierarchy.dimensions:
        if kept := tuple(it for it in columns if it != column):
            dimensions.append(kept)
            if columns[0] not in hierarchy.population_columns:
                shared.append(kept[-1])
    bottom = tuple((*labels[:at], *labels[at + 1 :]) for labels in hierarchy.bottom)
    return Hierarchy(tuple(dimensions), bottom, tuple(shared))


def _refuse_empty_sums(panel: Panel) -> None:
    for values in (panel.events, panel.exposure):
        if values is not None and (empty := np.isnan(values).all(axis=1)).any():
            key = panel.hierarchy.bottom_keys[int(empty.argmax())]
            detail = (
                f"`hierarchy.sum_over` leaves {describe(key)} without a value, since one of its "
                "parts has a gap in every period. Say what a gap means, with `missing` or "
                "`suppressed_max`."
            )
            raise InputError.at("missing_cell", "/hierarchy/sum_over", detail)
