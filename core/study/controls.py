"""`control_totals`: the caller's own figures for some nodes, in some periods ahead."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from core.data.panel import Panel
from core.errors import refused
from core.futures.future import Future
from core.intervals.controls import ControlTotal, controlled
from core.reconcile.bounds import dependent, find_fixed, no_such_node
from core.study.draft import Draft, Settings, unit
from core.study.origins import origins_of
from core.study.study import Study


def resolve(draft: Draft) -> None:
    resolve_list(draft, draft.settings["control_totals"])


def resolve_list(draft: Draft, totals: Sequence[dict[str, Any]]) -> None:
    """Of the request, or of a scenario."""
    settings = draft.settings
    if not totals:
        return
    if origins_of(settings, draft.panel.timeline):
        raise refused("/control_totals", "invalid_request.controls_inside")
    if settings["methods"] == ["base"]:
        raise refused("/methods", "invalid_request.controls_of_base")
    for at, total in enumerate(totals):
        total["values"] = _by_label(draft, total["values"], f"control_totals/{at}/values")


def totals_of(
    asked: Sequence[Settings], settings: Settings, panel: Panel
) -> tuple[ControlTotal, ...]:
    step_of = {it: at for at, it in enumerate(panel.timeline.ahead(settings["horizon"]).labels)}
    totals, per = [], unit(settings)
    for at, total in enumerate(asked):
        if (node := panel.hierarchy.find(total["key"])) is None:
            raise refused(f"/control_totals/{at}/key", no_such_node(panel.hierarchy, total["key"]))
        values = {step_of[label]: value / per for label, value in total["values"].items()}
        totals.append(ControlTotal(node, values))
    return tuple(totals)


def check_ties(future: Future, study: Study) -> None:
    """Refuse two totals for one node, and totals on the series that `fixed` settles."""
    hierarchy, totals = study.panel.hierarchy, future.control_totals
    fixed = find_fixed(hierarchy, study.options.fixed)
    for step in sorted({step for total in totals for step in total.values}):
        nodes = np.array([node for node, _ in controlled(totals, step)])
        period = study.panel.timeline.ahead(step + 1).label(step)
        if len(twice := np.flatnonzero(np.bincount(nodes) > 1)):
            named = hierarchy.named(twice, 10)
            raise refused(
                "/control_totals", "control_contradiction.alone", period=period, named=named
            )
        if (
            len(fixed)
            and np.isin(tied := dependent(hierarchy, np.append(nodes, fixed)), fixed).any()
        ):
            named = hierarchy.named(np.unique(tied), 10)
            raise refused(
                "/control_totals", "control_contradiction.tied", period=period, named=named
            )


def _by_label(draft: Draft, given: dict[str, float], field: str) -> dict[str, float]:
    """With the periods in their canonical spelling."""
    settings, timeline, pointer = draft.settings, draft.panel.timeline, f"/{field}"
    measure, ahead = settings["measure"], timeline.ahead(settings["horizon"])
    most = unit(settings) if measure == "proportion" else 1e100
    least = 0 if settings["nonnegative"] or measure == "proportion" else -most
    values: dict[str, float] = {}
    for period, value in given.items():
        step = draft.position(period, field) - timeline.length
        label = ahead.label(step)
        if not 0 <= step < ahead.length:
            span = {"first": ahead.label(0), "last": ahead.label(ahead.length - 1)}
            raise refused(pointer, "invalid_request.control_outside", label=label, **span)
        if not least <= value <= most:
            raise refused(
                pointer, "invalid_request.control_value", label=label, value=value, measure=measure
            )
        if values.setdefault(label, value) != value:
            raise refused(pointer, "invalid_request.control_twice", label=label)
    return values
