"""The pages of routes, requests and results, from the service's OpenAPI document."""

import json
import re
from collections.abc import Iterator
from functools import cache
from typing import Any

from schemas.kinds import KINDS
from scripts.reference.markdown import table
from service.http.app import routed_app

Json = dict[str, Any]

_REQUESTS = """\
# Requests

[The API](api.md) says how to send these. Each field is also a keyword in
[Python](../guide/python.md), and works through `--set` on [the command line](command-line.md)."""
_RESULTS = """\
# Results

These are the service's answers as JSON. [The API](api.md#reading-a-result) says how to read them,
and [Exports](exports.md) has the same as tables. A list of numbers is by period."""
_PLAIN = {"string": "text", "integer": "whole number", "boolean": "true or false"}
_BOUNDS = {"minimum": "from", "exclusiveMinimum": "over", "maximum": "to"} | {
    "exclusiveMaximum": "under"
}


def requests() -> Iterator[str]:
    yield _REQUESTS
    yield from _routes()
    yield from _objects([f"{kind.title()}Request" for kind in KINDS])


def results() -> Iterator[str]:
    yield _RESULTS
    others = ["Job", "Validation", "KeptPaths", "Problem"]
    yield from _objects([*(f"{kind.title()}Result" for kind in KINDS), *others])


@cache
def _document() -> Json:
    return routed_app().openapi()


def _routes() -> Iterator[str]:
    routes, parameters = [], {}
    for path, operations in _document()["paths"].items():
        for verb, operation in operations.items():
            query = [each for each in operation.get("parameters", ()) if each["in"] == "query"]
            names = ", ".join(f"`{each['name']}`" for each in query)
            routes.append((f"`{verb.upper()} {path}`", operation["description"], names))
            for each in query:
                row = f"`{each['name']}`", _kind(each["schema"]), each.get("description", "")
                parameters[row] = None
    yield from ("## Routes", table(["route", "does", "parameters"], routes))
    yield table(["parameter", "takes", "meaning"], sorted(parameters))
    yield "A form has the JSON in its part `request`, and may have these files:"
    parts: dict[tuple[str, str], list[str]] = {}
    for name, kind in KINDS.items():
        for part in kind.files.items():
            parts.setdefault(part, []).append(name)
    rows = ((f"`{part}`", holds, ", ".join(kinds)) for (part, holds), kinds in parts.items())
    yield table(["part", "holds", "jobs"], rows)


def _objects(names: list[str]) -> Iterator[str]:
    """Those, and all that they refer to. One that has all the first's fields shows the others."""
    schemas = _document()["components"]["schemas"]
    common = schemas[names[0]]["properties"]
    for name in names:
        schema = schemas[name]
        fields = schema["properties"]
        referred = re.findall(r"schemas/(\w+)", json.dumps(schema))
        names += [
            inner
            for inner in dict.fromkeys(referred)
            if inner not in names and "properties" in schemas[inner]
        ]
        yield f"## {_title(name)}"
        if "description" in schema:
            yield schema["description"]
        own = {field: about for field, about in fields.items() if about != common.get(field)}
        if name != names[0] and len(fields) - len(own) > len(common) / 2:
            yield f"It is like a {_link(names[0])}, with these fields."
            fields = own
        required = schema.get("required", ()) if name.endswith(("Request", "Spec")) else ()
        rows = (
            (
                f"`{field}`" + (" (required)" if field in required else ""),
                _kind(about),
                about.get("description", ""),
            )
            for field, about in fields.items()
        )
        yield table(["field", "is", "meaning"], rows)


def _title(name: str) -> str:
    words = re.findall("[A-Z][a-z]*", name.removesuffix("Spec"))
    return " ".join(words).capitalize()


def _link(name: str) -> str:
    title = _title(name).lower()
    return f"[{title}](#{title.replace(' ', '-')})"


def _kind(schema: Json) -> str:
    """What a value may be, in words."""
    if name := schema.get("$ref", "").rpartition("/")[2]:
        inner = _document()["components"]["schemas"][name]
        return _link(name) if "properties" in inner else _kind(inner)
    if choices := schema.get("anyOf"):
        kinds = [_kind(choice) for choice in choices if choice.get("type") != "null"]
        # A label may be sent as a number or a truth value too.
        return "text" if kinds == ["text", "number", "true or false"] else "; or ".join(kinds)
    if values := schema.get("enum") or ([schema["const"]] if "const" in schema else []):
        return ", ".join(f"`{str(value).lower()}`" for value in values)
    most = schema.get("maxItems") or schema.get("maxProperties")
    size = f" (up to {most:,})" if most else ""
    if schema.get("type") == "array":
        return f"list{size} of {_kind(schema['items'])}" if "items" in schema else f"list{size}"
    if schema.get("type") == "object":
        values = schema.get("additionalProperties")
        return f"map{size} to {_kind(values)}" if isinstance(values, dict) else f"map{size}"
    bounds = [f"{word} {schema[name]:,.12g}" for name, word in _BOUNDS.items() if name in schema]
    kind = schema.get("type", "anything")
    return " ".join([_PLAIN.get(kind, kind), *bounds])
