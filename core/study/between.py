"""The forecasts that lead from an earlier job to a later one, one cause at a time.

Each step takes one more thing from the later job: its values for the earlier job's periods, its
new periods, its projection of the exposure, and then all that is left, which are its settings.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from core.arrays import Bools, Floats
from core.data.declared import under
from core.data.hierarchy import Hierarchy
from core.data.panel import MIN_PERIODS, Panel
from core.data.regressors import Regressors, Values, compact, with_lead
from core.data.reports import Reports
from core.data.timeline import Timeline
from core.errors import InputError, refused
from core.messages import worded
from core.study.controls import named_span
from core.study.draft import Settings
from core.study.past import by_node

CAUSES = ("release", "revised_data", "new_periods", "future_exposure", "settings")
"""Each also names the run that takes it. That of `release` is the earlier job, on today's code."""


@dataclass(frozen=True)
class Run:
    panel: Panel
    settings: Settings

    @property
    def ahead(self) -> Timeline:
        return self.panel.timeline.ahead(self.settings["horizon"])


Settle = Callable[[Run], Run]
"""Checks a run as a submission is checked, and fills in what its settings leave to the data."""


def check_comparable(earlier: Run, later: Run) -> None:
    def traits(run: Run) -> dict[str, str]:
        dimensions = sorted("/".join(columns) for columns in run.panel.hierarchy.dimensions)
        return {
            "not_comparable.measure": run.settings["measure"],
            "not_comparable.dimensions": ", ".join(map(repr, dimensions)) or "nothing",
            "not_comparable.frequency": run.panel.timeline.frequency,
        }

    for (entry, one), other in zip(traits(earlier).items(), traits(later).values(), strict=True):
        if one != other:
            raise refused("", entry, earlier=one, later=other)
    if overlap(earlier.ahead, later.ahead).length < 1:
        spans = {"earlier": _spelled(earlier.ahead), "later": _spelled(later.ahead)}
        raise refused("", "not_comparable.ahead", **spans)
    if overlap(earlier.panel.timeline, later.panel.timeline).length < MIN_PERIODS:
        one, other = (_spelled(run.panel.timeline) for run in (earlier, later))
        raise refused("", "not_comparable.past", least=MIN_PERIODS, earlier=one, later=other)


def runs_between(earlier: Run, later: Run, settle: Settle, open_: Iterable[str]) -> dict[str, Run]:
    """By cause. `earlier` and `later` are settled, and the data may decide the `open_` settings."""
    left_open = {name: None for name in open_ if _follows_data(name, earlier, later, settle)}
    start = Run(earlier.panel, {**earlier.settings, **left_open})
    if not same_series(earlier.panel.hierarchy, later.panel.hierarchy):
        start = Run(start.panel, {**start.settings, "hierarchy": later.settings["hierarchy"]})
    span = _revised_span(earlier.panel, later.panel)
    revised = extended = _with_data(start, later, span, _stop(earlier.ahead))
    if _stop(span) != (stop := _stop(later.panel.timeline)):
        extended = _with_data(start, later, span.head(stop - span.start), _stop(later.ahead))
    steps = {
        "revised_data": revised,
        "new_periods": extended,
        "future_exposure": _with_projection(extended, later),
    }
    try:
        between = {cause: settle(_pruned(run)) for cause, run in steps.items()}
    except InputError as error:
        raise refused("", "not_comparable.between", why=error.message) from None
    return {"release": earlier, **between, "settings": later}


def same_series(one: Hierarchy, other: Hierarchy) -> bool:
    """In whichever order their dimensions stand."""
    found = (other.find(key) is not None for key in one.bottom_keys)
    return len(one.bottom) == len(other.bottom) and all(found)


def overlap(one: Timeline, other: Timeline) -> Timeline:
    start = max(one.start, other.start)
    return replace(one, start=start, length=max(min(_stop(one), _stop(other)) - start, 0))


