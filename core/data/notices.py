"""Warnings about the data themselves, which a validation and a result both give."""

from dataclasses import replace
from itertools import filterfalse

import numpy as np

from core.arrays import Bools, Floats
from core.data.gaps import before_first
from core.data.hierarchy import Hierarchy
from core.data.history import History
from core.data.nowcast import Nowcast
from core.data.panel import Panel
from core.data.timeline import Timeline
from core.data.unusual.notice import unusual_notices
from core.errors import Notice, describe, some_of
from core.messages import worded
from core.options import Options
from core.past import Past

_MOST_NAMED = 3
# Agencies publish counts only from one of these on.
_FLOORS, _FEWEST_AT_FLOOR = range(3, 21), 5
_OTHER_CAUSES = {
    "estimated_cells.gaps": ["phrase.if_suppressed"],
    "estimated_start.gaps": ["phrase.if_suppressed", "phrase.if_replaced"],
    "estimated_end.gaps": ["phrase.if_suppressed", "phrase.if_replaced", "phrase.if_abolished"],
}


def data_notices(
    panel: Panel, history: History, past: Past, options: Options, baseline: History | None = None
) -> list[Notice]:
    """One warning of each kind, however many series have it. `history` is the whole `panel`'s.

    After an excess job's `baseline`, a shock is the finding and no fault.
    """
    unusual = unusual_notices(panel, history, past, options)
    if baseline:
        earlier = unusual_notices(panel.head(baseline.timeline.length), baseline, past, options)
        unusual = [*filterfalse(_suggests_shocks, unusual), *filter(_suggests_shocks, earlier)]
    if nowcast := history.nowcast:
        so_far = replace(nowcast, events=nowcast.reported).completing(panel)
        return _gap_notices(so_far, history) + unusual + _late_notices(panel, nowcast, options)
    return _gap_notices(panel, history) + unusual


def _late_notices(panel: Panel, nowcast: Nowcast, options: Options) -> list[Notice]:
    if not panel.reports or nowcast.beyond < 1 - options.priors.nowcast.scored_share:
        return []
    longest = panel.reports.as_of - int(nowcast.positions[0])
    return [Notice(worded("late_reports_left.beyond", share=nowcast.beyond, longest=longest))]


def _suggests_shocks(notice: Notice) -> bool:
    return not {"shocks", "breaks"}.isdisjoint(notice.suggested or ())


def _gap_notices(panel: Panel, history: History) -> list[Notice]:
    filled = history.filled
    uncounted = np.zeros_like(filled.vacant)
    if panel.exposure is not None:
        uncounted = filled.estimated_exposure & (panel.exposure == 0)
    estimated, exists = history.estimated & ~uncounted, (filled.exposure > 0) & ~filled.vacant
    late, early = before_first(~estimated), before_first(~estimated[:, ::-1])[:, ::-1]
    cells = {
        "estimated_cells.gaps": estimated & ~late & ~early,
        "estimated_start.gaps": late,
        "estimated_end.gaps": early & ~late,
        "estimated_exposure.gaps": uncounted,
        "zero_filled.gaps": np.isnan(panel.events) & ~filled.estimated_events & exists,
        "no_exposure_cells.gaps": ~exists & ~filled.vacant,
        "units_changed.gaps": filled.vacant,
        "new_units.gaps": history.not_begun,
    }
    declared = history.past.suppressed_max is not None
    suspected = [] if declared else _suppression(panel.events, filled.estimated_events)
    advice = {} if declared or suspected else dict(_OTHER_CAUSES)
    # A unit that was replaced or abolished has no reason to lack values in between too.
    patchy = cells["estimated_cells.gaps"].any(axis=1)
    for entry in advice:
        if not np.any(cells[entry].any(axis=1) & ~patchy):
            advice[entry] = ["phrase.if_suppressed"]
    gaps = [_notice(panel, it, own, advice.get(it, [])) for it, own in cells.items() if own.any()]
    return gaps + suspected


def _suppression(events: Floats, gaps: Bools) -> list[Notice]:
    """Counts that stop short at a small number, with the gaps in the series that come near it.

    The least of some counts is rare by nature, and common where all below it were left out.
    """
    smallest = np.where(events > 0, events, np.inf).min(axis=1)
    floor = smallest.min()
    if floor not in _FLOORS:
        return []
    at_floor, above = np.sum(events == floor), np.sum(events == floor + 1)
    near = gaps[smallest <= 1.5 * floor].sum()
    if at_floor < max(_FEWEST_AT_FLOOR, above / 2) or near <= max(gaps.sum(), at_floor) / 2:
        return []
    message = worded("gaps_may_be_suppressed.floor", most=floor - 1)
    return [Notice(message, suggested={"suppressed_max": int(floor) - 1})]


def _notice(panel: Panel, entry: str, cells: Bools, advice: list[str]) -> Notice:
    hierarchy, rows = panel.hierarchy, np.flatnonzero(cells.any(axis=1)).tolist()
    alike: dict[bytes, list[int]] = {}
    for row in rows:
        alike.setdefault(cells[row].tobytes(), []).append(row)
    groups = sorted(alike.values(), key=lambda it: -len(it) * int(cells[it[0]].sum()))
    where = "for " + "; for ".join(
        f"{_names(hierarchy, it)} in {_runs(panel.timeline, cells[it[0]])}"
        for it in groups[:_MOST_NAMED]
    )
    if others := sum(map(len, groups[_MOST_NAMED:])):
        where += f"; and for {others:,} more series"
    message = worded(entry, where=where, advice=[*map(worded, advice)])
    return Notice(message, hierarchy.bottom_keys[rows[0]] if len(rows) == 1 else {})


def _names(hierarchy: Hierarchy, rows: list[int]) -> str:
    """Some bottom series, by the highest nodes that hold no others."""
    starts, members = hierarchy.members
    left = np.zeros(len(hierarchy.bottom), np.bool_)
    left[rows] = True
    whole = np.flatnonzero(hierarchy.summing @ (1.0 * ~left) == 0)
    names: list[str] = []
    for node in whole[np.argsort(hierarchy.depth[whole], kind="stable")].tolist():
        if (
            len(names) < _MOST_NAMED
            and left[held := members[starts[node] : starts[node + 1]]].all()
        ):
            names.append(describe(hierarchy.keys[node]) if node else "every series")
            left[held] = False
    return " and ".join([*names, *[f"{left.sum():,} more series"] * bool(left.any())])


def _runs(timeline: Timeline, periods: Bools) -> str:
    edges = np.flatnonzero(np.diff(periods, prepend=False, append=False)).reshape(-1, 2).tolist()
    ends = (dict.fromkeys(map(timeline.label, (first, stop - 1))) for first, stop in edges)
    return some_of([" to ".join(it) for it in ends], _MOST_NAMED, ", ")
