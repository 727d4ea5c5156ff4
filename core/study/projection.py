"""From a request to a projection's study: two forecasts of rates, and what moves the migration."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from core.arrays import Ints
from core.data.components import Components, PopulationAt, Pyramid, accounted
from core.data.declared import under
from core.data.hierarchy import Hierarchy
from core.data.panel import Panel
from core.data.timeline import Timeline
from core.data.vital import CHILDBEARING
from core.errors import Fault, InputError, Notice, describe, refused
from core.futures.assumptions import Assumption
from core.futures.future import Scenario, within
from core.indicators.kinds import formula_of
from core.models.cohort.population import mean_population, sex_ratio_of
from core.past import Past
from core.priors import PRIORS
from core.reconcile.bounds import dependent, no_such_node
from core.study import assumptions, events, indicators, past, procedure, scenarios, study_of
from core.study.draft import Draft, Settings
from core.study.study import Study

RATES = {"mortality": "deaths", "fertility": "births"}
_ASSUMED_OF = {"life_expectancy": "deaths", "total_fertility": "births"}
_MIGRATION = "net_migration"
_MOST_YEARS_AHEAD = 1000


@dataclass(frozen=True)
class Rates:
    """Deaths or births, as the forecast that ratecast would make of them."""

    study: Study
    """Its future exposure is a placeholder, as the account gives that."""
    settings: Settings
    rows: Ints
    """For each of its bottom series, the row among the population's."""


@dataclass(frozen=True, kw_only=True)
class ProjectionStudy:
    components: Components
    pyramid: Pyramid
    population_at: PopulationAt
    sex_ratio: float
    rates: Mapping[str, Rates]
    """By the names of `RATES`."""
    of_migration: Past
    migration: Sequence[tuple[Assumption, ...]]
    """For each future, what it assumes of the net migration."""


def resolve(components: Components, settings: dict[str, Any]) -> list[Notice]:
    """Checks the settings against the data, and writes into them what the data decided."""
    timeline, pyramid = components.timeline, pyramid_of(components, settings)
    if settings["sex_ratio_at_birth"] is None:
        settings["sex_ratio_at_birth"] = sex_ratio_of(components, pyramid, PRIORS)
    whole = Draft(Panel(components.hierarchy, timeline, components.population), dict(settings))
    past.spell_marks(whole)
    settings["breaks"] = whole.settings["breaks"]
    for shock, spelled in zip(settings["shocks"], whole.settings["shocks"], strict=True):
        shock |= spelled
    _resolve_migration(components, settings)
    notices = []
    for of in RATES.values():
        # The entries of its lists are the request's own, so what is resolved in them stays.
        draft = Draft(_panel(components, settings, of)[0], _settings(components, settings, of))
        with _pointing_into(settings, of):
            for concern in (procedure, past, indicators, events, assumptions, scenarios):
                concern.resolve(draft)
            for indicator in indicators.indicators_of(draft.settings, draft.panel.hierarchy.ages):
                formula_of(indicator, draft.panel.hierarchy)
        settings |= {name: draft.settings[name] for name in ("event_size", "exposure_is")}
        notices += draft.notices
    names = [it["name"] for it in settings["indicators"]]
    for at, name in enumerate(names):
        if name in names[:at]:
            raise refused(f"/indicators/{at}/name", "invalid_request.indicator_twice", name=name)
    return notices


def projection_of(components: Components, settings: Settings) -> ProjectionStudy:
    """From resolved settings."""
    rates = {}
    for name, of in RATES.items():
        (panel, rows), own = _panel(components, settings, of), _settings(components, settings, of)
        rates[name] = Rates(study_of(panel, own), own, rows)
    shocks = [it for it in settings["shocks"] if "migration" in it["of"]]
    return ProjectionStudy(
        components=components,
        pyramid=pyramid_of(components, settings),
        population_at=settings["population_at"],
        sex_ratio=settings["sex_ratio_at_birth"],
        rates=rates,
        of_migration=past.past_of({**settings, "shocks": shocks}),
        migration=[_migration(components, settings, it) for it in _futures(settings)],
    )


