"""CSV in UTF-8, with all text quoted."""

from dataclasses import replace
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow.csv import CSVWriter

from core.tables.result import Result
from service.exports.table import origin_of, table_of
from service.exports.tidy import TidyTable

# Apostrophes count too, so that two labels never become one.
_FORMULA = r"^['\s]*[=+\-@]"
_HARMLESS = r"^[+\-]\d*\.?\d*$"


def write_csv(result: Result, path: Path, name: str | None = None) -> None:
    write_table(table_of(result, name), path)


def write_with_provenance(result: Result, path: Path, name: str | None = None) -> None:
    """A CSV has no place for the job, the version and the filter but further columns."""
    table, origin = table_of(result, name), origin_of(result)
    schema = pa.schema([*table.schema, *(pa.field(it, pa.string()) for it in origin)])
    blocks = (
        pa.record_batch(
            [*block.columns, *(pa.repeat(it, len(block)) for it in origin.values())], schema=schema
        )
        for block in table.blocks
    )
    write_table(replace(table, schema=schema, blocks=blocks), path)


def write_table(table: TidyTable, path: Path) -> None:
    names = _defused(pa.array(table.schema.names)).to_pylist()
    schema = pa.schema(zip(names, table.schema.types, strict=True))
    with CSVWriter(str(path), schema) as writer:
        for block in table.blocks:
            columns = [_defused(it) if it.type == pa.string() else it for it in block.columns]
            writer.write_batch(pa.record_batch(columns, schema=schema))


def _defused(texts: pa.Array) -> pa.Array:
    """A spreadsheet runs `=1+1` even when it is quoted, but not after an apostrophe."""
    runs = pc.and_not(*(pc.match_substring_regex(texts, it) for it in (_FORMULA, _HARMLESS)))
    return pc.if_else(runs, pc.binary_join_element_wise("'", texts, ""), texts)
