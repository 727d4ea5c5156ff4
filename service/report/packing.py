"""Arrays and records in little room, for `static/unpacking.js`. A report is sent by mail."""

import base64
from collections.abc import Iterable
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray

from core.tables.table import Json

Arrays = dict[str, NDArray[Any]]

# A shorter array takes too little room to be worth rounding.
_LONG = 10_000
# A report shows four digits, or a whole number. Under this, a single has two decimals more.
_EXACT_FROM = 2.0**17


def encoded(arrays: Arrays, exact: bool = False) -> Json:
    """Each with the size of its items: doubles, bytes, or singles with the large values apart."""
    return {name: _array(values, exact) for name, values in arrays.items()}


def _array(values: NDArray[Any], exact: bool) -> list[Any]:
    if exact or values.itemsize == 1 or values.size < _LONG:
        return [values.itemsize, _text(values)]
    singles = values.clip(-_EXACT_FROM, _EXACT_FROM).astype(np.float32)
    return [4, _text(singles), _EXACT_FROM, _text(values[np.abs(singles) >= _EXACT_FROM])]


def _text(values: NDArray[Any]) -> str:
    return base64.b64encode(values.astype(values.dtype.newbyteorder("<")).tobytes()).decode()


def by_shape(records: Iterable[Json]) -> Json:
    """Records that differ only in their numbers share a shape, which has the numbers' positions."""
    shapes: dict[bytes, int] = {}
    rows = []
    for record in records:
        numbers: list[float] = []
        shape = orjson.dumps(_shape(record, numbers))
        rows.append([shapes.setdefault(shape, len(shapes)), *numbers])
    return {"shapes": [shape.decode() for shape in shapes], "rows": rows}


def _shape(value: Any, numbers: list[float]) -> Any:
    if isinstance(value, dict):
        return {name: _shape(member, numbers) for name, member in value.items()}
    if isinstance(value, list | tuple):
        return [_shape(item, numbers) for item in value]
    if isinstance(value, bool) or not isinstance(value, int | float):
        return value
    is_small = isinstance(value, float) and abs(value) < _EXACT_FROM
    numbers.append(float(f"{value:.7g}") if is_small else value)
    return len(numbers) - 1
