"""The bodies of the POST routes. A request is its settings and its data."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, model_validator

from core.options import ALERT_RATE, EventsAre, Measure, Method, Missing, Options, Proportions
from core.past import Past
from core.procedures import PRESETS
from core.study.procedure import with_preset
from schemas.requests.fields import Columns, Key, Name, Rows, Strict, Text, distinct, one_of
from schemas.requests.futures import FutureSettings
from schemas.requests.hierarchy import HierarchySpec
from schemas.requests.indicators import IndicatorSettings
from schemas.requests.models import (
    CoverageSpec,
    ExposureModelSpec,
    IntervalSpec,
    ModelSpec,
    Temporal,
)
from schemas.requests.past import PastSettings
from schemas.requests.reading import ReadingSettings
from schemas.requests.regressors import RegressorSettings
from schemas.requests.sizes import CHOICES, NODES, PERIODS, Within


class _Reconciling(Strict):
    hierarchy: HierarchySpec
    measure: Measure = Options.measure
    per: float = Field(default=1, ge=1e-12, le=1e12, description="The unit of every rate.")
    methods: Annotated[list[Method], CHOICES, AfterValidator(distinct)] = Field(
        default=[*Options.methods], min_length=1
    )
    middle_level: Name | None = Field(default=None, description="Where `middle_out` starts.")
    split_order: Columns | None = Field(
        default=None,
        description="On a crossed hierarchy, the columns in the order in which `top_down` and "
        "`middle_out` split by them.",
    )
    fixed: Annotated[list[Key], NODES] = Field(
        default=[], description="Nodes that keep their base forecast."
    )
    nonnegative: bool = Options.nonnegative


class JobSettings(Strict):
    """What every kind of job takes."""

    label: str | None = Field(default=None, max_length=200, pattern=r"^[^\x00]*$")
    keep: bool = Field(default=False, description="The job never expires.")
    callback_url: str | None = Field(
        default=None,
        max_length=2000,
        description="Where to POST the job when it ends. Its host must be in the service's "
        "RATECAST_CALLBACK_HOSTS.",
    )


class CommonSettings(JobSettings, _Reconciling):
    pass


class ForecastSettings(
    RegressorSettings,
    FutureSettings,
    IndicatorSettings,
    PastSettings,
    ReadingSettings,
    CommonSettings,
):
    horizon: int = Field(ge=0, description="0 gives a nowcast alone.")
    proportions: Proportions = Field(
        default=Options.proportions, description="How `top_down` and `middle_out` split."
    )
    events_are: EventsAre | None = Field(
        default=None,
        description="`deaths` of all causes, `births` or `other`. It picks the long-run prior. By "
        "default it is found from the rates by age, and is `other` in doubt.",
    )
    model: ModelSpec = ModelSpec()
    exposure_model: ExposureModelSpec = ExposureModelSpec()
    temporal: Temporal = Field(
        default="auto",
        description="The coarser spans at which the models are fitted too, and reconciled with the "
        "periods; `[]` for none. `auto` takes those that help the default model and the excess "
        "baseline.",
    )
    missing: Missing = Past.missing
    suppressed_max: float | None = Field(default=None, ge=0)
    intervals: IntervalSpec = IntervalSpec()
    seed: int = Field(default=Options.seed, ge=0, le=2**53)
    alert_rate: float = Field(
        default=ALERT_RATE,
        ge=1e-6,
        le=0.5,
        description="Of an excess job: the share of a period's alerts that may be false.",
    )
    preset: Annotated[str, one_of(PRESETS)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _apply_preset(cls, given: Any) -> Any:
        return with_preset(given) if isinstance(given, dict) else given


class BacktestSettings(ForecastSettings):
    horizon: int = Field(ge=1)
    first_origin: Text = Field(description="The last training period of the first window.")
    step: int = Field(default=1, ge=1, le=100_000)
    exposure: Literal["forecast", "actual"] = "forecast"


class ExcessSettings(ForecastSettings):
    baseline_end: Text = Field(description="The last period to learn from.")
    horizon: int = Field(default=1, ge=1, description="Leave it out: it is the rest of the data.")


class ReconciliationSettings(CommonSettings):
    periods: Annotated[list[Text], Within("max_horizon")] = Field(min_length=1)
    intervals: CoverageSpec = CoverageSpec()


class PanelData(Strict):
    series: Rows = Field(description="One row per bottom series and period.")
    future_exposure: Rows | None = Field(
        default=None, description="A projection that is used in place of the exposure model."
    )
    regressor_series: Rows | None = Field(
        default=None, description="The regressors that `series` lacks, as in `regressor_file`."
    )
    future_regressors: Rows | None = Field(
        default=None, description="The regressors' values over the horizon, taken as certain."
    )


_ByPeriod = Annotated[list[float], Within("max_horizon")]


class BaseForecast(Strict):
    key: Key
    point: _ByPeriod
    exposure: _ByPeriod | None = None
    residuals: Annotated[list[float], PERIODS] | None = None
    paths: Annotated[list[_ByPeriod], Within("max_values")] | None = None
    span: int = Field(
        default=1,
        ge=1,
        description="Each value is of a run of this many `periods`, from the first.",
    )


class ReconciliationRequest(ReconciliationSettings):
    base: Annotated[list[BaseForecast], Within("max_nodes")] = Field(min_length=1)
