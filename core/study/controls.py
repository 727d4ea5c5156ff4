"""`control_totals`: the caller's own figures for some nodes, in some periods, quarters or years."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from core.data.panel import Panel
from core.data.timeline import Timeline, period_label, positions_in
from core.errors import refused
from core.futures.future import Future
from core.intervals.controls import ControlTotal, Figure, SpanTotal, controlled
from core.messages import worded
from core.reading.periods.spellings import spell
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
        if draft.panel.hierarchy.find(key := total["key"]) is None:
            why = no_such_node(draft.panel.hierarchy, key)
            message = draft.about_key(worded("phrase.the_control"), key, why)
            raise refused(f"/control_totals/{at}/key", message)
        total["values"] = _by_label(draft, total, f"control_totals/{at}/values")


def totals_of(
    asked: Sequence[Settings], settings: Settings, panel: Panel
) -> tuple[tuple[ControlTotal, ...], tuple[SpanTotal, ...]]:
    """Those of single periods, and those of years and quarters."""
    ahead = panel.timeline.ahead(settings["horizon"])
    step_of = {label: step for step, label in enumerate(ahead.labels)}
    of_periods, of_spans = [], []
    for total in asked:
        node = panel.hierarchy.find(total["key"])
        assert node is not None
        of_events, values = _is_of_events(total, settings), {}
        for label, value in total["values"].items():
            figure = Figure(value if of_events else value / unit(settings), of_events)
            if span := named_span(label, ahead):
                of_spans.append(SpanTotal(node, *span, figure))
            else:
                values[step_of[label]] = figure
        if values:
            of_periods.append(ControlTotal(node, values))
    return tuple(of_periods), tuple(of_spans)


def named_span(label: str, timeline: Timeline) -> tuple[str, range] | None:
    """If `label` is a year or a quarter of finer periods: its canonical spelling, and their
    positions on `timeline`."""
    found = spell(label)
    if found is None or not 1 <= found.year < 9999:
        return None
    if found.form == "year" and timeline.periods_a_year > 1:
        return period_label("year", found.year), positions_in(timeline, found.year)
    if found.form == "quarter" and timeline.periods_a_year > 4 and 1 <= found.part <= 4:
        spelled = period_label("quarter", 4 * found.year + found.part - 1)
        return spelled, positions_in(timeline, found.year, found.part)
    return None


def _is_of_events(total: Settings, settings: Settings) -> bool:
    return bool(total.get("of") == "events" or settings["measure"] == "count")


def check_ties(future: Future, study: Study) -> None:
    """Refuse two totals for one node, and totals on the series that `fixed` settles."""
    hierarchy, totals = study.panel.hierarchy, future.control_totals
    fixed = find_fixed(hierarchy, study.options.fixed)
    figures: dict[str, list[tuple[int, Figure]]] = {
        study.panel.timeline.ahead(step + 1).label(step): controlled(totals, step)
        for step in sorted({step for total in totals for step in total.values})
    }
    for total in dict.fromkeys(future.span_totals):
        figures.setdefault(total.label, []).append((total.node, total.figure))
    for period, own in figures.items():
        nodes = np.array([node for node, _ in own])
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


def _by_label(draft: Draft, total: Settings, field: str) -> dict[str, float]:
    """With the periods in their canonical spelling."""
    settings, timeline, pointer = draft.settings, draft.panel.timeline, f"/{field}"
    measure, ahead = settings["measure"], timeline.ahead(settings["horizon"])
    is_share = measure == "proportion" and not _is_of_events(total, settings)
    most = unit(settings) if is_share else 1e100
    least = 0 if settings["nonnegative"] or measure == "proportion" else -most
    values: dict[str, float] = {}
    for period, value in total["values"].items():
        label = _label_within(draft, period, field, ahead)
        if not least <= value <= most:
            what = "count" if _is_of_events(total, settings) else measure
            raise refused(
                pointer, "invalid_request.control_value", label=label, value=value, measure=what
            )
        if values.setdefault(label, value) != value:
            raise refused(pointer, "invalid_request.control_twice", label=label)
    return values


def _label_within(draft: Draft, period: str, field: str, ahead: Timeline) -> str:
    observed, first, last = (
        draft.panel.timeline.length,
        ahead.label(0),
        ahead.label(ahead.length - 1),
    )
    if span := named_span(period, ahead):
        label, steps = span
        if steps.start < -observed or not 0 <= steps[-1] < ahead.length:
            own = {"first": ahead.label(steps[0]), "last": ahead.label(steps[-1])}
            raise refused(
                f"/{field}",
                "invalid_request.control_span_outside",
                label=label,
                first_ahead=first,
                last_ahead=last,
                **own,
            )
        return label
    label = ahead.label(step := draft.position(period, field) - observed)
    if not 0 <= step < ahead.length:
        raise refused(
            f"/{field}", "invalid_request.control_outside", label=label, first=first, last=last
        )
    return label
