"""The table `changes` of a revision: the cells and the settings in which two jobs differ."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from core.arrays import Floats
from core.data.hierarchy import TOTAL, Hierarchy
from core.data.regressors import Values
from core.data.timeline import Timeline
from core.study.between import Run, differing, overlap, placed, regressor_on, same_series
from core.study.draft import Settings
from core.tables.redaction import may_hold_counts
from core.tables.table import Json, Records

MOST_CELLS = 10_000
"""Of each of the events, the exposure and the projection. A new census changes all of them."""

_HEADERS = (
    dict.fromkeys(("level", "period", "cause", "name"), "string")
    | dict.fromkeys(("earlier", "later"), "float64")
    | dict.fromkeys(("earlier_setting", "later_setting"), "string")
)
_VALUES = ("earlier", "later", "earlier_setting", "later_setting")
# In a forecast that was read already, these two say where its data begin and end.
_SPAN = {"first_period": "settings", "last_period": "new_periods", "horizon": "settings"}


def all_series(earlier: Hierarchy, later: Hierarchy) -> Hierarchy:
    """The later job's hierarchy, with any series that only the earlier one has."""
    if same_series(earlier, later):
        return later
    others = (tuple(key[column] for column in later.columns) for key in earlier.bottom_keys)
    return replace(later, bottom=tuple(sorted({*later.bottom, *others})), ages=None)


def changes_table(
    jobs: tuple[Run, Run], runs: Mapping[str, Run], hierarchy: Hierarchy, reading: set[str]
) -> tuple[Records, dict[str, int]]:
    """With the number of cells that differ, listed or not, by the cells' `name`.

    `jobs` have the settings that they were sent with, of which those in `reading` shaped the data.
    """
    listed = list(_settings(jobs, runs, reading))
    counts = {}
    for name in ("events", "exposure", "future_exposure"):
        counts[name], cells = _cells(name, runs["release"], runs["settings"], hierarchy)
        listed += cells
    for name, is_future in (("regressors", False), ("future_regressors", True)):
        found = [*_of_regressors(is_future, runs["release"], runs["settings"], hierarchy)]
        listed += [cell for _, cells in found for cell in cells]
        counts |= {name: sum(count for count, _ in found)} if found else {}
    table = Records(
        [row for row, _ in listed],
        headers=_HEADERS,
        rests_on=np.array([events for _, events in listed], np.float64),
        public=("key", "level", "period", "cause", "name"),
        blank=dict.fromkeys(_VALUES),
        file="changes",
    )
    return table, counts


def _cells(
    name: str, earlier: Run, later: Run, hierarchy: Hierarchy
) -> tuple[int, list[tuple[Json, float]]]:
    """The latest periods come first. To choose the largest changes would tell of withheld ones."""
    is_future = name == "future_exposure"
    spans = [run.ahead if is_future else run.panel.timeline for run in (earlier, later)]
    shared = overlap(*spans)
    if any(getattr(run.panel, name) is None for run in (earlier, later)):
        return 0, []
    then, now = (
        placed(getattr(run.panel, name), (run.panel.hierarchy, span), hierarchy, shared)
        for run, span in zip((earlier, later), spans, strict=True)
    )
    behind: Floats = np.full(then.shape, np.inf)
    if name == "events":
        behind = np.minimum(then / event_size(earlier.settings), now / event_size(later.settings))
    about = {"cause": name if is_future else "revised_data", "name": name}
    return _listed(then, now, behind, about, hierarchy, shared)


def _of_regressors(
    is_future: bool, earlier: Run, later: Run, hierarchy: Hierarchy
) -> Iterator[tuple[int, list[tuple[Json, float]]]]:
    """Of each column that both jobs have. A value that all series share is the total's."""
    shared = overlap(*(run.ahead if is_future else run.panel.timeline for run in (earlier, later)))
    old, new = (_regressors_of(run, is_future) for run in (earlier, later))
    for column in (it for it in old.columns if it in new.columns):
        then, now = np.broadcast_arrays(
            regressor_on(earlier.panel.hierarchy, old, column, hierarchy, shared),
            regressor_on(later.panel.hierarchy, new, column, hierarchy, shared),
        )
        field, cause = (
            ("future_regressors", "settings") if is_future else ("regressors", "revised_data")
        )
        about: Json = {"cause": cause, "name": f"{field}.{column}"}
        about |= {"key": {}, "level": TOTAL} if len(then) == 1 else {}
        yield _listed(then, now, np.full(then.shape, np.inf), about, hierarchy, shared)


