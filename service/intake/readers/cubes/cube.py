"""A cube as a table: a column for each dimension, and one of values."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from math import prod

import numpy as np

from core.arrays import Ints
from core.reading.cells.declared import Declared
from core.reading.cells.grid import Grid, grid_from_columns
from core.reading.cells.table import CellCoder, Codes, trim
from core.reading.periods.spellings import spell
from service.intake.readers.source import Source, told_apart

MOST_DIMENSIONS = 100


@dataclass(frozen=True, kw_only=True)
class Dimension:
    name: str
    labels: Sequence[str]
    codes: Sequence[str]
    is_time: bool = False
    is_measure: bool = False
    # The positions of the labels that are sums of others.
    totals: Collection[int] = ()


def period_names(*choices: Sequence[str]) -> Sequence[str]:
    """The first list of names that all read as periods, or else the first."""
    return next((names for names in choices if names and all(map(spell, names))), choices[0])


def admit_cells(source: Source, dimensions: Sequence[Dimension], count: int) -> None:
    source.admit("rows", min(count, 2**62))
    source.admit("table_cells", count * (len(dimensions) + 1))


def cube_size(dimensions: Sequence[Dimension]) -> int:
    return prod(len(dimension.labels) for dimension in dimensions)


def cube_grid(
    dimensions: Sequence[Dimension],
    positions: Ints,
    values: Codes,
    coder: CellCoder,
    titles: Sequence[str],
) -> Grid:
    """`positions` count through the cube with the last dimension changing fastest."""
    names = [trim(dimension.name) for dimension in dimensions]
    *names, value = told_apart([*names, "value"], [*map(str, range(1, len(names) + 1)), "cells"])
    named = list(zip(names, dimensions, strict=True))
    columns, totals, stride = [], {}, cube_size(dimensions)
    for name, dimension in named:
        labels = told_apart(list(map(trim, dimension.labels)), dimension.codes)
        stride //= len(labels)
        columns.append(coder.encode(labels)[positions // np.int64(stride) % len(labels)])
        if 0 < len(dimension.totals) < len(labels):
            totals[name] = tuple(labels[at] for at in sorted(dimension.totals))
    declared = Declared(
        titles=tuple(dict.fromkeys(filter(None, map(trim, titles)))),
        period=next((name for name, it in named if it.is_time), None),
        values=value,
        measures=tuple(name for name, it in named if it.is_measure),
        totals=totals,
    )
    return replace(grid_from_columns([*names, value], [*columns, values], coder), declared=declared)
