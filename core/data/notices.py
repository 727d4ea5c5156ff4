"""Warnings about the data themselves, which a validation and a result both give."""

import numpy as np

from core.arrays import Bools
from core.data.gaps import before_first
from core.data.history import History
from core.data.panel import Panel
from core.data.unusual.notice import unusual_notices
from core.errors import Notice, describe, some_of
from core.options import Options

_MOST_SERIES = 10
_IF_REPLACED = (
    "If the unit was split, merged or renamed, it is counted twice and the total is inflated: "
    "join its labels with `hierarchy.merge`."
)
_TEXTS = {
    "estimated_cells": "Gaps inside a series were estimated, {where}.",
    "estimated_start": "The periods before a series' first value were estimated, {where}. "
    + _IF_REPLACED,
    "estimated_end": "The periods after a series' last value were estimated, {where}. "
    + _IF_REPLACED
    + ' If it was abolished, set "missing": "zero".',
    "estimated_exposure": "Events were given with an exposure of zero, so the exposure was "
    "estimated, {where}. If these are the oldest ages, add them up with `hierarchy.open_age`.",
    "zero_filled": 'Gaps were read as no events, as "missing": "zero" asks, {where}.',
    "no_exposure_cells": "There is no exposure, so the unit does not exist, {where}.",
    "units_changed": "Units seem to have been split, merged or renamed, since the total runs on "
    "when they start or end. They were taken not to exist, {where}. The jump in the units that "
    "took over can be mistaken for growth, so that the total is inflated: join their labels with "
    "`hierarchy.merge`.",
    "new_units": "Zeros that are followed at once by many events were taken for the time before "
    "a unit existed, and nothing is learnt from them, {where}. If it was split from another "
    "unit, join the two with `hierarchy.merge`.",
}


def data_notices(panel: Panel, history: History, options: Options) -> list[Notice]:
    """One warning of each kind, however many series have it. `history` is the whole `panel`'s."""
    filled = history.filled
    uncounted = np.zeros_like(filled.vacant)
    if panel.exposure is not None:
        uncounted = filled.estimated_exposure & (panel.exposure == 0)
    estimated, exists = history.estimated & ~uncounted, (filled.exposure > 0) & ~filled.vacant
    late, early = before_first(~estimated), before_first(~estimated[:, ::-1])[:, ::-1]
    cells = {
        "estimated_cells": estimated & ~late & ~early,
        "estimated_start": late,
        "estimated_end": early & ~late,
        "estimated_exposure": uncounted,
        "zero_filled": np.isnan(panel.events) & ~filled.estimated_events & exists,
        "no_exposure_cells": ~exists & ~filled.vacant,
        "units_changed": filled.vacant,
        "new_units": history.not_begun,
    }
    gaps = [_notice(panel, code, its) for code, its in cells.items() if its.any()]
    return gaps + unusual_notices(panel, history, options)


def _notice(panel: Panel, code: str, cells: Bools) -> Notice:
    hierarchy, rows = panel.hierarchy, np.flatnonzero(cells.any(axis=1))
    keys = [
        dict(zip(hierarchy.columns, hierarchy.bottom[row], strict=True))
        for row in rows[:_MOST_SERIES]
    ]
    places = "; ".join(
        f"{describe(key)} in "
        + some_of([panel.timeline.label(at) for at in np.flatnonzero(cells[row]).tolist()], 3, ", ")
        for key, row in zip(keys, rows, strict=False)
    )
    if len(rows) == 1:
        return Notice(code, _TEXTS[code].format(where=f"for {places}"), keys[0])
    more = f"; and {len(rows) - len(keys):,} more series" if len(rows) > len(keys) else ""
    where = f"in {cells.sum():,} cells of {len(rows):,} series: {places}{more}"
    return Notice(code, _TEXTS[code].format(where=where))
