"""Pydantic's findings as an `InputError`: the place, the remedy, and never the whole input."""

import re
from collections.abc import Iterator, Sequence
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from core.errors import MAX_FAULTS, Fault
from core.reading.cells.table import escaped, listed, nearest, quoted, refusal

Model = TypeVar("Model", bound=BaseModel)

_JSON_WORDS = {
    "model_type": "Input should be an object",
    "dict_type": "Input should be an object",
    "list_type": "Input should be a list, in [ ]",
}
# Pydantic puts the branch of a union that it tried into the location.
_BRANCH = re.compile(r"(?:function-\w+|list|constrained-str)\[.*\]|\[key\]|constrained-str")


def validated(model: type[Model], data: Any, other_fields: Sequence[str] = ()) -> Model:
    """`data` as a model. `other_fields` are valid at its top, and were taken out before."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        found = error.errors(include_url=False)
    # A misspelt field is also a missing one, and the spelling is the cause.
    found.sort(key=lambda problem: problem["type"] != "extra_forbidden")
    by_place: dict[str, Fault] = {}
    for problem in found[: 2 * MAX_FAULTS]:
        fault = _fault(model, problem, other_fields)
        by_place.setdefault(fault.pointer, fault)
    raise refusal("invalid_request", list(by_place.values()))


def _fault(model: type[BaseModel], problem: ErrorDetails, other_fields: Sequence[str]) -> Fault:
    path = [str(step)[:80] for step in problem["loc"] if not _BRANCH.fullmatch(str(step))]
    name = f"`{'.'.join(path)}`" if path else "The request"
    given = problem["input"]
    match problem["type"]:
        case "extra_forbidden":
            valid = [*_model_at(model, path[:-1]).model_fields, *(() if path[1:] else other_fields)]
            remedy = nearest(path[-1], valid) or f" The fields here are {listed(valid, 50)}."
            detail = f"{name} is not a field.{remedy}"
        case "missing":
            field = _model_at(model, path[:-1]).model_fields.get(path[-1])
            detail = f"{name} is required. {(field and field.description) or 'Add it.'}"
        case "literal_error":
            choices = problem["ctx"]["expected"]
            hint = nearest(given, re.findall("'(.*?)'", choices)) if isinstance(given, str) else ""
            detail = f"{name} cannot be {_shown(given)}.{hint} It may be {choices}."
        case "value_error":
            detail = f"{name}: {problem['ctx']['error']}."
        case kind:
            rule = _JSON_WORDS.get(kind, problem["msg"]).replace("Input should", "It should")
            field = _model_at(model, path).model_fields.get(_last_name(path))
            field = field or _model_at(model, path[:-1]).model_fields.get(_last_name(path))
            about = f" {field.description}" if field and field.description else ""
            detail = f"{name} cannot be {_shown(given)}. {rule}.{about}"
    return Fault("".join(f"/{escaped(step)}" for step in path), detail)


def _last_name(path: Sequence[str]) -> str:
    return next((step for step in reversed(path) if not step.isdigit()), "")


def _shown(value: Any) -> str:
    if isinstance(value, dict | list):
        kind = "object" if isinstance(value, dict) else "list"
        return f"this {kind}" if value else f"an empty {kind}"
    if isinstance(value, str):
        return quoted(value)
    return "null" if value is None else str(value).lower()[:40]


def _model_at(model: type[BaseModel], path: Sequence[str]) -> type[BaseModel]:
    """The innermost model on a path."""
    for step in path:
        if field := model.model_fields.get(step):
            model = next(_models_in(field.annotation), model)
    return model


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if arguments := get_args(annotation):
        for argument in arguments:
            yield from _models_in(argument)
    elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
