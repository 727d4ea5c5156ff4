"""The parts of a submission: its JSON, and the tables that came inside it or beside it."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from typing import Any

from core.errors import Fault, InputError, Notice, refused
from core.reading.cells.grid import Grid
from core.reading.cells.table import Table
from core.reading.layout.tidy import find_table
from schemas.archives import Archive, JobsNeeded
from schemas.limits import Limits
from schemas.projections import without_own_defaults
from schemas.requests import ForecastSettings
from service.intake.readers import choose_sheet, json_text, open_sheets
from service.intake.readers.encodings import or_encoding
from service.intake.readers.source import Source
from service.intake.recipes import to_recipe

# Each upload, and the request field that may hold its rows instead.
UPLOADS = {
    "file": "series",
    "exposure_file": None,
    "future_exposure_file": "future_exposure",
    "regressor_file": "regressor_series",
    "future_regressors_file": "future_regressors",
}
ROW_FIELDS = ("series", "future_exposure", "regressor_series", "future_regressors")


class Submission:
    """`fields` is the request without its rows. Reading a table notes its sheets and warnings."""

    def __init__(
        self,
        request: bytes | None,
        uploads: Mapping[str, bytes],
        limits: Limits,
        jobs: Mapping[str, Archive] | None = None,
    ) -> None:
        self.limits = limits
        self.jobs = jobs or {}
        self.uploads = uploads
        self.warnings: list[Notice] = []
        self.sheets: dict[str, list[str]] = {}
        self.chosen_sheets: dict[str, str | None] = {}
        self.tables: dict[str, Table | None] = {}
        # The cells of `file`, if the request marks a range of them.
        self.marked: Grid | None = None
        self._request = request

    @cached_property
    def body(self) -> dict[str, Any]:
        if self.uploads and not (self._request or b"").strip():
            return {}
        body = json_text.load(self._request or b"", self.limits)
        if not isinstance(body, dict):
            raise refused("", "invalid_request.no_object")
        return without_own_defaults(body)

    @property
    def fields(self) -> dict[str, Any]:
        return {name: value for name, value in self.body.items() if name not in ROW_FIELDS}

    @contextmanager
    def minding_the_encoding(self) -> Iterator[None]:
        """A refusal that quotes letters which may be garbled says so."""
        try:
            yield
        except InputError as error:
            if (message := or_encoding(error.message, self.warnings)) == error.message:
                raise
            faults = [
                Fault(it.pointer, or_encoding(it.message, self.warnings)) for it in error.faults
            ]
            raise InputError(message, faults) from None

    def need(self, ids: dict[str, str]) -> None:
        """Have it checked again, unless `jobs` has these. `ids` are by their fields."""
        if lacking := {field: it for field, it in ids.items() if it not in self.jobs}:
            raise JobsNeeded(lacking)

    def source_of(self, upload: str) -> str | None:
        """The upload or the request field that holds one of the tables, if any does."""
        inline = UPLOADS[upload]
        if inline is None or self.body.get(inline) is None:
            return upload if upload in self.uploads else None
        if upload in self.uploads:
            raise refused(
                f"/{inline}", "invalid_request.rows_and_upload", field=inline, upload=upload
            )
        return inline

    def main_table(self, settings: ForecastSettings) -> Table:
        table = self.table("file", settings)
        if table is None:
            raise refused("/series", "invalid_request.nothing_sent")
        return table

    def table(self, upload: str, settings: ForecastSettings) -> Table | None:
        if upload not in self.tables:
            self.tables[upload] = self._read(upload, settings)
        return self.tables[upload]

    def _read(self, upload: str, settings: ForecastSettings) -> Table | None:
        field = self.source_of(upload)
        if field is None:
            return None
        if field in ROW_FIELDS:
            grid = json_text.grid_of(self.body[field], field, self.limits)
            # The parsed rows are by far the largest thing held.
            self.body[field] = ()
        else:
            content = self.uploads[field]
            source = Source(field, content, self.limits, self.warnings, settings.encoding)
            sheet_field = field.removesuffix("file") + "sheet"
            sheets = open_sheets(source)
            self.sheets[field] = [name for name in sheets if name]
            sheet, grid = choose_sheet(sheets, source, getattr(settings, sheet_field))
            self.chosen_sheets[sheet_field] = sheet.strip() or None
            if field == "file" and settings.range and not (grid.named or settings.header_row):
                self.marked = grid
        recipe = to_recipe(settings, self.limits).of(field)
        return find_table(grid, field, self.warnings, recipe)
