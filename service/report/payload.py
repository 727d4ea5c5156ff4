"""What the report's scripts draw from. Arrays travel as bytes, which a browser need not parse.

Whoever has the file can read all of this, so it holds the selected nodes and no others.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from core.arrays import Ints
from core.data.hierarchy import Hierarchy
from core.tables.marks import concerned_by, filled_history, touched_by
from core.tables.result import Result
from core.tables.scenarios import blocks_of
from core.tables.table import Block, Json
from service.report import surveillance
from service.report.common import labels_in, levels_of, orders, placed, refuse_too_many
from service.report.effects import effects_of
from service.report.estimates import Estimates, of_projected
from service.report.futures import premises_of
from service.report.indicators import certainty, comparison, decomposition
from service.report.packing import Arrays, by_shape, encoded
from service.wording import heading_of, meaning_of, unit_of


def payload(result: Result) -> Json:
    if "scores" in result.tables:
        data = _backtest(result)
    else:
        assert result.hierarchy is not None
        data = _forecast(result, result.hierarchy)
    return data | {"kind": result.kind, "unit": unit_of(result.settings)}


def _backtest(result: Result) -> Json:
    scored = {name: result.rows(f"indicator_{name}") for name in ("scores", "summary")}
    indicators = [
        _wording(name, result.settings)
        | {table: [row for row in rows if row["name"] == name] for table, rows in scored.items()}
        for name in dict.fromkeys(row["name"] for row in scored["summary"])
    ]
    return {
        "levels": result.levels,
        "scores": result.rows("scores"),
        "summary": result.rows("summary"),
        "indicators": indicators,
        "warnings": [placed(warning) for warning in result.warnings],
    }


def _forecast(result: Result, hierarchy: Hierarchy) -> Json:
    forecasts, histories = result.blocks("forecasts")[0], result.blocks("history")
    nodes, arrays = forecasts.nodes, _arrays(forecasts, "exposure", "events", "_observed")
    for base in result.blocks("base"):
        if not np.isnan(values := base.entry["point"].values).all():
            arrays["base"] = values
    if past := filled_history(result):
        arrays["history"] = past[0][nodes]
        if hierarchy.ages and "exposure" in histories[0].entry:
            arrays["pastExposure"] = histories[0].entry["exposure"].values
    scenarios = {name: _scenario_arrays(result, name) for name in result.scenarios}
    (late, beside), nowcast = surveillance.beside_history(result), surveillance.nowcast(result)
    estimates = Estimates(result)
    scaled, marks = estimates.of_main(nodes)
    if nowcast:
        shown = [*nowcast[0]["pastPeriods"], *nowcast[0]["periods"]]
        nowcast[1].update(estimates.of_periods(nodes, shown))
    return _with_indicators(
        result, forecasts, arrays | beside | marks, scenarios, estimates.of_indicator
    ) | {
        **scaled,
        **late,
        "nowcast": nowcast and nowcast[0] | {"arrays": encoded(nowcast[1])},
        "alerts": surveillance.alerts(result, hierarchy, nodes),
        "dates": forecasts.dates,
        "pastPeriods": histories[0].periods if histories else [],
        "warnings": list(_warnings(result, hierarchy, nodes)),
        "models": by_shape(_models(result.rows("models"), hierarchy, nodes)),
        "calibration": result.rows("calibration"),
    }


def indicators_payload(result: Result, main: Block) -> Json:
    """For the charts of indicators alone, in a report whose `main` table has charts of its own."""
    scenarios = {name: [{}, *_scenario_indicators(result, name)] for name in result.scenarios}
    past = max((it.entry["history"]["periods"] for it in result.blocks("indicators")), key=len)
    return _with_indicators(result, main, {}, scenarios, partial(of_projected, result)) | {
        "pastPeriods": past
    }


def _with_indicators(
    result: Result,
    main: Block,
    arrays: Arrays,
    scenarios: dict[str, list[Arrays]],
    estimates_in: Callable[[Block], tuple[Json, Arrays]],
) -> Json:
    hierarchy, nodes = result.hierarchy, main.nodes
    assert hierarchy is not None
    settings = result.settings

    def marked(block: Block, about: Json, own: Arrays) -> tuple[Block, Json, Arrays]:
        late, marks = estimates_in(block)
        return block, late | about, own | marks

    indicators = [
        marked(it, _indicator(it, nodes, settings), _indicator_arrays(it))
        for it in result.blocks("indicators")
        if _drawn(it)
    ]
    compared = [marked(it, *comparison(it)) for it in result.blocks("comparisons") if it.periods]
    sums = [(block, _arrays(block)) for block in result.blocks("forecasts")[1:]]
    beside = [own for _, own in sums] + [own for _, _, own in indicators + compared]
    effects = effects_of(result)
    beside += [own for _, own in effects]
    refuse_too_many([arrays, *beside, *chain(*scenarios.values())])
    drawn = main.entry if main.periods else result.blocks("nowcasts")[0].entry["events"]
    levels = list(levels_of(hierarchy, nodes))
    return {
        "dimensions": hierarchy.dimensions,
        "levels": levels,
        "order": dict(orders(hierarchy, levels)),
        "ages": _ages(hierarchy, settings, levels) if main.periods else None,
        "periods": main.periods,
        "methods": result.methods,
        "coverage": [interval["coverage"] for interval in drawn["intervals"]],
        "minEvents": result.min_events,
        "secondary": result.secondary,
        "isPercentage": settings["measure"] == "proportion" and settings["per"] == 100,
        "arrays": encoded(arrays),
        "indicators": [about | {"arrays": encoded(own)} for _, about, own in indicators]
        + [_sums(block, nodes, settings) | {"arrays": encoded(own)} for block, own in sums],
        "comparisons": [
            about | {"nodes": np.searchsorted(nodes, block.nodes).tolist(), "arrays": encoded(own)}
            for block, about, own in compared
        ],
        "effects": [about | {"arrays": encoded(own)} for about, own in effects],
        "reliable": settings.get("reliable"),
        **{name: list(_marks(marks, hierarchy, nodes)) for name, marks in result.marks.items()},
        "futures": [
            {
                "name": name,
                "assumptions": list(_marks(future.assumptions, hierarchy, nodes)),
                "controls": list(_marks(future.controls, hierarchy, nodes)),
                "exposure": future.exposure,
                "regressors": future.regressors,
                "arrays": [*map(encoded, scenarios.get(name, ()))],
            }
            for name, future in premises_of(result).items()
        ],
        "hasScenarios": bool(result.scenarios or result.scenario),
        "scenario": result.scenario,
    }


def _drawn(indicator: Block) -> bool:
    return bool(indicator.periods or indicator.entry.get("nowcast", {}).get("periods"))


def _arrays(block: Block, *names: str) -> Arrays:
    """Its estimate, with the bounds by coverage, and those of the named columns that it has."""
    entry = block.entry
    arrays = {it.lstrip("_"): entry[it].values for it in ("point", *names) if it in entry}
    return arrays | {end: _stacked(entry["intervals"], end) for end in ("lower", "upper")}


def _scenario_arrays(result: Result, name: str) -> list[Arrays]:
    """Of the forecasts, each indicator and each comparison: what is not as in the main future."""
    [forecasts], [base] = (blocks_of(result, table, name) for table in ("forecasts", "base"))
    arrays = _arrays(forecasts, "exposure", "events") | {"base": base.entry["point"].values}
    return [arrays | _difference(forecasts), *_scenario_indicators(result, name)]


def _difference(block: Block) -> Arrays:
    arrays = _arrays(replace(block, entry=block.entry["difference"]))
    return {f"difference.{part}": values for part, values in arrays.items()}


def _scenario_indicators(result: Result, name: str) -> list[Arrays]:
    own = []
    for block in (it for it in blocks_of(result, "indicators", name) if _drawn(it)):
        chances = {"probabilities": _stacked(block.entry["probabilities"], "values")}
        own.append(_arrays(block) | chances | decomposition(block)[1] | _difference(block))
    compared = (comparison(it)[1] for it in blocks_of(result, "comparisons", name) if it.periods)
    past = ("history", "confidence.lower", "confidence.upper")
    ahead = ({part: it for part, it in arrays.items() if part not in past} for arrays in compared)
    return [*own, *ahead]


def _stacked(members: list[Json], name: str) -> NDArray[Any]:
    """Methods by nodes by members by periods."""
    return np.stack([it[name].values for it in members], axis=2) if members else np.empty(0)


def _indicator_arrays(block: Block) -> Arrays:
    return _arrays(block, "observed") | {
        "history": block.entry["history"]["values"].values,
        "probabilities": _stacked(block.entry["probabilities"], "values"),
        **certainty(block)[1],
        **decomposition(block)[1],
        **surveillance.of_indicator(block)[1],
    }


def _indicator(block: Block, nodes: Ints, settings: Json) -> Json:
    past, chances = block.entry["history"]["periods"], block.entry["probabilities"]
    position = {period: at for at, period in enumerate(past)}
    since = next(
        (it["since"].values.ravel() for it in chances if "since" in it), [""] * len(block.nodes)
    )
    return _wording(block.labels["name"], settings) | {
        "kind": block.labels["kind"],
        "nodes": np.searchsorted(nodes, block.nodes).tolist(),
        "periods": block.periods,
        "pastPeriods": past,
        # A probability's first field is its threshold.
        "thresholds": [next(iter(it.items())) for it in chances],
        "reference": [position.get(period, -1) for period in since],
        **certainty(block)[0],
        **decomposition(block)[0],
        **surveillance.of_indicator(block)[0],
    }


def _sums(block: Block, nodes: Ints, settings: Json) -> Json:
    """A reconciliation's entries of one span are drawn like an indicator without a history."""
    return {
        "name": f"Over {block.labels['span']} periods",
        "heading": f"Over {block.labels['span']} periods",
        "unit": unit_of(settings),
        "kind": "events" if settings["measure"] == "count" else "rate",
        "nodes": np.searchsorted(nodes, block.nodes).tolist(),
        "periods": block.periods,
        "pastPeriods": [],
        "thresholds": [],
    }


