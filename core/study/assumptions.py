"""`assumptions`: what the analyst takes total fertility or life expectancy to be."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from core.data.panel import Panel
from core.errors import InputError, Notice, describe, refused, some_of
from core.futures.assumptions import SUBJECTS, Assumption
from core.futures.future import Future
from core.indicators.indicator import Indicator
from core.indicators.kinds import formula_of
from core.intervals.controls import controlled, settled_by
from core.messages import worded
from core.reading.periods.span import requested_period
from core.reconcile.bounds import dependent, find_fixed, no_such_node
from core.study.draft import Draft, Settings
from core.study.origins import origins_of

_MOST_YEARS_AHEAD = 1000


def resolve(draft: Draft) -> None:
    resolve_list(draft, draft.settings["assumptions"])


def resolve_list(draft: Draft, assumptions: Sequence[dict[str, Any]]) -> None:
    """Of the request, or of a scenario. Their years get their canonical spelling."""
    settings, panel = draft.settings, draft.panel
    if not assumptions:
        return
    if origins_of(settings, panel.timeline):
        raise refused("/assumptions", "invalid_request.futures_inside", field="assumptions")
    if settings["methods"] == ["base"]:
        raise refused("/assumptions", "invalid_request.assumptions_of_base")
    seen = set()
    for at, asked in enumerate(assumptions):
        pointer = f"/assumptions/{at}"
        _check_use(draft, asked["of"], f"{pointer}/of")
        node = _node(draft, asked, pointer)
        if (asked["of"], node) in seen:
            about = {"of": asked["of"], "key": describe(asked["key"])}
            raise refused(pointer, "invalid_request.assumption_twice", **about)
        seen.add((asked["of"], node))
        asked["values"] = _by_label(draft, asked, f"assumptions/{at}/values")


def merged(own: Sequence[Settings], over: Sequence[Settings]) -> list[Settings]:
    """A scenario's `own` assumptions, each in place of the one of the same `of` and `key`."""
    return [*{(it["of"], frozenset(it["key"].items())): it for it in (*over, *own)}.values()]


def assumptions_of(
    asked: Sequence[Settings], settings: Settings, panel: Panel
) -> tuple[Assumption, ...]:
    first, frequency = panel.timeline.ahead(1).start, panel.timeline.frequency
    assumptions = []
    for one in asked:
        node = panel.hierarchy.find(one["key"])
        assert node is not None
        values = {
            requested_period(label, "assumptions", frequency, None) - first: value
            for label, value in one["values"].items()
        }
        assumptions.append(Assumption(one["of"], node, values, settings["event_size"] or 1.0))
    return tuple(assumptions)


def check_ties(future: Future, panel: Panel, fixed: Sequence[Settings]) -> Iterator[Notice]:
    """Refuse what settles the same series twice. Between its values, an assumption gives way to a
    control total, with a warning."""
    if not (assumptions := future.assumptions):
        return
    hierarchy, nodes = panel.hierarchy, np.array([it.node for it in assumptions])
    if len(tied := dependent(hierarchy, nodes)):
        raise refused("/assumptions", "assumption_unmet.implied", named=hierarchy.named(tied, 10))
    held = find_fixed(hierarchy, fixed)
    if (settled := settled_by(hierarchy, nodes, held)).any():
        named = hierarchy.named(nodes[settled], 10)
        raise refused("/assumptions", "assumption_unmet.fixed", named=named)
    periods, yielding = [], np.zeros(len(nodes), np.bool_)
    for step in sorted({step for total in future.control_totals for step in total.values}):
        others = [node for node, _ in controlled(future.control_totals, step)]
        settled = settled_by(hierarchy, nodes, np.array([*others, *held]))
        period = panel.timeline.label(panel.timeline.length + step)
        if (stated := settled & [step in it.values for it in assumptions]).any():
            named = hierarchy.named(nodes[stated], 10)
            raise refused("/assumptions", "assumption_unmet.controlled", period=period, named=named)
        if settled.any():
            periods.append(period)
            yielding |= settled
    if periods:
        about = {"periods": some_of(periods, 5, ", "), "named": hierarchy.named(nodes[yielding])}
        yield Notice(worded("assumption_gives_way.to_control", **about))


def _check_use(draft: Draft, of: str, pointer: str) -> None:
    if of not in SUBJECTS:
        raise refused(pointer, "assumption_unused.of_projection", of=of)
    if (events := draft.settings["events_are"]) != (needed := SUBJECTS[of].events_are):
        raise refused(pointer, "assumption_unused.events", of=of, events=events, needed=needed)
    if draft.panel.timeline.periods_a_year > 1:
        raise refused(pointer, "assumption_unused.not_yearly")
    try:
        formula_of(Indicator(name=of, kind=of), draft.panel.hierarchy)
    except InputError:
        raise refused(pointer, "assumption_unused.ages", of=of) from None


def _node(draft: Draft, asked: Settings, pointer: str) -> int:
    """One with a whole schedule by age; and for a life table, with all of its deaths."""
    hierarchy = draft.panel.hierarchy
    assert hierarchy.ages is not None
    if (node := hierarchy.find(asked["key"])) is None:
        owner = worded("phrase.the_assumption", of=asked["of"].replace("_", " "))
        why = no_such_node(hierarchy, asked["key"])
        raise refused(f"{pointer}/key", draft.about_key(owner, asked["key"], why))
    barred = set(hierarchy.dimension_of(hierarchy.ages.column))
    if asked["of"] == "life_expectancy":
        barred |= set(hierarchy.columns) - set(hierarchy.population_columns)
    for column in (it for it in asked["key"] if it in barred):
        about = {"of": asked["of"], "column": column}
        raise refused(f"{pointer}/key", "invalid_request.assumption_of_part", **about)
    return node


def _by_label(draft: Draft, asked: Settings, field: str) -> dict[str, float]:
    timeline, pointer, of = draft.panel.timeline, f"/{field}", asked["of"]
    (least, most), values = SUBJECTS[of].bounds, dict[int, float]()
    for period, value in asked["values"].items():
        label = timeline.label(position := draft.position(period, field))
        if not 0 <= position - timeline.length < _MOST_YEARS_AHEAD:
            span = {"first": timeline.label(timeline.length), "most": _MOST_YEARS_AHEAD}
            raise refused(pointer, "invalid_request.assumption_outside", label=label, **span)
        if not least <= value <= most:
            about = {"of": of, "label": label, "value": value, "least": least, "most": most}
            raise refused(pointer, "invalid_request.assumption_value", **about)
        if values.setdefault(position, value) != value:
            raise refused(pointer, "invalid_request.assumed_twice", label=label)
    return {timeline.label(position): values[position] for position in sorted(values)}
