"""A tidy table that is made a block of rows at a time, and the columns that all such have."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from core.arrays import Floats, Ints
from core.data.hierarchy import Hierarchy
from core.tables.table import FLAGS

_BLOCK_ROWS = 2**16


@dataclass(frozen=True)
class TidyTable:
    name: str
    schema: pa.Schema
    rows: int
    blocks: Iterable[pa.RecordBatch]


def with_keys(hierarchy: Hierarchy, types: dict[str, pa.DataType]) -> pa.Schema:
    keys = _apart_from(hierarchy.columns, list(types))
    return pa.schema(dict.fromkeys(keys, pa.string()) | types)


def labels_by_node(hierarchy: Hierarchy) -> list[pa.Array]:
    return [
        pa.array([key.get(column) for key in hierarchy.keys], pa.string())
        for column in hierarchy.columns
    ]


def row_blocks(nodes: int, periods: int) -> Iterator[tuple[Ints, Ints]]:
    """The node and the period of each row, a block at a time."""
    for start in range(0, nodes * periods, _BLOCK_ROWS):
        yield np.divmod(np.arange(start, min(start + _BLOCK_ROWS, nodes * periods)), periods)


def nullable(values: Floats) -> pa.Array:
    return pa.array(values == 1 if values.dtype == FLAGS else values, mask=~np.isfinite(values))


def _apart_from(columns: Sequence[str], reserved: Sequence[str]) -> list[str]:
    """Scripts rely on the table's own names, so a hierarchy's `level` becomes `key_level`."""
    names: list[str] = []
    for name in columns:
        if name in reserved:
            while name in (*reserved, *columns, *names):
                name = f"key_{name}"
        names.append(name)
    return names
