"""The fields that say what the analyst knows about the past."""

from typing import Annotated

from pydantic import Field

from schemas.requests.fields import Key, Strict, Text


class ShockSpec(Strict):
    first: Text = Field(description="A period, or a year for all its periods.")
    last: Text | None = Field(default=None, description="By default, `first`.")
    key: Key = Field(default={}, description="It holds for the series under this node.")


class BreakSpec(Strict):
    period: Text = Field(description="The first period at the new level.")
    key: Key = Field(default={}, description="It holds for the series under this node.")


class PastSettings(Strict):
    shocks: list[ShockSpec] = Field(
        default=[],
        max_length=1000,
        description="Periods whose events say nothing about the future.",
    )
    breaks: list[BreakSpec] = Field(
        default=[], max_length=1000, description="Periods at which the level may jump for good."
    )
    completeness: dict[Text, Annotated[float, Field(ge=0.001, le=1)]] = Field(
        default={}, description="For a period, the share of its events that has been reported."
    )
    event_size: float | None = Field(
        default=None,
        ge=1e-100,
        le=1e100,
        description="What one event adds to `events`. By default it is read from the data.",
    )
