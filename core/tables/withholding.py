"""Primary suppression: NaN for every value that rests on too few events, or on unknown ones."""

from dataclasses import replace
from functools import partial

import numpy as np

from core.arrays import Bools, Floats
from core.futures.future import MAIN
from core.messages import quotes_no_counts, worded
from core.tables.result import Result
from core.tables.scenarios import blocks_of
from core.tables.table import Block, Column, Figures, Json, Records, with_columns

# Ten events may come back from their rate as 9.999999999999998.
_ROUNDING = 1e-12


def withheld(result: Result, min_events: float) -> Result:
    least = min_events * max(result.settings.get("event_size") or 1, 1) * (1 - _ROUNDING)
    tables = {
        name: replace(table, blocks=[_block(block, least) for block in table.blocks])
        if isinstance(table, Figures)
        else _records(table, least)
        for name, table in result.tables.items()
    }
    warnings = [*map(_warning, result.warnings)]
    shown = replace(result, tables=tables, warnings=warnings, min_events=min_events)
    return replace(shown, settings=_settings(shown))


def _block(block: Block, least: float) -> Block:
    too_few = partial(_too_close if block.running else _too_few, least)

    def blanked(column: Column) -> Column:
        blank = "" if column.values.dtype.kind == "U" else np.nan
        values = column.values
        for events in [np.full((1, 1, 1), np.nan)] if column.rests_on is None else column.rests_on:
            values = np.ascontiguousarray(np.where(too_few(events), blank, values))
        return replace(column, values=values)

    return replace(block, entry=with_columns(block.entry, blanked))


def _too_few(least: float, events: Floats) -> Bools:
    return ~(events >= least)


def _too_close(least: float, running: Floats) -> Bools:
    """Two running sums give away the events between them, so those must be enough too.

    The last sum matters most, so the choice starts there.
    """
    few, later = _too_few(least, running), np.full(running.shape[:-1], np.inf)
    for at in reversed(range(running.shape[-1])):
        few[..., at] |= _too_few(least, later - running[..., at])
        later = np.where(few[..., at], later, running[..., at])
    return few


def _records(table: Records, least: float) -> Records:
    few = np.broadcast_to(_too_few(least, table.rests_on), len(table.rows))
    rows = [
        {name: row[name] for name in table.public if name in row} | table.blank if small else row
        for row, small in zip(table.rows, few, strict=True)
    ]
    return replace(table, rows=rows)


def _warning(warning: Json) -> Json:
    if quotes_no_counts(warning["code"]):
        return warning
    return warning | worded("phrase.warning_withheld", code=warning["code"]).as_json()


def _settings(shown: Result) -> Json:
    """A control total is its node's forecast, so it is shown only where that is."""
    if "control_totals" not in shown.settings or shown.hierarchy is None:
        return shown.settings
    own = [_of_future(shown, it, it["name"]) for it in shown.settings.get("scenarios", ())]
    return _of_future(shown, shown.settings, MAIN) | ({"scenarios": own} if own else {})


def _of_future(shown: Result, asked: Json, name: str) -> Json:
    """The settings of the main future or of a scenario."""
    assert shown.hierarchy is not None
    totals = []
    for total in asked["control_totals"] or ():
        node, known = shown.hierarchy.find(total["key"]), set()
        for block in blocks_of(shown, "forecasts", name):
            blank = np.isnan(block.entry["point"].values[:, node]).any(axis=0)
            known = {period for period, it in zip(block.periods, blank, strict=True) if not it}
        values = {period: it if period in known else None for period, it in total["values"].items()}
        totals.append(total | {"values": values})
    return asked | {"control_totals": totals} if totals else asked
