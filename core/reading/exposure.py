"""Exposure that comes in a table of its own: for the past, or as a projection."""

import json
from collections import Counter
from dataclasses import replace

import numpy as np

from core.arrays import Floats, Ints
from core.data.hierarchy import Labels
from core.data.panel import Panel
from core.data.timeline import Timeline
from core.errors import MAX_FAULTS, Fault, InputError, Notice, describe, refused, some_of
from core.messages import worded
from core.reading.ages.finding import age_column
from core.reading.ages.oldest import are_oldest, oldest_in_both
from core.reading.ages.shared import in_shared_groups
from core.reading.cells.table import Table, any_in_row, listed, quoted
from core.reading.cells.text import caseless
from core.reading.cells.words import sounds_like_total
from core.reading.checks import share_exposure
from core.reading.ledger import Ledger
from core.reading.merges import (
    as_backcast,
    as_projected,
    populations_of,
    shares_while_reported,
    with_labels,
    without_people,
)
from core.reading.pairing import Mismatch, mismatches, remedy
from core.reading.parts import read_exposure
from core.reading.recipe import Recipe
from core.reading.series import TableSeries

# A first projected value this far from the last observed one, as a ratio, is worth a warning...
_JUMP = 1.1
# ...unless it is within this many times the population's largest recent change.
_JUMP_IN_CHANGES = 2


def with_exposure(
    series: TableSeries, table: Table, recipe: Recipe, warnings: list[Notice], ledger: Ledger
) -> tuple[TableSeries, Table]:
    """`series` with the exposure in `table`, NaN where that has none; and the rows that gave it."""
    recipe, events = recipe.of(table.source), series.values["events"]
    given = read_exposure(table, recipe, series, series.timeline, warnings)
    _report_short(series, given, warnings)
    for column, labels in given.offered.items():
        ledger.unmatched(column, labels)
    # Rates are turned into events age by age, so each needs its own exposure.
    fixed = recipe.rates_per is not None
    series, given = in_shared_groups(series, given, recipe, warnings, fixed=fixed)
    ledger.added_up(events, series.values["events"])
    values = {**series.values, "exposure": _join(series, given, recipe, warnings)}
    series = replace(series, values=values, joined=_sizes(given))
    _report_holes(series.take(series.is_member), warnings)
    return series, given.table


def projected_exposure(
    series: TableSeries, table: Table, recipe: Recipe, ahead: Timeline, warnings: list[Notice]
) -> tuple[Floats, list[Mismatch]]:
    """The exposure in `table` for each of `series`, and the labels for which it has none."""
    # A few periods cannot show their own frequency.
    recipe = replace(recipe.of(table.source), frequency=ahead.frequency)
    given = read_exposure(table, recipe, series, ahead, warnings)
    _, given = in_shared_groups(series, given, recipe, warnings, fixed=True)
    future = _join(series, given, recipe, warnings)
    lacking = np.isnan(future).all(axis=1) & ~series.has_label(recipe.merged)
    source, sizes = _sizes(given)
    # Its sizes are of other periods, so they show no rate.
    unsized = {column: dict.fromkeys(own, 0.0) for column, own in sizes.items()}
    return future, [*mismatches(replace(series, joined=(source, unsized)), lacking)]


def _sizes(given: TableSeries) -> tuple[str, dict[str, dict[str, float]]]:
    sizes = {column: dict.fromkeys(labels, 0.0) for column, labels in given.offered.items()}
    members = given.take(given.is_member)
    for labels, size in zip(
        members.labels, np.nansum(members.values["exposure"], axis=1), strict=True
    ):
        for own, label in zip(sizes.values(), labels, strict=True):
            own[label] = own.get(label, 0) + size
    return given.table.source, sizes


def _report_short(series: TableSeries, given: TableSeries, warnings: list[Notice]) -> None:
    """Where the exposure's file lacks whole periods at either end."""
    timeline, has = series.timeline, np.flatnonzero(any_in_row(given.values["exposure"].T > 0))
    span = {"first": timeline.label(0), "last": timeline.label(timeline.length - 1)}
    if not len(has):
        raise refused(f"/{given.table.source}", "no_exposure.in_periods", **span)
    for field, at, end in (
        ("first_period", has[0], 0),
        ("last_period", has[-1], timeline.length - 1),
    ):
        if at != end:
            own = {"since": timeline.label(int(has[0])), "until": timeline.label(int(has[-1]))}
            period = timeline.label(int(at))
            message = worded(
                "exposure_too_short.periods", field=field, period=json.dumps(period), **own, **span
            )
            warnings.append(Notice(message, suggested={field: period}))


