"""A result or an input as a file. A new format is a module that writes it, and a line here."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Literal, Protocol

# The command line reads this module before its service has pinned NumPy's threads.
if TYPE_CHECKING:
    from core.tables.selection import View

InputTableName = Literal["series", "future_exposure", "regressors", "future_regressors"]
Kept = Mapping[str, Sequence[str]]


class Written(Protocol):
    """A way to make a file of what a job has stored."""

    @property
    def media_type(self) -> str: ...

    def write(self, blob: bytes, path: Path) -> Kept:
        """Gives the job's filter, for the name of the file."""


@dataclass(frozen=True)
class Format:
    media_type: str
    # Named and not imported, so that only the process that writes a file loads its library.
    writer: str
    table: str | None = None
    """The value of `?table=`."""
    view: "View | None" = None
    history: bool = False
    job: str | None = None

    def write(self, blob: bytes, path: Path) -> Kept:
        """Write a stored result. The writer may keep scratch files beside `path`."""
        from schemas.results import load_result
        from service.wording import filter_of

        result = load_result(blob)
        chosen = () if self.table is None else (self.table,)
        shown = self.view(result) if self.view else result
        resolve_name(self.writer)(
            replace(shown, history_rows=self.history, job=self.job), path, *chosen
        )
        return filter_of(result.about | {"settings": result.settings})


@dataclass(frozen=True)
class InputFormat:
    suffix: str  # one of `FORMATS`, or `json`
    table: InputTableName = "series"

    @property
    def media_type(self) -> str:
        return FORMATS[self.suffix].media_type if self.suffix in FORMATS else "application/json"

    def write(self, blob: bytes, path: Path) -> Kept:
        """Write a stored input."""
        from schemas.kinds import load_input
        from service.exports.inputs import input_table, write_request

        job = load_input(blob)
        if self.suffix in FORMATS:
            write_table = resolve_name(f"service.exports.{self.suffix}:write_table")
            write_table(input_table(job, self.table), path)
        else:
            write_request(job, path)
        return job.fields.get("filter") or {}


class ArchiveFormat:
    media_type = "application/octet-stream"

    def write(self, blob: bytes, path: Path) -> Kept:
        from schemas.archives import Archive
        from schemas.packing import unpack

        archive = Archive.load(blob)
        path.write_bytes(archive.without_callback().dump())
        return unpack(archive.result)["settings"].get("filter") or {}


_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"

# By the value of `?format=`, which is also the file's suffix and the name of its module.
FORMATS = {
    "csv": Format("text/csv", "service.exports.csv:write_csv"),
    "xlsx": Format(_XLSX, "service.exports.xlsx:write_xlsx"),
    "parquet": Format("application/vnd.apache.parquet", "service.exports.parquet:write_parquet"),
}
# The other formats always hold it.
WITH_PROVENANCE = FORMATS | {"csv": Format("text/csv", "service.exports.csv:write_with_provenance")}
