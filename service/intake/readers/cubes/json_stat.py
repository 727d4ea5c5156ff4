"""JSON-stat: a dataset of version 2, a collection of them, or a bundle of version 1."""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from core.arrays import Ints
from core.errors import InputError
from core.messages import Message, worded
from core.reading.cells.grid import Grid
from core.reading.cells.table import CellCoder, listed, quoted
from core.reading.periods.notices import says_provisional
from service.intake.readers import json_text
from service.intake.readers.cubes.cube import (
    MOST_DIMENSIONS,
    Dimension,
    admit_cells,
    cube_grid,
    cube_size,
    period_names,
)
from service.intake.readers.encodings import find_encoding, opening_text
from service.intake.readers.source import Sheets, Source, plain, told_apart

_OBJECT = re.compile(r'\s*\{\s*"')
_KEY = re.compile(rb'"dimension"\s*:|"class"\s*:\s*"(?:collection|dimension)"')


def recognises(content: bytes) -> bool:
    # Without its zeros, the keys of UTF-16 read like those of UTF-8.
    return bool(_OBJECT.match(opening_text(content)) and _KEY.search(content.replace(b"\0", b"")))


def read(source: Source) -> Sheets:
    content = source.content.decode(find_encoding(source)).encode()
    document = json_text.load(content, source.limits, source.field, row_depth=0)
    if _is_dataset(document):
        return {"": partial(_grid, document, source)}
    named = [(name, it) for name, it in document.items() if _is_dataset(it)]
    items = _get(_get(document, "link", dict), "item", list)
    named += [(_get(it, "label", str).strip(), it) for it in items if _is_dataset(it)]
    if not named:
        raise source.refused("unreadable_file.stat_without_values")
    names = told_apart([name for name, _ in named], range(1, len(named) + 1))
    if len(named) == 1:
        names = [""]
    return {name: partial(_grid, it, source) for name, (_, it) in zip(names, named, strict=True)}


def _get(parent: Any, key: str, kind: type) -> Any:
    """A property, or an empty one if it is absent or of another type."""
    value = parent.get(key) if isinstance(parent, dict) else None
    return value if isinstance(value, kind) else kind()


def _is_dataset(value: Any) -> bool:
    return bool(_get(value, "dimension", dict)) and isinstance(value.get("value"), list | dict)


def _damaged(source: Source, damage: Message) -> InputError:
    return source.refused("unreadable_file.json_stat", damage=damage)


def _grid(dataset: dict[str, Any], source: Source) -> Grid:
    described = dataset["dimension"]
    # Version 1 keeps these among the dimensions.
    holder = dataset if _get(dataset, "id", list) else described
    ids, roles = list(map(str, _get(holder, "id", list))), _get(holder, "role", dict)
    if not 0 < len(ids) <= MOST_DIMENSIONS:
        raise _damaged(source, worded("phrase.stat_ids", most=MOST_DIMENSIONS))
    dimensions = [_dimension(it, _get(described, it, dict), roles, source) for it in ids]
    sizes = [str(len(it.labels)) for it in dimensions]
    if list(map(str, _get(holder, "size", list))) not in ([], sizes):
        raise _damaged(source, worded("phrase.stat_size"))

    size, given = cube_size(dimensions), dataset["value"]
    if isinstance(given, list) and len(given) != size:
        raise _damaged(source, worded("phrase.stat_cells", size=size, given=len(given)))
    statuses = _statuses(dataset.get("status"))
    if isinstance(given, dict):
        # A cell with only a status is known to be missing.
        given = _by_position(dict.fromkeys(statuses) | given, size, source)
    admit_cells(source, dimensions, len(given))
    coder = CellCoder()
    positions = np.array(list(given)) if isinstance(given, dict) else np.arange(size)
    cells = given.items() if isinstance(given, dict) else enumerate(given)
    # PxWeb gives the dash of a zero as null, with that dash for its status.
    values = coder.encode(
        "-" if it is None and statuses.get(str(at)) == "-" else _value(it) for at, it in cells
    )
    positions = positions.astype(np.int64)
    flagged = positions[values != 0]
    _report_statuses(dataset, statuses, flagged, dimensions, source)
    titles = [_get(dataset, "label", str), *_units(described, ids)]
    return cube_grid(dimensions, positions, values, coder, titles)