def _report_holes(series: TableSeries, warnings: list[Notice]) -> None:
    """Where the file lacks some periods of only some series that the events have."""
    lacking = np.isnan(series.values["exposure"])
    lacking &= ~lacking.all(axis=0) & ~lacking.all(axis=1, keepdims=True)
    cells = np.argwhere(lacking & (series.values["events"] >= 0)).tolist()
    if cells:
        key, period = describe(series.key(cells[0][0])), series.timeline.label(cells[0][1])
        about = {"cells": len(cells), "key": key, "period": period}
        warnings.append(Notice(worded("exposure_too_short.cells", **about)))


def _join(
    series: TableSeries, given: TableSeries, recipe: Recipe, warnings: list[Notice]
) -> Floats:
    timeline, table = given.timeline, given.table
    ahead, counted = timeline != series.timeline, recipe.rates_per is None
    if ahead:
        asked, given = as_projected(series, given, recipe)
    else:
        asked = as_backcast(series, given, recipe)
        hosts = without_people(asked, given.offered, recipe)
        asked = with_labels(asked, hosts)
        for column, guests in hosts.items():
            about = {"labels": listed([*guests]), "column": quoted(column), "source": table.source}
            warnings.append(Notice(worded("merged_without_exposure.parts", **about)))
    positions = [series.columns.index(column) for column in given.columns]
    wanted = [tuple([labels[at] for at in positions]) for labels in asked.labels]
    number = {labels: at for at, labels in enumerate(given.labels)}
    # The two files may differ in letter case.
    loosely = {tuple(map(caseless, labels)): at for labels, at in number.items()}
    found = [number.get(it, loosely.get(tuple(map(caseless, it)), -1)) for it in wanted]
    exposure = np.vstack([given.values["exposure"], np.full(timeline.length, np.nan)])[found]
    used = set(found)
    # Rates are turned into events age by age, so each needs its own exposure.
    for rows, sources in oldest_in_both(asked, given, recipe) if ahead or counted else ():
        if {found[row] for row in rows} != set(sources):
            # Only their sum is used, so the ages may have equal shares of it.
            parts = len({wanted[row] for row in rows})
            exposure[rows] = given.values["exposure"][sources].sum(axis=0) / parts
            used.update(sources)
    _refuse_rows_used_twice(asked, given, found, recipe, merged=ahead)
    if ahead and recipe.merge:
        exposure /= _parts_sharing(series, asked, given, recipe)[:, None]
    elif asked is not series:
        exposure *= shares_while_reported(series, asked, recipe)
    unused = [
        describe(given.key(at))
        for at in np.flatnonzero(given.is_member).tolist()
        if at not in used and not any(map(sounds_like_total, given.labels[at]))
    ]
    if unused:
        message = worded("exposure_unused.series", source=table.source, keys=some_of(unused))
        warnings.append(Notice(message))
    return exposure


def _refuse_rows_used_twice(
    series: TableSeries, given: TableSeries, found: list[int], recipe: Recipe, *, merged: bool
) -> None:
    """A table may lack a coarser column only where the finer ones tell the populations apart."""
    lacking = [it for it in series.columns if it not in given.columns and not recipe.is_shared(it)]
    if not lacking:
        return
    populations, first = populations_of(series, recipe, merged=merged), dict[int, int]()
    for row in np.flatnonzero(series.is_member).tolist():
        other = first.setdefault(found[row], row)
        differs = found[row] >= 0 and populations[other] != populations[row]
        if differs and not any(map(sounds_like_total, given.labels[found[row]])):
            raise refused(
                f"/{given.table.source}",
                "missing_column.parent",
                source=given.table.source,
                columns=listed(lacking),
                one=describe(series.key(other)),
                other=describe(series.key(row)),
            )


