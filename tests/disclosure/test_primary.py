"""Ways in which `min_events` alone once gave a small count away, or hid too much."""

import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from core.errors import Notice
from core.messages import worded
from core.tables.selection import View
from service.report.document import write_report
from service.report.payload import payload
from tests.disclosure.jobs import QUICK, as_json, result_of
from tests.disclosure.reader import decoded
from tests.disclosure.test_secondary import by_area, steady

CASES = Path(__file__).resolve().parents[1] / "cases" / "requests"
WITHHELD = View(min_events=10)


def case(name, kind="forecast", **fields):
    request = json.loads((CASES / f"min_events_{name}.json").read_text("utf-8"))["request"]
    return result_of(kind, request | QUICK | fields)


def test_ages_that_have_no_weight_do_not_count_towards_the_limit():
    entries = as_json(WITHHELD(case("zero_weight_standard")))["indicators"]
    assert [{*it["history"]["values"], *it["point"]} for it in entries] == [{None}]


def test_the_digest_of_the_data_is_not_shown(tmp_path):
    whole = case("digest")
    assert as_json(WITHHELD(whole))["provenance"] == whole.provenance | {"input_sha256": ""}
    write_report(WITHHELD(whole), tmp_path / "report.html")
    assert whole.provenance["input_sha256"] not in (tmp_path / "report.html").read_text("utf-8")


def test_running_sums_do_not_fill_the_blanks_of_their_periods():
    entries = as_json(WITHHELD(case("excess_cumulative", "excess")))["indicators"]
    observed = {entry["name"]: entry["observed"] for entry in entries}
    assert observed["period"] == pytest.approx([14, None, 15, None, 16])
    assert observed["cumulative"] == pytest.approx([14, None, None, None, None])


@pytest.mark.parametrize("family", ["naive", "drift", "arima"])
def test_a_forecast_that_carries_a_small_count_forward_is_withheld(family):
    whole = case("naive_completeness", model={"family": family}, indicators=[{"kind": "events"}])
    assert min(as_json(whole)["forecasts"][0]["point"]) > 10
    shown = as_json(WITHHELD(whole))
    assert shown["forecasts"][0]["point"] == shown["indicators"][0]["point"] == [None, None]
    assert "base" not in payload(WITHHELD(whole))["arrays"]


def test_a_drift_carries_the_first_count_too_and_no_other():
    events = steady(20, 30, 400)
    events[0, 0] = events[1, 4] = 3
    shown = as_json(WITHHELD(by_area(events, model={"family": "drift"})))
    assert [it["point"][0] is None for it in shown["forecasts"]] == [False, True, False, False]


def test_neither_a_model_nor_a_warning_names_a_series_of_zeros():
    events = steady(0, 0, 400)
    events[0], events[1] = 0, [1, 0, 0, 2, 0, 0, 1, 0, 0, 0]
    whole = by_area(events, model={"family": "arima", "transform": "log"})
    told = json.dumps(as_json(whole))
    assert ('"constant"' in told, "sparse_series" in told, '"sparse"' in told) == (True,) * 3
    shown = as_json(WITHHELD(whole))
    bare = {"target": "count", "family": "arima", "transform": "log", "coefficients": {}, "fit": {}}
    assert [it | {"key": {}} for it in shown["models"][1:3]] == [bare | {"key": {}}] * 2
    [warning] = (it for it in shown["warnings"] if it["code"] == "sparse_series")
    assert "too many zeros" in warning["detail"]
    assert "area" not in json.dumps(warning)


def test_the_report_says_how_many_blanks_follow_by_subtraction(tmp_path):
    events = steady(20, 30, 400)
    events[0, [4, 6]], events[1, 6] = 3, 2
    write_report(WITHHELD(by_area(events)), tmp_path / "report.html")
    note = re.search(
        r'id="disclosure">(.*?)</p>', (tmp_path / "report.html").read_text("utf-8"), re.S
    )
    assert re.search(r"withheld \(3\).*Of these, 1 can be worked out", note[1], re.S)


def test_estimates_keep_their_marks():
    events = steady(12, 30, 400)
    events[0, 4] = np.nan
    whole = by_area(events, suppressed_max=9)
    before, after = (
        decoded(payload(it)["arrays"])["estimates"].reshape(4, -1)
        for it in (whole, WITHHELD(whole))
    )
    assert (before[:, 4].tolist(), after[:, 4].tolist()) == ([1, 2, 0, 0], [1, 0, 0, 0])


def test_a_warning_keeps_all_but_its_counts():
    step = worded("unusual_periods.step", when="In 2004", subject="the rate", size="37% above")
    notices = [
        Notice(step, {}, {"breaks": [{"period": "2004"}]}),
        Notice(worded("gaps_may_be_suppressed.floor", most=7), {}, {"suppressed_max": 7}),
        Notice(worded("unknown_age.kept", column="age", labels="Not stated")),
    ]
    stored_by_1_1 = {"code": step.code, "detail": str(step), "key": {}}
    warnings = [*(it.as_json() for it in notices), stored_by_1_1]
    whole = replace(by_area(steady(20, 30, 400)), warnings=warnings)
    advised, floor, unknown, old = WITHHELD(whole).warnings
    assert advised["detail"] == str(step).replace("37% above", "[withheld]")
    assert advised["suggested"] == notices[0].suggested
    assert "7" not in json.dumps(floor)
    assert unknown == warnings[2]
    assert (old["code"], "37" in json.dumps(old)) == (step.code, False)
    strict = replace(WITHHELD, secondary=True)(whole).warnings[0]
    assert ("2004" in json.dumps(strict), "`breaks`" in strict["detail"]) == (False, True)