def pyramid_of(components: Components, settings: Settings) -> Pyramid:
    sex = settings["hierarchy"]["sex"]
    return Pyramid(components.hierarchy, sex["column"], sex["female"])


def years_of(timeline: Timeline, population_at: PopulationAt) -> Timeline:
    """Those of the populations' periods that have rates. The projection follows them."""
    years = accounted(timeline.length, population_at)
    return replace(timeline, start=timeline.start + years.start, length=years.stop - years.start)


def _panel(components: Components, settings: Settings, of: str) -> tuple[Panel, Ints]:
    hierarchy, at = components.hierarchy, settings["population_at"]
    counts = components.flows[of][:, accounted(components.timeline.length, at)]
    rows: Ints = np.arange(len(hierarchy.bottom))
    if of == "births":
        hierarchy, rows = _mothers(components, settings)
    exposure = mean_population(components, at)[rows]
    timeline = years_of(components.timeline, at)
    return Panel(hierarchy, timeline, counts[rows], exposure, exposure[:, -1:]), rows


def _mothers(components: Components, settings: Settings) -> tuple[Hierarchy, Ints]:
    """From the youngest age with a birth to the oldest, and at least the childbearing ones."""
    pyramid = pyramid_of(components, settings)
    starts, (first, stop) = np.array(pyramid.ages.starts), CHILDBEARING
    fertile = (starts + pyramid.ages.widths > first) & (starts < stop)
    fertile |= (components.flows["births"] > 0)[pyramid.rows[:, 0]].any(axis=(0, 2))
    groups = np.flatnonzero(fertile)
    return pyramid.mothers(slice(groups[0], groups[-1] + 1))


def is_about(of: str, field: str, entry: Settings) -> bool:
    """Whether an entry of one of the request's lists belongs to the forecast of these events."""
    if field == "indicators":
        return bool(entry["kind"] == "total_fertility") == (of == "births")
    return _ASSUMED_OF.get(entry["of"]) == of


def _settings(components: Components, settings: Settings, of: str) -> dict[str, Any]:
    """Those of the forecast of deaths or of births."""
    years = years_of(components.timeline, settings["population_at"])
    pyramid, labels = pyramid_of(components, settings), years.labels
    hierarchy = _mothers(components, settings)[0] if of == "births" else components.hierarchy

    def listed(asked: Settings, field: str) -> list[Settings]:
        return [it for it in asked[field] if is_about(of, field, it)]

    def with_own_keys(marks: Sequence[Settings]) -> Iterator[Settings]:
        for mark in marks:
            key = dict(mark["key"])
            if of == "births" and key.pop(pyramid.sex, pyramid.female) != pyramid.female:
                continue
            if under(hierarchy, key).any():
                yield {**mark, "key": key}

    shocks = [
        {**it, "first": max(it["first"], labels[0]), "last": min(it["last"], labels[-1])}
        for it in settings["shocks"]
        if of in it["of"] and it["first"] <= labels[-1] and it["last"] >= labels[0]
    ]
    return {
        **settings,
        "first_period": labels[0],
        "last_period": labels[-1],
        "events_are": of,
        # With one seed, a path's deaths and births would err alike.
        "seed": settings["seed"] + (of == "births"),
        "shocks": [*with_own_keys(shocks)],
        "breaks": [*with_own_keys([it for it in settings["breaks"] if it["period"] in labels[1:]])],
        "indicators": listed(settings, "indicators"),
        "assumptions": listed(settings, "assumptions"),
        "scenarios": [
            {**it, "assumptions": listed(it, "assumptions")} for it in settings["scenarios"]
        ],
    }


