"""The fields of a suggested request, from a guess at the columns and from the numbers."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from core.errors import Notice
from core.messages import worded
from core.reading.cells.figures import figures
from core.reading.cells.table import Table, any_in_row, quoted
from core.reading.cells.text import fold
from core.reading.cells.words import sounds_derived, stated_unit
from core.reading.checks import repeating_dimensions
from core.reading.columns import filtered_out
from core.reading.exposure import projected_exposure
from core.reading.measures import described_as_derived
from core.reading.pairing import renaming
from core.reading.periods.span import period_labels, unknown_periods
from core.reading.recipe import SERIES, Recipe, as_tuple
from core.reading.series import TableSeries
from core.reading.suggest.doubts import Doubt
from core.reading.suggest.groups import name_totals
from core.reading.suggest.guess import Guess
from core.reading.suggest.kinds import of_added_labels
from core.reading.suggest.losses import of_pairs, unmatched, without_empty_labels
from core.reading.suggest.second import match_columns

_HORIZONS = {
    "year": 10,
    "financial_year": 10,
    "quarter": 8,
    "month": 12,
    "week": 13,
    "mmwr_week": 13,
    "week_of_52": 13,
    "day": 14,
}
_UNITS = (1000, 100_000)


def with_totals(kept: Mapping[str, list[str]], request: dict[str, Any]) -> dict[str, list[str]]:
    """A filter that also keeps the totals which the request names, so that they are checked."""
    totals = request["hierarchy"].get("totals", {})
    return {name: [*dict.fromkeys([*it, *totals.get(name, ())])] for name, it in kept.items()}


def other_measures(table: Table, kept: Mapping[str, list[str]]) -> list[Notice]:
    warnings = []
    for column in (at for at, name in enumerate(table.names) if name in kept):
        of_row, labels = table.labels(column)
        others = np.isin(labels, kept[table.names[column]], invert=True)[of_row]
        warnings += filtered_out(table.take(others), column)
    return warnings


def named_columns(table: Table, guess: Guess) -> dict[str, Any]:
    columns: dict[str, Any] = {"period": _one_or_list(guess.period)}
    if guess.reported:
        columns["reported"] = guess.reported
    if table.across:
        labelled = {"across": SERIES} if table.own_names[-1:] == (SERIES,) else {}
        return (columns if guess.period[1:] else {}) | labelled
    if guess.across:
        return columns | {"across": _one_or_list(guess.across)}
    names = (it.name for it in guess.values.columns)
    return columns | dict(zip(("events", "exposure"), names, strict=False))


def _one_or_list(names: tuple[str, ...]) -> str | list[str]:
    return names[0] if len(names) == 1 else list(names)


def add_rates(
    request: dict[str, Any], table: Table, guess: Guess, named: str | None, two_files: bool
) -> list[Doubt]:
    """Where there are rates and an exposure, but no counts. The caller may have `named` them."""
    name = named or request["columns"].get("events", "value")
    text = (two_files and described_as_derived(table, name)) or name
    column = guess.values.columns[0]
    if not (
        named or guess.values.rates or (two_files and sounds_derived(text) and column.fractional)
    ):
        return []
    request["columns"].pop("events", None)
    request["columns"]["rate"] = name
    if unit := next(filter(None, map(stated_unit, (name, text, *table.titles))), None):
        request["per"] = unit
        return []
    small = np.nanmax(column.values, initial=0) < 10 and not guess.values.rates
    request["per"] = 1 if small else _UNITS[-1]
    return [Doubt(worded("doubtful_guess.unit", rates=quoted(text)), ("per",))]


def add_second(
    request: dict[str, Any], table: Table, guess: Guess, second: Table, prefix: str
) -> list[Doubt]:
    """Names go into `columns` where they can, and else into the second table's own field."""
    match, columns = match_columns(table, guess, second), request["columns"]
    if prefix == "exposure_":
        for use in match.names.keys() & {"period", "exposure"}:
            if use == "exposure" or isinstance(match.names[use], str):
                columns.setdefault(use, match.names[use])
        if match.lacking:
            request["hierarchy"]["shared_exposure"] = match.lacking
    usual = {"period": Recipe.period, "exposure": Recipe.exposure} | columns
    request[f"{prefix}columns"] = {
        use: names
        for use, names in match.names.items()
        if [*map(fold, as_tuple(names))] != [*map(fold, as_tuple(usual.get(use)))]
    }
    request[f"{prefix}filter"] = match.kept
    return match.doubts if prefix == "exposure_" else []


