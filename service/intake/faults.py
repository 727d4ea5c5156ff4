"""Pydantic's findings as an `InputError`: the place, the remedy, and never the whole input."""

import re
from collections.abc import Sequence
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

from core.errors import MAX_FAULTS, Fault, InputError
from core.messages import Message, Part, worded
from core.reading.cells.table import escaped, listed, nearest, quoted

Model = TypeVar("Model", bound=BaseModel)

# By the type of pydantic's finding. Any other keeps pydantic's own words.
_RULES = {
    "model_type": "phrase.should_be_object",
    "dict_type": "phrase.should_be_object",
    "list_type": "phrase.should_be_list",
    "string_type": "phrase.should_be_string",
    "string_unicode": "phrase.should_be_unicode",
    "int_type": "phrase.should_be_integer",
    "float_type": "phrase.should_be_number",
    "bool_type": "phrase.should_be_boolean",
    "finite_number": "phrase.should_be_finite",
    "greater_than": "phrase.should_be_above",
    "greater_than_equal": "phrase.should_be_at_least",
    "less_than": "phrase.should_be_below",
    "less_than_equal": "phrase.should_be_at_most",
    "too_short": "phrase.should_have_more_items",
    "too_long": "phrase.should_have_fewer_items",
    "string_too_short": "phrase.should_be_longer",
    "string_too_long": "phrase.should_be_shorter",
    "string_pattern_mismatch": "phrase.should_match",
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
    raise InputError.of(list(by_place.values()))


def _fault(model: type[BaseModel], problem: ErrorDetails, other_fields: Sequence[str]) -> Fault:
    path = [str(step)[:80] for step in problem["loc"] if not _BRANCH.fullmatch(str(step))]
    name = worded("phrase.request_field" if path else "phrase.whole_request", path=".".join(path))
    given, context = problem["input"], problem.get("ctx", {})
    match problem["type"]:
        case "extra_forbidden":
            valid = [*_along(model, path[:-1])[0].model_fields, *(() if path[1:] else other_fields)]
            if hint := nearest(path[-1], valid).lstrip():
                message = worded("invalid_request.misspelt_field", name=name, nearest=hint)
            else:
                message = worded(
                    "invalid_request.unknown_field", name=name, fields=listed(valid, 50)
                )
        case "missing":
            about = _about(model, path) or worded("phrase.add_the_field")
            message = worded("invalid_request.required_field", name=name, about=about)
        case "literal_error":
            choices = context.get("choices") or _inside(_along(model, path)[1].annotation)
            names = [choice for choice in choices if isinstance(choice, str)]
            message = worded(
                "invalid_request.not_a_choice",
                name=name,
                given=_shown(given),
                nearest=nearest(given, names) if isinstance(given, str) else "",
                choices=context["expected"],
            )
        case "value_error":
            error = context["error"].args[0]
            message = worded("invalid_request.by_validator", name=name, error=error)
        case kind:
            plural = "" if context.get("min_length", context.get("max_length")) == 1 else "s"
            message = worded(
                "invalid_request.against_rule",
                name=name,
                given=_shown(given),
                rule=worded(_RULES[kind], s=plural, **context)
                if kind in _RULES
                else problem["msg"],
                about=_about(model, path) or "",
            )
    return Fault("".join(f"/{escaped(step)}" for step in path), message)


def _about(model: type[BaseModel], path: Sequence[str]) -> Message | None:
    """The description of the field that a path ends in, or in an item of."""
    last = next((step for step in reversed(path) if not step.isdigit()), "")
    field = _along(model, path)[0].model_fields.get(last)
    field = field or _along(model, path[:-1])[0].model_fields.get(last)
    if not field or not field.description:
        return None
    pieces = enumerate(field.description.split("`"))
    parts = (Part(f"`{text}`", text) if at % 2 else Part(text) for at, text in pieces)
    return Message("phrase", tuple(parts))


def _shown(value: Any) -> Message | str:
    if isinstance(value, dict):
        return worded("phrase.given_object" if value else "phrase.given_empty_object")
    if isinstance(value, list):
        return worded("phrase.given_list" if value else "phrase.given_empty_list")
    if isinstance(value, str):
        return quoted(value)
    return "null" if value is None else str(value).lower()[:40]


def _along(model: type[BaseModel], path: Sequence[str]) -> tuple[type[BaseModel], FieldInfo]:
    """The innermost model and the innermost field on a path."""
    field = FieldInfo()
    for step in path:
        if step in model.model_fields:
            field = model.model_fields[step]
            types = (it for it in _inside(field.annotation) if isinstance(it, type))
            model = next((it for it in types if issubclass(it, BaseModel)), model)
    return model, field


def _inside(annotation: Any) -> list[Any]:
    """The plain types and the literal values that an annotation is made of."""
    return [it for argument in get_args(annotation) for it in _inside(argument)] or [annotation]
