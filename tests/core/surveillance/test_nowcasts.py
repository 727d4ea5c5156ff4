"""Nowcasts from report dates and from stated shares, on counts whose outcome is known."""

import numpy as np
import orjson
import pandas as pd
import pytest

from core.errors import InputError
from core.tables.selection import View
from schemas.limits import Limits
from schemas.responses import ExcessResult, ForecastResult
from schemas.results import load_result, result_json
from service.cli.alerts import exit_status
from service.exports.repeating import request_json
from service.exports.table import table_of
from service.intake.archives import of_forecast
from service.intake.preparation import prepare, validate
from tests.core.surveillance.weeks import (
    counts,
    daily_reports,
    late_request,
    reports_of,
    request_of,
    week_labels,
)
from tests.disclosure.reader import Reader
from tests.pipeline import run, stored_blobs
from tests.revisions.jobs import archive
from worker.stages import RESULT

WEEKS, DELAYS = week_labels(40), [0.3, 0.4, 0.2, 0.1]
EVENTS = counts(0, 40, 3, mean=400, sizes=0, season=0)
ROWS = reports_of(EVENTS, DELAYS)
SO_FAR = ROWS[ROWS.reported <= WEEKS[-1]]
NAIVE = {"model": {"family": "naive"}, "intervals": {"paths": 400, "calibrate": False}}


def nowcast(rows=SO_FAR, **fields):
    return run("forecast", late_request(rows, **{"horizon": 0} | fields))


def points(result):
    return np.array([it["events"]["point"] for it in result["nowcasts"]])


def width(estimate, at=-1):
    return estimate["intervals"][0]["upper"][at] - estimate["intervals"][0]["lower"][at]


def numbers(result):
    return {name: result[name] for name in ("nowcasts", "forecasts", "indicators")}


def stored(kind, request):
    return load_result(stored_blobs(kind, request)[RESULT])


def shown(result, **view):
    return orjson.loads(b"".join(result_json(View(**view)(result))))


@pytest.fixture(scope="module")
def plain():
    return nowcast(indicators=[{"kind": "events", "over": 4}])


def test_a_nowcast_adds_up_and_holds_the_eventual_counts(plain):
    ForecastResult.model_validate(plain)
    assert (plain["periods"], plain["warnings"]) == ([], [])
    assert (plain["settings"]["as_of"], plain["settings"]["max_delay"]) == (WEEKS[-1], 3)
    found = points(plain)
    np.testing.assert_allclose(found[0], found[1:].sum(axis=0))
    reported = SO_FAR.groupby(["place", "period"]).events.sum().unstack().to_numpy()[:, -4:]
    for entry, so_far, truth in zip(plain["nowcasts"][1:], reported, EVENTS[:, -4:], strict=True):
        band = entry["events"]["intervals"][1]
        assert (entry["periods"], entry["reported"]) == (WEEKS[-4:], so_far.tolist())
        assert np.all(np.diff([so_far, band["lower"], truth, band["upper"]], axis=0) >= 0)
        assert width(entry["events"]) < 0.3 * truth[-1]


def test_an_indicator_has_the_nowcast_of_its_spans_and_wider_confidence_intervals(plain):
    total, history = plain["indicators"][0]["nowcast"], plain["indicators"][0]["history"]
    assert total["periods"] == WEEKS[-4:]
    assert total["point"][-1] == pytest.approx(points(plain)[0].sum())
    assert width(total) > width(plain["nowcasts"][0]["events"]) > width(total, 1) > 0
    of_a_count = 2 * 1.2816 * np.sqrt(total["point"][-1])
    assert width(history) == pytest.approx(np.hypot(of_a_count, width(total)), rel=0.03)


def test_no_report_after_as_of_changes_a_number():
    later = ROWS[ROWS.reported > WEEKS[-1]]
    others = [
        later.assign(events=-99_999),
        later.assign(place="new"),
        later.assign(period="2019-W30"),
    ]
    rows = pd.concat([SO_FAR, *others])
    fields = {"horizon": 2, "as_of": WEEKS[-1], "intervals": {"paths": 100}}
    found, wanted = (nowcast(it, **fields) for it in (rows, SO_FAR))
    assert numbers(found) == numbers(wanted)
    assert [it["code"] for it in found["warnings"]][:1] == ["periods_left_out"]
    assert found["provenance"] == wanted["provenance"]


def test_running_totals_and_days_and_any_order_give_the_same_nowcast(plain):
    totals = SO_FAR.assign(events=SO_FAR.groupby(["place", "period"]).events.cumsum())
    fridays = pd.to_datetime(SO_FAR.reported + "-5", format="%G-W%V-%u").dt.strftime("%d.%m.%Y")
    for rows, fields in (
        (totals.sample(frac=1, random_state=0), {"reported_as": "cumulative"}),
        (SO_FAR.assign(reported=fridays), {}),
    ):
        result = nowcast(rows, **fields)
        assert result["nowcasts"] == plain["nowcasts"]
        assert result["ledger"]["in_file"] == SO_FAR.events.sum()
    assert [it["code"] for it in nowcast(totals)["warnings"]] == ["reports_may_be_cumulative"]


