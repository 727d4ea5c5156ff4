"""Which values are null is worked out here from the panel's own counts."""

import re

import numpy as np
import pytest

from service.example import example_request
from tests.panels import rows
from tests.service.http.conftest import problem
from tests.service.views.conftest import EVENTS, EXPOSURE, KEYS, REQUEST, YEARS, Finished

LEAST = 10
AGES = {"young": ("0-39", "40-64"), "life_expectancy": ("40-64", "65+")}


def under(key, name=None):
    """The bottom series that a node's value rests on."""
    return [key.items() <= it.items() and it["age"] in AGES.get(name, [it["age"]]) for it in KEYS]


def assert_withheld(shown, whole, few):
    assert shown == [None if hidden else it for it, hidden in zip(whole, few, strict=True)]


def assert_estimate_withheld(shown, whole, few):
    assert_withheld(shown["point"], whole["point"], few)
    assert len(whole["intervals"]) == 2
    for own, interval in zip(shown["intervals"], whole["intervals"], strict=True):
        for end in ("lower", "upper"):
            assert_withheld(own[end], interval[end], few)


def pairs(job, name):
    return zip(job.json(min_events=LEAST)[name], job.whole[name], strict=True)


def test_forecasts_of_few_events_are_null_with_their_bounds(forecast):
    seen = set()
    for shown, whole in pairs(forecast, "forecasts"):
        few = [events < LEAST for events in whole["events"]]
        assert_estimate_withheld(shown, whole, few)
        assert_withheld(shown["events"], whole["events"], few)
        assert shown["exposure"] == whole["exposure"]
        seen.update(few)
    assert seen == {True, False}


def test_an_indicator_rests_on_the_events_of_its_ages_and_its_window(forecast):
    ahead = {
        (it["method"], *it["key"].values()): it["events"] for it in forecast.whole["forecasts"]
    }
    for shown, whole in pairs(forecast, "indicators"):
        name, key, method = whole["name"], whole["key"], whole["method"]
        if name == "exposure":
            assert shown == whole
            continue
        future = (
            ahead[method, *key.values()]
            if name == "rate"
            else sum(np.array(ahead[method, *key.values(), age]) for age in AGES[name])
        )
        events = np.append(EVENTS[under(key, name)].sum(axis=0), future)
        few = np.convolve(events, np.ones(3 if name == "young" else 1), "valid") < LEAST
        assert_withheld(shown["history"]["values"], whole["history"]["values"], few[:-3])
        assert_estimate_withheld(shown, whole, few[-3:])
        for own, chance in zip(shown["probabilities"], whole["probabilities"], strict=True):
            hidden = few[-3:] | ("change" in chance and few[-4])
            assert_withheld(own["values"], chance["values"], hidden)


def test_neither_an_excess_nor_a_running_sum_gives_a_small_count_away(excess):
    running = 0
    for shown, whole in pairs(excess, "indicators"):
        events = EVENTS[under(whole["key"])].sum(axis=0)[12:]
        if whole["name"] == "period":
            few, expected = events < LEAST, np.array(whole["point"]) < LEAST
            assert_withheld(shown["observed"], whole["observed"], few)
            for name in ("excess", "relative_excess"):
                assert_estimate_withheld(shown[name], whole[name], few | expected)
        elif whole["name"] == "cumulative":
            for name in ("observed", "point"):
                sums = [0, *(it for it in shown[name] if it is not None)]
                assert (np.diff(sums) > LEAST - 1e-9).all()
            # The last sum, less the periods that are shown, leaves the small ones.
            small = events[events < LEAST]
            assert (shown["observed"][-1] is None) == (len(small) and small.sum() < LEAST)
            running += None in shown["observed"][4:-1]
    assert running


@pytest.mark.parametrize("format", ["csv", "xlsx", "parquet"])
def test_a_table_is_blank_there(excess, format):
    table, entries = excess.table(format, min_events=LEAST), excess.whole["forecasts"]
    few = [events < LEAST for it in entries for events in it["events"]]
    for column in ("point", "events", "lower_80", "upper_95"):
        assert table[column].isna().tolist() == few
    observed = np.concatenate([EVENTS[under(it["key"])].sum(axis=0)[12:] for it in entries])
    assert table["observed"].isna().tolist() == (observed < LEAST).tolist()


def test_the_model_of_a_series_with_a_small_cell_has_no_figures(forecast):
    for shown, whole in pairs(forecast, "models"):
        if whole["target"] == "rate" and EVENTS[under(whole["key"])].sum(axis=0).min() < LEAST:
            assert (shown["coefficients"], shown["fit"], "members" in shown) == ({}, {}, False)
        elif whole["key"] != {"age": "0-39"} and whole["key"] != {"area": "isle=x"}:
            assert shown == whole