def placed(
    values: Floats, source: tuple[Hierarchy, Timeline], hierarchy: Hierarchy, timeline: Timeline
) -> Floats:
    """Bottom series by periods of `source`, on another grid. A cell that it lacks is NaN."""
    (own, periods), cells = source, np.full((len(hierarchy.bottom), timeline.length), np.nan)
    nodes = np.array([-1 if (it := own.find(key)) is None else it for key in hierarchy.bottom_keys])
    rows, shared = np.flatnonzero(nodes >= 0), overlap(periods, timeline)
    taken = values[nodes[rows] - own.bottom_nodes.start, _within(periods, shared)]
    cells[rows, _within(timeline, shared)] = taken
    return cells


def differing(one: Floats, other: Floats) -> Bools:
    """Two gaps are the same."""
    return np.asarray((one != other) & ~(np.isnan(one) & np.isnan(other)))


def _follows_data(name: str, earlier: Run, later: Run, settle: Settle) -> bool:
    """Whether a setting differs only because each job's data decided it."""

    def is_found(run: Run) -> bool:
        found = settle(Run(run.panel, {**run.settings, name: None}))
        return bool(found.settings[name] == run.settings[name])

    try:
        differs = earlier.settings[name] != later.settings[name]
        return differs and is_found(earlier) and is_found(later)
    except InputError:
        return False


def _revised_span(earlier: Panel, later: Panel) -> Timeline:
    """Where the data begin is a setting. But other series have no values of the earlier job's."""
    if same_series(earlier.hierarchy, later.hierarchy):
        return earlier.timeline
    return overlap(earlier.timeline, later.timeline)


def _with_data(earlier: Run, later: Run, timeline: Timeline, stop: int) -> Run:
    """The earlier job with the later one's values on `timeline`, and a forecast up to `stop`."""
    old, new = earlier.panel, later.panel
    hierarchy = old.hierarchy if same_series(old.hierarchy, new.hierarchy) else new.hierarchy
    covered = np.zeros(timeline.length, np.bool_)
    covered[_within(timeline, overlap(timeline, new.timeline))] = True
    cells, touched = {}, np.zeros((len(hierarchy.bottom), timeline.length), np.bool_)
    for name in ("events", "exposure") if old.exposure is not None else ("events",):
        then, now = (
            placed(getattr(it, name), (it.hierarchy, it.timeline), hierarchy, timeline)
            for it in (old, new)
        )
        cells[name] = np.where(covered, now, then)
        if name == "events":
            touched = differing(then, cells[name])
    panel = Panel(hierarchy, timeline, cells["events"], cells.get("exposure"))
    settings = {**earlier.settings, "horizon": stop - _stop(timeline)}
    settings |= _about_the_past(earlier.settings, later.settings, panel, touched)
    if old.reports:
        # Shares take the place of its report dates.
        settings["completeness"] = _shares(earlier.settings, later.settings, panel, covered)
    run = Run(_without_unborn(panel, old.hierarchy), settings)
    reports = _reports(run.panel, covered, old, new)
    if reports:
        settings["completeness"] = {}
    else:
        settings |= dict.fromkeys(("as_of", "max_delay"))
    run = Run(replace(run.panel, regressors=_regressors(run, old, new), reports=reports), settings)
    return run if old.future_exposure is None else _with_old_projection(run, earlier, later)


def _reports(panel: Panel, covered: Bools, earlier: Panel, later: Panel) -> Reports | None:
    """Report dates are data: the later job's in the periods that it has `covered`, else the earlier
    one's. They are known up to the later job's date, so what came in since counts as revised."""
    if later.reports is None:
        return None
    parts, timeline = [], panel.timeline
    for own, periods in ((later, covered), (earlier, ~covered)):
        if reports := own.reports:
            shift, bottom = own.timeline.start - timeline.start, panel.hierarchy.bottom_nodes
            nodes = (panel.hierarchy.find(key) for key in own.hierarchy.bottom_keys)
            series = np.array([-1 if it is None else it - bottom.start for it in nodes])
            series, position = series[reports.series], reports.position + shift
            kept = (series >= 0) & np.isin(position, np.flatnonzero(periods))
            parts.append(
                [it[kept] for it in (series, position, reports.date + shift, reports.added)]
            )
    series, position, date, added = map(np.concatenate, zip(*parts, strict=True))
    as_of = later.reports.as_of + later.timeline.start - timeline.start
    last = max(as_of, int(date.max(initial=0)))
    return Reports.of(series, position, date, added, last, later.reports.label)


