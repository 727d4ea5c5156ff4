"""What the report's scripts draw from. Arrays travel as bytes, which a browser need not parse.

Whoever has the file can read all of this, so it holds the selected nodes and no others.
"""

import base64
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from core.arrays import Ints
from core.data.hierarchy import Hierarchy
from core.errors import InputError
from core.indicators.forecasts import IndicatorForecast
from core.reading.ages.spellings import span_of
from schemas.results import Json, StoredBacktest, StoredForecast
from service.report.marks import estimates, placed, placed_warnings, touched_by
from service.wording import meaning_of, unit_of

# In base 64, half of the longest text that browsers can hold.
_MOST_VALUES = 25_000_000

Arrays = dict[str, NDArray[Any]]
Given = Mapping[str, NDArray[Any] | None]


def payload(result: StoredForecast | StoredBacktest) -> Json:
    data = _backtest(result) if isinstance(result, StoredBacktest) else _forecast(result)
    return data | {"kind": result.kind, "unit": unit_of(result.settings)}


def _backtest(result: StoredBacktest) -> Json:
    indicators = [
        _wording(name, result.settings)
        | {
            "scores": [row for row in result.indicator_scores if row["name"] == name],
            "summary": [row for row in result.indicator_summary if row["name"] == name],
        }
        for name in dict.fromkeys(row["name"] for row in result.indicator_summary)
    ]
    return {
        "levels": result.levels,
        "scores": result.scores,
        "summary": result.summary,
        "indicators": indicators,
        "warnings": [placed(warning) for warning in result.warnings],
    }


def _forecast(result: StoredForecast) -> Json:
    hierarchy, nodes = result.hierarchy, result.nodes
    arrays = _rows_of(
        nodes,
        {
            "history": result.filled_history,
            "estimates": estimates(result),
            "pastExposure": result.history_exposure if hierarchy.ages else None,
            "observed": result.observed,
            "base": None if np.isnan(result.base).all() else result.base,
            "exposure": result.exposure,
        },
        {name: getattr(result, name) for name in ("point", "lower", "upper", "events")},
    )
    indicators = [(it, _indicator_arrays(it)) for it in result.indicators if it.periods]
    _refuse_too_many([arrays, *(own for _, own in indicators)])
    levels = list(_levels(hierarchy, nodes))
    settings = result.settings
    totals = settings.get("control_totals", [])
    controls = ({"key": it["key"], "periods": list(it["values"])} for it in totals)
    return {
        "dimensions": hierarchy.dimensions,
        "levels": levels,
        "order": dict(_orders(hierarchy, levels)),
        "ages": _ages(result, levels),
        "periods": result.periods,
        "dates": result.dates,
        "pastPeriods": result.history_periods or [],
        "methods": result.methods,
        "coverage": result.coverage,
        "minEvents": result.min_events,
        "isPercentage": settings["measure"] == "proportion" and settings["per"] == 100,
        "arrays": _encoded(arrays),
        "indicators": [
            _wording(indicator.name, settings)
            | {
                "kind": indicator.kind,
                "nodes": np.searchsorted(nodes, indicator.nodes).tolist(),
                "periods": indicator.periods,
                "pastPeriods": indicator.history_periods,
                "thresholds": indicator.thresholds,
                "reference": indicator.reference.tolist(),
                "arrays": _encoded(own),
            }
            for indicator, own in indicators
        ],
        "shocks": list(_marks(result.shocks, hierarchy, nodes)),
        "breaks": list(_marks(result.breaks, hierarchy, nodes)),
        "controls": list(_marks(controls, hierarchy, nodes)),
        "warnings": list(placed_warnings(result, nodes)),
        "models": list(_models(result, nodes)),
        "calibration": result.calibration or [],
    }


def _rows_of(rows: Ints, by_node: Given, by_method: Given) -> Arrays:
    return {
        name: values.take(rows, axis)
        for axis, arrays in enumerate((by_node, by_method))
        for name, values in arrays.items()
        if values is not None
    }


