"""What the OpenAPI document cannot learn from the routes, since they take their bodies raw."""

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

_REQUESTS: dict[str, type[BaseModel]] = {
    name: kind.request
    or create_model(f"{name.title()}Request", __base__=(PanelData, kind.settings))
    for name, kind in KINDS.items()
}
_REQUEST_ID = {
    "name": "X-Request-ID",
    "in": "header",
    "description": "Your own name for this call, for the service's log.",
    "schema": {"type": "string"},
}
_REFERENCE = "#/components/schemas/{model}"


def request_body(kind: str, *, required_parts: tuple[str, ...]) -> dict[str, Any]:
    """A route's `openapi_extra`. A kind that has files takes a multipart form too."""
    example = example_request(kind)
    schema = {"$ref": _REFERENCE.format(model=_REQUESTS[kind].__name__)}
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
    # openapi-python-client writes a module that does not import, for a route with two kinds of
    # body and no optional parameter.
    return {"requestBody": {"required": True, "content": content}, "parameters": [_REQUEST_ID]}


def add_referenced_schemas(app: FastAPI) -> None:
    """Have the document define the models that `request_body` and `problems` refer to."""
    generate = app.openapi

    def complete() -> dict[str, Any]:
        document = generate()
        schemas = document["components"]["schemas"]
        if _REQUESTS["forecast"].__name__ not in schemas:
            models: tuple[type[BaseModel], ...] = (*_REQUESTS.values(), Problem)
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
