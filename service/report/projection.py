"""What the report of a projection draws from. Like any payload, it holds only what was selected."""

from dataclasses import replace
from typing import Any

import numpy as np

from core.arrays import Floats, Ints
from core.data.hierarchy import Hierarchy
from core.futures.future import MAIN
from core.study.projection import RATES
from core.tables.balance import behind
from core.tables.result import Result
from core.tables.scenarios import blocks_of
from core.tables.selection import View
from core.tables.table import Json
from service.report.common import placed, refuse_too_many
from service.report.payload import indicators_payload

_DRAWN = ("end", "births", "deaths", "net_migration")
_AT = {"start": "1 January", "middle": "mid-year", "end": "31 December"}


def projection_payload(result: Result) -> Json:
    """A chart is of a whole, which is a node that has all ages. Its pyramid has both sexes."""
    hierarchy, settings = result.hierarchy, result.settings
    assert hierarchy is not None
    [components], [past] = result.blocks("components"), result.blocks("past")
    futures = [MAIN, *result.scenarios]
    entries = [blocks_of(result, "components", it)[0].entry for it in futures]
    rows = np.flatnonzero(hierarchy.over_ages[components.nodes] == components.nodes)
    wholes = components.nodes[rows]
    pyramids = [_pyramid(result, components.nodes, hierarchy.keys[node]) for node in wholes]
    cells = np.unique([row for pyramid in pyramids for side in pyramid for row in side]).astype(int)
    # As text, a number takes about the room of a double in base 64.
    drawn = [{"": it["end"]["point"].values[:, cells]} for it in entries] * 3
    refuse_too_many(drawn + [{"": it["end"]["point"].values[:, rows]} for it in entries] * 30)
    return {
        "unit": "people, on 1 January",
        "periods": components.periods,
        "scenario": result.scenario,
        "wholes": [[*hierarchy.keys[node].values()] for node in wholes],
        "past": {
            "periods": past.periods,
            "at": settings["population_at"],
            "words": _AT[settings["population_at"]],
            "values": _listed(past.entry["population"].values[0, rows]),
            "flows": _past_flows(result, wholes, past.entry["population"].values[0, rows]),
        },
        "ages": _ages(hierarchy),
        "pyramids": [[np.searchsorted(cells, side).tolist() for side in it] for it in pyramids],
        "first": _listed(components.entry["start"]["point"].values[0, cells, 0]),
        "futures": [
            {
                "name": name,
                "assumptions": _assumed(result, name),
                "start": _listed(entry["start"]["point"].values[0, rows, 0]),
                "cells": _estimate(entry["end"], cells, intervals=1),
            }
            | {it: _estimate(entry[it], rows) for it in _DRAWN}
            for name, entry in zip(futures, entries, strict=True)
        ],
        "indicators": _indicators(result, wholes),
        "warnings": [placed(warning) for warning in result.warnings],
    }


def _past_flows(result: Result, wholes: Ints, people: Floats) -> Json:
    """Births are known only for both sexes together. Migration is what is left unexplained from
    one turn of the year to the next."""
    flows, periods = {}, result.blocks(behind("mortality", "history"))[0].periods
    for rate, name in RATES.items():
        flows[name] = np.full((len(wholes), len(periods)), np.nan)
        for history in result.blocks(behind(rate, "history")):
            _, own, rows = np.intersect1d(wholes, history.nodes, return_indices=True)
            is_observed = ~np.isnan(history.entry["observed"].values[0, rows])
            flows[name][own] = np.where(
                is_observed, history.entry["events"].values[0, rows], np.nan
            )
    if result.settings["population_at"] != "middle":
        flows["net_migration"] = np.diff(people) - flows["births"] + flows["deaths"]
    return {"periods": periods} | {name: _listed(values) for name, values in flows.items()}


def _ages(hierarchy: Hierarchy) -> list[Json]:
    """An open group is drawn as wide as the one before it."""
    assert hierarchy.ages is not None
    ages, widths = hierarchy.ages, hierarchy.ages.widths.tolist()
    spans = zip(ages.labels, ages.starts, [*widths[:-1], widths[-2]], strict=True)
    return [{"label": label, "start": start, "width": width} for label, start, width in spans]


def _pyramid(result: Result, shown: Ints, key: dict[str, str]) -> list[list[int]]:
    """The rows of the women and of the men by age. A side is empty unless all of it is shown."""
    hierarchy, sex = result.hierarchy, result.settings["hierarchy"]["sex"]
    assert hierarchy is not None
    sides, schedules = [], hierarchy.schedules
    for label in sorted(hierarchy.labels_of(sex["column"]), key=lambda it: it != sex["female"]):
        total = hierarchy.find(key | {sex["column"]: label})
        assert total is not None
        nodes = schedules.nodes[np.searchsorted(schedules.totals, total)]
        is_drawn = key.get(sex["column"], label) == label and np.isin(nodes, shown).all()
        sides.append(np.searchsorted(shown, nodes).tolist() if is_drawn else [])
    return sides


def _indicators(result: Result, wholes: Ints) -> Json | None:
    """Of the wholes, as a forecast's report has them. A shock may be of deaths or of births."""
    assert result.hierarchy is not None
    if not len(wholes):
        return None
    levels = [result.hierarchy.levels[at].name for at in result.hierarchy.level_of[wholes]]
    shown = View(levels=[*dict.fromkeys(levels)])(result)
    if not shown.blocks("indicators"):
        return None
    settings = result.settings | {"columns": {"events": "deaths", "exposure": "people"}}
    shown = replace(shown, settings=settings, marks={"shocks": [], "breaks": []})
    [components] = shown.blocks("components")
    return indicators_payload(shown, replace(components, entry=components.entry["end"]))


def _assumed(result: Result, future: str) -> list[Json]:
    """The request's own, or what a scenario changes."""
    scenarios = {it["name"]: it for it in result.settings["scenarios"]}
    return [
        {"of": it["of"], "labels": [*it["key"].items()], "values": it["values"]}
        for it in scenarios.get(future, result.settings)["assumptions"]
    ]


def _estimate(entry: Json, rows: Ints, intervals: int = 2) -> Json:
    found = {
        "point": _listed(entry["point"].values[0, rows]),
        "intervals": [
            {"coverage": it["coverage"]}
            | {end: _listed(it[end].values[0, rows]) for end in ("lower", "upper")}
            for it in entry["intervals"][:intervals]
        ],
    }
    if intervals > 1 and "difference" in entry:
        return found | {"difference": _estimate(entry["difference"], rows, 1)}
    return found


def _listed(values: Floats) -> Any:
    """To seven digits or so, which is more than a chart shows."""
    size = np.abs(np.nan_to_num(values)).clip(1e-12)
    scale = 10.0 ** (7 - np.floor(np.log10(size)).clip(max=7))
    return (np.rint(values * scale) / scale).tolist()