def _indicator_arrays(indicator: IndicatorForecast) -> Arrays:
    names = ("history", "observed", "point", "lower", "upper", "probabilities")
    return {name: values for name in names if (values := getattr(indicator, name)) is not None}


def _refuse_too_many(groups: list[Arrays]) -> None:
    size = sum(values.nbytes for arrays in groups for values in arrays.values()) // 8
    if size > _MOST_VALUES:
        raise InputError.at(
            "result_too_large",
            "",
            f"The report would hold {size:,} numbers, and a browser takes about {_MOST_VALUES:,}. "
            "Download the result as Parquet or CSV, or ask for fewer methods or series.",
        )


def _encoded(arrays: Arrays) -> Json:
    """Each with the size of its items: doubles, or single bytes."""
    return {
        name: [
            values.itemsize,
            base64.b64encode(values.astype(values.dtype.newbyteorder("<")).tobytes()).decode(),
        ]
        for name, values in arrays.items()
    }


def _wording(name: str, settings: Json) -> Json:
    spec = next(it for it in settings["indicators"] if it["name"] == name)
    return {"name": name, "unit": meaning_of(spec, settings)}


def _levels(hierarchy: Hierarchy, nodes: Ints) -> Iterator[Json]:
    for at, level in enumerate(hierarchy.levels):
        if own := (nodes[hierarchy.level_of[nodes] == at] - level.start).tolist():
            labels = [level.labels[row] for row in own]
            yield {"name": level.name, "columns": level.columns, "labels": labels}


def _labels(levels: list[Json], column: str) -> set[str]:
    return {
        labels[level["columns"].index(column)]
        for level in levels
        if column in level["columns"]
        for labels in level["labels"]
    }


def _orders(hierarchy: Hierarchy, levels: list[Json]) -> Iterator[tuple[str, list[str]]]:
    """The columns whose labels are mostly ages, bands of them too, with those from the youngest."""
    for column in hierarchy.columns:
        labels = _labels(levels, column)
        if hierarchy.ages and column == hierarchy.ages.column:
            yield column, [label for label in hierarchy.ages.labels if label in labels]
            continue
        starts = sorted((span.start, label) for label in labels if (span := span_of(label)))
        if 2 * len(starts) > len(labels):
            yield column, [label for _, label in starts]


def _ages(result: StoredForecast, levels: list[Json]) -> Json | None:
    if (ages := result.hierarchy.ages) is None:
        return None
    labels = _labels(levels, ages.column)
    groups = [
        {"label": label, "start": start, "width": 2 * (middle - start), "open": stop is None}
        for label, start, stop, middle in zip(
            ages.labels, ages.starts, ages.stops, ages.middles.tolist(), strict=True
        )
        if label in labels
    ]
    if len(groups) < 2:
        return None
    own_exposure = result.exposure is not None and result.hierarchy.populations.ages is not None
    return {
        "column": ages.column,
        "groups": groups,
        "measure": result.settings["measure"],
        "exposureName": result.settings["columns"]["exposure"] if own_exposure else None,
    }


def _marks(marks: Iterable[Json], hierarchy: Hierarchy, nodes: Ints) -> Iterator[Json]:
    """Shocks, breaks or control totals, with the nodes that they touch in place of their key."""
    for mark in marks:
        if touched := np.flatnonzero(touched_by(hierarchy, mark["key"])[nodes]).tolist():
            rest = {name: value for name, value in mark.items() if name != "key"}
            yield rest | {"nodes": touched if mark["key"] else None}


def _models(result: StoredForecast, nodes: Ints) -> Iterator[Json]:
    position: dict[int | None, int] = {node: at for at, node in enumerate(nodes.tolist())}
    for model in result.models or []:
        rest = {name: value for name, value in model.items() if name != "key"}
        yield rest | {"node": position[result.hierarchy.find(model["key"])]}