def unknown_period_labels(table: Table, guess: Guess) -> dict[str, list[str]]:
    """For `hierarchy.totals`: labels such as week 99, which would be refused."""
    own = [at for at, name in enumerate(table.names) if name in guess.period]
    columns = sorted(own, key=lambda at: guess.period.index(table.names[at]))
    of_row, labels = period_labels(table, columns)
    if unknown := unknown_periods(labels):
        rows = table.take(np.isin(labels, unknown)[of_row])
        valued = any_in_row(
            np.array([figures(rows, it.index) >= 0 for it in guess.values.columns]).T
        )
        unknown = period_labels(rows.take(valued), columns)[1]
    return {guess.period[0]: unknown} if 0 < len(unknown) < len(labels) / 2 else {}


def refine(
    request: dict[str, Any],
    recipe: Recipe,
    read: Callable[[Recipe], TableSeries],
    future: Table | None,
) -> list[Doubt]:
    """Add what only the numbers show."""
    hierarchy = request["hierarchy"]
    totals, series, doubts = name_totals(read(recipe), recipe)
    found = unmatched(series.take(series.is_member), recipe)
    if any(it.pairs for it in found):
        of_renaming = [*of_pairs(found, recipe)]
        hierarchy["rename"] = renaming(found, recipe)
        recipe = replace(recipe, rename=hierarchy["rename"])
        totals, series, doubts = name_totals(read(recipe), recipe)
        doubts += of_renaming
    members = series.take(series.is_member)
    if totals:
        hierarchy["totals"] = hierarchy.get("totals", {}) | totals
    kept, of_filter = without_empty_labels(members, recipe)
    request["filter"] |= with_totals(kept, request)
    # The exposure would go by that filter too, and lose the ages that it calls otherwise.
    if theirs := {name: [*it] for name, it in members.regrouped.items() if name in kept}:
        request["exposure_filter"] = theirs | request.get("exposure_filter", {})
    doubts += of_filter
    doubts += of_added_labels(series, recipe)

    timeline = members.timeline
    request["horizon"] = min(_HORIZONS[timeline.frequency], timeline.length // 2)
    if future is not None and np.any(members.values.get("exposure", 0) > 0):
        ahead = timeline.ahead(request["horizon"])
        exposed = members.take(any_in_row(members.values["exposure"] > 0))
        projected, found = projected_exposure(exposed, future, recipe, ahead, [])
        if any(it.pairs for it in found):
            doubts += of_pairs(found, recipe)
            hierarchy["rename"] = renaming(found, recipe)
            recipe = replace(recipe, rename=hierarchy["rename"])
            projected, _ = projected_exposure(exposed, future, recipe, ahead, [])
        covered = np.logical_and.accumulate(~any_in_row(np.isnan(projected).T))
        request["horizon"] = max(1, int(covered.sum()))
    if "exposure" not in members.values:
        return doubts
    if repeating := repeating_dimensions(members, recipe, in_share=1):
        shared = [*recipe.shared_exposure, *(dimension[-1] for dimension in repeating)]
        request["hierarchy"]["shared_exposure"] = shared
    events, exposure = (np.nansum(values) for values in members.values.values())
    request.setdefault("per", next((it for it in _UNITS if events * it >= exposure), _UNITS[-1]))
    return doubts
