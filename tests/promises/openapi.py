"""An OpenAPI document as a set of facts, so that two documents compare as sets.

A fact is a tuple: a place, then what holds there. References are followed and unions are merged,
so a document that only adds to another has all of its facts.
"""

REQUIRED = "is required"


def routes(document):
    found = set()
    for route, operation in _operations(document):
        found.add((route, f"is named {operation['operationId']}"))
        for status, answer in operation["responses"].items():
            found.add((route, status))
            found |= {(route, status, header) for header in answer.get("headers", {})}
            found |= {(route, status, media_type) for media_type in answer.get("content", {})}
    return found


def requests(document):
    """Parameters, and the fields of bodies, with their types and values."""
    found = set()
    for route, operation in _operations(document):
        found.add((route, "exists"))
        for parameter in operation.get("parameters", []):
            place = (route, f"{parameter['in']} {parameter['name']}")
            found |= set(_facts(document, place, parameter["schema"]))
            if parameter.get("required"):
                found.add((*place, REQUIRED))
        body = operation.get("requestBody", {})
        if body.get("required"):
            found.add((route, "body", REQUIRED))
        found |= set(_contents(document, (route,), body))
    return found


def answers(document):
    return {
        fact
        for route, operation in _operations(document)
        for status, answer in operation["responses"].items()
        for fact in _contents(document, (route, status), answer)
    }


def schemas(document):
    """Each schema's name and its own fields: a generated client has a class for each."""
    named = document["components"]["schemas"]
    fields = {(name, field) for name in named for field in named[name].get("properties", {})}
    return {(name,) for name in named} | fields


def lost_from_requests(released, current):
    """What a request may no longer hold. It is no loss that something need not be sent."""
    return {fact for fact in requests(released) - requests(current) if fact[-1] != REQUIRED}


def newly_required(released, current):
    """What must now be sent to a route, or in an object, that could do without it."""
    before = requests(released)
    return {
        fact
        for fact in requests(current) - before
        if fact[-1] == REQUIRED and {(*fact[:-2], "exists"), (*fact[:-2], "is object")} & before
    }


def _operations(document):
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            yield f"{method.upper()} {path}", operation


def _contents(document, place, message):
    for media_type, content in message.get("content", {}).items():
        yield from _facts(document, (*place, media_type), content.get("schema", {}))


def _facts(document, place, schema, within=()):
    if not isinstance(schema, dict):
        return
    yield place
    if (reference := schema.get("$ref")) and reference not in within:
        named = document["components"]["schemas"][reference.rpartition("/")[2]]
        yield from _facts(document, place, named, (*within, reference))
    for choice in (*schema.get("anyOf", []), *schema.get("oneOf", []), *schema.get("allOf", [])):
        yield from _facts(document, place, choice, within)
    if "type" in schema:
        yield (*place, f"is {schema['type']}")
    for value in [schema["const"]] if "const" in schema else schema.get("enum", []):
        yield (*place, f"may be {value!r}")
    for name in schema.get("required", []):
        yield (*place, name, REQUIRED)
    parts = {"[]": schema.get("items"), "{}": schema.get("additionalProperties")}
    for name, part in (parts | schema.get("properties", {})).items():
        yield from _facts(document, (*place, name), part, within)
