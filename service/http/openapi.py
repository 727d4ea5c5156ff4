"""What the OpenAPI document cannot learn from the routes, since they take their bodies raw."""

from functools import cache
from typing import Any

import orjson
from fastapi import FastAPI
from pydantic import BaseModel, create_model
from pydantic.json_schema import models_json_schema

from schemas.kinds import KINDS
from schemas.problems import Problem
from schemas.requests import PanelData
from service.example import example_request
from service.http.transfers.receiving import JSON, MULTIPART

VALIDATIONS = "/v1/validations"

_REQUEST_ID = {
    "name": "X-Request-ID",
    "in": "header",
    "description": "Your own name for this call, for the service's log.",
    "schema": {"type": "string"},
}
_REFERENCE = "#/components/schemas/{model}"


@cache
def _request(kind: str) -> type[BaseModel]:
    bases = PanelData, KINDS[kind].settings
    return KINDS[kind].request or create_model(f"{kind.title()}Request", __base__=bases)


def _add_body(operation: dict[str, Any], kind: str, required_parts: tuple[str, ...]) -> None:
    """A kind that has files takes a multipart form too."""
    example = example_request(kind)
    schema = {"$ref": _REFERENCE.format(model=_request(kind).__name__)}
    content = {JSON: {"schema": schema, "example": example}}
    if KINDS[kind].files:
        settings = {name: value for name, value in example.items() if name != "series"}
        request = {
            "type": "string",
            "description": "The JSON request, without what the files hold.",
            "examples": [orjson.dumps(settings).decode()],
        }
        files = {
            name: {"type": "string", "format": "binary", "description": description}
            for name, description in KINDS[kind].files.items()
        }
        form = {
            "type": "object",
            "properties": {"request": request, **files},
            "required": list(required_parts),
            "additionalProperties": False,
        }
        content[MULTIPART] = {"schema": form}
    operation["requestBody"] = {"required": True, "content": content}
    # openapi-python-client writes a module that does not import, for a route with two kinds of
    # body and no optional parameter.
    operation.setdefault("parameters", []).append(_REQUEST_ID)


def any_result() -> dict[str, Any]:
    """The schema of a result. As a `response_model`, this union would be built at every start.

    An excess job's result has every field of a forecast's, so only `kind` tells which it is.
    """
    shapes = {name: _REFERENCE.format(model=kind.response.__name__) for name, kind in KINDS.items()}
    return {
        "oneOf": [{"$ref": shape} for shape in shapes.values()],
        "discriminator": {"propertyName": "kind", "mapping": shapes},
        "title": "Response Get Result",
    }


def complete_document(app: FastAPI) -> None:
    """Add the requests' bodies, and the model that `problems` refers to, when it is asked for."""
    generate = app.openapi

    def complete() -> dict[str, Any]:
        document = generate()
        schemas = document["components"]["schemas"]
        if _request("forecast").__name__ not in schemas:
            paths = document["paths"]
            for name, kind in KINDS.items():
                _add_body(paths[kind.route]["post"], name, kind.required_parts)
            _add_body(paths[VALIDATIONS]["post"], "forecast", ("file",))
            models: tuple[type[BaseModel], ...] = (*map(_request, KINDS), Problem)
            _, found = models_json_schema(
                [(model, "validation") for model in models], ref_template=_REFERENCE
            )
            for schema in found["$defs"].values():
                for field in schema.get("properties", {}).values():
                    _describe_default(field)
            schemas.update(found["$defs"] | schemas)
        return document

    app.openapi = complete  # type: ignore[method-assign]


def _describe_default(field: dict[str, Any]) -> None:
    """In words only. A generated client sends every `default` as if the caller had chosen it, and
    so would override `preset`, and whatever else is decided by another field or by the data.
    """
    default, description = field.pop("default", None), field.get("description", "")
    said = any(words in description.lower() for words in ("default", "leave it out"))
    if not (said or default in (None, "", []) or isinstance(default, dict)):
        usual = f"Usually `{orjson.dumps(default).decode()}` if left out."
        field["description"] = f"{description} {usual}".lstrip()
