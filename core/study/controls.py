"""`control_totals`: the caller's own figures for some nodes, in some periods ahead."""

from dataclasses import replace

import numpy as np

from core.data.aggregate import add_exposure, ratio
from core.data.panel import Panel
from core.errors import refused
from core.intervals.controls import ControlTotal, raked
from core.reconcile.bounds import dependent, find_fixed, no_such_node
from core.study.draft import Draft, Settings, unit
from core.study.origins import origins_of
from core.study.study import Study


def resolve(draft: Draft) -> None:
    settings = draft.settings
    if not settings["control_totals"]:
        return
    if origins_of(settings, draft.panel.timeline):
        raise refused("/control_totals", "invalid_request.controls_inside")
    if settings["methods"] == ["base"]:
        raise refused("/methods", "invalid_request.controls_of_base")
    for at, total in enumerate(settings["control_totals"]):
        total["values"] = _by_label(draft, total["values"], f"control_totals/{at}/values")


def totals_of(settings: Settings, panel: Panel) -> tuple[ControlTotal, ...]:
    step_of = {it: at for at, it in enumerate(panel.timeline.ahead(settings["horizon"]).labels)}
    totals, per = [], unit(settings)
    for at, total in enumerate(settings["control_totals"]):
        if (node := panel.hierarchy.find(total["key"])) is None:
            raise refused(f"/control_totals/{at}/key", no_such_node(panel.hierarchy, total["key"]))
        values = {step_of[label]: value / per for label, value in total["values"].items()}
        totals.append(ControlTotal(node, values))
    return tuple(totals)


def check(study: Study) -> None:
    """Try the totals on the average past, with the last exposure unless the future's is given."""
    if not (totals := study.future.control_totals):
        return
    hierarchy, history, future = study.panel.hierarchy, study.history(), study.future.exposure
    if future is not None:
        future = add_exposure(hierarchy, hierarchy.per_population(future))
    bottom = hierarchy.bottom_nodes
    usual = ratio(
        *(it[bottom].sum(axis=1, keepdims=True) for it in (history.events, history.exposure))
    )
    # What fixed nodes will be is not yet known, so only their place can contradict a total.
    free, fixed = replace(study.options, fixed=()), find_fixed(hierarchy, study.options.fixed)
    for step in sorted({step for total in totals for step in total.values}):
        exposure = history.exposure[:, -1:] if future is None else future[:, step : step + 1]
        ahead = history.timeline.ahead(step + 1)
        raked(hierarchy, free, totals, ahead, usual * exposure[bottom], exposure)
        nodes = np.array([*(total.node for total in totals if step in total.values), *fixed])
        if np.isin(tied := dependent(hierarchy, nodes), fixed).any():
            period, named = ahead.label(step), hierarchy.named(np.unique(tied), 10)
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
