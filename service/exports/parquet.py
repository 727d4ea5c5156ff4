"""Parquet, whose types keep every label exactly as it is."""

from pathlib import Path

from pyarrow.parquet import ParquetWriter

from schemas.results import StoredBacktest, StoredForecast
from service.exports import TableName
from service.exports.table import table_of


def write_parquet(
    result: StoredForecast | StoredBacktest, path: Path, name: TableName | None = None
) -> None:
    table = table_of(result, name)
    with ParquetWriter(path, table.schema) as writer:
        for block in table.blocks:
            writer.write_batch(block)
