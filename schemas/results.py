"""Results as they are stored, and as they stream out in JSON."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import orjson

from core.futures.future import MAIN
from core.indicators.forecasts import IndicatorForecast
from core.tables.forecasts import Published, paths_table
from core.tables.ledger import ledger_of
from core.tables.result import Result
from core.tables.scenarios import entries_of, of_scenarios
from core.tables.scores import scores_result
from core.tables.table import Block, Column, Figures, Json, Records, with_columns
from schemas.inputs import dump_hierarchy, load_hierarchy
from schemas.packing import pack, unpack

_CHUNK_BYTES = 2**18
_COLUMN = "$column"


def dump_result(result: Result) -> bytes:
    """Only arrays at the top are packed as arrays, so the tables name theirs."""
    arrays: dict[str, Any] = {}
    names: dict[int, str] = {}

    def named(array: Any) -> str:
        name = names.setdefault(id(array), f"#{len(names)}")
        arrays[name] = array
        return name

    def column(it: Column) -> Json:
        return {_COLUMN: [named(it.values), it.header, it.rests_on and [*map(named, it.rests_on)]]}

    def block(it: Block) -> Json:
        return vars(it) | {"nodes": named(it.nodes), "entry": with_columns(it.entry, column)}

    tables = {
        name: vars(table) | {"blocks": [*map(block, table.blocks)]}
        if isinstance(table, Figures)
        else vars(table) | {"rests_on": named(table.rests_on)}
        for name, table in result.tables.items()
    }
    hierarchy = result.hierarchy and dump_hierarchy(result.hierarchy)
    return pack(vars(result) | {"tables": tables, "hierarchy": hierarchy} | arrays)


def load_result(blob: bytes) -> Result:
    stored = unpack(blob)
    if stored.get("hierarchy"):
        stored["hierarchy"] = load_hierarchy(stored["hierarchy"])
    if "tables" not in stored:
        return _before_tables(stored)
    arrays = {name: stored.pop(name) for name in [*stored] if name.startswith("#")}

    def entry(it: Any) -> Any:
        if isinstance(it, dict) and _COLUMN in it:
            values, header, rests_on = it[_COLUMN]
            return Column(arrays[values], header, rests_on and [arrays[name] for name in rests_on])
        if isinstance(it, dict):
            return {name: entry(member) for name, member in it.items()}
        return [*map(entry, it)] if isinstance(it, list) else it

    def block(it: Json) -> Block:
        return Block(**it | {"nodes": arrays[it["nodes"]], "entry": entry(it["entry"])})

    stored["tables"] = {
        name: Figures(**table | {"blocks": [*map(block, table["blocks"])]})
        if "blocks" in table
        else Records(**table | {"rests_on": arrays[table["rests_on"]]})
        for name, table in stored["tables"].items()
    }
    return Result(**stored)


def _before_tables(stored: Json) -> Result:
    """Formats 1 and 2 had a layout for forecasts, one for backtests, and one for kept paths."""
    if "kind" not in stored:
        hierarchy, methods = stored["hierarchy"], stored["methods"]
        table = paths_table(methods, stored["values"], stored["exposure"])
        levels = [level.name for level in hierarchy.levels]
        return Result(tables={"paths": table}, hierarchy=hierarchy, levels=levels, methods=methods)
    if "scores" in stored:
        about = stored["levels"], stored["origins"], stored["settings"]["methods"]
        result = scores_result(stored, *about, stored["warnings"])
    else:
        indicators: dict[str, Json] = {}
        for place in (name for name in stored if name.startswith("indicator#")):
            which, _, name = place.partition(".")
            indicators.setdefault(which, {})[name] = stored[place]
        known = {name: it for name, it in stored.items() if name in Published.__annotations__}
        found = [IndicatorForecast(**own) for own in indicators.values()]
        result = Published(**known, indicators=found).result()
    return replace(result, **{name: stored[name] for name in ("kind", "settings", "provenance")})


def result_json(result: Result) -> Iterator[bytes]:
    tables: Json = {name: result.entries(name) for name, it in result.tables.items() if it.in_json}
    if result.scenarios or result.scenario:
        tables["scenarios"] = (_scenario_json(result, name) for name in result.scenarios)
    names = ("warnings", "settings", "provenance", "min_events", "scenario", "disclosure")
    last = {name: getattr(result, name) for name in names} | {"secondary": result.secondary or None}
    last["ledger"] = ledger_of(result.rows("ledger"))
    return json_chunks(
        {"kind": result.kind, **result.about, "levels": result.levels} | tables | last
    )


def _scenario_json(result: Result, name: str) -> Iterator[bytes]:
    shown = (it for it, table in result.tables.items() if table.in_json)
    own = {it: entries_of(result, it, name) for it in shown if of_scenarios(it) in result.tables}
    return json_chunks({"name": name} | own)


def write_json(result: Result, path: Path) -> None:
    with path.open("wb") as file:
        file.writelines(result_json(result))


def paths_json(kept: Result) -> Iterator[bytes]:
    """The main future's, unless a scenario was picked."""
    entries = entries_of(kept, "paths", kept.scenario or MAIN)
    paths = ({name: it for name, it in own.items() if name != "level"} for own in entries)
    return json_chunks({"paths": paths})


def json_chunks(members: Json) -> Iterator[bytes]:
    """A JSON object in chunks, without the members that are None.

    A member that is an iterator is an array, never whole in memory. An item that is one too
    is JSON in chunks already.
    """
    chunk = bytearray()
    for at, (name, value) in enumerate(it for it in members.items() if it[1] is not None):
        chunk += (b"," if at else b"{") + orjson.dumps(name) + b":"
        if not isinstance(value, Iterator):
            chunk += orjson.dumps(value)
            continue
        chunk += b"["
        for number, item in enumerate(value):
            if number:
                chunk += b","
            if isinstance(item, Iterator):
                yield bytes(chunk)
                chunk.clear()
                yield from item
                continue
            chunk += orjson.dumps(item, option=orjson.OPT_SERIALIZE_NUMPY)
            if len(chunk) >= _CHUNK_BYTES:
                yield bytes(chunk)
                chunk.clear()
        chunk += b"]"
    yield bytes(chunk + b"}")
