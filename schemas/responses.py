"""The shapes of results, for the OpenAPI document. `schemas.results` writes them."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field

from core.indicators.kinds import KINDS
from core.options import EventsAre, Method, Unassessed
from core.reading.ledger import Reason
from schemas.problems import Parted
from schemas.requests.fields import one_of

Key = dict[str, str]
Figures = Annotated[
    list[float | None], Field(description="Null where there is no figure, or it is withheld.")
]


class Shape(BaseModel, defer_build=True):
    """Only described, never filled: its schema is not built until the document is asked for."""


class ResultWarning(BaseModel):
    code: str
    detail: str
    message: Parted = None
    key: Key = Field(description="The node that it is about; `{}` for several, or for all.")
    suggested: dict[str, Any] | None = Field(
        default=None,
        exclude_if=lambda value: value is None,
        description="Fields to add to the request, which would deal with it.",
    )


class Provenance(Shape):
    version: str
    input_sha256: str = Field(description="Empty under `min_events`.")


class Disclosure(Shape):
    """Of the whole job, whatever was selected. A cell is a node's observed count in one period."""

    primary: int = Field(description="The cells that have fewer than `min_events`.")
    secondary: int = Field(description="The further cells that are withheld to protect them.")
    recoverable: int | None = Field(
        description="The primary cells that follow exactly from the counts that are shown. "
        "Null if there are too many to audit."
    )


class LeftOut(BaseModel):
    reason: Reason
    column: str | None = Field(description="The column of `labels`; null for periods and rows.")
    labels: list[str] = Field(description="Up to 200.")
    events: float | None


class Ledger(BaseModel):
    """`read` and all of `left_out` add up to `in_file`. Under `min_events` the numbers are null."""

    in_file: float | None
    read: float | None
    left_out: list[LeftOut]


class Result(Shape):
    levels: list[str]
    ledger: Ledger | None = Field(default=None, description="Absent where no file was read.")
    warnings: list[ResultWarning]
    settings: dict[str, Any] = Field(description="With the same data, it repeats the run.")
    provenance: Provenance
    min_events: float | None = Field(default=None, description="Present if it was asked for.")
    secondary: bool = Field(default=False, description="Present if it was asked for.")
    disclosure: Disclosure | None = Field(default=None, description="Present under `min_events`.")


class Interval(Shape):
    coverage: float
    lower: Figures
    upper: Figures


class NodeForecast(Shape):
    key: Key
    level: str
    method: Method
    point: Figures
    exposure: list[float] = Field(default=[], description="Absent for a count.")
    events: Figures
    intervals: list[Interval]
    span: int = Field(default=1, description="Present in a reconciliation that was sent spans.")
    periods: list[str] = Field(default=[], description="Of a `span` over 1: each run's last.")


class _Forecasts(Result):
    periods: list[str]
    forecasts: list[NodeForecast]


class ReconciliationResult(_Forecasts):
    kind: Literal["reconciliation"]


class ResidualCheck(Shape):
    test: Literal["ljung_box"]
    lags: int
    p_value: float


class ModelMember(Shape):
    family: str
    weight: float
    coefficients: dict[str, float]


class FittedModel(Shape):
    key: Key
    target: Literal["rate", "count", "exposure"] = Field(
        description="What of the node is modelled."
    )
    family: str
    transform: str = Field(description="The scale that it is modelled on.")
    coefficients: dict[str, float]
    fit: dict[str, float] = Field(description="`sigma`; `loglik` and `aicc` where they exist.")
    residual_check: ResidualCheck | None = Field(
        default=None, description="Of the residuals' autocorrelation."
    )
    order: list[int] | None = Field(default=None, description="Of an ARIMA model.")
    seasonal_order: list[int] | None = None
    season_length: int | None = None
    decomposition: str | None = None
    components: list[str] | None = None
    fallback: Literal["failed", "short", "sparse"] | None = Field(
        default=None, description="Why this is not the family that was asked for."
    )
    prior: EventsAre | None = Field(
        default=None, description="The long-run prior that the recent trend gives way to."
    )
    temporal: dict[str, float] | None = Field(
        default=None,
        description="For each coarser span, the weight of its own model in the first one ahead.",
    )
    members: list[ModelMember] | None = Field(
        default=None, description="Of a combination: the models that it averages."
    )


class Calibration(Shape):
    method: Method
    level: str
    factors: list[float] = Field(description="What the spread was multiplied by, per period.")


class IndicatorEstimate(Shape):
    point: Figures
    intervals: list[Interval]


class Probability(Shape):
    """It has one of `below`, `above` and `change`."""

    below: float | None = None
    above: float | None = None
    change: float | None = None
    since: str | None = Field(default=None, description="The period that `change` starts from.")
    values: Figures


class IndicatorHistory(Shape):
    periods: list[str]
    values: Figures
    intervals: list[Interval] = Field(default=[], description="Confidence intervals.")
    unreliable: list[bool | None] = Field(default=[], description="By the limits in `reliable`.")


class IndicatorNowcast(IndicatorEstimate):
    periods: list[str]


class NodeNowcast(Shape):
    """In events. It is the same under every method."""

    key: Key
    level: str
    method: Method
    periods: list[str]
    reported: Figures = Field(description="The events so far.")
    events: IndicatorEstimate = Field(description="The eventual count.")


