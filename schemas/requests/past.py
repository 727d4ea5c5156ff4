"""The fields that say what the analyst knows about the past."""

from pydantic import (
    Field,
)

from schemas.requests.fields import Key, Strict, Text


class ShockSpec(Strict):
    first: Text
    last: Text | None = Field(default=None, description="By default, `first`.")
    key: Key = Field(default={}, description="It holds for the series under this node.")


class BreakSpec(Strict):
    period: Text = Field(description="The first period at the new level.")
    key: Key = Field(default={}, description="It holds for the series under this node.")


class PastSettings(Strict):
    shocks: list[ShockSpec] = Field(
        default=[], description="Periods whose events say nothing about the future."
    )
    breaks: list[BreakSpec] = Field(
        default=[], description="Periods at which the level may jump for good."
    )