def _value(value: Any) -> Any:
    return value if type(value) in (int, float) else plain(value)


def _dimension(name: str, described: dict[str, Any], roles: Any, source: Source) -> Dimension:
    category = _get(described, "category", dict)
    index, labels = category.get("index"), _get(category, "label", dict)
    if isinstance(index, dict):
        by_place = {str(place): code for code, place in index.items()}
        index = [by_place.get(str(place)) for place in range(len(index))]
    elif not isinstance(index, list):
        # Only a lone category needs no index: the keys of an object have no order.
        index = list(labels) if len(labels) == 1 else []
    if not index or None in index:
        raise _damaged(source, worded("phrase.stat_index", name=quoted(name)))
    codes = list(map(str, index))
    names: Sequence[str] = [_get(labels, code, str) or code for code in codes]
    is_time = name in _get(roles, "time", list) or name.lower() == "time"
    present, children = set(codes), _get(category, "child", dict)
    # PC-Axis's ELIMINATION, as servers of both formats pass it on.
    eliminated = _get(_get(described, "extension", dict), "eliminationValueCode", str)
    return Dimension(
        name=_get(described, "label", str).strip() or name,
        labels=period_names(names, codes) if is_time else names,
        codes=codes,
        is_time=is_time,
        is_measure=name in _get(roles, "metric", list) or bool(_get(category, "unit", dict)),
        totals=[
            at
            for at, code in enumerate(codes)
            if code == eliminated or not present.isdisjoint(map(str, _get(children, code, list)))
        ],
    )


def _units(described: dict[str, Any], ids: Sequence[str]) -> list[str]:
    """The unit, if all the values have the same."""
    units = {
        _get(unit, "label", str) or _get(unit, "base", str) or _get(unit, "symbol", str)
        for name in ids
        for unit in _get(_get(described.get(name), "category", dict), "unit", dict).values()
    }
    return list(units) if len(units) == 1 else []


def _by_position(values: dict[str, Any], size: int, source: Source) -> dict[int, Any]:
    if size >= 2**62:
        raise _damaged(source, worded("phrase.stat_vast"))
    for key in values:
        if not (key.isascii() and key.isdigit() and len(key) < 20 and int(key) < size):
            raise _damaged(source, worded("phrase.stat_position", key=quoted(key), size=size))
    return {int(key): values[key] for key in sorted(values, key=int)}


def _statuses(status: Any) -> dict[str, str]:
    """By position. One status for all cells says nothing about any of them."""
    if isinstance(status, list) and len(status) > 1:
        status = dict(enumerate(status))
    pairs = status.items() if isinstance(status, dict) else ()
    return {str(at): it for at, it in pairs if it and isinstance(it, str)}


def _report_statuses(
    dataset: dict[str, Any],
    statuses: dict[str, str],
    filled: Ints,
    dimensions: Sequence[Dimension],
    source: Source,
) -> None:
    """Warn of the statuses of the cells that have a value, with their periods."""
    meanings = _get(_get(_get(dataset, "extension", dict), "status", dict), "label", dict)
    by_status = defaultdict(list)
    for position in filled.tolist() if statuses else ():
        if status := statuses.get(str(position)):
            by_status[status].append(position)
    # "A" is SDMX's code for a normal value.
    by_status.pop("A", None)
    by_status.pop("-", None)
    if not by_status:
        return
    names = {it: f"{it}: {meanings[it]}" if it in meanings else it for it in by_status}
    count, statuses_named = sum(map(len, by_status.values())), listed(list(names.values()), 5)
    time = next((at for at, it in enumerate(dimensions) if it.is_time), None)
    marked = [
        at for it, places in by_status.items() if says_provisional(names[it]) for at in places
    ]
    if marked and time is not None:
        labels, stride = dimensions[time].labels, cube_size(dimensions[time + 1 :])
        periods = [labels[at] for at in sorted({it // stride % len(labels) for it in marked})]
        source.warn(
            "flags_dropped.provisional_statuses",
            count=count,
            statuses=statuses_named,
            periods=listed(periods[::-1], 5),
        )
    else:
        source.warn("flags_dropped.statuses", count=count, statuses=statuses_named)
