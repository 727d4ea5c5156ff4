"""The answer to a validation: how a request's data were read."""

from typing import Any, Literal

from pydantic import BaseModel, Field

from core.data.timeline import Frequency
from core.reading.suggest.profile import Content
from schemas.problems import Parted, Problem
from schemas.responses import Ledger, ResultWarning

ColumnRole = Literal[
    "period", "events", "exposure", "hierarchy", "filter", "unused", "regressor", "reported"
]


class PeriodsRead(BaseModel):
    first: str
    last: str
    frequency: Frequency
    count: int


class LevelRead(BaseModel):
    name: str
    nodes: int


class TotalsRead(BaseModel):
    events: float
    exposure: float | None = Field(description="Each population once. Null for a count.")


class ColumnFound(BaseModel):
    name: str
    role: ColumnRole = Field(description="Under the request, or under the suggested one.")
    content: Content = Field(description="What nearly all of its cells can be read as.")
    distinct: int
    blank: int
    values: list[str] = Field(description="A few values; up to 200 labels are all given.")


class TableFound(BaseModel):
    layout: Literal["long", "periods_across"] = Field(
        description="With periods across, the last two columns are the header's periods and the "
        "cells' values, and a request needs no `columns`."
    )
    sheet: str | None
    header_row: int | None = Field(description="Null for a format that names its columns.")
    first_row: int
    last_row: int = Field(description="What follows it was left out as a footer.")
    preview: list[list[str]] = Field(description="The first rows, with a cell for each column.")


class CellsFound(BaseModel):
    rows: list[int] = Field(description="The numbers of the first and the last rows.")
    columns: list[int] = Field(description="The same for the columns, from 1.")
    texts: list[list[str]] = Field(description="For each of those rows, its cells.")


class ReadingWarning(ResultWarning):
    """As in a result."""


class SuggestionDoubt(BaseModel):
    detail: str
    settled_by: list[str] = Field(description="Giving any one of these fields decides the matter.")
    message: Parted = None


class Validation(BaseModel):
    """The fields that describe the panel are null or empty only where there is a `problem`."""

    periods: PeriodsRead | None = None
    levels: list[LevelRead] = []
    totals: TotalsRead | None = Field(default=None, description="Over the bottom cells read.")
    ledger: Ledger | None = None
    missing_cells: int | None = Field(default=None, description="Bottom cells with a gap.")
    columns: list[ColumnFound] = []
    table: TableFound | None = None
    cells: CellsFound | None = Field(
        default=None, description="If the request has a `range`: the whole sheet, to choose one."
    )
    sheets: list[str] = Field(default=[], description="Of a workbook, or the files of a zip.")
    warnings: list[ReadingWarning] = []
    estimated_seconds: float | None = Field(default=None, description="Of processor time.")
    settings: dict[str, Any] | None = Field(default=None, description="Every default resolved.")
    suggested: dict[str, Any] | None = Field(
        default=None, description="For data sent without a hierarchy and a horizon: a request."
    )
    problem: Problem | None = Field(
        default=None,
        description="For such data: why no request is suggested, or why it is refused.",
    )
    doubts: list[SuggestionDoubt] = Field(
        default=[], description="Why the suggested request should not be run unread."
    )
