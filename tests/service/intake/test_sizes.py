"""Every list and mapping of every kind of request has a limit, which is stated and kept."""

from functools import cache

import orjson
import pytest
from pydantic import ValidationError

from core.errors import InputError
from schemas.inputs import dump_input
from schemas.kinds import KINDS, load_input
from schemas.limits import Limits
from schemas.packing import pack, unpack
from schemas.requests import PanelData
from service.example import example_request
from service.intake.preparation import prepare

MODELS = [PanelData, *(kind.request or kind.settings for kind in KINDS.values())]
ITEM, ENTRY = "[]", "{}"


def collections(schema, definitions, path=()):
    """The path and the schema of each list, and of each object whose keys are free."""
    if "$ref" in schema:
        schema = definitions[schema["$ref"].rpartition("/")[2]]
    for form in (*schema.get("anyOf", ()), *schema.get("oneOf", ()), *schema.get("allOf", ())):
        yield from collections(form, definitions, path)
    for name, member in schema.get("properties", {}).items():
        yield from collections(member, definitions, (*path, name))
    if schema.get("type") == "array":
        yield path, schema
        yield from collections(schema["items"], definitions, (*path, ITEM))
    elif schema.get("type") == "object" and schema.get("additionalProperties") is not False:
        yield path, schema
        if isinstance(values := schema.get("additionalProperties"), dict):
            yield from collections(values, definitions, (*path, ENTRY))


def collections_of(model):
    schema = model.model_json_schema()
    return list(collections(schema, schema.get("$defs", {})))


def most_of(schema):
    return schema.get("maxItems", schema.get("maxProperties"))


@cache
def overfull(form, count):
    if form == "array":
        return [1 + at / count for at in range(count)]
    return dict.fromkeys(map(str, range(count)), 1)


def holding(path, value):
    for step in reversed(path):
        value = [value] if step == ITEM else {step: value}
    return value


@pytest.mark.parametrize("model", MODELS)
def test_every_list_and_mapping_states_its_limit(model):
    settings = {f"RATECAST_{name.upper()}" for name in Limits.model_fields}
    found = collections_of(model)
    assert found or model is KINDS["revision"].request
    assert not [
        path for path, it in found if most_of(it) is None and it.get("x-limit") not in settings
    ]


@pytest.mark.parametrize("model", MODELS)
def test_one_entry_more_than_stated_is_refused_for_that_reason(model):
    for path, schema in collections_of(model):
        if (most := most_of(schema)) is None:
            continue
        with pytest.raises(ValidationError) as caught:
            model.model_validate(holding(path, overfull(schema["type"], most + 1)))
        said = [it["msg"] for it in caught.value.errors() if it["loc"][0] == path[0]]
        assert any(f"may have {most:,}" in it or f"at most {most} " in it for it in said), path


def prepared(kind, **fields):
    return prepare(kind, orjson.dumps(example_request(kind) | fields), {}, Limits())


def test_a_refusal_names_the_place_and_the_limit():
    with pytest.raises(InputError) as caught:
        prepared("forecast", indicators=[{"kind": "rate", "levels": ["total"] * 10_001}])
    [fault] = caught.value.faults
    assert fault.pointer == "/indicators/0/levels"
    assert "it has 10,001 entries, and may have 10,000" in str(fault.message)


@pytest.mark.parametrize(
    ("kind", "field", "limit"),
    [
        ("forecast", "series", "max_rows"),
        ("projection", "series", "max_rows"),
        ("forecast", "series", "max_table_cells"),
        ("reconciliation", "hierarchy", "max_levels"),
        ("reconciliation", "periods", "max_horizon"),
        ("reconciliation", "base", "max_nodes"),
    ],
)
def test_data_are_limited_by_the_setting_that_is_stated(kind, field, limit):
    model = KINDS[kind].request or PanelData
    stated = {it.get("x-limit") for path, it in collections_of(model) if path[0] == field}
    name = f"RATECAST_{limit.upper()}"
    assert name in stated
    with pytest.raises(InputError, match=name):
        prepare(kind, orjson.dumps(example_request(kind)), {}, Limits(**{limit: 1}))


def test_a_stored_job_opens_whatever_the_length_of_its_lists():
    stored = unpack(dump_input(prepared("forecast")))
    stored["settings"]["split_order"] = ["region"] * 1001
    assert len(load_input(pack(stored)).settings.split_order) == 1001
