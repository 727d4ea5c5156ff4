"""The fields that name the regressors, and say how they act."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from core.data.regressors import Shape, Term
from schemas.requests.fields import Name, Strict, distinct

Value = Annotated[float, Field(ge=-1e30, le=1e30)]
Compared = Annotated[list[Value], Field(min_length=1, max_length=100), AfterValidator(distinct)]


class RegressorSpec(Strict):
    column: Annotated[Name, Field(max_length=200)] = Field(
        description="A column of numbers, in the data or in `regressor_file`."
    )
    shape: Shape = Field(default=Term.shape, description="On the scale of log rates, or log odds.")
    lags: int = Field(
        default=Term.lags, ge=0, le=366, description="It acts on so many later periods too."
    )
    at: Compared | None = Field(
        default=None,
        description="The values that `effects` compares with `reference`. By default 1; for a "
        "curve, percentiles.",
    )
    reference: Value | None = Field(
        default=None, description="By default 0; for a curve, each node's lowest point."
    )


class RegressorSettings(Strict):
    regressors: list[RegressorSpec] = Field(
        default=[], max_length=10, description="What acts on the events, such as a law."
    )
    regressors_ahead: Literal["forecast", "actual"] = Field(
        default="forecast",
        description="Of a backtest or an excess job: whether the regressors after the origin are "
        "forecast, or taken as they were. An excess job with regressors must say which.",
    )
