"""How a request describes its hierarchy."""

from typing import Annotated, Literal

from pydantic import Field

from core.reading.ages.spellings import OLDEST
from schemas.requests.fields import ByColumn, Columns, LabelList, Name, Strict, Text
from schemas.requests.sizes import AGES, COLUMNS, LABELS, Within

YearOfAge = Annotated[int, Field(ge=0, le=OLDEST)]
_Merged = Annotated[list[Text], Field(min_length=1), LABELS]


class HierarchySpec(Strict):
    dimensions: Annotated[
        list[Annotated[list[Name], Field(min_length=1), COLUMNS]], Within("max_levels")
    ] = Field(
        description="Dimensions are crossed; the columns inside one are nested, coarse to fine."
    )
    shared_exposure: Columns = Field(
        default=[], description="Columns over which the exposure repeats and must not be added."
    )
    totals: ByColumn[LabelList] = Field(
        default={}, description="For a column, the labels that are published aggregates."
    )
    members: ByColumn[LabelList] = Field(
        default={}, description="For a column, labels to keep though they look like aggregates."
    )
    age: Literal[False] | Name | None = Field(
        default=None,
        union_mode="left_to_right",  # A name would take false as text.
        description="The column of ages, the finest of its dimension; false for none. "
        "By default it is found from its name and labels.",
    )
    age_starts: Annotated[dict[Text, YearOfAge | None], AGES] = Field(
        default={},
        description="For an age label that cannot be read, its first year of age; "
        "null for an unknown age.",
    )
    open_age: YearOfAge | None = Field(
        default=None, description="Add up all ages from this one, as a member such as 100+."
    )
    merge: ByColumn[Annotated[dict[Text, _Merged], LABELS]] = Field(
        default={},
        description="For a column, a new label and the labels that are added up to make it.",
    )
    rename: ByColumn[Annotated[dict[Text, Name], LABELS]] = Field(
        default={},
        description="For a column, labels and what they are read as, in every file.",
    )
    sum_over: Columns = Field(
        default=[],
        description="Columns of `dimensions` whose labels are added up once they are read, so "
        "that no level has them.",
    )
