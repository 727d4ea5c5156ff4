"""Choosing entries by level, method and key."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from core.arrays import Bools, Ints
from core.data.hierarchy import Hierarchy
from core.errors import InputError
from core.indicators.forecasts import IndicatorForecast
from core.reading.cells.table import listed, nearest, quoted
from schemas.results import Json, StoredBacktest, StoredForecast, StoredPaths, StoredResult

_MOST_LISTED = 50


@dataclass(frozen=True, kw_only=True)
class Selection:
    """An entry has one of the levels, one of the methods, and one of each column's labels."""

    levels: Sequence[str] = ()
    methods: Sequence[str] = ()
    keys: Sequence[str] = ()  # each is COLUMN=LABEL

    def __bool__(self) -> bool:
        return bool(self.levels or self.methods or self.keys)

    def of_result(self, result: StoredResult) -> StoredResult:
        if not self:
            return result
        if isinstance(result, StoredBacktest):
            return self._of_backtest(result)
        return self._of_forecast(result)

    def of_paths(self, paths: StoredPaths) -> StoredPaths:
        methods, rows = self._methods(paths.methods)
        selected = self._nodes(paths.hierarchy)
        return replace(paths, methods=methods, values=paths.values[rows], selected=selected)

    def _of_forecast(self, result: StoredForecast) -> StoredForecast:
        methods, rows = self._methods(result.methods)
        hierarchy = result.hierarchy
        result = replace(
            result,
            selected=self._nodes(hierarchy),
            methods=methods,
            point=result.point[rows],
            lower=result.lower[rows],
            upper=result.upper[rows],
            events=result.events[rows],
        )
        if self.methods and "base" not in methods:
            result = replace(result, base=np.full_like(result.base, np.nan))
        if result.models is None or result.calibration is None:
            return result
        shown = set(result.nodes.tolist())
        indicators = (_part_of(it, rows, result.nodes) for it in result.indicators)
        return replace(
            result,
            models=[it for it in result.models if hierarchy.find(it["key"]) in shown],
            calibration=_rows(result.calibration, result.levels, methods),
            indicators=[it for it in indicators if len(it.nodes)],
        )

    def _of_backtest(self, result: StoredBacktest) -> StoredBacktest:
        if self.keys:
            raise _refusal(
                "key",
                "A backtest scores whole levels, so no `key` matches. Choose a `level` instead: "
                f"{listed(result.levels, _MOST_LISTED)}.",
            )
        levels = _chosen("level", self.levels, result.levels)
        methods, _ = self._methods(result.settings["methods"])
        return replace(
            result,
            levels=levels,
            scores=_rows(result.scores, levels, methods),
            summary=_rows(result.summary, levels, methods),
            indicator_scores=_rows(result.indicator_scores, levels, methods),
            indicator_summary=_rows(result.indicator_summary, levels, methods),
            ranking=[
                row | {"methods": [method for method in row["methods"] if method in methods]}
                for row in result.ranking
                if row["level"] in levels
            ],
        )

    def _methods(self, offered: list[str]) -> tuple[list[str], list[int] | slice]:
        """Those chosen, and their rows: a slice for all, which copies nothing."""
        methods = _chosen("method", self.methods, offered)
        return methods, [*map(offered.index, methods)] if self.methods else slice(None)

    def _nodes(self, hierarchy: Hierarchy) -> Ints | None:
        if not (self.levels or self.keys):
            return None
        names = np.array([level.name for level in hierarchy.levels], object)
        level_of = names[hierarchy.level_of]
        on_levels = np.isin(names, _chosen("level", self.levels, [*names]))[hierarchy.level_of]
        if not (keyed := _keyed(hierarchy, self.keys)).any():
            raise _refusal(
                "key",
                f"No series has all of {listed(self.keys, _MOST_LISTED)}. Choose labels that go "
                f"together, like {listed([*map('='.join, hierarchy.keys[-1].items())], 20)}.",
            )
        if not (keyed & on_levels).any():
            raise _refusal(
                "level",
                f"No node of {listed(self.levels, _MOST_LISTED)} has that `key`. It is found on "
                f"the levels {listed([*dict.fromkeys(level_of[keyed])], _MOST_LISTED)}.",
            )
        return np.flatnonzero(keyed & on_levels)


def _chosen(parameter: str, asked: Sequence[str], offered: list[str]) -> list[str]:
    """In the result's own order. To ask for none is to ask for all."""
    for name in asked:
        if name not in offered:
            raise _refusal(
                parameter,
                f"This job has no {parameter} {quoted(name)}.{nearest(name, offered)} It has "
                f"{listed(offered, _MOST_LISTED)}.",
            )
    return [name for name in offered if name in asked or not asked]


def _keyed(hierarchy: Hierarchy, keys: Sequence[str]) -> Bools:
    wanted: dict[str, set[str]] = {}
    for text in keys:
        column, label = _column_and_label(hierarchy, text)
        wanted.setdefault(column, set()).add(label)
    return np.array(
        [all(key.get(it) in labels for it, labels in wanted.items()) for key in hierarchy.keys]
    )


def _column_and_label(hierarchy: Hierarchy, text: str) -> tuple[str, str]:
    """Either may hold an equals sign, so the text is parted after a column that exists."""
    columns = hierarchy.columns
    problem = (
        f"`key` is COLUMN=LABEL, and {quoted(text)} starts with no column of this job. It has "
        f"{listed(columns, _MOST_LISTED) or 'none'}."
    )
    for at, column in enumerate(columns):
        if text.startswith(f"{column}="):
            label, labels = text[len(column) + 1 :], sorted({it[at] for it in hierarchy.bottom})
            if label in labels:
                return column, label
            problem = (
                f"{quoted(column)} has no label {quoted(label)}.{nearest(label, labels)} It has "
                f"{listed(labels, _MOST_LISTED)}."
            )
    raise _refusal("key", problem)


def _part_of(
    indicator: IndicatorForecast, methods: list[int] | slice, nodes: Ints
) -> IndicatorForecast:
    own = np.isin(indicator.nodes, nodes)
    return replace(
        indicator,
        nodes=indicator.nodes[own],
        point=indicator.point[methods].compress(own, axis=1),
        lower=indicator.lower[methods].compress(own, axis=1),
        upper=indicator.upper[methods].compress(own, axis=1),
        probabilities=indicator.probabilities[methods].compress(own, axis=1),
        history=indicator.history[own],
        reference=indicator.reference[own],
        observed=None if indicator.observed is None else indicator.observed[own],
    )


def _rows(rows: Sequence[Json], levels: list[str], methods: list[str]) -> list[Json]:
    return [row for row in rows if row["level"] in levels and row["method"] in methods]


def _refusal(parameter: str, detail: str) -> InputError:
    return InputError.at("invalid_parameter", parameter, detail)
