"""Parquet."""

import io
import json
import re
from typing import Any

import numpy as np

from core.reading.cells.grid import Grid, grid_from_columns
from core.reading.cells.table import BLANK, CellCoder, Codes, quoted
from service.intake.readers.source import Sheets, Source, plain


def recognises(content: bytes) -> bool:
    return content.startswith(b"PAR1")


def read(source: Source) -> Sheets:
    return {"": lambda: _grid(source)}


def _grid(source: Source) -> Grid:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        metadata = pq.read_metadata(io.BytesIO(source.content))
        groups = [metadata.row_group(at) for at in range(metadata.num_row_groups)]
        rows = sum(group.num_rows for group in groups)
        source.admit("rows", rows)
        source.admit("table_cells", rows * metadata.num_columns)
        source.admit("unpacked_bytes", sum(group.total_byte_size for group in groups))
        schema = metadata.schema.to_arrow_schema()
        names = [field.name for field in schema if not pa.types.is_nested(field.type)]
        # As a dictionary, a long label that fills a column is held once.
        with pq.ParquetFile(io.BytesIO(source.content), read_dictionary=names) as file:
            table = file.read(names, use_threads=False)
        table.validate(full=True)
        coder = CellCoder()
        columns = [
            np.concatenate(
                [
                    np.zeros(0, np.int32),
                    *(_encode(it, field, coder, source) for it in column.chunks),
                ]
            )
            for field, column in zip(table.schema, table.columns, strict=True)
        ]
        return grid_from_columns(table.column_names, columns, coder)
    except (pa.ArrowException, OSError, ValueError, OverflowError, KeyError):
        raise source.refused("unreadable_file.parquet") from None


def _encode(array: Any, field: Any, coder: CellCoder, source: Source) -> Codes:
    import pyarrow as pa

    described = (field.metadata or {}).get(b"ARROW:extension:name")
    unit = None
    if described == b"pandas.period":
        unit = json.loads(field.metadata[b"ARROW:extension:metadata"])["freq"]
    if isinstance(array, pa.ExtensionArray):
        array, unit = array.storage, getattr(array.type, "freq", None)
    if array.type == pa.float32():
        # Widened directly, 0.1 would become 0.10000000149.
        array = array.cast(pa.string()).cast(pa.float64())
    if not pa.types.is_dictionary(array.type):
        array = array.dictionary_encode()
    values = array.dictionary.to_pylist()
    if unit is not None:
        values = _pandas_periods(values, unit, field.name, source)
    # NaN is how data frames mark a missing cell.
    codes = coder.encode(None if value != value else plain(value) for value in values)
    positions = array.indices.cast(pa.int64()).fill_null(len(values)).to_numpy()
    return np.append(codes, np.int32(BLANK))[positions]  # type: ignore[no-any-return]


def _pandas_periods(ordinals: list[int], unit: str, name: str, source: Source) -> list[str]:
    """Pandas stores a period as a count from 1970, which would pass for a year or a day number."""
    import pandas as pd

    # Years were A before they were Y.
    unit = re.sub(r"^A(?=-|$)", "Y", unit)
    periods = [pd.Period(ordinal=ordinal, freq=unit) for ordinal in ordinals]
    if unit.startswith("W"):
        return [str(period.asfreq("D", "end")) for period in periods]
    if not periods or not re.fullmatch(r"[QY]-(?!DEC)[A-Z]{3}", unit):
        return list(map(str, periods))
    # A fiscal year is named by the year in which it ends, and its quarters after it.
    starts = [period.asfreq("M", "start") for period in periods]
    if unit.startswith("Y"):
        labels = [f"{start.year}/{start.year + 1}" for start in starts]
    else:
        labels = [str((start + 1).asfreq("Q")) for start in starts]
    source.warn(
        "periods_interpreted.fiscal_column",
        column=quoted(name),
        unit=unit,
        period=str(periods[0]),
        start=str(starts[0]),
        end=str(periods[0].asfreq("M", "end")),
        label=labels[0],
    )
    return labels