@contextmanager
def _pointing_into(settings: Settings, of: str) -> Iterator[None]:
    """A refusal of one forecast's entry points to its place in the whole request."""

    def in_request(found: re.Match[str]) -> str:
        scenario, field, at = found.groups()
        entries = (settings["scenarios"][int(scenario)] if scenario else settings)[field]
        places = [place for place, it in enumerate(entries) if is_about(of, field, it)]
        return found[0].removesuffix(at) + str(places[int(at)])

    try:
        yield
    except InputError as error:
        entry = re.compile(r"^(?:/scenarios/(\d+))?/(indicators|assumptions)/(\d+)")
        faults = (Fault(entry.sub(in_request, it.pointer), it.message) for it in error.faults)
        raise InputError(error.message, faults) from None


def _futures(settings: Settings) -> list[list[Settings]]:
    """Each one's assumptions."""
    main = settings["assumptions"]
    return [main, *(assumptions.merged(it["assumptions"], main) for it in settings["scenarios"])]


def _migration(
    components: Components, settings: Settings, asked: Sequence[Settings]
) -> tuple[Assumption, ...]:
    years = years_of(components.timeline, settings["population_at"])
    panel = Panel(components.hierarchy, years, components.population)
    return assumptions.assumptions_of(
        [it for it in asked if it["of"] == _MIGRATION], settings, panel
    )


def _resolve_migration(components: Components, settings: Settings) -> None:
    hierarchy, pyramid = components.hierarchy, pyramid_of(components, settings)
    years = years_of(components.timeline, settings["population_at"])
    draft = Draft(Panel(hierarchy, years, components.population), dict(settings))
    of_ages = set(hierarchy.dimension_of(pyramid.ages.column))
    named = [Scenario(it["name"], at) for at, it in enumerate(settings["scenarios"])]
    for future, (scenario, own) in enumerate(
        [(None, settings), *zip(named, settings["scenarios"], strict=True)]
    ):
        with within(scenario):
            keys = []
            for at, asked in enumerate(own["assumptions"]):
                if asked["of"] != _MIGRATION:
                    continue
                key, pointer = asked["key"], f"/assumptions/{at}"
                if hierarchy.find(key) is None:
                    raise refused(f"{pointer}/key", no_such_node(hierarchy, key))
                for column in of_ages.intersection(key):
                    about = {"of": _MIGRATION, "column": column}
                    raise refused(f"{pointer}/key", "invalid_request.assumption_of_part", **about)
                if key in keys:
                    about = {"of": _MIGRATION, "key": describe(key)}
                    raise refused(pointer, "invalid_request.assumption_twice", **about)
                keys.append(key)
                asked["values"] = _by_label(draft, asked["values"], f"assumptions/{at}/values")
            _check_ties(
                components, future, _migration(components, settings, _futures(settings)[future])
            )


def _by_label(draft: Draft, values: Mapping[str, float], field: str) -> dict[str, float]:
    timeline, spelled = draft.panel.timeline, dict[str, float]()
    people = float(draft.panel.events[:, -1].sum())
    for period, value in values.items():
        label = timeline.label(position := draft.position(period, field))
        if not 0 <= position - timeline.length < _MOST_YEARS_AHEAD:
            span = {"first": timeline.label(timeline.length), "most": _MOST_YEARS_AHEAD}
            raise refused(f"/{field}", "invalid_request.assumption_outside", label=label, **span)
        if abs(value) > people:
            raise refused(f"/{field}", "invalid_request.migrants", label=label, value=value)
        if spelled.setdefault(label, value) != value:
            raise refused(f"/{field}", "invalid_request.assumed_twice", label=label)
    return dict(sorted(spelled.items()))


def _check_ties(components: Components, future: int, assumed: Sequence[Assumption]) -> None:
    hierarchy, nodes = components.hierarchy, np.array([it.node for it in assumed], np.int64)
    if len(tied := dependent(hierarchy, nodes)):
        raise refused("/assumptions", "assumption_unmet.implied", named=hierarchy.named(tied, 10))
    if (totals := components.totals.get(future, components.totals.get(0))) is None:
        return
    for node in nodes:
        held = hierarchy.summing[[node]].toarray()[0] > 0
        inside = totals.part_of[held]
        if inside.min() >= 0 and not np.isin(totals.part_of[~held], inside).any():
            raise refused("/assumptions", "assumption_unused.totals", named=hierarchy.named([node]))
