"""How a request describes its hierarchy."""

from typing import Annotated

from pydantic import (
    Field,
)

from schemas.requests.fields import Name, Strict, Text


class HierarchySpec(Strict):
    dimensions: list[Annotated[list[Name], Field(min_length=1)]] = Field(
        description="Dimensions are crossed; the columns inside one are nested, coarse to fine."
    )
    shared_exposure: list[Name] = Field(
        default=[], description="Columns over which the exposure repeats and must not be added."
    )
    totals: dict[Name, list[Text]] = Field(
        default={}, description="For a column, the labels that are published aggregates."
    )
    members: dict[Name, list[Text]] = Field(
        default={}, description="For a column, labels to keep though they look like aggregates."
    )
