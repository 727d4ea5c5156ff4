"""The tables of a projection."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from core.arrays import Floats
from core.data.aggregate import add_up
from core.errors import Notice
from core.futures.branches import difference
from core.intervals.reducers import Estimate, Reduced
from core.messages import prefaced, worded
from core.pipeline.accounts import COMPONENTS
from core.pipeline.projection import Projection
from core.study.projection import RATES, ProjectionStudy
from core.tables.balance import FLOWS_TELL_COUNTS, behind
from core.tables.forecasts import forecast_result
from core.tables.result import Result
from core.tables.scenarios import LABEL, of_scenarios
from core.tables.table import Block, Column, Figures, Json, Records, estimate

_OF_INDICATORS = ("indicators", "comparisons", "decomposition")


def projection_result(study: ProjectionStudy, found: Projection, settings: Json) -> Result:
    """Fertility's nodes are those of the population that have its keys."""
    hierarchy, names = study.pyramid.hierarchy, [it["name"] for it in settings["scenarios"]]
    rates = {it: forecast_result(found.rates[it], dict(study.rates[it].settings)) for it in RATES}
    periods, methods = rates["mortality"].about["periods"], settings["methods"]
    empty = Block(entry={}, nodes=np.arange(hierarchy.size), periods=periods, methods=methods)
    labels = [{}, *({LABEL: name} for name in names)]

    def gathered(table: str, of: Sequence[str]) -> Iterator[Block]:
        for own in (rates[it] for it in of):
            assert own.hierarchy is not None
            nodes = np.array([hierarchy.find(key) for key in own.hierarchy.keys])
            for block in own.blocks(table):
                yield replace(block, nodes=nodes[block.nodes])

    def tables_of(name: str, table: str, of: Sequence[str]) -> dict[str, Figures]:
        in_json = rates["mortality"].tables[table].in_json
        own = {name: Figures([*gathered(table, of)], file=name, in_json=in_json)}
        others = Figures([*gathered(of_scenarios(table), of)], in_json=False)
        return own | ({of_scenarios(name): others} if names else {})

    def with_scenarios(name: str, entries: list[Json]) -> dict[str, Figures]:
        main, *others = (
            replace(empty, entry=it, labels=own) for it, own in zip(entries, labels, strict=True)
        )
        own = {name: Figures([main], file=name if name != "paths" else None)}
        return own | ({of_scenarios(name): Figures(others, in_json=False)} if names else {})

    tables: dict[str, Figures | Records] = {}
    tables |= with_scenarios(
        "components", [_components(found, it, settings) for it in found.futures]
    )
    for name in RATES:
        tables |= tables_of(name, "forecasts", [name])
        tables[behind(name, "history")] = Figures([*gathered("history", [name])], in_json=False)
        tables[behind(name, "models")] = replace(rates[name].tables["models"], in_json=False)
    for name in _OF_INDICATORS:
        tables |= tables_of(name, name, [*RATES])
    tables["past"] = Figures([_past(study, found)], in_json=False)
    if settings["intervals"]["keep_paths"]:
        tables |= with_scenarios("paths", [*map(_paths, found.futures)])
    # A mid-year population is carried on with its last year's own deaths.
    tells = found.population.observed is None or study.population_at == "middle"
    return replace(
        rates["mortality"],
        tables=tables,
        about={"periods": periods},
        marks=rates["mortality"].marks | {FLOWS_TELL_COUNTS: tells},
        warnings=[it.as_json() for it in (*found.warnings, *_of_rates(found))],
    )


def _components(found: Projection, own: Reduced, settings: Json) -> Json:
    """One future's entry. A scenario's has its differences from the main one."""
    main, coverage = found.futures[0], settings["intervals"]["coverage"]
    rests_on, entry = _rests_on(found, own), {}

    def shown(values: Estimate, name: str, header: str) -> Json:
        values = values.holding_point()
        lower, upper = (it.transpose(0, 2, 3, 1) for it in (values.lower, values.upper))
        return estimate(values.point.mT, (lower, upper), coverage, rests_on[name], header)

    for name in COMPONENTS:
        point = own[f"{name}.point"]
        entry[name] = shown(_estimate(own, name, "end", point), name, name)
        if own is not main:
            gap = point - main[f"{name}.point"]
            values = _estimate(own, difference(name), difference("end"), gap)
            entry[name]["difference"] = shown(values, name, difference(name))
    return entry


def _estimate(reduced: Reduced, quantity: str, end: str, point: Floats) -> Estimate:
    """A year's start has the bounds of the `end` before it, and the first one is known."""
    if not quantity.startswith("start"):
        return Estimate.of(reduced, quantity, point)
    ends = Estimate.of(reduced, end, point)
    lower, upper = (np.roll(it, 1, axis=1) for it in (ends.lower, ends.upper))
    lower[:, 0] = upper[:, 0] = point[:, 0, :, None]
    return replace(ends, lower=lower, upper=upper)


def _rests_on(found: Projection, own: Reduced) -> dict[str, list[Floats]]:
    """Populations are public. The balance would give deaths or births away, so the other flows
    rest on them too. The births of a node without age 0 are none by definition."""
    pyramid, futures = found.population.pyramid, (own, found.futures[0])
    youngest = np.zeros((len(pyramid.hierarchy.bottom), 1))
    youngest[pyramid.rows[:, :, 0]] = 1.0
    has_births = add_up(pyramid.hierarchy, youngest) > 0
    deaths = [np.minimum(*(it["deaths.point"].mT for it in futures))]
    births = [np.where(has_births, np.minimum(*(it["births.point"].mT for it in futures)), np.inf)]
    flows = dict.fromkeys(("net_migration", "ageing"), deaths + births)
    return {"start": [], "end": [], "deaths": deaths, "births": births} | flows


def _paths(own: Reduced) -> Json:
    kept = {name: Column(own[f"{name}.kept"].transpose(0, 2, 3, 1)) for name in COMPONENTS}
    return {"values": kept["end"]} | kept


def _past(study: ProjectionStudy, found: Projection) -> Block:
    """For the report: the populations as they were sent."""
    components, hierarchy = study.components, study.pyramid.hierarchy
    entry = {"population": Column(add_up(hierarchy, components.population)[None], None, [])}
    return Block(entry=entry, nodes=np.arange(hierarchy.size), periods=components.timeline.labels)


def _of_rates(found: Projection) -> Iterator[Notice]:
    """Each says which events it is about, unless both forecasts have it."""
    both = [
        it for it in found.rates["mortality"].warnings if it in found.rates["fertility"].warnings
    ]
    yield from both
    for name, events in RATES.items():
        for notice in (it for it in found.rates[name].warnings if it not in both):
            message = prefaced(worded("phrase.of_events", events=events), notice.message)
            # One forecast's shocks and breaks are not all the request's.
            yield replace(notice, message=message, suggested=None)
