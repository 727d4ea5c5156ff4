"""The parameters that select part of a result, or withhold its small cells."""

from collections.abc import Collection
from dataclasses import replace
from difflib import get_close_matches
from typing import Annotated

from fastapi import Depends, Query, Request

from core.errors import refused
from core.reading.cells.table import quoted
from core.tables.selection import View

_SELECTING = ("level", "method", "key", "scenario")
_NARROWING = (*_SELECTING, "min_events", "secondary")
# The command line and the Python client call it so.
_OTHER_NAMES = {"where": "key"}

_KEY = "`COLUMN=LABEL`. Only the nodes with one of the labels given for each column."
_SCENARIO = "Only this one of the `scenarios`, or `main`. JSON keeps the main result beside it."
_MIN_EVENTS = "Withhold every value that rests on fewer events."
_SECONDARY = "Beside `min_events`: withhold further values, so that none follows from the rest."


def refuse_narrowing(request: Request, but: Collection[str] = ()) -> None:
    """Ignored or misspelt, such a parameter would give out what the caller believes is left out."""
    for name in (it for it in request.query_params if it not in but):
        spelt = _OTHER_NAMES.get(name, name[:80].lower())
        for meant in get_close_matches(spelt, _NARROWING, n=1, cutoff=0.75):
            entry = "invalid_parameter.misspelt" if meant in but else "invalid_parameter.not_taken"
            raise refused(name[:80], entry, name=quoted(name), meant=meant)


async def _selection(
    level: Annotated[list[str], Query(default_factory=list, description="Only these levels.")],
    method: Annotated[list[str], Query(default_factory=list, description="Only these methods.")],
    key: Annotated[list[str], Query(default_factory=list, description=_KEY)],
    scenario: Annotated[str | None, Query(description=_SCENARIO)] = None,
) -> View:
    return View(levels=level, methods=method, keys=key, scenario=scenario)


async def _selection_alone(
    request: Request, selection: Annotated[View, Depends(_selection)]
) -> View:
    refuse_narrowing(request, but=_SELECTING)
    return selection


async def _view(
    request: Request,
    selection: Annotated[View, Depends(_selection)],
    min_events: Annotated[
        float | None, Query(ge=0, le=1e15, allow_inf_nan=False, description=_MIN_EVENTS)
    ] = None,
    secondary: Annotated[bool, Query(description=_SECONDARY)] = False,
) -> View:
    refuse_narrowing(request, but=_NARROWING)
    if secondary and not min_events:
        raise refused("secondary", "invalid_parameter.secondary_alone")
    return replace(selection, min_events=min_events or None, secondary=secondary)


Selected = Annotated[View, Depends(_selection_alone)]
Viewed = Annotated[View, Depends(_view)]
