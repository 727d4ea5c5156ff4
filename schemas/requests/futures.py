"""The fields that say what the analyst takes the future to be."""

from typing import Annotated

from pydantic import Field

from core.futures.assumptions import SUBJECTS
from schemas.requests.fields import ByColumn, Key, Labels, Name, Rows, Strict, Text, one_of
from schemas.requests.indicators import ControlTotals


class AssumptionSpec(Strict):
    of: Annotated[str, one_of([*SUBJECTS, "net_migration"])] = Field(
        description="`net_migration` is for projections only."
    )
    key: Key = Field(default={}, description="The node; `{}` is the total.")
    values: dict[Text, float] = Field(
        min_length=1,
        max_length=1000,
        description="Year → the value that the node's point passes through, in straight lines.",
    )


Assumptions = Annotated[list[AssumptionSpec], Field(max_length=200)]


class ScenarioSpec(Strict):
    name: Annotated[Name, Field(max_length=100, pattern=r"^[^\x00-\x1f]*$")] = Field(
        description="Unique in the request, and not `main`."
    )
    assumptions: Assumptions = Field(
        default=[], description="Merged with the request's, by `of` and `key`."
    )
    control_totals: ControlTotals | None = Field(
        default=None, description="In place of the request's."
    )
    future_exposure: Rows | None = Field(
        default=None, description="In place of the request's projection, or of its exposure model."
    )
    future_exposure_filter: ByColumn[Labels] | None = Field(
        default=None, description="In place of the request's, as to pick another variant."
    )
    future_regressors: Rows | None = Field(
        default=None,
        description="In place of the request's. The regressors that it lacks are forecast.",
    )


class FutureSettings(Strict):
    assumptions: Assumptions = Field(
        default=[], description="What a forecast's total fertility or life expectancy is to be."
    )
    scenarios: list[ScenarioSpec] = Field(
        default=[],
        max_length=20,
        description="Other futures of a forecast, on the same fits and random draws.",
    )
