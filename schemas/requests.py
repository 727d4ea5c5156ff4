"""The bodies of the POST routes. A request is its settings and its data."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    model_validator,
)

from core.data.timeline import Frequency
from core.options import (
    EXPOSURE_MODEL,
    Engine,
    FamilyName,
    IntervalMethod,
    IntervalOptions,
    Measure,
    Method,
    Missing,
    ModelOptions,
    Options,
    Proportions,
    Transform,
)
from core.reading.cells.table import trim
from core.reading.periods.column import DateOrder
from core.reading.recipe import Recipe


def _as_text(value: Any) -> Any:
    """Labels are text, but JSON clients send `1` for `"1"`."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return str(value).removesuffix(".0")
    return trim(value) if isinstance(value, str) else value


def _distinct(values: list[Any]) -> list[Any]:
    return list(dict.fromkeys(values))


def _whole_if_possible(value: float) -> float:
    return int(value) if value == int(value) else value


Text = Annotated[str, BeforeValidator(_as_text, json_schema_input_type=str | float | bool)]
Name = Annotated[str, Field(min_length=1), BeforeValidator(_as_text)]
Key = dict[Name, Text]
Kind = Literal["forecast", "backtest", "reconciliation"]
Row = dict[str, Any]
Coverage = Annotated[float, Field(ge=1, lt=100), AfterValidator(_whole_if_possible)]


class Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


class HierarchySpec(Strict):
    dimensions: list[Annotated[list[Name], Field(min_length=1)]] = Field(
        description="Dimensions are crossed; the columns inside one are nested, coarse to fine."
    )
    shared_exposure: list[Name] = Field(
        default=[], description="Columns over which the exposure repeats and must not be added."
    )
    totals: dict[Name, list[Text]] = Field(
        default={}, description="For a column, the labels that are published aggregates."
    )
    members: dict[Name, list[Text]] = Field(
        default={}, description="For a column, labels to keep though they look like aggregates."
    )


class ColumnNames(Strict):
    period: Name | Annotated[list[Name], Field(min_length=1, max_length=3)] = Field(
        default=Recipe.period[0],
        description='A column, or its parts with the year first: ["year", "month"].',
    )
    events: Name = Recipe.events
    exposure: Name = Recipe.exposure
    across: Name | None = Field(
        default=None,
        description="For a table with one column of values for each series: a name for the "
        "header's labels, to use in `hierarchy`.",
    )

    @property
    def period_parts(self) -> tuple[str, ...]:
        return (self.period,) if isinstance(self.period, str) else tuple(self.period)


class ModelSpec(Strict):
    family: FamilyName = ModelOptions.family
    transform: Transform = ModelOptions.transform
    season_length: int | None = Field(
        default=None, ge=1, le=366, description="By default, that of the periods."
    )
    engine: Engine = ModelOptions.engine
    max_p: int = Field(default=ModelOptions.max_p, ge=0, le=5)
    max_d: int = Field(default=ModelOptions.max_d, ge=0, le=2)
    max_q: int = Field(default=ModelOptions.max_q, ge=0, le=5)


class ExposureModelSpec(ModelSpec):
    max_d: int = Field(default=EXPOSURE_MODEL.max_d, ge=0, le=2)


class CoverageSpec(Strict):
    coverage: Annotated[list[Coverage], AfterValidator(_distinct)] = Field(
        default=[*IntervalOptions.coverage],
        min_length=1,
        max_length=20,
        description="In percent: 80, not 0.8.",
    )


class IntervalSpec(CoverageSpec):
    method: IntervalMethod = IntervalOptions.method
    paths: int = Field(
        default=IntervalOptions.paths,
        ge=10,
        le=100_000,
        description="For `meboot`: per replicate, 100 by default.",
    )
    replicates: int | None = Field(
        default=None, ge=1, le=10_000, description="For `meboot` only, where it defaults to 100."
    )
    keep_paths: int = Field(
        default=IntervalOptions.keep_paths, ge=0, description="How many paths to store."
    )
    calibrate: bool = Field(
        default=IntervalOptions.calibrate,
        description="Scale `joint` intervals by the errors of earlier origins.",
    )

    @model_validator(mode="after")
    def _resolve(self) -> Self:
        if self.method == "meboot":
            self.replicates = self.replicates or 100
            if "paths" not in self.model_fields_set:
                self.paths = 100
        elif self.replicates is not None:
            raise ValueError('`replicates` needs "method": "meboot". Set that, or leave it out')
        drawn = 0 if self.method == "none" else self.paths * (self.replicates or 1)
        if self.keep_paths > drawn:
            raise ValueError(
                f"`keep_paths` is {self.keep_paths}, but {drawn} paths are drawn. "
                "Keep fewer, or draw more"
            )
        return self


