"""Checking what a request says about the past against its panel, and resolving it."""

import re
from collections.abc import Mapping

import numpy as np

from core.data.declared import cells_of, event_size_of, under
from core.data.hierarchy import Hierarchy
from core.data.panel import MIN_PERIODS, Panel
from core.data.timeline import Timeline, year_of
from core.errors import InputError, Notice, describe, some_of
from core.options import Options
from core.reading.cells.table import escaped, listed, nearest, quoted
from core.reading.cells.text import fold
from core.reading.periods.span import requested_period
from schemas.convert.past import to_past
from schemas.requests import BacktestSettings, ForecastSettings
from schemas.requests.past import BreakSpec, ShockSpec


def with_past(
    panel: Panel, settings: ForecastSettings, warnings: list[Notice]
) -> tuple[Panel, ForecastSettings]:
    resolved = {
        "shocks": [_shock(panel, settings, at) for at in range(len(settings.shocks))],
        "breaks": [_break(panel, settings, at) for at in range(len(settings.breaks))],
        "completeness": _completeness(panel.timeline, settings),
    }
    settings = settings.model_copy(update=resolved)
    options = Options(horizon=1, measure=settings.measure, past=to_past(settings))
    # One size serves every origin, so it is read from what the first of them knew.
    known = panel.head(_first_window(panel.timeline, settings))
    if settings.shocks:
        _check_enough_left(known, options, known.timeline != panel.timeline, warnings)
    size = event_size_of(
        known, options.past, options.measure, from_rates=settings.columns.rate is not None
    )
    return panel, settings.model_copy(update={"event_size": size})


def _first_window(timeline: Timeline, settings: ForecastSettings) -> int:
    """The number of periods that the job's first forecast learns from."""
    if isinstance(settings, BacktestSettings):
        return timeline.labels.index(settings.first_origin) + 1
    return timeline.length - settings.horizon * (settings.kind == "excess")


def _shock(panel: Panel, settings: ForecastSettings, at: int) -> ShockSpec:
    shock, timeline, pointer = settings.shocks[at], panel.timeline, f"/shocks/{at}"
    first = _positions(shock.first, timeline, settings, f"{pointer}/first")[0]
    last = _positions(shock.last or shock.first, timeline, settings, f"{pointer}/last")[-1]
    if last < first:
        detail = (
            f"A shock's `last`, {timeline.label(last)}, is before its `first`, "
            f"{timeline.label(first)}. Swap them."
        )
        raise InputError.at("invalid_request", f"{pointer}/last", detail)
    key = _key(panel.hierarchy, shock.key, f"{pointer}/key")
    return ShockSpec(first=timeline.label(first), last=timeline.label(last), key=key)


def _break(panel: Panel, settings: ForecastSettings, at: int) -> BreakSpec:
    step, timeline, pointer = settings.breaks[at], panel.timeline, f"/breaks/{at}"
    period = _positions(step.period, timeline, settings, f"{pointer}/period")[0]
    if period == 0:
        detail = (
            f"A break at {timeline.label(0)} has nothing before it. Choose a period from "
            f"{timeline.label(1)} to {timeline.label(timeline.length - 1)}."
        )
        raise InputError.at("period_outside_data", f"{pointer}/period", detail)
    key = _key(panel.hierarchy, step.key, f"{pointer}/key")
    return BreakSpec(period=timeline.label(period), key=key)


def _completeness(timeline: Timeline, settings: ForecastSettings) -> dict[str, float]:
    shares: dict[int, float] = {}
    for label, share in settings.completeness.items():
        pointer = f"/completeness/{escaped(label)}"
        for position in _positions(label, timeline, settings, pointer):
            if shares.setdefault(position, share) != share:
                detail = f"`completeness` has two shares for {timeline.label(position)}. Keep one."
                raise InputError.at("invalid_request", pointer, detail)
    return {timeline.label(position): shares[position] for position in sorted(shares)}


def _positions(
    label: str, timeline: Timeline, settings: ForecastSettings, pointer: str
) -> list[int]:
    """Of a period, or of those periods of a year that the data have."""
    field = pointer.split("/")[1]
    span = f"The data run from {timeline.label(0)} to {timeline.label(timeline.length - 1)}."
    if re.fullmatch(r"[0-9]{4}", label):
        # A financial year is known by the year in which it starts.
        positions = [at for at in range(timeline.length) if year_of(timeline, at)[:4] == label]
    else:
        try:
            ordinal = requested_period(label, field, timeline.frequency, settings.date_order)
        except InputError as error:
            raise InputError.at(error.code, pointer, f"{error.detail} {span}") from None
        positions = [ordinal - timeline.start]
    if not positions or not 0 <= positions[0] < timeline.length:
        detail = f"`{field}`: {quoted(label)} is outside the data. {span}"
        raise InputError.at("period_outside_data", pointer, detail)
    return positions


def _key(hierarchy: Hierarchy, key: Mapping[str, str], pointer: str) -> dict[str, str]:
    """With its columns as the hierarchy spells them. It need not name a label's parents."""
    columns, spelled = hierarchy.columns, {}
    for name, label in key.items():
        column = next((it for it in columns if fold(it) == fold(name)), None)
        if column is None:
            detail = (
                f"The hierarchy has no column {quoted(name)}.{nearest(name, columns)} A key may "
                f"name {listed(columns) or 'none'}; leave it out for all series."
            )
            raise InputError.at("unknown_node", pointer, detail)
        if not under(hierarchy, {column: label}).any():
            labels = sorted({it[columns.index(column)] for it in hierarchy.bottom})
            detail = (
                f"{quoted(column)} has no label {quoted(label)}.{nearest(label, labels)} It has "
                f"{listed(labels)}."
            )
            raise InputError.at("unknown_node", pointer, detail)
        spelled[column] = label
    if not under(hierarchy, spelled).any():
        example = describe(dict(zip(columns, hierarchy.bottom[0], strict=True)))
        detail = f"No series has {describe(spelled)}. Use labels that go together, like {example}."
        raise InputError.at("unknown_node", pointer, detail)
    return spelled


def _check_enough_left(panel: Panel, options: Options, cut: bool, warnings: list[Notice]) -> None:
    """`cut` says that `panel` is only the job's first window."""
    timeline, shocked = panel.timeline, cells_of(panel, options.past.shocks)
    until = f" up to {timeline.label(timeline.length - 1)}" if cut else ""
    remedy = "Shorten the shocks, or " + (
        "learn up to a later period." if cut else "send more periods."
    )
    if (left := int(np.sum(~shocked.any(axis=0)))) < MIN_PERIODS:
        detail = (
            f"`shocks` leave {left} of the {timeline.length} periods{until} to learn from, but a "
            f"forecast needs {MIN_PERIODS}. A shock under a key counts for the total too. {remedy}"
        )
        raise InputError.at("too_few_periods", "/shocks", detail)
    seen = ~np.isnan(panel.events) & (True if panel.exposure is None else panel.exposure != 0)
    rows = np.flatnonzero(seen.any(axis=1) & ~(seen & ~shocked).any(axis=1))
    if not len(rows):
        return
    names = some_of([describe(panel.hierarchy.bottom_keys[row]) for row in rows])
    detail = f"Every value{until} of these series lies inside a shock: {names}."
    if panel.exposure is None:
        raise InputError.at("too_few_periods", "/shocks", f"{detail} {remedy}")
    detail += " Their forecasts rest on the rates of other series alone."
    warnings.append(Notice("only_shocks", detail))
