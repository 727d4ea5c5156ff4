"""The part of a result that a caller asked to see: by level, method and key, and withheld."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from core.arrays import Bools
from core.data.hierarchy import Hierarchy
from core.errors import refused
from core.reading.cells.table import listed, nearest, quoted
from core.study.draft import no_such_label
from core.tables.result import Result
from core.tables.scenarios import picked
from core.tables.table import Block, Column, Figures, Json, Records, with_columns
from core.tables.withholding import withheld

_MOST_LISTED = 50


@dataclass(frozen=True, kw_only=True)
class View:
    """An entry has one of the levels, one of the methods, and one of each column's labels."""

    levels: Sequence[str] = ()
    methods: Sequence[str] = ()
    keys: Sequence[str] = ()  # each is COLUMN=LABEL
    min_events: float | None = None
    secondary: bool = False
    scenario: str | None = None

    def __call__(self, result: Result) -> Result:
        if self.min_events is not None:
            result = withheld(result, self.min_events, self.secondary)
        if self.scenario is not None:
            result = picked(result, self.scenario)
        if not (self.levels or self.methods or self.keys):
            return result
        methods = _chosen("method", self.methods, result.methods)
        levels, nodes = _chosen("level", self.levels, result.levels), np.empty(0, np.bool_)
        if hierarchy := result.hierarchy:
            nodes = self._nodes(hierarchy, levels)
            levels = [level.name for level in hierarchy.levels if nodes[level.nodes].any()]
        elif self.keys:
            raise refused("key", "invalid_parameter.key_of_levels", levels=_listed(result.levels))

        def is_shown(row: Json) -> bool:
            if hierarchy and "key" in row and not nodes[hierarchy.find(row["key"])]:
                return False
            return (
                row.get("level", levels[0]) in levels and row.get("method", methods[0]) in methods
            )

        tables: dict[str, Figures | Records] = {}
        for name, table in result.tables.items():
            if isinstance(table, Figures):
                parts = (self._part_of(block, nodes) for block in table.blocks)
                tables[name] = replace(table, blocks=[part for part in parts if part])
            else:
                rows = [_with_methods(row, methods) for row in table.rows if is_shown(row)]
                tables[name] = replace(table, rows=rows, rests_on=np.array(np.nan))
        return replace(result, tables=tables, levels=levels, methods=methods, whole=result)

    def _part_of(self, block: Block, nodes: Bools) -> Block | None:
        rows = np.flatnonzero(nodes[block.nodes])
        layers = [
            at for at, it in enumerate(block.methods) if it in self.methods or not self.methods
        ]
        if not len(rows) or (block.methods and not layers):
            return None

        def part(column: Column) -> Column:
            values = column.values.take(rows, axis=1)
            return Column(values[layers] if len(values) > 1 else values, column.header)

        entry, methods = with_columns(block.entry, part), [block.methods[at] for at in layers]
        return replace(block, entry=entry, nodes=block.nodes[rows], methods=methods)

    def _nodes(self, hierarchy: Hierarchy, levels: list[str]) -> Bools:
        level_of = np.array([level.name for level in hierarchy.levels], object)[hierarchy.level_of]
        on_levels = np.array([level.name in levels for level in hierarchy.levels])[
            hierarchy.level_of
        ]
        if not (keyed := _keyed(hierarchy, self.keys)).any():
            example = listed([*map("=".join, hierarchy.keys[-1].items())])
            raise refused(
                "key", "invalid_parameter.keys_apart", keys=_listed(self.keys), example=example
            )
        if not (keyed & on_levels).any():
            found = _listed([*dict.fromkeys(level_of[keyed])])
            raise refused(
                "level", "invalid_parameter.key_elsewhere", asked=_listed(self.levels), found=found
            )
        return np.asarray(keyed & on_levels)


def _listed(names: Sequence[str]) -> str:
    return listed(names, _MOST_LISTED)


def _chosen(parameter: str, asked: Sequence[str], offered: list[str]) -> list[str]:
    """In the result's own order. To ask for none is to ask for all."""
    for name in asked:
        if name not in offered:
            offer = {"near": nearest(name, offered), "offered": _listed(offered)}
            raise refused(
                parameter, "invalid_parameter.choice", what=parameter, name=quoted(name), **offer
            )
    return [name for name in offered if name in asked or not asked]


def _with_methods(row: Json, methods: list[str]) -> Json:
    return (
        row | {"methods": [it for it in row["methods"] if it in methods]}
        if "methods" in row
        else row
    )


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
    columns = _listed(hierarchy.columns) or "none"
    refusal = refused("key", "invalid_parameter.key_column", text=quoted(text), columns=columns)
    for column in (it for it in hierarchy.columns if text.startswith(f"{it}=")):
        label, labels = text[len(column) + 1 :], hierarchy.labels_of(column)
        if label in labels:
            return column, label
        why = no_such_label(column, label, labels, _MOST_LISTED)
        refusal = refused("key", "invalid_parameter.key_label", why=why)
    raise refusal
