"""Alerts, against SciPy and statsmodels, and on counts whose outbreaks are known."""

import numpy as np
import orjson
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests

from core.errors import InputError
from core.evaluate.alerts import Tail, limits
from core.tables.selection import View
from schemas.responses import ExcessResult
from schemas.results import load_result, result_json
from service.cli.alerts import exit_status
from service.exports.table import table_of
from tests.core.surveillance.weeks import counts, request_of, week_labels
from tests.pipeline import run, stored_blobs
from worker.stages import RESULT

WEEKS, BASELINE = week_labels(170), 160
QUICK = {"intervals": {"paths": 300, "calibrate": False}}
EVENTS = counts(1, len(WEEKS), 6, sizes=0)
EVENTS[2, -1] *= 3
EVENTS[5] = np.random.default_rng(0).poisson(0.2, len(WEEKS))
EVENTS[5, -3:] = 8, 0, 30


def excess(events=EVENTS, **fields):
    return run("excess", request_of(events, BASELINE, **QUICK | fields))


def cells(entries):
    return {(it["key"].get("place"), it["period"]) for it in entries}


def as_json(result):
    return orjson.loads(b"".join(result_json(result)))


@pytest.fixture(scope="module")
def stored():
    request = request_of(EVENTS, BASELINE, alert_rate=0.002, **QUICK)
    return load_result(stored_blobs("excess", request)[RESULT])


def test_the_tail_is_a_negative_binomial_or_a_binomial_where_the_variance_is_known():
    many, known = np.arange(0.0, 90), np.array(1e12)
    found = Tail(np.array(20.0), np.array(60.0), known).chance(many)
    np.testing.assert_allclose(found, stats.nbinom.sf(many - 1, 10, 1 / 3), rtol=1e-6)
    found = Tail(np.array(20.0), np.array(16.0), known, np.array(100.0)).chance(many[:60])
    np.testing.assert_allclose(found, stats.binom.sf(many[:60] - 1, 100, 0.2), rtol=1e-6)


def test_the_limit_is_that_of_benjamini_and_hochberg():
    p_values = np.random.default_rng(0).random((40, 30)) ** np.linspace(1, 4, 30)
    found = p_values <= limits(p_values, np.ones(p_values.shape, bool), 0.1)
    wanted = [multipletests(own, 0.1, "fdr_bh")[0] for own in p_values.T]
    assert (wanted == found.T).all()


def test_the_planted_counts_have_alerts_and_the_other_weeks_none(stored):
    result = as_json(stored)
    ExcessResult.model_validate(result)
    planted = {("0002", WEEKS[-1]), ("0005", WEEKS[-1]), ("0005", WEEKS[-3])}
    assert cells(result["alerts"]) - {(None, WEEKS[-1])} == planted
    for alert in result["alerts"]:
        assert alert["expected"] < alert["threshold"] < alert["observed"]
    assert (result["not_assessed"], exit_status(result)) == ([], 3)
    assert table_of(stored, "alerts").rows == len(result["alerts"])


def test_the_threshold_is_the_most_that_raises_no_alert():
    events = EVENTS[2:3].copy()
    alert = excess(events)["alerts"][-1]
    for more, status in ((0, 0), (1, 3)):
        events[0, -1] = alert["threshold"] + more
        assert exit_status(excess(events)) == status


def test_few_quiet_weeks_have_an_alert():
    result = run("excess", request_of(counts(0, 360, 8, extra=0.2), 260, **QUICK))
    assert len({it["period"] for it in result["alerts"]}) <= 7


def test_a_series_that_never_had_an_event_needs_more_than_one_among_many():
    events = np.vstack([counts(0, len(WEEKS), 30), np.zeros((2, len(WEEKS)), int)])
    events[-2:, -1] = 1, 0
    events[-1, -2] = 5
    assert {place for place, _ in cells(excess(events)["alerts"])} & {"0030", "0031"} == {"0031"}


def test_a_proportion_has_alerts_too():
    request = request_of(EVENTS[:3], BASELINE, measure="proportion", **QUICK)
    request["series"] = [it | {"exposure": 400} for it in request["series"]]
    assert ("0002", WEEKS[-1]) in cells(run("excess", request)["alerts"])


def test_what_cannot_be_judged_is_listed_and_never_passes_for_quiet():
    events = EVENTS[:2].astype(object)
    events[1, -1] = None
    for result, reason, places in (
        (excess(events), "not_observed", {None, "0001"}),
        (excess(EVENTS[:1] // 9, completeness={WEEKS[-1]: 0.1}), "too_few_reports", {None, "0000"}),
        (excess(EVENTS[:2], intervals={"method": "none"}), "no_intervals", {None}),
    ):
        last = [it for it in result["not_assessed"] if it["period"] == WEEKS[-1]]
        assert {(it["key"].get("place"), it["reason"]) for it in last} == {
            (place, reason) for place in places
        }
        assert exit_status(result) == 4


@pytest.mark.parametrize("secondary", [False, True])
def test_min_events_leaves_no_alert_on_a_withheld_count(stored, secondary):
    result = as_json(View(min_events=10, secondary=secondary)(stored))
    shown = {(it["key"].get("place"), it["period"]): it for it in result["alerts"]}
    assert ("0005", WEEKS[-3]) not in shown
    rare = shown["0005", WEEKS[-1]]
    assert [rare[it] for it in ("observed", "expected", "threshold", "p_value")] == [
        30,
        *[None] * 3,
    ]


def test_secondary_withholds_the_thresholds_of_a_period_with_a_blank():
    events = np.vstack([EVENTS[:5], np.full((2, len(WEEKS)), 12)])
    events[5, -1] = 3
    whole = load_result(stored_blobs("excess", request_of(events, BASELINE, **QUICK))[RESULT])
    for secondary in (False, True):
        alerts = as_json(View(min_events=10, secondary=secondary)(whole))["alerts"]
        [own] = (it for it in alerts if (it["key"], it["period"]) == ({"place": "0002"}, WEEKS[-1]))
        assert (own["threshold"] is None, own["p_value"] is None) == (secondary, False)


def test_alert_rate_is_refused_in_a_forecast():
    with pytest.raises(InputError, match="for excess jobs only"):
        run("forecast", request_of(EVENTS, horizon=1, alert_rate=0.01))