def _regressors(run: Run, earlier: Panel, later: Panel) -> Regressors | None:
    """The earlier job's columns. Their past is data, so it is the later job's where that has it.
    What was assumed of their future is a setting, so it stays for as long as it reaches."""
    if earlier.regressors is None:
        return None
    hierarchy, timeline, old = run.panel.hierarchy, run.panel.timeline, earlier.regressors
    past = with_lead(timeline, max(asked["lags"] for asked in run.settings["regressors"]))

    def first_known(column: str, span: Timeline, *panels: Panel) -> Floats:
        cells = np.full((1, span.length), np.nan)
        for panel in panels:
            for values in (
                (panel.regressors.past, panel.regressors.future) if panel.regressors else ()
            ):
                if values and column in values.columns:
                    own = regressor_on(panel.hierarchy, values, column, hierarchy, span)
                    cells = np.where(np.isnan(cells), own, cells)
        return compact(cells)

    observed = replace(later, regressors=later.regressors and Regressors(later.regressors.past))
    columns = {it: first_known(it, past, observed, earlier) for it in old.past.columns}
    ahead = {
        it: first_known(it, run.ahead, earlier, later)
        for it in (old.future.columns if old.future else ())
    }
    return Regressors(
        Values(past.start, columns), Values(run.ahead.start, ahead) if ahead else None
    )


def regressor_on(
    own: Hierarchy, values: Values, column: str, hierarchy: Hierarchy, timeline: Timeline
) -> Floats:
    """Like `placed`. What holds for all of one job's series holds for any."""
    cells = values.over(column, timeline)
    return cells if len(cells) == 1 else placed(cells, (own, timeline), hierarchy, timeline)


def _without_unborn(panel: Panel, earlier: Hierarchy) -> Panel:
    """A series that the earlier job lacked may have no data yet."""
    hierarchy, seen = panel.hierarchy, (panel.events >= 0).any(axis=1)
    if panel.exposure is not None:
        seen &= (panel.exposure > 0).any(axis=1)
    seen |= np.array([earlier.find(key) is not None for key in hierarchy.bottom_keys])
    if seen.all():
        return panel
    if not seen.any():
        raise refused("", "not_comparable.series")
    bottom = tuple(labels for labels, it in zip(hierarchy.bottom, seen, strict=True) if it)
    exposure = None if panel.exposure is None else panel.exposure[seen]
    return Panel(replace(hierarchy, bottom=bottom), panel.timeline, panel.events[seen], exposure)


def _about_the_past(earlier: Settings, later: Settings, panel: Panel, touched: Bools) -> Settings:
    """`completeness` and `shocks`: the later job's where the events are `touched`, that is revised
    or new, and the earlier job's elsewhere. On the same events, a change in them is a setting."""
    labels = np.array(panel.timeline.labels)

    def shocks(settings: Settings, of_touched: bool) -> Iterable[Settings]:
        for shock in settings["shocks"]:
            during = (shock["first"] <= labels) & (labels <= shock["last"])
            rows = under(panel.hierarchy, shock["key"])
            if during.any() and touched[np.ix_(rows, during)].any() == of_touched:
                first, last = labels[during][[0, -1]].tolist()
                yield {**shock, "first": first, "last": last}

    taken = list(shocks(later, of_touched=True))
    kept = [it for it in shocks(earlier, of_touched=False) if not any(_holds(it, taken))]
    both = kept + taken
    # In a job's own order, if they are its shocks.
    own = (it["shocks"] for it in (earlier, later) if len(it["shocks"]) == len(both))
    return {
        "completeness": _shares(earlier, later, panel, np.asarray(touched.any(axis=0))),
        "shocks": next((it for it in own if all(shock in both for shock in it)), both),
    }


def _shares(earlier: Settings, later: Settings, panel: Panel, changed: Bools) -> Any:
    """The later job's `completeness` in the periods that `changed`, else the earlier one's."""
    labels, shares = np.array(panel.timeline.labels), []
    for job, periods in ((earlier, {*labels[~changed]}), (later, {*labels[changed]})):
        for own in by_node(job["completeness"]):
            values = {period: share for period, share in own["values"].items() if period in periods}
            if values and under(panel.hierarchy, own["key"]).any():
                shares.append({"key": own["key"], "values": values})
    if any(own["key"] for own in shares):
        return shares
    return dict(
        sorted({period: it for own in shares for period, it in own["values"].items()}.items())
    )


