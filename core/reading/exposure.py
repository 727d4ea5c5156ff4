"""Exposure that comes in a table of its own: for the past, or as a projection."""

from dataclasses import replace

import numpy as np

from core.arrays import Floats
from core.data.panel import Panel
from core.data.timeline import Timeline
from core.errors import MAX_FAULTS, Fault, Notice, describe, some_of
from core.reading.ages.finding import age_column
from core.reading.ages.oldest import are_oldest, oldest_in_both
from core.reading.cells.table import Table, refusal
from core.reading.cells.text import caseless
from core.reading.cells.words import sounds_like_total
from core.reading.checks import share_exposure
from core.reading.recipe import Recipe
from core.reading.series import TableSeries, read_series

# A first projected value this far from the last observed one, as a ratio, is worth a warning...
_JUMP = 1.1
# ...unless it is within this many times the population's largest recent change.
_JUMP_IN_CHANGES = 2


def join_exposure(
    series: TableSeries, table: Table, recipe: Recipe, timeline: Timeline, warnings: list[Notice]
) -> Floats:
    """The exposure in `table` for each of `series`, over `timeline`; NaN where it has none."""
    recipe = recipe.of(table.source)
    ahead, counted = timeline != series.timeline, recipe.rates_per is None
    if ahead:
        # A few periods cannot show their own frequency.
        recipe = replace(recipe, frequency=timeline.frequency)
    given = read_series(table, recipe, ["exposure"], warnings, timeline)
    positions = [series.columns.index(column) for column in given.columns]
    wanted = [tuple([labels[at] for at in positions]) for labels in series.labels]
    number = {labels: at for at, labels in enumerate(given.labels)}
    # The two files may differ in letter case.
    loosely = {tuple(map(caseless, labels)): at for labels, at in number.items()}
    found = [number.get(it, loosely.get(tuple(map(caseless, it)), -1)) for it in wanted]
    exposure = np.vstack([given.values["exposure"], np.full(timeline.length, np.nan)])[found]
    used = set(found)
    # Rates are turned into events age by age, so each needs its own exposure.
    for rows, sources in oldest_in_both(series, given, recipe) if ahead or counted else ():
        if {found[row] for row in rows} != set(sources):
            # Only their sum is used, so the ages may have equal shares of it.
            parts = len({wanted[row] for row in rows})
            exposure[rows] = given.values["exposure"][sources].sum(axis=0) / parts
            used.update(sources)
    unused = [
        describe(given.key(at))
        for at in np.flatnonzero(given.is_member).tolist()
        if at not in used and not any(map(sounds_like_total, given.labels[at]))
    ]
    if unused:
        detail = (
            f"`{table.source}` has series for which there are no events. They were left out, and "
            f"are in no aggregate's exposure: {some_of(unused)}."
        )
        warnings.append(Notice("exposure_unused", detail))
    return exposure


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
    future = join_exposure(series, table, recipe, ahead, warnings)
    future = share_exposure(panel.hierarchy, replace(series, timeline=ahead), future, table.source)
    # A part of a merged member that has ended lives on in the other parts.
    ended = series.has_label(recipe.merged) & ~(series.values["exposure"][:, -1] > 0)
    future[ended & np.isnan(future).all(axis=1)] = 0.0
    incomplete = np.flatnonzero(np.isnan(future).any(axis=1))
    if len(incomplete):
        labels = np.array(ahead.labels)
        faults = [
            Fault(
                f"/{table.source}",
                f"`{table.source}` has no value for {describe(series.key(at))} in "
                f"{some_of(labels[np.isnan(future[at])].tolist(), 5, ', ')}. It must cover every "
                f"series from {labels[0]} to {labels[-1]}: add the rows, or shorten `horizon`.",
            )
            for at in incomplete[:MAX_FAULTS]
        ]
        raise refusal("future_exposure_incomplete", faults, len(incomplete))
    apart = ~ended & ~are_oldest(series, age_column(series.labels, recipe), recipe)
    _report_jumps(series.take(apart), future[apart, 0], warnings)
    return future


def _report_jumps(series: TableSeries, first: Floats, warnings: list[Notice]) -> None:
    jumps = []
    for at, history in enumerate(series.values["exposure"]):
        recent = history[history > 0][-13:]
        change = np.abs(np.diff(np.log(recent))).max(initial=0)
        allowed = np.exp(min(max(np.log(_JUMP), _JUMP_IN_CHANGES * change), np.log(2)))
        if not recent[-1] / allowed <= first[at] <= recent[-1] * allowed:
            jumps.append(f"{describe(series.key(at))} from {recent[-1]:.7g} to {first[at]:.7g}")
    if jumps:
        detail = (
            f"The projected exposure jumps from the last observed one in {len(jumps):,} series: "
            f"{some_of(jumps, 3)}. Check its unit and its definition."
        )
        warnings.append(Notice("future_exposure_jump", detail))
