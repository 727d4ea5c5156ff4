"""The fields that say what the analyst knows about the past."""

from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, TypeAdapter, ValidationInfo

from core.data.reports import LONGEST_DELAY
from schemas.requests.fields import Key, Strict, Text
from schemas.requests.sizes import PERIODS


class ShockSpec(Strict):
    first: Text = Field(description="A period, or a year for all its periods.")
    last: Text | None = Field(default=None, description="By default, `first`.")
    key: Key = Field(default={}, description="It holds for the series under this node.")


class BreakSpec(Strict):
    period: Text = Field(description="The first period at the new level.")
    key: Key = Field(default={}, description="It holds for the series under this node.")


def _list_or(single: Any, listed: Any) -> BeforeValidator:
    """Checks a value as the one form that it can be, so that a fault is told once."""
    forms = TypeAdapter(single), TypeAdapter(listed)

    def checked(value: Any, info: ValidationInfo) -> Any:
        return forms[isinstance(value, list)].validate_python(value, context=info.context)

    return BeforeValidator(checked)


def _rising(ends: list[float]) -> list[float]:
    if ends[0] > ends[1]:
        raise ValueError("a range of shares must have the lower one first")
    return ends


_Share = Annotated[float, Field(ge=0.001, le=1)]
_Range = Annotated[list[_Share], Field(min_length=2, max_length=2), AfterValidator(_rising)]
Shares = Annotated[dict[Text, Annotated[_Share | _Range, _list_or(_Share, _Range)]], PERIODS]


class SharesSpec(Strict):
    key: Key = Field(default={}, description="They hold for the series under this node.")
    values: Shares = Field(description="For a period, the share or a range of shares.")


_ByNode = Annotated[list[SharesSpec], Field(max_length=5000)]


class PastSettings(Strict):
    shocks: list[ShockSpec] = Field(
        default=[],
        max_length=1000,
        description="Periods whose events say nothing about the future.",
    )
    breaks: list[BreakSpec] = Field(
        default=[], max_length=1000, description="Periods at which the level may jump for good."
    )
    completeness: Annotated[Shares | _ByNode, _list_or(Shares, _ByNode)] = Field(
        default={},
        description="For a period, the share of its events that has been reported, or a range such "
        "as [0.35, 0.45]. A list gives them by node.",
    )
    max_delay: int | None = Field(
        default=None,
        ge=1,
        le=LONGEST_DELAY,
        description="Of reports: the delays, in periods, that are modelled one by one.",
    )
    event_size: float | None = Field(
        default=None,
        ge=1e-100,
        le=1e100,
        description="What one event adds to `events`. By default it is read from the data.",
    )
