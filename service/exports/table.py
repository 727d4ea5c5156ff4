"""Any table of a result as a tidy one, made a block of rows at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from core.data.hierarchy import Hierarchy
from core.tables.history_rows import IS_OBSERVED, with_history
from core.tables.reconciliations import SPAN
from core.tables.result import Result
from core.tables.scenarios import LABEL, stacked
from core.tables.table import FLAGS, Block, Column, Records, spelled
from service.exports.tidy import TidyTable, labels_by_node, nullable, row_blocks, with_keys
from service.wording import scope_of

_IS_NOWCAST = "is_nowcast"


def table_of(result: Result, name: str | None = None) -> TidyTable:
    table = result.files[name := result.file(name)]
    nowcast = {period for block in result.blocks("nowcasts") for period in block.periods}
    if isinstance(table, Records):
        if nowcast and "observed" in table.headers:
            marked = [row | {_IS_NOWCAST: row["period"] in nowcast} for row in table.rows]
            table = replace(table, rows=marked, headers={**table.headers, _IS_NOWCAST: "bool"})
        return _of_records(name, table, result.hierarchy)
    assert result.hierarchy is not None
    blocks = stacked(result, next(it for it, own in result.tables.items() if own is table))
    if result.history_rows:
        blocks = [with_history(it) if "history" in it.entry else it for it in blocks]
    if nowcast:
        blocks = [_marking(block, nowcast) for block in blocks]
    texts = ["level", *["method"] * any(block.methods for block in blocks)]
    texts += [] if blocks and all(block.timeless for block in blocks) else ["period"]
    types = dict.fromkeys([*texts, *(it for block in blocks for it in block.labels)], pa.string())
    types |= {it.header: _type_of(it) for block in blocks for it in block.columns if it.header}
    if any(block.dates for block in blocks):
        types["date"] = pa.string()
    if result.scenarios or result.scenario:
        types.setdefault(LABEL, pa.string())
    if SPAN in types:
        types[SPAN] = pa.int64()
    for last in (it for it in (SPAN, "unreliable", IS_OBSERVED, LABEL, _IS_NOWCAST) if it in types):
        types[last] = types.pop(last)
    schema = with_keys(result.hierarchy, types)
    rows = sum((len(it.methods) or 1) * len(it.nodes) * len(it.periods) for it in blocks)
    return TidyTable(name, schema, rows, _batches(result.hierarchy, blocks, schema))


def _marking(block: Block, nowcast: set[str]) -> Block:
    """So that an `observed` that rests on a nowcast is not published as a count."""
    if not any(column.header == "observed" for column in block.columns):
        return block
    # An indicator has spans of its own.
    own = block.entry.get("nowcast") or block.entry.get("_nowcast")
    late = own["periods"] if own else nowcast
    flags = np.array([period in late for period in block.periods], FLAGS)
    column = Column(np.tile(flags, (1, len(block.nodes), 1)), _IS_NOWCAST)
    return replace(block, entry=block.entry | {_IS_NOWCAST: column})


def origin_of(result: Result) -> dict[str, str]:
    """For a format that has a place for it: where a table is from, and what it is of."""
    origin = {
        "job": result.job,
        "version": result.provenance.get("version"),
        "scope": scope_of(result.about | {"settings": result.settings}),
    }
    return {f"ratecast.{name}": text for name, text in origin.items() if text}


def _type_of(column: Column) -> pa.DataType:
    return pa.bool_() if column.values.dtype == FLAGS else pa.float64()


def _batches(
    hierarchy: Hierarchy, blocks: Sequence[Block], schema: pa.Schema
) -> Iterator[pa.RecordBatch]:
    """A row for each block, method, node and period. A column that a block lacks is null."""
    levels = pa.array([level.name for level in hierarchy.levels]).take(hierarchy.level_of)
    by_node = dict(zip(schema.names, [*labels_by_node(hierarchy), levels], strict=False))
    for block in blocks:
        by_period = {"period": block.periods, "date": block.dates}
        numbers = {column.header: column for column in block.columns if column.header}
        for layer, method in enumerate([{"method": it} for it in block.methods] or [{}]):
            for row, step in row_blocks(len(block.nodes), len(block.periods)):
                own = {name: labels.take(block.nodes[row]) for name, labels in by_node.items()}
                own |= {name: pa.array(it).take(step) for name, it in by_period.items() if it}
                own |= {
                    name: pa.repeat(it, len(row)) for name, it in (block.labels | method).items()
                }
                own |= {name: nullable(it.layer(layer)[row, step]) for name, it in numbers.items()}
                columns = [own.get(it.name, pa.nulls(len(row), it.type)) for it in schema]
                yield pa.record_batch(columns, schema=schema)


def _of_records(name: str, table: Records, hierarchy: Hierarchy | None) -> TidyTable:
    """With the columns of each row's `key`, and two for each of its scored `intervals`."""
    types, rows = {header: pa.type_for_alias(it) for header, it in table.headers.items()}, []
    for row in table.rows:
        intervals = {
            f"{column}_{spelled(interval['coverage'])}": interval[field]
            for interval in row.get("intervals", ())
            for column, field in (("interval_score", "score"), ("covered", "covered"))
        }
        types |= dict.fromkeys(intervals, pa.float64())
        rows.append(row | intervals)
    schema = pa.schema(types)
    if hierarchy and any("key" in row for row in rows):
        schema = with_keys(hierarchy, types)
        keys = list(zip(schema.names, hierarchy.columns, strict=False))
        rows = [it | {name: it.get("key", {}).get(column) for name, column in keys} for it in rows]
    return TidyTable(name, schema, len(rows), [pa.RecordBatch.from_pylist(rows, schema)])
