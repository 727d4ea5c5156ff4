"""The small files of tests/cases that go to a forecast, each with its right answer."""

import json
from pathlib import Path

import pytest

from tests.core.pipeline.checks import codes
from tests.pipeline import run

FOLDER = Path(__file__).resolve().parents[2] / "cases"
CASES = {
    case["id"]: case
    for case in json.loads((FOLDER / "cases.json").read_text("utf-8"))
    if case["route"] == "/v1/forecasts"
}


@pytest.mark.parametrize("name", CASES)
def test_a_case_is_forecast_rightly(name):
    case, right = CASES[name], CASES[name]["right"]
    request = case["request"] | {"intervals": {"method": "none"}}
    result = run("forecast", request, FOLDER / case["files"]["file"])
    if "warning" in right:
        assert right["warning"] in codes(result)
        return
    points = {it["method"]: it["point"] for it in result["forecasts"] if it["key"] == right["key"]}
    low, high = right["last_point"]
    assert low <= points[right["method"]][-1] <= high
