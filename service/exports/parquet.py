"""Parquet, whose types keep every label exactly as it is."""

from pathlib import Path

from pyarrow.parquet import ParquetWriter

from core.tables.result import Result
from service.exports.table import origin_of, table_of
from service.exports.tidy import TidyTable


def write_parquet(result: Result, path: Path, name: str | None = None) -> None:
    write_table(table_of(result, name), path, origin_of(result))


def write_table(table: TidyTable, path: Path, origin: dict[str, str] | None = None) -> None:
    with ParquetWriter(path, table.schema.with_metadata(origin or {})) as writer:
        for block in table.blocks:
            writer.write_batch(block)