def test_a_backtest_forecasts_from_what_had_been_reported():
    fields = {"horizon": 1, "model": {"family": "naive"}, "intervals": {"method": "none"}}
    scores = run("backtest", late_request(SO_FAR, first_origin=WEEKS[29], step=9, **fields))
    then = nowcast(as_of=WEEKS[29], **fields)["forecasts"][0]["point"][0]
    # The second origin's outcome is still being reported, and is not scored.
    assert scores["origins"] == [WEEKS[29], WEEKS[38]]
    assert scores["scores"][0]["n"] == 1
    assert scores["scores"][0]["mafe"] == pytest.approx(abs(then - EVENTS[:, 30].sum()))


def test_a_small_series_takes_its_parents_delays_and_a_large_one_keeps_its_own():
    events = np.vstack([np.full((2, 40), 2000), np.full((1, 40), 2000)])
    rows = reports_of(events, lambda at, _: [0.1, 0.2, 0.3, 0.4] if at == 2 else DELAYS)
    new = pd.DataFrame([("new", WEEKS[-1], WEEKS[-1], 30)], columns=rows.columns)
    found = points(nowcast(pd.concat([rows, new]), as_of=WEEKS[-1], missing="zero"))[1:, -1]
    np.testing.assert_allclose(found[:3], 2000, rtol=0.05)
    assert 50 < found[3] < 30 / 0.2


def test_it_follows_delays_that_change():
    rows = reports_of(np.full((1, 80), 1000), lambda _, at: DELAYS if at < 55 else [0.7, 0.3, 0, 0])
    assert points(nowcast(rows, as_of=week_labels(80)[-1]))[0, -1] == pytest.approx(1000, rel=0.08)


def test_a_backlog_is_not_expected_again():
    events = np.vstack([np.full((3, 30), 3000), np.full((1, 30), 600)])
    rows = reports_of(events, DELAYS)
    held = (rows.place == "0003") & (rows.period != rows.reported) & (rows.reported < WEEKS[28])
    rows = rows.assign(reported=rows.reported.mask(held, WEEKS[28])).query("reported >= @WEEKS[25]")
    first = reports_of(events, DELAYS)[~held].query("reported < @WEEKS[25]")
    rows = pd.concat([rows, first.assign(reported=WEEKS[25])])
    rows = rows.groupby(["place", "period", "reported"], as_index=False).sum()
    assert points(nowcast(rows, as_of=WEEKS[29]))[-1].max() < 2 * 600


