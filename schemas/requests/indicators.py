"""The fields that ask for indicators, and those that give control totals."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, create_model, model_validator

from core.indicators.indicator import ExposureIs, Indicator, Reliable
from core.indicators.kinds import KINDS
from core.indicators.standards import StandardName
from core.messages import worded
from core.study.indicators import contradictions
from schemas.requests.fields import Key, Name, Strict, Text, one_of
from schemas.requests.sizes import AGES, LEVELS, NODES, PERIODS

Age = Annotated[int, Field(ge=0, le=200)]
_Weight = Annotated[float, Field(ge=0, le=1e15)]
Thresholds = Annotated[list[float], Field(max_length=20)]


class _Compared(Strict):
    key: Key | None = Field(default=None, description="The node to compare.")
    level: Name | None = Field(default=None, description="In place of `key`: each of its nodes.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.key is None) == (self.level is None):
            raise ValueError(worded("invalid_request.key_or_level"))
        return self


# A class cannot spell a field `with`.
_WITH: Any = {"with": (Key, Field(default={}, description="The other node; `{}` is the total."))}
ComparisonSpec: Any = create_model("ComparisonSpec", __base__=_Compared, **_WITH)


class ReliableSpec(Strict):
    events: float = Field(
        default=Reliable.events,
        ge=0,
        le=1e15,
        description="The fewest that a reliable value rests on.",
    )
    population: float = Field(
        default=Reliable.population, ge=0, le=1e15, description="Of life tables, in person-years."
    )


class IndicatorSpec(Strict):
    kind: Annotated[str, one_of(KINDS)] = Field(description="What to compute from each path.")
    name: Annotated[Name, Field(max_length=100)] = Field(
        default="", description="Unique in the request. By default, its `kind`."
    )
    standard: Annotated[StandardName | dict[Text, _Weight] | None, AGES] = Field(
        default=None, description="To standardise by: a name, or age label → weight."
    )
    ages: Annotated[list[Age | None], Field(min_length=2, max_length=2)] | None = Field(
        default=None, description="The first and last year of age; null as the last for no end."
    )
    age: Age = Field(default=0, description="Of `life_expectancy`.")
    until: Age = Field(default=Indicator.until, description="Of `potential_years_of_life_lost`.")
    strata: Annotated[list[Name], Field(max_length=20)] | None = Field(
        default=None,
        description="Of `standardised_ratio`: the columns, beside the ages, that have expected "
        "rates of their own. By default, that of the sexes.",
    )
    over: (
        Literal["year", "quarter", "cumulative"] | Annotated[int, Field(ge=1, le=10_000)] | None
    ) = Field(
        default=None,
        description="`year`, `quarter`, `cumulative`, or a window of that many periods.",
    )
    levels: Annotated[list[Name], Field(min_length=1), LEVELS] | None = Field(
        default=None, description="Such as `total` and `state`. By default, all."
    )
    below: Thresholds = Field(default=[], description="For the probability of a value under each.")
    above: Thresholds = Field(default=[], description="For the probability of a value over each.")
    change: Thresholds = Field(
        default=[], description="-0.1 is at least 10% below the last observed value."
    )
    since: Text | None = Field(
        default=None, description="The period that `change` and `decompose` are measured from."
    )
    compare: list[ComparisonSpec] = Field(
        default=[], max_length=100, description="Pairs of nodes, for their ratio and difference."
    )
    decompose: bool = Field(default=False, description="Split the change into its parts.")

    @model_validator(mode="before")
    @classmethod
    def _complete(cls, given: Any) -> Any:
        if not isinstance(given, dict) or not isinstance(kind := given.get("kind"), str):
            return given
        spelled = kind.replace("standardized_", "standardised_")
        return given | {"kind": spelled, "name": given.get("name") or kind}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if message := next(contradictions(vars(self)), None):
            raise ValueError(message)
        return self


class ControlTotalSpec(Strict):
    key: Key = Field(default={}, description="The node; `{}` is the total.")
    values: Annotated[dict[Text, float], Field(min_length=1), PERIODS] = Field(
        description="Period, or year or quarter of finer data → the node's forecast.",
    )
    of: Literal["point", "events"] = Field(
        default="point",
        description="What the values are. Over a year or a quarter, `point` is in the unit of the "
        "indicator `rate`.",
    )


ControlTotals = Annotated[list[ControlTotalSpec], NODES]


class IndicatorSettings(Strict):
    indicators: list[IndicatorSpec] = Field(
        default=[], max_length=100, description="Such as standardised rates and life expectancy."
    )
    exposure_is: ExposureIs | None = Field(
        default=None,
        description="For indicators. By default `person_years` for annual rates, and found for "
        "others.",
    )
    reliable: ReliableSpec = Field(
        default=ReliableSpec(), description="An observed indicator with less is `unreliable`."
    )
    control_totals: ControlTotals = Field(
        default=[], description="Published figures that a forecast must meet."
    )