class CommonSettings(Strict):
    hierarchy: HierarchySpec
    measure: Measure = Options.measure
    per: float = Field(default=1, ge=1e-12, le=1e12, description="The unit of every rate.")
    methods: Annotated[list[Method], AfterValidator(_distinct)] = Field(
        default=[*Options.methods], min_length=1
    )
    middle_level: Name | None = Field(default=None, description="Where `middle_out` starts.")
    split_order: list[Name] | None = Field(
        default=None,
        description="On a crossed hierarchy, the columns in the order in which `top_down` and "
        "`middle_out` split by them.",
    )
    fixed: list[Key] = Field(default=[], description="Nodes that keep their base forecast.")
    nonnegative: bool = Options.nonnegative
    label: str | None = Field(default=None, max_length=200, pattern=r"^[^\x00]*$")


_PAPER: dict[str, Any] = {
    "methods": ["base", "bottom_up", "ols", "wls_var"],
    "model": {"family": "arima", "transform": "log"},
    "exposure_model": {"family": "arima", "transform": "log", "max_d": 2},
    "intervals": {"method": "meboot", "coverage": [80]},
}


class ForecastSettings(CommonSettings):
    kind: ClassVar[Kind] = "forecast"

    columns: ColumnNames = ColumnNames()
    filter: dict[Name, list[Text]] = Field(default={}, description="The values to keep.")
    exposure_filter: dict[Name, list[Text]] = Field(
        default={}, description="Overrides `filter`, column by column, for `exposure_file`."
    )
    first_period: Text | None = None
    last_period: Text | None = None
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
    sheet: Text | None = Field(
        default=None, description="Of a workbook or a zip archive; by default the one with data."
    )
    exposure_sheet: Text | None = Field(default=None, description="The same, for `exposure_file`.")
    future_exposure_sheet: Text | None = Field(
        default=None, description="The same, for `future_exposure_file`."
    )
    horizon: int = Field(ge=1)
    proportions: Proportions = Field(
        default=Options.proportions, description="How `top_down` and `middle_out` split."
    )
    model: ModelSpec = ModelSpec()
    exposure_model: ExposureModelSpec = ExposureModelSpec()
    missing: Missing = Options.missing
    suppressed_max: float | None = Field(default=None, ge=0)
    intervals: IntervalSpec = IntervalSpec()
    seed: int = Field(default=Options.seed, ge=0, le=2**53)
    preset: Literal["paper"] | None = None

    @model_validator(mode="before")
    @classmethod
    def _apply_preset(cls, given: Any) -> Any:
        if not isinstance(given, dict) or given.get("preset") != "paper":
            return given
        merged = _PAPER | given
        for name, preset in _PAPER.items():
            if isinstance(preset, dict) and isinstance(merged[name], dict):
                merged[name] = preset | merged[name]
        return merged


class BacktestSettings(ForecastSettings):
    kind: ClassVar[Kind] = "backtest"

    first_origin: Text = Field(description="The last training period of the first window.")
    step: int = Field(default=1, ge=1, le=100_000)
    exposure: Literal["forecast", "actual"] = "forecast"


class ReconciliationSettings(CommonSettings):
    kind: ClassVar[Kind] = "reconciliation"

    periods: list[Text] = Field(min_length=1)
    intervals: CoverageSpec = CoverageSpec()


PANEL_SETTINGS: dict[Kind, type[ForecastSettings]] = {
    settings.kind: settings for settings in (ForecastSettings, BacktestSettings)
}


class PanelData(Strict):
    series: list[Row] = Field(description="One row per bottom series and period.")
    future_exposure: list[Row] | None = Field(
        default=None, description="A projection that is used in place of the exposure model."
    )


class ForecastRequest(PanelData, ForecastSettings):
    pass


class BacktestRequest(PanelData, BacktestSettings):
    pass


class BaseForecast(Strict):
    key: Key
    point: list[float]
    exposure: list[float] | None = None
    residuals: list[float] | None = None
    paths: list[list[float]] | None = None


class ReconciliationRequest(ReconciliationSettings):
    base: list[BaseForecast] = Field(min_length=1)
