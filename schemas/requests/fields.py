"""The types that requests share."""

from collections.abc import Iterable
from typing import Annotated, Any, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    GetPydanticSchema,
)
from pydantic_core.core_schema import literal_schema

from core.reading.cells.table import trim
from schemas.requests.sizes import COLUMNS, LABELS, Within


def _as_text(value: Any) -> Any:
    """Labels are text, but JSON clients send `1` for `"1"`."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return str(value).removesuffix(".0")
    return trim(value) if isinstance(value, str) else value


def one_of(registry: Iterable[str]) -> GetPydanticSchema:
    """Makes a text field take the names in a registry, as a `Literal` of them would."""
    return GetPydanticSchema(lambda *_: literal_schema(list(registry)))


def distinct(values: list[Any]) -> list[Any]:
    return list(dict.fromkeys(values))


Text = Annotated[str, BeforeValidator(_as_text, json_schema_input_type=str | float | bool)]
Name = Annotated[str, Field(min_length=1), BeforeValidator(_as_text)]
Each = TypeVar("Each")
ByColumn = Annotated[dict[Name, Each], COLUMNS]
Columns = Annotated[list[Name], COLUMNS]
Key = ByColumn[Text]
LabelList = Annotated[list[Text], LABELS]
Labels = Annotated[
    list[Text],
    BeforeValidator(
        lambda given: given if isinstance(given, list) else [given],
        json_schema_input_type=list[Text] | Text,
    ),
    LABELS,
]
Row = Annotated[dict[str, Any], Within("max_table_cells")]
Rows = Annotated[list[Row], Within("max_rows")]
Coverage = Annotated[float, Field(ge=1, lt=100)]


class Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)
