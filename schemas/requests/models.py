"""The fields that choose the models and the intervals."""

from typing import Annotated, Any, Literal, Self, get_args

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from core.messages import worded
from core.options import (
    EXPOSURE_FAMILIES,
    EXPOSURE_MODEL,
    FAMILIES,
    Engine,
    IntervalMethod,
    IntervalOptions,
    ModelOptions,
    TimeSpan,
    Transform,
)
from schemas.requests.fields import Coverage, Strict, distinct, one_of
from schemas.requests.sizes import CHOICES


class _AnyModelSpec(Strict):
    transform: Transform = Field(
        default=ModelOptions.transform,
        description="`auto` is the log of a rate and the logit of a proportion. A count is logged"
        " too, except under `arima`, `ets`, `drift` and `naive`.",
    )
    season_length: int | None = Field(
        default=None, ge=1, le=366, description="By default, that of the periods."
    )
    engine: Engine = Field(default=ModelOptions.engine, description="Of `arima`.")
    max_p: int = Field(
        default=ModelOptions.max_p,
        ge=0,
        le=5,
        description="Of `arima`: the highest autoregressive order.",
    )
    max_d: int = Field(
        default=ModelOptions.max_d, ge=0, le=2, description="Of `arima`: the most differences."
    )
    max_q: int = Field(
        default=ModelOptions.max_q,
        ge=0,
        le=5,
        description="Of `arima`: the highest order of the moving average.",
    )


class ModelSpec(_AnyModelSpec):
    family: Annotated[str, one_of(FAMILIES)] = "auto"


class ExposureModelSpec(_AnyModelSpec):
    family: Annotated[str, one_of(EXPOSURE_FAMILIES)] = "auto"
    max_d: int = Field(default=EXPOSURE_MODEL.max_d, ge=0, le=2)


def _as_spans(given: Any) -> Any:
    """One message for either branch of the union. A lone span stands for a list of it."""
    if given == "auto":
        return given
    spans = given if isinstance(given, list) else [given]
    if not all(span in get_args(TimeSpan) for span in spans):
        raise ValueError(worded("invalid_request.spans_unknown"))
    return distinct(spans)


Temporal = Annotated[Literal["auto"] | list[TimeSpan], BeforeValidator(_as_spans), CHOICES]


class CoverageSpec(Strict):
    coverage: Annotated[list[Coverage], AfterValidator(distinct)] = Field(
        default=[*IntervalOptions.coverage],
        min_length=1,
        max_length=20,
        description="In percent: 80, not 0.8.",
    )


class IntervalSpec(CoverageSpec):
    method: IntervalMethod = Field(
        default=IntervalOptions.method, description="`meboot` is the paper's bootstrap."
    )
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
            raise ValueError(worded("invalid_request.replicates_unused"))
        drawn = 0 if self.method == "none" else self.paths * (self.replicates or 1)
        if self.keep_paths > drawn:
            raise ValueError(
                worded("invalid_request.too_many_kept", kept=self.keep_paths, drawn=drawn)
            )
        return self
