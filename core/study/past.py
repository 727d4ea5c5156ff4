"""What a request says of the past: `shocks`, `breaks`, `completeness`, gaps and `event_size`."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Mapping
from typing import Any

import numpy as np

from core.arrays import Ints
from core.data.declared import cells_of, event_size_of, under
from core.data.hierarchy import Hierarchy
from core.data.panel import MIN_PERIODS, Panel
from core.data.timeline import year_of
from core.errors import InputError, describe, refused
from core.messages import Message, worded
from core.past import Break, Past, Share, Shock
from core.reading.cells.table import escaped, listed, nearest, quoted
from core.reading.cells.text import fold
from core.reading.periods.span import requested_period
from core.study.draft import Draft, Settings, no_such_label
from core.study.origins import origins_of

# Of all the nodes together, where a year stands for each of its periods.
_MOST_SHARES = 200_000


def resolve(draft: Draft) -> None:
    settings, panel = draft.settings, draft.panel
    spell_marks(draft)
    settings["completeness"] = _completeness(draft)
    # One size serves every origin, so it is read from what the first of them knew.
    inside, past = origins_of(settings, panel.timeline), past_of(settings)
    known = panel.head(inside.ends[0]) if inside else panel
    if past.shocks:
        _check_enough_left(draft, known, past)
    from_rates = settings["columns"]["rate"] is not None
    settings["event_size"] = event_size_of(known, past, settings["measure"], from_rates)


def spell_marks(draft: Draft) -> None:
    """The shocks and the breaks, with their periods and keys as the data have them."""
    settings = draft.settings
    settings["shocks"] = [_shock(draft, *it) for it in enumerate(settings["shocks"])]
    settings["breaks"] = [_break(draft, *it) for it in enumerate(settings["breaks"])]


def past_of(settings: Settings) -> Past:
    def ordinal(label: str) -> int:
        return requested_period(label, "shocks", settings["frequency"], settings["date_order"])

    return Past(
        shocks=tuple(
            Shock(ordinal(shock["first"]), ordinal(shock["last"]), shock["key"])
            for shock in settings["shocks"]
        ),
        breaks=tuple(Break(ordinal(step["period"]), step["key"]) for step in settings["breaks"]),
        completeness=tuple(
            Share(ordinal(label), own["key"], *_ends(share))
            for own in sorted(by_node(settings["completeness"]), key=lambda it: len(it["key"]))
            for label, share in own["values"].items()
        ),
        max_delay=settings["max_delay"],
        event_size=settings["event_size"],
        missing=settings["missing"],
        suppressed_max=settings["suppressed_max"],
    )


def _shock(draft: Draft, at: int, shock: Settings) -> Settings:
    timeline, pointer = draft.panel.timeline, f"/shocks/{at}"
    first = _positions(draft, shock["first"], f"{pointer}/first")[0]
    last = _positions(draft, shock["last"] or shock["first"], f"{pointer}/last")[-1]
    span = {"first": timeline.label(first), "last": timeline.label(last)}
    if last < first:
        raise refused(f"{pointer}/last", "invalid_request.shock_reversed", **span)
    owner = worded("phrase.the_shock", periods=" to ".join(dict.fromkeys(span.values())))
    return span | {"key": _key(draft, owner, shock["key"], pointer)}


def _break(draft: Draft, at: int, step: Settings) -> Settings:
    timeline, pointer = draft.panel.timeline, f"/breaks/{at}"
    period = timeline.label(position := _positions(draft, step["period"], f"{pointer}/period")[0])
    if position == 0:
        span = {"first": timeline.label(1), "last": timeline.label(timeline.length - 1)}
        raise refused(f"{pointer}/period", "period_outside_data.break", period=period, **span)
    owner = worded("phrase.the_break", period=period)
    return {"period": period, "key": _key(draft, owner, step["key"], pointer)}


def _key(draft: Draft, owner: Message, key: Mapping[str, str], within: str) -> dict[str, str]:
    try:
        return spelled_labels(draft.panel.hierarchy, key, f"{within}/key")
    except InputError as error:
        raise refused(f"{within}/key", draft.about_key(owner, key, error.message)) from None


def _completeness(draft: Draft) -> Any:
    """In the form that it was given in."""
    asked, hierarchy = draft.settings["completeness"], draft.panel.hierarchy
    if not isinstance(asked, list):
        return _shares(draft, asked, "/completeness")
    nodes: list[Settings] = []
    count = 0
    for at, own in enumerate(asked):
        key = _key(draft, worded("phrase.the_shares"), own["key"], f"/completeness/{at}")
        values = _shares(draft, own["values"], f"/completeness/{at}/values")
        if (count := count + len(values)) > _MOST_SHARES:
            raise refused("/completeness", "invalid_request.too_many_shares", most=_MOST_SHARES)
        nodes.append({"key": key, "values": values})
    _check_overlaps(hierarchy, nodes)
    return nodes


def _shares(draft: Draft, asked: Settings, within: str) -> Settings:
    label_of = draft.panel.timeline.label
    shares: dict[int, Any] = {}
    for label, share in asked.items():
        pointer = f"{within}/{escaped(label)}"
        for position in _positions(draft, label, pointer):
            if shares.setdefault(position, share) != share:
                raise refused(pointer, "invalid_request.two_shares", period=label_of(position))
    return {label_of(position): shares[position] for position in sorted(shares)}


def _check_overlaps(hierarchy: Hierarchy, nodes: list[Settings]) -> None:
    """A key that adds labels to another overrules it. Any other two must agree where they meet."""
    last: dict[str, Ints] = {}
    for at in sorted(range(len(nodes)), key=lambda at: len(nodes[at]["key"])):
        own, series = nodes[at], under(hierarchy, nodes[at]["key"])
        for period, share in own["values"].items():
            stated_by = last.setdefault(period, np.full(len(series), -1))
            for other in (nodes[it] for it in np.unique(stated_by[series]) if it >= 0):
                inside = other["key"].items() < own["key"].items()
                if not inside and other["values"][period] != share:
                    keys = {"one": describe(other["key"]), "other": describe(own["key"])}
                    entry = "invalid_request.shares_overlap"
                    raise refused(f"/completeness/{at}/key", entry, period=period, **keys)
            stated_by[series] = at


def by_node(completeness: Any) -> list[Settings]:
    return completeness if isinstance(completeness, list) else [{"key": {}, "values": completeness}]


def _ends(share: float | list[float]) -> list[float]:
    return share if isinstance(share, list) else [share, share]


def _positions(draft: Draft, label: str, pointer: str) -> range:
    """Of a period, or of those periods of a year that the data have."""
    timeline, field = draft.panel.timeline, pointer.split("/")[1]
    first, last = timeline.label(0), timeline.label(timeline.length - 1)
    span = worded("phrase.data_run", first=first, last=last)
    if re.fullmatch(r"[0-9]{4}", label):
        # A financial year is known by the year in which it starts.
        ends = (
            find(range(timeline.length), label, key=lambda at: year_of(timeline, at)[:4])
            for find in (bisect_left, bisect_right)
        )
        positions = range(*ends)
    else:
        try:
            positions = range(position := draft.position(label, field), position + 1)
        except InputError as error:
            raise refused(pointer, error.message.then(span)) from None
    if not positions or not 0 <= positions[0] < timeline.length:
        raise refused(
            pointer, "period_outside_data.any", field=field, label=quoted(label), span=span
        )
    return positions


def spelled_labels(hierarchy: Hierarchy, key: Mapping[str, str], pointer: str) -> dict[str, str]:
    """With its columns as the hierarchy spells them. It need not name a label's parents."""
    columns, spelled = hierarchy.columns, {}
    for name, label in key.items():
        column = next((it for it in columns if fold(it) == fold(name)), None)
        if column is None:
            offer = {"near": nearest(name, columns), "columns": listed(columns) or "none"}
            raise refused(pointer, "unknown_node.column", column=quoted(name), **offer)
        if label not in hierarchy.codes[column][0]:
            why = no_such_label(column, label, hierarchy.labels_of(column))
            raise refused(pointer, "unknown_node.label", why=why)
        spelled[column] = label
    if not under(hierarchy, spelled).any():
        example = describe(hierarchy.bottom_keys[0])
        raise refused(pointer, "unknown_node.apart", key=describe(spelled), example=example)
    return spelled


def _check_enough_left(draft: Draft, known: Panel, past: Past) -> None:
    timeline, shocked = known.timeline, cells_of(known, past.shocks)
    cut = timeline != draft.panel.timeline
    words = {
        "until": worded("phrase.up_to", period=timeline.label(timeline.length - 1)) if cut else "",
        "more": worded("phrase.learn_longer" if cut else "phrase.send_more"),
    }
    if (left := int(np.sum(~shocked.any(axis=0)))) < MIN_PERIODS:
        counts = {"left": left, "periods": timeline.length, "least": MIN_PERIODS}
        raise refused("/shocks", "too_few_periods.shocks", **counts, **words)
    seen = ~np.isnan(known.events) & (True if known.exposure is None else known.exposure != 0)
    rows = np.flatnonzero(seen.any(axis=1) & ~(seen & ~shocked).any(axis=1))
    if not len(rows):
        return
    named = known.hierarchy.named(known.hierarchy.bottom_nodes.start + rows)
    if known.exposure is None:
        raise refused("/shocks", "too_few_periods.only_shocks", named=named, **words)
    draft.warn("only_shocks.pooled", named=named, **words)