class NodeIndicator(IndicatorEstimate):
    name: str
    kind: Annotated[str, one_of(KINDS)]
    key: Key
    level: str
    method: Method
    periods: list[str]
    probabilities: list[Probability]
    history: IndicatorHistory
    nowcast: IndicatorNowcast | None = Field(
        default=None, description="Of the spans that hold a period which is still being reported."
    )
    since: str | None = Field(default=None, description="Where the `decomposition` starts.")
    decomposition: dict[str, Figures] | None = Field(
        default=None, description="By part: what it adds to the change, in each period."
    )


class ObservedComparison(Shape):
    ratio: Figures
    difference: Figures


class ComparisonHistory(ObservedComparison):
    periods: list[str]
    ratio_intervals: list[Interval] = Field(default=[], description="Confidence intervals.")
    difference_intervals: list[Interval] = []


class NodeComparison(Shape):
    name: str
    kind: Annotated[str, one_of(KINDS)]
    key: Key
    other: Key = Field(alias="with")
    level: str
    method: Method
    periods: list[str]
    ratio: IndicatorEstimate
    difference: IndicatorEstimate
    higher: Figures = Field(description="The probability that `key` is above `with`.")
    history: ComparisonHistory
    observed: ObservedComparison | None = Field(default=None, description="In an excess job.")


class NodeExcess(NodeIndicator):
    observed: Figures
    excess: IndicatorEstimate = Field(description="Observed minus expected.")
    relative_excess: IndicatorEstimate = Field(description="The same over expected: the P-score.")


class Effect(Shape):
    name: str = Field(description="The regressor's column.")
    key: Key
    level: str
    method: Method
    at: list[float]
    reference: float | None = Field(description="Null if it is an estimate, and withheld.")
    ratio: IndicatorEstimate = Field(
        description="Of the rate, or of a proportion's odds, at each of `at` to that at "
        "`reference`, summed over the lags."
    )
    ahead: Literal["given", "forecast"] = Field(description="The regressor, in the main future.")


class _FittedForecasts(_Forecasts):
    models: list[FittedModel]
    calibration: list[Calibration]
    nowcasts: list[NodeNowcast] = Field(
        default=[], description="Present if some periods are still being reported."
    )
    comparisons: list[NodeComparison] = []
    effects: list[Effect] = Field(default=[], description="Present if there are regressors.")
    dates: list[str] | None = Field(
        default=None, description="Of weeks that were sent as dates: each of `periods` as one."
    )


class _Compared(Shape):
    difference: IndicatorEstimate = Field(
        description="The scenario less the main forecast, path by path, with both taken as true."
    )


class ScenarioForecast(_Compared, NodeForecast):
    pass


class ScenarioIndicator(_Compared, NodeIndicator):
    pass


class ScenarioResult(Shape):
    name: str
    forecasts: list[ScenarioForecast]
    indicators: list[ScenarioIndicator]
    comparisons: list[NodeComparison] = []


class ForecastResult(_FittedForecasts):
    kind: Literal["forecast"]
    indicators: list[NodeIndicator] = []
    scenarios: list[ScenarioResult] = Field(
        default=[], description="Present if any were asked for."
    )
    scenario: str | None = Field(default=None, description="Present if one was picked.")


class Alert(Shape):
    """In events. Under `min_events`, the last three are null beside a withheld forecast."""

    key: Key
    level: str
    method: Method
    period: str
    observed: float = Field(description="The nowcast, while the period is still being reported.")
    expected: float | None
    threshold: float | None = Field(description="The most events that would have raised no alert.")
    p_value: float | None


class NotAssessed(Shape):
    key: Key
    level: str
    period: str
    reason: Unassessed = Field(
        description="`not_observed` is absent or estimated; `too_few_reports` has under a fifth "
        "in; under `no_intervals` the total stands for all nodes."
    )


class ExcessResult(_FittedForecasts):
    kind: Literal["excess"]
    indicators: list[NodeExcess]
    alerts: list[Alert] = []
    not_assessed: list[NotAssessed] = []


class IntervalScore(Shape):
    coverage: float
    score: float
    covered: float


class SummaryScore(Shape):
    method: Method
    level: str
    n: int
    mfe: float
    mafe: float
    rmsfe: float
    rmsfe_pooled: float
    mase: float | None = Field(default=None, description="Absent if no series ever changed.")
    crps: float
    intervals: list[IntervalScore]


class Score(SummaryScore):
    h: int


class IndicatorScore(Score):
    name: str


class IndicatorSummaryScore(SummaryScore):
    name: str


class Ranking(Shape):
    level: str
    metric: str
    methods: list[Method]


class BacktestResult(Result):
    kind: Literal["backtest"]
    origins: list[str]
    scores: list[Score] = Field(description="By method, level and horizon.")
    summary: list[SummaryScore] = Field(
        description="The means over the horizons; `covered` is pooled."
    )
    ranking: list[Ranking] = Field(description="The methods, best first.")
    indicator_scores: list[IndicatorScore] = []
    indicator_summary: list[IndicatorSummaryScore] = []


class NodePaths(Shape):
    key: Key
    method: Method
    values: list[list[float]] = Field(description="Path by horizon.")
    exposure: list[list[float]] = Field(default=[], description="Absent for a count.")
    # Of a projection, whose `values` are its `end`.
    start: list[list[float]] = []
    births: list[list[float]] = []
    deaths: list[list[float]] = []
    net_migration: list[list[float]] = []
    ageing: list[list[float]] = []
    end: list[list[float]] = []


class KeptPaths(Shape):
    paths: list[NodePaths]