def _wording(name: str, settings: Json) -> Json:
    """In a backtest, a comparison's name says what it is."""
    spec = next((it for it in settings["indicators"] if it["name"] == name), None)
    if spec is None:
        return {"name": name, "heading": name, "unit": name}
    return {"name": name, "heading": heading_of(spec), "unit": meaning_of(spec, settings)}


def _ages(hierarchy: Hierarchy, settings: Json, levels: list[Json]) -> Json | None:
    if (ages := hierarchy.ages) is None:
        return None
    labels = labels_in(levels, ages.column)
    groups = [
        {"label": label, "start": start, "width": 2 * (middle - start), "open": stop is None}
        for label, start, stop, middle in zip(
            ages.labels, ages.starts, ages.stops, ages.middles.tolist(), strict=True
        )
        if label in labels
    ]
    if len(groups) < 2:
        return None
    own_exposure = settings["measure"] != "count" and hierarchy.populations.ages is not None
    return {
        "column": ages.column,
        "groups": groups,
        "measure": settings["measure"],
        "exposureName": settings["columns"]["exposure"] if own_exposure else None,
    }


def _marks(marks: Iterable[Json], hierarchy: Hierarchy, nodes: Ints) -> Iterator[Json]:
    """Shocks, breaks or control totals, with the nodes that they touch in place of their key."""
    for mark in marks:
        if touched := np.flatnonzero(touched_by(hierarchy, mark["key"])[nodes]).tolist():
            rest = {name: value for name, value in mark.items() if name != "key"}
            yield rest | {"nodes": touched if mark["key"] else None}


def _models(models: list[Json], hierarchy: Hierarchy, nodes: Ints) -> Iterator[Json]:
    position: dict[int | None, int] = {node: at for at, node in enumerate(nodes.tolist())}
    for model in models:
        rest = {name: value for name, value in model.items() if name != "key"}
        yield rest | {"node": position[hierarchy.find(model["key"])]}


def _warnings(result: Result, hierarchy: Hierarchy, nodes: Ints) -> Iterator[Json]:
    """Those that concern one of `nodes`, each with its section and its positions among them."""
    for warning in result.warnings:
        concerned = concerned_by(result, hierarchy, warning)
        own = None if concerned is None else np.flatnonzero(concerned[nodes]).tolist()
        if own != []:
            yield placed(warning) | {"nodes": own}
