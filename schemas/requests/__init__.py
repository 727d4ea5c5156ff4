"""The bodies of the POST routes. A request is its settings and its data."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, ConfigDict, Field, model_validator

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
    hierarchy: HierarchySpec = Field(description="The columns that the series are grouped by.")
    measure: Measure = Field(default=Options.measure, description="A `count` has no exposure.")
    per: float = Field(default=1, ge=1e-12, le=1e12, description="The unit of every rate.")
    methods: Annotated[list[Method], CHOICES, AfterValidator(distinct)] = Field(
        default=[*Options.methods], min_length=1, description="The ways to make the levels agree."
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
    nonnegative: bool = Field(
        default=Options.nonnegative, description="No point or path goes below zero."
    )


class JobSettings(Strict):
    """What every kind of job takes."""

    # Each kind's schema is built on its first use: a command runs one kind, and the API none.
    model_config = ConfigDict(defer_build=True)

    label: str | None = Field(
        default=None,
        max_length=200,
        pattern=r"^[^\x00]*$",
        description="Your name for the job, and the report's title.",
    )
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
    model: ModelSpec = Field(default=ModelSpec(), description="Of the rates or the counts.")
    exposure_model: ExposureModelSpec = Field(
        default=ExposureModelSpec(), description="Of the exposure, where it is not given."
    )
    temporal: Temporal = Field(
        default="auto",
        description="The coarser spans at which the models are fitted too, and reconciled with the "
        "periods; `[]` for none. `auto` takes those that help the default model and the excess "
        "baseline.",
    )
    missing: Missing = Field(default=Past.missing, description="What a missing count is.")
    suppressed_max: float | None = Field(
        default=None, ge=0, description="The most events that a gap can hide."
    )
    intervals: IntervalSpec = IntervalSpec()
    seed: int = Field(default=Options.seed, ge=0, le=2**53, description="Of the simulated paths.")
    alert_rate: float = Field(
        default=ALERT_RATE,
        ge=1e-6,
        le=0.5,
        description="Of an excess job: the share of a period's alerts that may be false.",
    )
    preset: Annotated[str, one_of(PRESETS)] | None = Field(
        default=None, description="The settings of Shang (2017). Other fields override them."
    )

    @model_validator(mode="before")
    @classmethod
    def _apply_preset(cls, given: Any) -> Any:
        return with_preset(given) if isinstance(given, dict) else given


class BacktestSettings(ForecastSettings):
    horizon: int = Field(ge=1, description="The periods ahead.")
    first_origin: Text = Field(description="The last training period of the first window.")
    step: int = Field(default=1, ge=1, le=100_000, description="The periods between origins.")
    exposure: Literal["forecast", "actual"] = Field(
        default="forecast", description="`actual` takes the later exposure as known."
    )


class ExcessSettings(ForecastSettings):
    baseline_end: Text = Field(description="The last period to learn from.")
    horizon: int = Field(default=1, ge=1, description="Leave it out: it is the rest of the data.")


class ReconciliationSettings(CommonSettings):
    periods: Annotated[list[Text], Within("max_horizon")] = Field(
        min_length=1, description="Their labels."
    )
    intervals: CoverageSpec = CoverageSpec()


class PanelData(Strict, defer_build=True):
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
    point: _ByPeriod = Field(description="By period, in the unit of `per`.")
    exposure: _ByPeriod | None = Field(
        default=None, description="Needed on the bottom nodes of a rate."
    )
    residuals: Annotated[list[float], PERIODS] | None = Field(
        default=None,
        description="For `wls_var` and the `mint` methods: one-step errors in the unit of "
        "`point`, aligned at their ends.",
    )
    paths: Annotated[list[_ByPeriod], Within("max_values")] | None = Field(
        default=None,
        description="For intervals: path by period, equally many for every node. They are "
        "reconciled as they stand.",
    )
    span: int = Field(
        default=1,
        ge=1,
        description="Each value is of a run of this many `periods`, from the first.",
    )


class ReconciliationRequest(ReconciliationSettings):
    base: Annotated[list[BaseForecast], Within("max_nodes")] = Field(
        min_length=1, description="The forecasts, with an entry for every node."
    )
