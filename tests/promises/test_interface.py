"""A program written against any release keeps working: add, and never rename.

tests/jobs/test_stored_format.py guards the other promise, that what a release stored opens whole.
"""

import json

import pytest

from tests.promises import interface, openapi

RELEASES = sorted(path.parent.name for path in interface.HERE.glob("*/openapi.json"))


@pytest.fixture(scope="module", params=RELEASES)
def released(request):
    folder = interface.HERE / request.param
    document = json.loads((folder / "openapi.json").read_text())
    return json.loads((folder / "interface.json").read_text()) | {"openapi": document}


@pytest.fixture(scope="module")
def document(service):
    return service.client.get("/openapi.json").json()


@pytest.fixture(scope="module")
def examples(service, released):
    return interface.examples(service, released["openapi"])


@pytest.mark.parametrize("facts", [openapi.routes, openapi.answers, openapi.schemas])
def test_the_document_still_has_its(facts, released, document):
    assert facts(released["openapi"]) - facts(document) == set()


def test_requests_keep_every_parameter_field_type_and_value(released, document):
    assert openapi.lost_from_requests(released["openapi"], document) == set()


def test_requests_need_nothing_more(released, document):
    assert openapi.newly_required(released["openapi"], document) == set()


def test_the_released_examples_give_every_field(released, examples):
    lost = pairs(released["fields"]) - pairs(examples["fields"])
    # Only an ARIMA has an order, and what `auto` chooses may change. No release documented it.
    assert {field for _, field in lost} <= {".models.members.order"}


def test_new_columns_and_sheets_come_last(released, examples):
    before, now = released["columns"], examples["columns"]
    assert {table: now.get(table, [])[: len(before[table])] for table in before} == before


def test_commands_keep_their_flags_and_need_no_more(released):
    now = interface.flags()
    assert released["flags"].keys() - now.keys() == set()
    for command, flags in released["flags"].items():
        assert breaks(flags, now[command]) == set(), command


def test_settings_stay_and_none_becomes_required(released):
    assert breaks(released["settings"], interface.settings()) == set()


def test_codes_stay_in_the_source_and_the_manual_with_their_statuses(released):
    assert released["codes"].items() - interface.codes().items() == set()


def pairs(lists):
    return {(name, item) for name, items in lists.items() for item in items}


def breaks(before, now):
    """Of names with their traits: those that are gone, traits that were lost, and new demands."""
    gone = {(name, "is gone") for name in before.keys() - now.keys()}
    lost = {(name, trait) for name, trait in pairs(before) - pairs(now) if trait != "required"}
    demanded = {(name, trait) for name, trait in pairs(now) - pairs(before) if trait == "required"}
    return gone | lost | demanded
