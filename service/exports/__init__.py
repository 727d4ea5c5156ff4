"""A result as a file. A new format is one function that writes it, and one line in `FORMATS`."""

from dataclasses import dataclass
from pathlib import Path
from pkgutil import resolve_name
from typing import Literal

TableName = Literal["forecasts", "scores", "indicators"]
"""The first two both mean the main table, whichever kind of job it is."""


@dataclass(frozen=True)
class Format:
    media_type: str
    # Named and not imported, so that only the process that writes a file loads its library.
    writer: str
    table: TableName | None = None
    """The value of `?table=`."""

    def write(self, blob: bytes, path: Path) -> None:
        """Write a stored result. The writer may keep scratch files beside `path`."""
        from schemas.results import load_result

        chosen = () if self.table is None else (self.table,)
        resolve_name(self.writer)(load_result(blob), path, *chosen)


_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"

# By the value of `?format=`, which is also the file's suffix.
FORMATS = {
    "csv": Format("text/csv", "service.exports.csv:write_csv"),
    "xlsx": Format(_XLSX, "service.exports.xlsx:write_xlsx"),
    "parquet": Format("application/vnd.apache.parquet", "service.exports.parquet:write_parquet"),
}
