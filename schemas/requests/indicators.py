"""The fields that ask for indicators, and those that give control totals."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from core.indicators.indicator import ExposureIs
from core.indicators.kinds import KINDS
from core.indicators.standards import StandardName
from core.study.indicators import contradictions
from schemas.requests.fields import Key, Name, Strict, Text, one_of

Age = Annotated[int, Field(ge=0, le=200)]
Thresholds = Annotated[list[float], Field(max_length=20)]


class IndicatorSpec(Strict):
    kind: Annotated[str, one_of(KINDS)] = Field(description="What to compute from each path.")
    name: Annotated[Name, Field(max_length=100)] = Field(
        default="", description="Unique in the request. By default, its `kind`."
    )
    standard: StandardName | dict[Text, Annotated[float, Field(ge=0, le=1e15)]] | None = Field(
        default=None, description="Of `standardised_rate`: a name, or age label → weight."
    )
    ages: Annotated[list[Age | None], Field(min_length=2, max_length=2)] | None = Field(
        default=None, description="The first and last year of age; null as the last for no end."
    )
    age: Age = Field(default=0, description="Of `life_expectancy`.")
    over: Literal["year", "cumulative"] | Annotated[int, Field(ge=1, le=10_000)] | None = Field(
        default=None, description="`year`, `cumulative`, or a window of that many periods."
    )
    levels: Annotated[list[Name], Field(min_length=1)] | None = None
    below: Thresholds = Field(default=[], description="For the probability of a value under each.")
    above: Thresholds = Field(default=[], description="For the probability of a value over each.")
    change: Thresholds = Field(
        default=[], description="-0.1 is at least 10% below the last observed value."
    )

    @model_validator(mode="before")
    @classmethod
    def _complete(cls, given: Any) -> Any:
        if not isinstance(given, dict) or not isinstance(kind := given.get("kind"), str):
            return given
        spelled = "standardised_rate" if kind == "standardized_rate" else kind
        return given | {"kind": spelled, "name": given.get("name") or kind}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if message := next(contradictions(vars(self)), None):
            raise ValueError(message)
        return self


class ControlTotalSpec(Strict):
    key: Key = Field(default={}, description="The node; `{}` is the total.")
    values: dict[Text, float] = Field(
        min_length=1, description="Period → the node's forecast, in the unit of `point`."
    )


class IndicatorSettings(Strict):
    indicators: list[IndicatorSpec] = Field(default=[], max_length=100)
    exposure_is: ExposureIs | None = Field(
        default=None,
        description="For indicators. By default `population` for sub-annual rates, and else "
        "`person_years`.",
    )
    control_totals: list[ControlTotalSpec] = Field(
        default=[], description="Published figures that a forecast must meet."
    )
