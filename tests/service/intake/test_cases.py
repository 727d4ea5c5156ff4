"""The small files of tests/cases, each with the right answer to its validation."""

import json
from pathlib import Path

import pytest

from core.errors import InputError
from tests.service.intake.tables import assert_adds_up, look

FOLDER = Path(__file__).resolve().parents[2] / "cases"
CASES = {
    case["id"]: case
    for case in json.loads((FOLDER / "cases.json").read_text("utf-8"))
    if case["route"] == "/v1/validations"
}


def answer(case):
    """What the validation says, under the keys of a case's `right`."""
    files = {part: (FOLDER / name).read_bytes() for part, name in case["files"].items()}
    try:
        found = look(None, **files, **case["request"] or {})
    except InputError as error:
        return {"code": error.code, "refusal": error.detail, "details": error.detail}
    assert found.problem is None
    assert_adds_up(found)
    return {
        "events": found.totals.events,
        "exposure": found.totals.exposure,
        "periods": [found.periods.first, found.periods.last],
        "nodes": sum(level.nodes for level in found.levels),
        "measure": found.settings["measure"],
        "filtered": list(found.settings["filter"]),
        "codes": [warning.code for warning in found.warnings],
        "details": " ".join(warning.detail for warning in found.warnings),
    }


@pytest.mark.parametrize("name", CASES)
def test_a_case_is_read_rightly(name):
    right, found = dict(CASES[name]["right"]), answer(CASES[name])
    right.pop("why", None)
    sums = [it for it in ("events", "exposure") if it in right]
    if (named := right.pop("or_says", None)) and any(found.get(it) != right[it] for it in sums):
        assert named in found["details"]
        return
    for key, value in right.items():
        if key == "says":
            assert value in found["refusal"]
        elif key in ("warning", "no_warning"):
            assert (value in found["codes"]) == (key == "warning")
        else:
            assert found.get(key) == pytest.approx(value), found["details"]


def test_a_region_without_districts_is_kept_by_the_suggestion_too():
    case = CASES["region_without_districts"]
    found = answer(case | {"request": None})
    assert (found["events"], found["nodes"]) == (case["right"]["events"], case["right"]["nodes"])
