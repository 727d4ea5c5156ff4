"""The two forms of table: figures by node and period, and records."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from core.arrays import Floats, Ints

Json = dict[str, Any]
FLAGS = np.float16
"""The type of a column of true and false. They are 1 and 0, so that NaN can withhold one."""


@dataclass(frozen=True)
class Column:
    values: NDArray[Any]
    """Methods by nodes by periods; with one layer for what all methods share."""
    header: str | None = None
    """In a file, whose rows are the block's periods. Without one, it stands in JSON alone."""
    rests_on: Sequence[Floats] | None = None
    """The events behind the values, in their shape. `min_events` withholds a value where any of
    them are too few, or NaN. An empty list is for values that are safe, so None withholds all."""

    def layer(self, method: int) -> NDArray[Any]:
        values: NDArray[Any] = self.values[method if len(self.values) > 1 else 0]
        return values


@dataclass(frozen=True, kw_only=True)
class Block:
    """An entry for each of some methods and nodes, all of one shape."""

    entry: Json
    """An entry's JSON, with a `Column` for whatever differs between them. A member whose name
    starts with an underscore stands in files alone."""
    nodes: Ints
    periods: list[str]
    methods: list[str] = field(default_factory=list)
    """Empty if the figures are not of any method."""
    labels: Json = field(default_factory=dict)
    """Text, or a whole number, that tells it from the table's other blocks."""
    dates: list[str] | None = None
    """Of the periods, if they are weeks that were sent as dates."""
    running: bool = False
    """The figures are running sums, so two of them give away the events between."""
    timeless: bool = False
    """The figures are by something else, which `periods` only count. A column says what."""

    @property
    def columns(self) -> Iterator[Column]:
        return columns_in(self.entry)


@dataclass(frozen=True, kw_only=True)
class Table:
    file: str | None = None
    """Its name in `?table=` and as a sheet, if it can be downloaded."""
    in_json: bool = True
    """Else only the report draws on it."""


@dataclass(frozen=True)
class Figures(Table):
    blocks: Sequence[Block]

    def __bool__(self) -> bool:
        return bool(self.blocks)


@dataclass(frozen=True)
class Records(Table):
    """Rows of JSON. Their `key`, `level`, `method` and `methods`, if any, select them."""

    rows: Sequence[Json]
    headers: dict[str, str] = field(default_factory=dict)
    """The fields that a file has, each with its type: `string`, `int64` or `float64`."""
    rests_on: Floats = field(default_factory=lambda: np.array(np.nan))
    """The fewest events behind each row, or behind all. NaN is unknown, and infinite is safe."""
    public: Sequence[str] = ("key", "level", "method")
    """The fields that a row keeps where they are too few."""
    blank: Json = field(default_factory=dict)
    """What stands in place of the others."""

    def __bool__(self) -> bool:
        return bool(self.rows)


def columns_in(entry: Any) -> Iterator[Column]:
    if isinstance(entry, Column):
        yield entry
    elif isinstance(entry, dict | list):
        for member in entry.values() if isinstance(entry, dict) else entry:
            yield from columns_in(member)


def with_columns(entry: Any, change: Callable[[Column], Any]) -> Any:
    """The same JSON, with what `change` gives in place of each column."""
    if isinstance(entry, dict):
        return {name: with_columns(member, change) for name, member in entry.items()}
    if isinstance(entry, list):
        return [with_columns(member, change) for member in entry]
    return change(entry) if isinstance(entry, Column) else entry


def estimate(
    point: Floats,
    bounds: tuple[Floats, Floats],
    coverage: Sequence[float],
    rests_on: Sequence[Floats],
    name: str | None = None,
) -> Json:
    """The `point` and `intervals` of an entry. Bounds are methods by nodes by coverage by periods.

    Files head them `point` and `lower_80`, or else by the estimate's `name`.
    """
    prefix = f"{name}_" if name else ""
    intervals = [
        {"coverage": plain(percent)}
        | {
            end: Column(values[:, :, at], f"{prefix}{end}_{spelled(percent)}", rests_on)
            for end, values in zip(("lower", "upper"), bounds, strict=True)
        }
        for at, percent in enumerate(coverage[: bounds[0].shape[2]])
    ]
    return {"point": Column(point, name or "point", rests_on), "intervals": intervals}


def plain(number: float) -> float:
    """80, and not 80.0."""
    return int(number) if number == int(number) else number


def spelled(number: float) -> str:
    return str(number).removesuffix(".0")