def test_corrections_take_a_nowcast_below_what_was_reported():
    first = reports_of(EVENTS, [1.0])
    back = reports_of(EVENTS // 10, [0.0, 0.0, 1.0]).query("events > 0").eval("events = -events")
    total = nowcast(pd.concat([first, back]), as_of=WEEKS[-1])["nowcasts"][0]
    assert total["events"]["point"][-1] == pytest.approx(0.9 * total["reported"][-1], rel=0.01)
    assert total["events"]["intervals"][1]["upper"][-1] < total["reported"][-1]


@pytest.mark.parametrize("weekday", [0, 4, 6])
def test_daily_reports_follow_the_weekday(weekday):
    events, rows = daily_reports(0, 71 + weekday, mean=3000)
    found = points(nowcast(rows, as_of=rows.period.max()))[0]
    np.testing.assert_allclose(found[-4:], events[0, -4:], rtol=0.1)


def test_recent_weeks_without_a_row_have_had_no_report_yet():
    events = counts(2, 40, mean=1.5)
    events[0, -2:] = 0
    rows = reports_of(events, DELAYS).query("events > 0")
    [total, _] = nowcast(rows, as_of=WEEKS[-1], missing="zero")["nowcasts"]
    assert (total["periods"][-1], total["reported"][-1]) == (WEEKS[-1], 0)
    assert 0.2 < total["events"]["point"][-1] < 2


def test_merged_series_keep_their_reports_and_the_input_repeats_the_run():
    hierarchy = {"dimensions": [["place"]], "merge": {"place": {"both": ["0000", "0001"]}}}
    rows = ROWS.assign(exposure=5000)
    fields = {"horizon": 1, "as_of": WEEKS[-1], "measure": "proportion", **NAIVE}
    request = late_request(rows, hierarchy=hierarchy, **fields)
    again = b"".join(request_json(prepare("forecast", orjson.dumps(request), {}, Limits())))
    summed = rows.replace({"0000": "both", "0001": "both"})
    summed = summed.groupby(["place", "period", "reported"], as_index=False).sum()
    wanted = numbers(nowcast(summed, **fields))
    assert numbers(run("forecast", request)) == wanted
    assert numbers(run("forecast", orjson.loads(again))) == wanted


def test_a_forecast_carries_the_error_of_its_nowcast():
    """A random walk goes on from the last count, so the two variances add up."""
    events, results = counts(0, 40, mean=50_000, extra=0.02), []
    for share in (0.4, [0.35, 0.45]):
        request = request_of(events * np.append(np.ones(39), 0.4), horizon=1, **NAIVE)
        results.append(run("forecast", request | {"completeness": {WEEKS[-1]: share}}))
    certain, unsure = (it["forecasts"][0] for it in results)
    own = results[1]["nowcasts"][0]["events"]
    assert certain["point"] == unsure["point"] == pytest.approx(events[0, -1:])
    assert results[0]["nowcasts"][0]["events"]["intervals"] == []
    assert width(own) == pytest.approx(0.4 * events[0, -1] * (1 / 0.36 - 1 / 0.44), rel=0.05)
    assert width(unsure) == pytest.approx(np.hypot(width(certain), width(own)), rel=0.1)


def test_shares_by_node_overrule_those_of_their_parent():
    shares = [
        {"key": {"place": "0001"}, "values": {WEEKS[-1]: [0.2, 0.3]}},
        {"values": {WEEKS[-1]: 0.5}},
    ]
    result = run("forecast", request_of(EVENTS, horizon=0, completeness=shares))
    np.testing.assert_allclose(points(result)[1:, 0], EVENTS[:, -1] / [0.5, 0.25, 0.5])


def test_an_excess_job_judges_a_nowcast_and_carries_its_error():
    events = counts(1, 130, 3, mean=200, sizes=0, extra=0.02)
    events[1, -1] *= 2
    weeks, quick = week_labels(130), {"intervals": NAIVE["intervals"]}
    fields = {"baseline_end": weeks[-9], "as_of": weeks[-1], "alert_rate": 0.01, **quick}
    result = run("excess", late_request(reports_of(events, DELAYS), **fields))
    ExcessResult.model_validate(result)
    [alert] = (it for it in result["alerts"] if it["key"])
    assert (alert["key"], alert["period"], exit_status(result)) == ({"place": "0001"}, weeks[-1], 3)
    assert result["nowcasts"][2]["reported"][-1] < alert["expected"]
    each = next(it for it in result["indicators"] if it["name"] == "period")
    assert width(each["excess"], 0) == pytest.approx(width(each, 0))
    assert width(each["excess"]) == pytest.approx(
        np.hypot(width(each), width(each["nowcast"])), rel=0.02
    )

    slow = run("excess", late_request(reports_of(events // 2, [0.02, 0.9, 0.08]), **fields))
    assert {(it["period"], it["reason"]) for it in slow["not_assessed"]} == {
        (weeks[-1], "too_few_reports")
    }


@pytest.mark.parametrize("secondary", [False, True])
def test_min_events_goes_by_what_was_reported(secondary):
    events = np.vstack([EVENTS, np.full((1, 40), 16)])
    fields = {"horizon": 0, "as_of": WEEKS[-1], "indicators": [{"kind": "events"}]}
    whole = stored("forecast", late_request(reports_of(events, DELAYS), **fields))
    small = shown(whole)["nowcasts"][-1]
    assert small["reported"][-1] < 10 < small["events"]["point"][-1]
    result = shown(whole, min_events=10, secondary=secondary)
    total, *others, small = result["nowcasts"]
    for estimate in (small["events"], result["indicators"][-1]["nowcast"]):
        assert estimate["point"][-1] is estimate["intervals"][0]["lower"][-1] is None
    assert small["reported"][-1] is None is not total["reported"][-1]
    assert any(it["reported"][-1] is None for it in others) == secondary
    assert any(it["events"]["point"][-1] is None for it in others) == secondary


def test_under_secondary_no_small_count_follows_from_the_counts_so_far():
    rows = reports_of(counts(3, 40, 6, mean=15), DELAYS)
    whole = stored("forecast", late_request(rows, horizon=0, as_of=WEEKS[-1]))
    series = shown(whole)["nowcasts"][1:]
    so_far = [it["reported"] for it in series]
    for secondary in (False, True):
        reader = Reader([it["key"] for it in series], series[0]["periods"], so_far)
        for entry in shown(whole, min_events=10, secondary=secondary)["nowcasts"]:
            for at, count in enumerate(entry["reported"]):
                if count is not None:
                    reader.learn(reader.under(entry["key"]), at, at + 1, count)
        assert bool(reader.exposed(10)) != secondary


def test_the_column_of_reports_is_suggested_and_running_totals_are_no_exposure():
    rows = SO_FAR.assign(cumulative=SO_FAR.groupby(["place", "period"]).events.cumsum())
    rows = rows.assign(place="p" + rows.place).rename(columns={"reported": "Report week"})
    for table, form in ((rows, None), (rows.drop(columns="events"), "cumulative")):
        found = validate(None, {"file": table.to_csv(index=False).encode()}, Limits()).suggested
        assert (found["columns"]["reported"], found["measure"]) == ("Report week", "count")
        assert (found["hierarchy"]["dimensions"], found.get("reported_as")) == ([["place"]], form)


def test_a_revision_refuses_a_nowcast_alone():
    job = archive(late_request(SO_FAR, horizon=0))
    with pytest.raises(InputError, match="nowcast alone"):
        of_forecast(job, Limits())


PLAIN = {"columns": {}, "series": request_of(EVENTS)["series"]}
LAST = WEEKS[-1]


@pytest.mark.parametrize(
    ("rows", "fields", "pointer", "words"),
    [
        (SO_FAR, {"completeness": {LAST: 0.5}}, "/completeness", "found from the data"),
        (SO_FAR, {"as_of": "2030-W01"}, "/as_of", "long after the last report"),
        (SO_FAR, {"as_of": "2001-W01"}, "/as_of", "Nothing had been reported"),
        (SO_FAR, {"control_totals": [{"values": {"2018-W41": 1}}]}, "/control_totals", "is 0"),
        (SO_FAR.assign(reported=WEEKS[5]), {}, "/series", "Keep one|same|already"),
        (SO_FAR, {"indicators": [{"kind": "events", "above": [9]}]}, "/indicators/0/above", "is 0"),
        (SO_FAR.assign(events=-1), {}, "/series", "add up to -4"),
        (SO_FAR.replace({"reported": {WEEKS[9]: "soon"}}), {}, "/series", "'soon'"),
        (
            SO_FAR.rename(columns={"period": "reported", "reported": "period"}),
            {},
            "/series",
            "swap",
        ),
        (SO_FAR, PLAIN, "/horizon", "nowcast alone"),
        (SO_FAR, PLAIN | {"horizon": 1, "max_delay": 3}, "/max_delay", "report dates"),
        (SO_FAR, PLAIN | {"completeness": {LAST: [0.5, 0.4]}}, f"/completeness/{LAST}", "lower"),
        (SO_FAR, PLAIN | {"completeness": {LAST: 40}}, f"/completeness/{LAST}", "1"),
        (
            SO_FAR,
            PLAIN | {"completeness": [{"values": {LAST: 0.5}}, {"values": {LAST: 0.6}}]},
            "/completeness/1/key",
            "different shares",
        ),
    ],
)
def test_a_refusal_names_its_place_and_its_cause(rows, fields, pointer, words):
    with pytest.raises(InputError, match=words) as refusal:
        nowcast(rows, **fields)
    assert refusal.value.faults[0].pointer.startswith(pointer)


def test_an_office_that_once_caught_up_is_not_expected_to_have_no_events():
    events = counts(0, 40, 12, mean=600, sizes=0, season=0)
    rows = reports_of(events, [0.02, 0.1, 0.3, 0.3, 0.2, 0.08])
    # It sent next to nothing until the twentieth week, and then all that it owed.
    owed = (rows.place == "0000") & (rows.reported < WEEKS[20])
    rows = pd.concat(
        [rows.assign(reported=rows.reported.mask(owed, WEEKS[20])), rows[owed].assign(events=1)]
    )
    rows = rows.groupby(["place", "period", "reported"], as_index=False).sum()
    found = nowcast(rows[rows.reported <= WEEKS[-1]], max_delay=24)["nowcasts"][1]["events"]
    band = found["intervals"][0]
    assert 300 < band["lower"][-1] < events[0, -1] < band["upper"][-1] < 1200


@pytest.mark.parametrize("view", [View(), View(min_events=3, secondary=True)])
def test_a_file_says_which_observed_values_are_nowcasts(view):
    doubled = SO_FAR.assign(events=SO_FAR.events * (1 + (SO_FAR.period == WEEKS[-1])))
    request = late_request(doubled, baseline_end=WEEKS[30], max_delay=2, intervals={"paths": 50})
    result = view(load_result(stored_blobs("excess", request)[RESULT]))
    for name in ("forecasts", "indicators", "alerts"):
        rows = pd.concat(block.to_pandas() for block in table_of(result, name).blocks)
        assert rows.columns[-1] == "is_nowcast"
        assert rows.is_nowcast.any()
        assert rows.is_nowcast.tolist() == rows.period.isin(WEEKS[-3:]).tolist()
