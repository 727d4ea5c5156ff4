"""`regressors`: whether the data can show each one's effect, and what stands in for its future."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from core.arrays import Bools, Floats
from core.data.declared import cells_of
from core.data.gaps import outside
from core.data.regressors import Term, Values
from core.errors import Notice, describe, refused, some_of
from core.futures.future import Scenario
from core.messages import worded
from core.models.regressors.design import Design
from core.reading.cells.table import listed, quoted
from core.study.draft import Draft, Settings
from core.study.origins import origins_of
from core.study.past import past_of
from core.study.procedure import procedure_of

_PERCENTILES = (1, 5, 10, 25, 50, 75, 90, 95, 99)
# Of a regressor's variance: with less than this to itself, it is a copy but for rounding.
_ROUNDING = 1e-6
# Periods that are left for the errors' variance, after all the terms.
_FEWEST_SPARE = 4


def resolve(draft: Draft) -> None:
    settings, panel = draft.settings, draft.panel
    origins = origins_of(settings, panel.timeline)
    if settings["regressors_ahead"] == "actual" and not origins:
        raise refused("/regressors_ahead", "invalid_request.actual_regressors")
    if not settings["regressors"]:
        return
    assert panel.regressors is not None
    if origins and origins.compared and "regressors_ahead" not in draft.given:
        raise refused("/regressors_ahead", "invalid_request.regressors_of_excess")
    options = procedure_of(settings).options
    known = panel.timeline.head(origins.ends[-1]) if origins else panel.timeline
    design = Design(terms_of(settings), panel.regressors.past, known, options)
    shocked = np.asarray(cells_of(panel, past_of(settings).shocks)[:, : known.length].all(axis=0))
    for at, asked in enumerate(settings["regressors"]):
        if 2 * asked["lags"] > known.length:
            about = {"lags": asked["lags"], "periods": known.length}
            raise refused(f"/regressors/{at}/lags", "too_few_periods.lags", **about)
        _check_values(draft, design, at, ~shocked)
        _resolve_values(asked, design.past[at])
    used = design.known.any(axis=0) & ~shocked
    _check_length(design, used)
    _check_steps(draft, design, used)
    if origins:
        _warn_of_origins(draft, replace(design, timeline=known.head(origins.ends[0])))
        if origins.compared and origins.actual_regressors:
            draft.notices += _beyond_past(design, panel.regressors.past, options.horizon)
        return
    draft.notices += (main := [*_of_future(design, panel.regressors.future)])
    for at, given in panel.regressors.scenarios.items():
        scenario = Scenario(settings["scenarios"][at]["name"], at)
        draft.notices += [scenario.notice(it) for it in _of_future(design, given) if it not in main]


def terms_of(settings: Settings) -> tuple[Term, ...]:
    return tuple(Term(**it | {"at": tuple(it["at"] or ())}) for it in settings["regressors"])


def _resolve_values(asked: dict[str, object], past: Floats) -> None:
    if asked["shape"] == "linear":
        asked["at"], asked["reference"] = asked["at"] or [1.0], asked["reference"] or 0.0
    elif not asked["at"]:
        digits = 2 - int(np.floor(np.log10(np.nanmax(past) - np.nanmin(past))))
        values = np.nanpercentile(past, _PERCENTILES, method="nearest").tolist()
        asked["at"] = sorted({round(value, digits) + 0.0 for value in values})


def _check_values(draft: Draft, design: Design, position: int, ordinary: Bools) -> None:
    """Gaps count in all the data, as a backtest or an excess job may read on past its origin."""
    panel, term, pointer = draft.panel, design.terms[position], f"/regressors/{position}/column"
    column, values = quoted(term.column), design.values.over(term.column, panel.timeline)
    gaps, needed = np.isnan(values), ~np.isnan(panel.events)
    if len(values) == 1:
        needed = np.ones_like(gaps)
    # Before a series' first count and after its last, there is nothing to explain.
    needed = ~outside(needed)
    gaps &= needed

    def periods(cells: Bools) -> str:
        return some_of([panel.timeline.label(at) for at in np.flatnonzero(cells).tolist()], 5, ", ")

    if len(rows := np.flatnonzero(2 * gaps.sum(axis=1) > needed.sum(axis=1))):
        key = describe(panel.hierarchy.bottom_keys[rows[0]] if len(values) > 1 else {})
        about = {"column": column, "key": key, "periods": periods(gaps[rows[0]])}
        raise refused(pointer, "regressor_gaps.mostly", **about)
    if (lacking := np.asarray(gaps.any(axis=0))).any():
        about = {"column": column, "periods": periods(lacking)}
        draft.warn("regressor_gaps.estimated", count=int(lacking.sum()), **about)
    past = design.past[position]
    if not _varies(past).any():
        last = design.timeline.label(design.timeline.length - 1)
        raise refused(pointer, "regressor_constant.always", column=column, last=last)
    if not _varies(past[:, np.r_[np.ones(term.lags, np.bool_), ordinary]]).any():
        raise refused(pointer, "regressor_constant.but_in_shocks", column=column)


def _varies(values: Floats) -> Bools:
    return np.asarray(np.fmax.reduce(values, axis=1) > np.fmin.reduce(values, axis=1))


def _check_length(design: Design, used: Bools) -> None:
    terms = design.places[-1].stop
    if (needed := terms + design.calendar(0, 1).shape[1] + _FEWEST_SPARE) > used.sum():
        about = {"terms": terms, "needed": needed, "periods": int(used.sum())}
        raise refused("/regressors", "too_few_periods.regressors", **about)


def _check_steps(draft: Draft, design: Design, used: Bools) -> None:
    """Of each regressor, the share of its variance that the trend, the seasons and the breaks
    leave; and of that, the share that the earlier regressors leave."""
    timeline, most = design.timeline, 1 - design.options.priors.regressors.in_step
    breaks = sorted(
        {it.period - timeline.start for it in past_of(draft.settings).breaks if not it.key}
    )
    calendar = design.calendar(0, timeline.length)
    steps = np.arange(timeline.length)[:, None] >= np.array(breaks, np.int64)
    explaining = {
        "phrase.the_trend": calendar[used, :2],
        "phrase.the_seasons": calendar[used],
        "phrase.a_break": np.c_[calendar, steps][used],
    }
    rows, earlier = len(design.known), list[Floats]()
    for at, (term, filled) in enumerate(zip(design.terms, design.filled, strict=True)):
        values = filled[:, term.lags :][:, used].T
        if not np.ptp(values, axis=0).any():
            pointer = f"/regressors/{at}/column"
            raise refused(pointer, "regressor_constant.where_known", column=quoted(term.column))
        values = values - values.mean(axis=0)
        left = {phrase: _left(values, by) for phrase, by in explaining.items()}
        shares = {str(worded(it)): np.sum(own**2) / np.sum(values**2) for it, own in left.items()}
        own = np.broadcast_to(left["phrase.a_break"], (len(values), rows)).reshape(-1, 1)
        if earlier and min(shares.values()) > _ROUNDING:
            others = np.hstack(earlier)
            alone = [np.sum(_left(own, it) ** 2) / np.sum(own**2) for it in earlier]
            names = [it.column for it in design.terms[:at]]
            shares[quoted(names[int(np.argmin(alone))])] = min(alone)
            shares[listed(names)] = np.sum(_left(own, others) ** 2) / np.sum(own**2)
        earlier.append(own)
        if same := next((it for it, share in shares.items() if share < _ROUNDING), None):
            about = {"column": quoted(term.column), "what": same}
            raise refused(f"/regressors/{at}/column", "regressor_in_step.exactly", **about)
        if like := next((it for it, share in shares.items() if share < most), None):
            share = np.floor(1000 * (1 - shares[like])) / 1000
            draft.warn(
                "regressor_in_step.nearly", column=quoted(term.column), what=like, share=share
            )


def _left(values: Floats, columns: Floats) -> Floats:
    """What least squares on `columns` leaves of each column of `values`."""
    unit = columns / np.maximum(np.abs(columns).max(axis=0), 1e-300)
    return np.asarray(values - unit @ np.linalg.lstsq(unit, values, rcond=1e-10)[0])


def _warn_of_origins(draft: Draft, first: Design) -> None:
    for term, past in zip(first.terms, first.past, strict=True):
        if not _varies(past).any():
            draft.warn("regressor_constant.at_first", column=quoted(term.column))


def _of_future(design: Design, given: Values | None) -> Iterator[Notice]:
    for term, filled in zip(design.terms, design.filled, strict=True):
        if given is None or term.column not in given.columns:
            is_held = all(map(design.is_step, filled))
            entry = "regressor_forecast.held" if is_held else "regressor_forecast.modelled"
            yield Notice(worded(entry, column=quoted(term.column)))
    if given is not None:
        yield from _beyond_past(design, given, design.options.horizon)


def _beyond_past(design: Design, given: Values, horizon: int) -> Iterator[Notice]:
    """Far enough out to be another unit, or another world. A rising price may go a little past."""
    for term, past in zip(design.terms, design.past, strict=True):
        if term.column not in given.columns:
            continue
        ahead = given.over(term.column, design.timeline.ahead(horizon))
        lowest, highest = np.nanmin(past), np.nanmax(past)
        slack = (highest - lowest) * (0.5 if term.shape == "linear" else 0.05)
        beyond = np.nan_to_num(np.maximum(lowest - ahead, ahead - highest))
        if beyond.max() > slack:
            about = {"lowest": lowest, "highest": highest, "value": ahead.flat[beyond.argmax()]}
            yield Notice(
                worded("regressor_beyond_past.future", column=quoted(term.column), **about)
            )