def _regressors_of(run: Run, is_future: bool) -> Values:
    given = run.panel.regressors
    return (given and (given.future if is_future else given.past)) or Values(0, {})


def _listed(
    then: Floats, now: Floats, behind: Floats, about: Json, hierarchy: Hierarchy, shared: Timeline
) -> tuple[int, list[tuple[Json, float]]]:
    backwards, series = np.nonzero(differing(then, now).T[::-1])
    labels, keys = shared.labels, hierarchy.bottom_keys
    rows = []
    for row, step in zip(series[:MOST_CELLS], shared.length - 1 - backwards, strict=False):
        place = {"key": keys[row], "level": hierarchy.levels[-1].name, "period": labels[step]}
        values = [None if np.isnan(it) else float(it) for it in (then[row, step], now[row, step])]
        cell = place | about | dict(zip(_VALUES, [*values, None, None], strict=True))
        rows.append((cell, behind[row, step]))
    return len(series), rows


def event_size(settings: Settings) -> float:
    """As `min_events` counts events."""
    return max(float(settings["event_size"] or 1), 1)


def _settings(
    jobs: tuple[Run, Run], runs: Mapping[str, Run], reading: set[str]
) -> Iterator[tuple[Json, float]]:
    steps = {cause: dict(_flattened(run.settings)) for cause, run in runs.items()}
    # What an earlier release had no field for is as it would be found today.
    earlier, later = (
        steps[cause] | {name: it for name, it in _flattened(job.settings) if it is not None}
        for cause, job in zip(("release", "settings"), jobs, strict=True)
    )
    for own, job in zip((earlier, later), jobs, strict=True):
        own["future_exposure"] = "modelled" if job.panel.future_exposure is None else "given"
        own["future_regressors"] = [*_regressors_of(job, is_future=True).columns]
    for name in dict.fromkeys([*later, *earlier]):
        then, now = earlier.get(name), later.get(name)
        if then == now:
            continue
        if isinstance(then, list) and isinstance(now, list):
            then, now = _unshared(then, now)
        texts = [json.dumps(it, ensure_ascii=False) for it in (then, now)]
        about = {"period": None, "cause": _cause(name, steps, reading), "name": name}
        row = about | dict(zip(_VALUES, [None, None, *texts], strict=True))
        yield row, np.nan if any(may_hold_counts(name, it) for it in (then, now)) else np.inf


def _unshared(then: list[Any], now: list[Any]) -> tuple[list[Any], list[Any]]:
    """Of two lists of entries, such as shocks, the entries that only one of them has."""
    if not all(isinstance(it, dict) for it in (*then, *now)):
        return then, now
    texts = [[json.dumps(it, sort_keys=True) for it in own] for own in (then, now)]
    both = set(texts[0]) & set(texts[1])
    first, second = (
        [it for it, text in zip(own, spelled, strict=True) if text not in both]
        for own, spelled in zip((then, now), texts, strict=True)
    )
    return (first, second) if first or second else (then, now)


def _cause(name: str, steps: Mapping[str, Settings], reading: set[str]) -> str:
    """The last step that changes a setting. One that no run has was used to read the data."""
    field = name.partition(".")[0]
    if field.startswith("future_regressors"):
        return "settings"
    if field in _SPAN or field.startswith("future_exposure"):
        return _SPAN.get(field, "future_exposure")
    moved = [
        cause
        for (_, before), (cause, after) in pairwise(steps.items())
        if before.get(name) != after.get(name)
    ]
    if field in reading or (field == "hierarchy" and not moved):
        return "revised_data"
    return moved[-1] if moved else "settings"


def _flattened(settings: Settings, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in settings.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value