def _holds(shock: Settings, others: list[Settings]) -> Iterable[bool]:
    for other in others:
        inside = other["first"] <= shock["first"] and shock["last"] <= other["last"]
        yield inside and other["key"] == shock["key"]


def _with_old_projection(run: Run, earlier: Run, later: Run) -> Run:
    """The later job's exposure stands in for the series and periods that the earlier one lacks."""
    old, new = (_known_exposure(it, run) for it in (earlier, later))
    exposure = np.where(np.isnan(old), new, old)
    horizon = int(np.cumprod(~np.isnan(exposure).any(axis=0)).sum())
    if run.ahead.start + horizon < _stop(overlap(earlier.ahead, later.ahead)):
        why = worded("phrase.projection_lacks", period=run.ahead.label(horizon))
        raise refused("", "not_comparable.between", why=why)
    panel = replace(run.panel, future_exposure=exposure[:, :horizon])
    return Run(panel, {**run.settings, "horizon": horizon})


def _with_projection(run: Run, later: Run) -> Run:
    if later.panel.future_exposure is None:
        return Run(replace(run.panel, future_exposure=None), run.settings)
    run = Run(run.panel, {**run.settings, "horizon": later.settings["horizon"]})
    return Run(replace(run.panel, future_exposure=_known_exposure(later, run)), run.settings)


def _known_exposure(job: Run, run: Run) -> Floats:
    """What a job observed or was given, for the series of `run` in its periods ahead."""
    panel, hierarchy = job.panel, run.panel.hierarchy
    known = np.hstack([it for it in (panel.exposure, panel.future_exposure) if it is not None])
    source = panel.hierarchy, panel.timeline.head(known.shape[1])
    exposure = placed(known, source, hierarchy, run.ahead)
    return hierarchy.per_population(exposure)[hierarchy.population_of]


def _pruned(run: Run) -> Run:
    """Without what the settings say of series that are gone, or assume of periods that are past."""
    hierarchy, timeline = run.panel.hierarchy, run.panel.timeline
    first, last = timeline.label(0), timeline.label(timeline.length - 1)
    end = run.ahead.label(run.ahead.length - 1)

    def ending(label: str) -> str:
        """The period with which a year or a quarter of finer data ends."""
        span = named_span(label, timeline)
        return timeline.label(span[1][-1]) if span else label

    def exists(key: Mapping[str, str]) -> bool:
        return bool(under(hierarchy, key).any())

    def pruned(value: Any) -> Any:
        if isinstance(value, list):
            entries = (pruned(it) for it in value)
            return [it for it in entries if not isinstance(it, dict) or applies(it)]
        if not isinstance(value, dict):
            return value
        entry = {name: pruned(it) if isinstance(it, list) else it for name, it in value.items()}
        if isinstance(values := entry.get("values"), dict):
            # Labels sort as their periods do.
            entry["values"] = {period: it for period, it in values.items() if ending(period) > last}
        return entry

    def applies(entry: Settings) -> bool:
        keys = (entry.get(name) for name in ("key", "with"))
        return entry.get("values") != {} and all(exists(it) for it in keys if isinstance(it, dict))

    settings = dict(run.settings)
    kept = {"fixed": [key for key in settings.pop("fixed") if exists(key)]}
    if isinstance(shares := settings.get("completeness"), list):
        kept["completeness"] = [own for own in shares if exists(own["key"])]
    settings["breaks"] = [it for it in settings["breaks"] if first < it["period"] <= last]
    settings["control_totals"] = [
        {
            **total,
            "values": {
                period: it for period, it in total["values"].items() if ending(period) <= end
            },
        }
        for total in settings["control_totals"]
    ]
    return Run(run.panel, pruned(settings) | kept)


def _stop(timeline: Timeline) -> int:
    return timeline.start + timeline.length


def _within(timeline: Timeline, part: Timeline) -> slice:
    start = part.start - timeline.start
    return slice(start, start + part.length) if part.length else slice(0)


def _spelled(timeline: Timeline) -> str:
    return " to ".join(dict.fromkeys([timeline.label(0), timeline.label(timeline.length - 1)]))