def test_warnings_control_totals_and_incomplete_periods_give_nothing_away(service):
    events = EVENTS.copy()
    totals = events.reshape(2, 3, -1).sum(axis=0)
    totals[0, 5] += 4321
    keys = [{"area": "all", "age": key["age"]} for key in KEYS[:3]]
    job = Finished(
        service,
        "/v1/forecasts",
        horizon=1,
        hierarchy={"dimensions": [["area"], ["age"]], "totals": {"area": ["all"]}},
        series=rows(KEYS, events, EXPOSURE, YEARS)
        + rows(keys, totals, EXPOSURE[:3] + EXPOSURE[3:], YEARS),
        completeness={"2019": 0.5},
        control_totals=[{"key": KEYS[0], "values": {"2020": 123.25}}],
    )
    for secret in (f"{totals[0, 5]:,.0f}", "123.25"):
        assert secret.replace(",", "") in job.get().text.replace(",", "")
        assert secret not in job.get(min_events=LEAST).text
    shown = job.json(min_events=LEAST, key=["area=town", "age=0-39"], method="base")
    assert [it["code"] for it in shown["warnings"]] == [it["code"] for it in job.whole["warnings"]]
    [told] = (it["detail"] for it in job.whole["warnings"] if it["code"] == "total_differs")
    quoted = re.search(r"4,?3\d\d\D{1,40}", told)[0]
    assert [quoted in job.get("report", min_events=it).text for it in (0, LEAST)] == [True, False]
    # Nine events were reported, which count as eighteen. Ten are enough.
    assert [it is None for it in shown["indicators"][0]["history"]["values"][-3:]] == [0, 0, 1]


def test_the_events_of_unknown_age_are_not_quoted(service):
    unknown = rows([{"area": "town", "age": "Not stated"}], [[3] + [0] * 19], None, YEARS)
    job = Finished(service, "/v1/forecasts", horizon=1, series=REQUEST["series"] + unknown)
    assert ["3 in all" in job.get(min_events=it).text for it in (0, LEAST)] == [True, False]


def test_a_reconciliation_is_withheld_too(service):
    job = service.submit(example_request("reconciliation"), "/v1/reconciliations")
    service.ended(job)
    shown = service.client.get(job["links"]["result"], params={"min_events": 5000}).json()
    assert [it["point"][0] is None for it in shown["forecasts"]] == [False, True, False]
    assert shown["min_events"] == 5000


def test_a_backtest_keeps_its_scores(backtest):
    assert backtest.json(min_events=LEAST)["scores"] == backtest.whole["scores"]


def test_every_route_has_the_same_secondary_blanks(excess):
    asked = {"min_events": 3, "secondary": True, "key": "age=40-64", "method": "base"}
    shown = excess.json(**asked)
    observed = [it["observed"] for it in shown["indicators"] if it["name"] == "period"]
    blank = [value is None for own in observed for value in own]
    assert excess.table("xlsx", **asked)["observed"].isna().tolist() == blank
    small = np.concatenate([EVENTS[under(it["key"])].sum(axis=0)[12:] for it in shown["forecasts"]])
    assert sum(blank) > (small < 3).sum()
    assert "another job or threshold" in " ".join(excess.get("report", **asked).text.split())


def test_secondary_is_refused_without_a_limit_and_where_it_would_be_ignored(forecast, service):
    submitted = service.client.post("/v1/forecasts?secondary=true", json=REQUEST | {"horizon": 1})
    answers = (forecast.get(it, secondary=True) for it in ("result", "report", "paths", "input"))
    for answer in (submitted, *answers, forecast.get(min_events=0, secondary=True)):
        assert "secondary" in problem(answer, 422, "invalid_parameter")["detail"]


def test_it_is_refused_where_it_would_be_ignored(forecast, service):
    waiting = {"json": example_request("forecast"), "headers": {"Prefer": "wait=60"}}
    problem(service.client.post("/v1/forecasts?min_events=5", **waiting), 422, "invalid_parameter")
    for link, value in (("paths", 5), ("input", 5), ("result", -1), ("result", "nan")):
        problem(forecast.get(link, min_events=value), 422, "invalid_parameter")


@pytest.mark.parametrize(
    ("slip", "meant"),
    [
        ("min-events", "min_events"),
        ("minEvents", "min_events"),
        ("levels", "level"),
        ("where", "key"),
    ],
)
def test_a_misspelt_parameter_is_refused_and_a_foreign_one_is_not(forecast, slip, meant):
    for link in ("result", "report"):
        refusal = problem(forecast.get(link, **{slip: 5}), 422, "invalid_parameter")
        assert f"Write `{meant}`" in refusal["detail"]
    assert forecast.json(nocache=1) == forecast.whole