def _parts_sharing(
    series: TableSeries, asked: TableSeries, given: TableSeries, recipe: Recipe
) -> Ints:
    """For each series, how many parts of its merged member read the same row of a projection.

    Only their sum is used, so they may have equal shares of it.
    """
    told = [series.columns.index(it) for it in given.columns if not recipe.is_shared(it)]
    rows = [tuple([labels[at] for at in told]) for labels in asked.labels]
    pairs = set(zip(rows, populations_of(series, recipe, merged=False), strict=True))
    parts = Counter(row for row, _ in pairs)
    return np.array([parts[row] for row in rows], np.int64)


def refuse_unmatched(series: TableSeries, recipe: Recipe) -> None:
    """Labels that the exposure's own file lacks."""
    if found := [*mismatches(series, ~any_in_row(series.values["exposure"] > 0))]:
        about = {"lists": [it.lists for it in found], "rename": remedy(found, recipe)}
        label = quoted(found[0].ours[0])
        raise refused(f"/{found[0].source}", "no_exposure.unmatched", label=label, **about)


def read_projection(
    panel: Panel,
    series: TableSeries,
    table: Table,
    recipe: Recipe,
    horizon: int,
    warnings: list[Notice],
) -> Floats:
    """The exposure of every bottom series in every forecast period."""
    ahead = panel.timeline.ahead(horizon)
    future, unmatched = projected_exposure(series, table, recipe, ahead, warnings)
    if unmatched:
        about = {"lists": [it.lists for it in unmatched], "rename": remedy(unmatched, recipe)}
        raise refused(f"/{table.source}", "future_exposure_incomplete.unmatched", **about)
    future = share_exposure(panel.hierarchy, replace(series, timeline=ahead), future, table.source)
    # A part of a merged member that has ended lives on in the other parts.
    ended = series.has_label(recipe.merged) & ~(series.values["exposure"][:, -1] > 0)
    if series.joined:
        hosts = without_people(series, series.joined[1], recipe)
        ended |= series.has_label({column: [*parts] for column, parts in hosts.items()})
    future[ended & np.isnan(future).all(axis=1)] = 0.0
    incomplete = np.flatnonzero(np.isnan(future).any(axis=1))
    if len(incomplete):
        labels, faults = np.array(ahead.labels), []
        for at in incomplete[:MAX_FAULTS]:
            message = worded(
                "future_exposure_incomplete.series",
                source=table.source,
                key=describe(series.key(at)),
                periods=some_of(labels[np.isnan(future[at])].tolist(), 5, ", "),
                first=labels[0],
                last=labels[-1],
            )
            faults.append(Fault(f"/{table.source}", message))
        raise InputError.of(faults, len(incomplete))
    compared = ~are_oldest(series, age_column(series.labels, recipe), recipe)
    _report_jumps(series.take(compared), future[compared, 0], recipe, warnings)
    return future


def _report_jumps(
    series: TableSeries, first: Floats, recipe: Recipe, warnings: list[Notice]
) -> None:
    """Of each population, once it is merged."""
    members: dict[Labels, dict[Labels, int]] = {}
    keys = (populations_of(series, recipe, merged=it) for it in (True, False))
    for row, (member, part) in enumerate(zip(*keys, strict=True)):
        members.setdefault(member, {})[part] = row
    columns, jumps = [it for it in series.columns if not recipe.is_shared(it)], []
    for member, parts in members.items():
        rows = list(parts.values())
        history, projected = np.nansum(series.values["exposure"][rows], axis=0), first[rows].sum()
        recent = history[history > 0][-13:]
        change = np.abs(np.diff(np.log(recent))).max(initial=0)
        allowed = np.exp(min(max(np.log(_JUMP), _JUMP_IN_CHANGES * change), np.log(2)))
        ended = not projected and not history[-1]
        if not ended and not recent[-1] / allowed <= projected <= recent[-1] * allowed:
            key = dict(zip(columns, member, strict=True))
            jumps.append(f"{describe(key)} from {recent[-1]:.7g} to {projected:.7g}")
    if jumps:
        message = worded("future_exposure_jump.series", count=len(jumps), jumps=some_of(jumps, 3))
        warnings.append(Notice(message))
