"""The fields that say how a request's tables are read."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from core.data.timeline import Frequency
from core.reading.layout.marked import blocks_of
from core.reading.periods.column import DateOrder
from core.reading.periods.formats import is_format
from core.reading.recipe import Recipe, ReportedAs, as_tuple
from schemas.requests.fields import ByColumn, LabelList, Labels, Name, Strict, Text

Names = Name | Annotated[list[Name], Field(min_length=1, max_length=3)]


def _checked_range(text: str) -> str:
    if blocks_of(text) is None:
        raise ValueError(
            "it must give the first and the last cell, like A5:M40; or be like A5:M or A5, which "
            "go on to the end. Several that are equally wide are separated by commas"
        )
    return text


def _checked_format(text: str) -> str:
    if not is_format(text):
        raise ValueError(
            "it must have {year}; or {quarter}, {month}, {week}, or {month} and {day}, with or "
            "without {year}; or {day} alone; and each only once. {any} may stand for other text "
            "once, and again at the end"
        )
    return text


Range = Annotated[str, Field(max_length=200), AfterValidator(_checked_range)]
Height = Annotated[int, Field(ge=0, le=10)]
PeriodFormat = Annotated[str, Field(max_length=100), AfterValidator(_checked_format)]
Scale = Annotated[float, Field(ge=1e-9, le=1e9)]


class ColumnNames(Strict):
    period: Names = Field(
        default=Recipe.period[0],
        description='A column, or its parts with the year first: ["year", "month"].',
    )
    events: Name = Field(default=Recipe.events, description="What is counted.")
    exposure: Name = Field(default=Recipe.exposure, description="The denominator.")
    across: Names | None = Field(
        default=None,
        description="For a table with one column of values for each series: a name for the "
        "header's labels, to use in `hierarchy`. For a header of several rows, one name for each.",
    )
    rate: Name | None = Field(
        default=None,
        description="For data without counts: a column of rates, in the unit of `per`. The events "
        "are then computed from the exposure, and `events` is ignored.",
    )

    reported: Name | None = Field(
        default=None, description="The day or the period on which a row's events were reported."
    )
    headings: Names | None = Field(
        default=None,
        description="For blocks of rows under headings: a name for the headings, to use as a "
        "column's. For headings within headings, one name for each level, the outermost first.",
    )

    @property
    def period_parts(self) -> tuple[str, ...]:
        return as_tuple(self.period)


class ReadingSettings(Strict):
    columns: ColumnNames = Field(default=ColumnNames(), description="Their names in the data.")
    filter: ByColumn[LabelList] = Field(default={}, description="The values to keep.")
    exposure_filter: ByColumn[LabelList] = Field(
        default={}, description="Overrides `filter`, column by column, for `exposure_file`."
    )
    first_period: Text | None = Field(default=None, description="The first period to use.")
    last_period: Text | None = Field(default=None, description="The last period to use.")
    reported_as: ReportedAs = Field(
        default=Recipe.reported_as,
        description="A report has what it `added`, or the `cumulative` count as it then stood.",
    )
    as_of: Text | None = Field(
        default=None, description="Later reports are ignored. By default, the last report."
    )
    frequency: Frequency | None = Field(
        default=None, description="By default, that of the periods. Rows of another are set aside."
    )
    date_order: DateOrder | None = Field(
        default=None, description="For dates like 01/02/2020, where the column does not settle it."
    )
    decimal_mark: Literal[".", ","] | None = Field(
        default=None, description="For numbers like 1,234, where the column does not settle it."
    )
    encoding: Name | None = Field(
        default=None, description="Of uploaded text that is not Unicode, such as `cp1250`."
    )
    header_row: int | None = Field(
        default=None, ge=1, le=10_000, description="The row of `file` that names the columns."
    )
    range: Range | None = Field(
        default=None,
        description="The cells of `file` that are the table, with its header: A5:M40. Several "
        "blocks are read as if each stood under the last: A5:M5,A20:M40.",
    )
    header_height: Height | None = Field(
        default=None, description="The rows that the header has, or 0."
    )
    period_format: PeriodFormat | None = Field(
        default=None,
        description="How the periods are written, in cells or in the header: POPEST{year}_CIV.",
    )
    events_scale: Scale = Field(default=1, description="What one event in the file stands for.")
    exposure_scale: Scale = Field(default=1, description="1000 for an exposure in thousands.")
    future_exposure_scale: Scale | None = Field(
        default=None, description="The same, for the projection; by default `exposure_scale`."
    )
    exposure_range: Range | None = Field(
        default=None, description="Like `range`, for `exposure_file`."
    )
    exposure_header_height: Height | None = Field(
        default=None, description="Like `header_height`, for `exposure_file`."
    )
    exposure_period_format: PeriodFormat | None = Field(
        default=None, description="Like `period_format`, for `exposure_file`."
    )
    future_exposure_range: Range | None = Field(
        default=None, description="Like `range`, for `future_exposure_file`."
    )
    future_exposure_header_height: Height | None = Field(
        default=None, description="Like `header_height`, for `future_exposure_file`."
    )
    future_exposure_period_format: PeriodFormat | None = Field(
        default=None, description="Like `period_format`, for `future_exposure_file`."
    )
    sheet: Text | None = Field(
        default=None, description="Of a workbook or a zip archive; by default the one with data."
    )
    exposure_sheet: Text | None = Field(default=None, description="The same, for `exposure_file`.")
    future_exposure_sheet: Text | None = Field(
        default=None, description="The same, for `future_exposure_file`."
    )
    exposure_columns: ByColumn[Names] = Field(
        default={},
        description="What `exposure_file` calls `period`, `exposure`, `across` and the hierarchy's "
        'columns, where that differs: {"period": "Year", "state": "Area"}.',
    )
    future_exposure_columns: ByColumn[Names] = Field(
        default={}, description="The same, for the projection."
    )
    future_exposure_filter: ByColumn[Labels] = Field(
        default={}, description="Overrides `filter` for the projection, as to pick its variant."
    )
    regressor_sheet: Text | None = Field(
        default=None, description="Like `sheet`, for `regressor_file`."
    )
    regressor_range: Range | None = Field(
        default=None, description="Like `range`, for `regressor_file`."
    )
    regressor_header_height: Height | None = Field(
        default=None, description="Like `header_height`, for `regressor_file`."
    )
    regressor_period_format: PeriodFormat | None = Field(
        default=None, description="Like `period_format`, for `regressor_file`."
    )
    regressor_columns: ByColumn[Names] = Field(
        default={}, description="Like `exposure_columns`, for `regressor_file`."
    )
    regressor_filter: ByColumn[Labels] = Field(
        default={}, description="Overrides `filter` for `regressor_file`."
    )
    future_regressors_sheet: Text | None = Field(
        default=None, description="Like `sheet`, for `future_regressors_file`."
    )
    future_regressors_range: Range | None = Field(
        default=None, description="Like `range`, for `future_regressors_file`."
    )
    future_regressors_header_height: Height | None = Field(
        default=None, description="Like `header_height`, for `future_regressors_file`."
    )
    future_regressors_period_format: PeriodFormat | None = Field(
        default=None, description="Like `period_format`, for `future_regressors_file`."
    )
    future_regressors_columns: ByColumn[Names] = Field(
        default={}, description="The same, for the regressors' future values."
    )
    future_regressors_filter: ByColumn[Labels] = Field(
        default={}, description="Overrides `filter` for those, as to pick a variant."
    )
