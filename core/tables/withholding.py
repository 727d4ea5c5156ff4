"""A result under `min_events`: only what is known to be safe is left of it."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from core.arrays import Bools
from core.disclosure.primary import too_close, too_few
from core.errors import Notice
from core.messages import worded
from core.tables.alerts import beside_forecasts
from core.tables.balance import FLOWS_TELL_COUNTS, ProjectionMask
from core.tables.marks import estimated_ahead, estimated_in
from core.tables.mask import ROUNDING, Mask
from core.tables.observations import Observations
from core.tables.redaction import redacted
from core.tables.result import Result
from core.tables.rules import EVERY, Rule, repeats_small_counts, rule_of
from core.tables.table import Block, Column, Figures, Json, Records

_NOTHING = {"primary": 0, "secondary": 0, "recoverable": 0}


def withheld(result: Result, min_events: float, secondary: bool = False) -> Result:
    """With NaN for each value that rests on too few events, or on unknown ones, and for each that
    the mask hides. Under `secondary`, a column that no rule speaks of is withheld whole."""
    limit = min_events * max(result.settings.get("event_size") or 1, 1)
    least, seen = limit * (1 - ROUNDING), Observations.of(result)
    mask = Mask(seen, limit, secondary) if seen else None
    joint = ProjectionMask(result, limit, secondary) if result.kind == "projection" else None
    rule = joint.rule if joint else partial(rule_of, result, mask, least=least)
    tables: dict[str, Figures | Records] = {}
    for name, table in result.tables.items():
        if isinstance(table, Figures):
            blocks = [_block(it, rule(name, it), least, secondary) for it in table.blocks]
            tables[name] = replace(table, blocks=blocks)
        elif mask and name == "models" and table:
            tables[name] = _models(table, mask)
        elif mask and name == "alerts":
            tables[name] = beside_forecasts(table, replace(result, tables=tables), mask)
        elif name == "not_assessed":
            tables[name] = table
        else:
            tables[name] = _records(table, too_few(np.inf if secondary else least, table.rests_on))
    disclosure = own.summary() if (own := joint or mask) else _NOTHING
    shown = replace(
        result, tables=tables, min_events=min_events, secondary=secondary, disclosure=disclosure
    )
    if secondary and repeats_small_counts(result, least):
        shown = _warned(shown, "repeats_counts.revision")
    if secondary and result.marks.get(FLOWS_TELL_COUNTS) and disclosure["primary"]:
        shown = _warned(shown, "repeats_counts.migration")
    return redacted(_with_estimates(shown, result), joint.masks["mortality"] if joint else mask)


def _warned(shown: Result, entry: str) -> Result:
    return replace(shown, warnings=[*shown.warnings, Notice(worded(entry)).as_json()])


def _block(block: Block, rule: Rule, least: float, secondary: bool) -> Block:
    few, otherwise = too_close if block.running else too_few, rule.get(EVERY, np.bool_(secondary))

    def blanked(entry: Any, path: str) -> Any:
        if isinstance(entry, dict):
            return {name: blanked(it, f"{path}.{name}") for name, it in entry.items()}
        if isinstance(entry, list):
            return [blanked(member, path) for member in entry]
        if not isinstance(entry, Column) or entry.rests_on == []:
            return entry
        of_member = rule.get(f"{path.split('.')[1]}.{EVERY}", otherwise)
        hidden = rule.get(path[1:], of_member) | (entry.rests_on is None)
        for events in entry.rests_on or ():
            hidden = hidden | few(least, events)
        blank = "" if entry.values.dtype.kind == "U" else np.nan
        return replace(entry, values=np.ascontiguousarray(np.where(hidden, blank, entry.values)))

    return replace(block, entry=blanked(block.entry, ""))


def _records(table: Records, few: Bools) -> Records:
    rows = [
        {name: row[name] for name in table.public if name in row} | table.blank if small else row
        for row, small in zip(table.rows, np.broadcast_to(few, len(table.rows)), strict=True)
    ]
    return replace(table, rows=rows)


def _models(table: Records, mask: Mask) -> Records:
    """The family that was fitted can tell of zeros, so a row has the one that was asked for."""
    seen = mask.seen
    hidden = np.asarray(mask.cells[:, : seen.fitted].any(axis=1))
    if mask.secondary:
        # A parent's model is fitted to its series' standardised sum, and not to what is shown.
        hidden = seen.hierarchy.summing @ (1.0 * hidden[seen.hierarchy.bottom_nodes]) > 0
    few = too_few(mask.least, table.rests_on) | np.array(
        [it["target"] != "exposure" and hidden[seen.hierarchy.find(it["key"])] for it in table.rows]
    )
    asked: Json = {"family": seen.result.settings["model"]["family"]}
    public = [name for name in table.public if name != "fallback"]
    return _records(replace(table, public=public, blank=asked | table.blank), few)


def _with_estimates(shown: Result, whole: Result) -> Result:
    """Which values are estimates is no secret, and the blanks would lose it."""
    for block, own in zip(shown.blocks("history"), whole.blocks("history"), strict=True):
        block.entry["estimated"] = Column(estimated_in(own)[None], None, [])
    for block, own in zip(shown.blocks("forecasts"), whole.blocks("forecasts"), strict=True):
        if "_observed" in own.entry:
            block.entry["_estimated"] = Column(estimated_ahead(own)[1][None], None, [])
    return shown
