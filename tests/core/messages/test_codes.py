"""codes.toml, the catalogue, the service's statuses and the manual's page agree."""

from core.messages import catalogue
from scripts.reference.codes import topics
from service.http.errors import STATUSES

CODES = {code: facts for topic in topics().values() for code, facts in topic.items()}


def test_the_codes_are_those_of_the_catalogue():
    worded = {entry.partition(".")[0] for entry in catalogue()} - {"phrase"}
    assert worded == {code for code, facts in CODES.items() if facts.get("only_in") != "client"}


def test_each_code_stands_once_and_all_its_facts_are_shown():
    assert len(CODES) == sum(map(len, topics().values()))
    for code, facts in CODES.items():
        shown = {"error", "status", "only_in", "remedy"} if "error" in facts else set()
        shown |= {"warning", "suggested"} if "warning" in facts else set()
        assert facts.keys() <= shown, code


def test_the_statuses_are_the_services():
    assert {code: it["status"] for code, it in CODES.items() if "status" in it} == STATUSES
