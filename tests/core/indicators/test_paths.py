"""Every kind and sum over time, against plain NumPy on the kept paths."""

import numpy as np
import pandas as pd
import pytest

from tests.core.indicators.panels import (
    LABELS,
    STARTS,
    by_age,
    comparison,
    entry,
    forecast,
    life_expectancy,
    months,
)
from worker.stages import sharding

PAST, AHEAD = months("2016-03", "2019-08"), months("2019-09", "2022-02")
WEIGHTS = np.arange(len(LABELS), 0, -1.0)
MIDDLES = (STARTS[:-1] + STARTS[1:]) / 2
KINDS = {
    "rate": ({}, lambda d, e: 1000 * d.sum(0) / e.sum(0)),
    "events": ({"ages": [0, 74]}, lambda d, _: d[STARTS < 75].sum(0)),
    "exposure": ({"ages": [65, None]}, lambda _, e: e[STARTS >= 65].sum(0)),
    "standardised_rate": (
        {"standard": dict(zip(LABELS, WEIGHTS.tolist(), strict=True))},
        lambda d, e: 1000 * np.average(d / e, 0, WEIGHTS),
    ),
    "life_expectancy": ({}, lambda d, e: life_expectancy(d / e, STARTS)),
    "total_fertility": ({"ages": [15, 49]}, lambda d, e: 5 * (d / e)[4:11].sum(0)),
    "probability_of_dying": (
        {"ages": [30, 69]},
        lambda d, e: 1 - np.prod(1 - 5 * d / (e + 2.5 * d), 0, where=_between(30, 70, d)),
    ),
    "potential_years_of_life_lost": (
        {"until": 70},
        lambda d, e: 1000 * np.tensordot(70 - MIDDLES[:15], d[:15], 1) / e[:15].sum(0),
    ),
}
OVER = [None, "year", 4, "cumulative"]
MEN_TO_WOMEN = {"key": {"sex": "M"}, "with": {"sex": "F"}}
SERIES = by_age(PAST, share=1 / 12)


def _between(first, stop, values):
    return ((first <= STARTS) & (stop > STARTS)).reshape(-1, *[1] * (values.ndim - 1))


def _forecast(overs, paths=40, **intervals):
    indicators = [
        {"kind": kind, "name": f"{kind} {over}", "over": over, "compare": [MEN_TO_WOMEN], **fields}
        for kind, (fields, _) in KINDS.items()
        for over in overs
    ]
    intervals = {"paths": paths, "keep_paths": paths, "calibrate": False} | intervals
    return forecast(SERIES, indicators, horizon=len(AHEAD), intervals=intervals)


@pytest.fixture(scope="module")
def result():
    return _forecast(OVER)


def _spans(over):
    periods = PAST + AHEAD
    if over == "year":
        return {str(it): [p for p in periods if p[:4] == str(it)] for it in range(2017, 2022)}
    if over == "cumulative":
        return {last: AHEAD[: at + 1] for at, last in enumerate(AHEAD)}
    width = over or 1
    return {
        periods[at + width - 1]: periods[at : at + width] for at in range(len(periods) - width + 1)
    }


def _sums(entries, field, sex="F"):
    """Events and person-years of the past and of `entries`: ages by paths by periods."""
    own = {it["key"].get("age"): it for it in entries if it["key"].get("sex") == sex}
    rate, exposure = (
        np.array([np.atleast_2d(own[age][name]) for age in LABELS]) for name in (field, "exposure")
    )
    past = pd.DataFrame(SERIES).query("sex == @sex")
    events, exposure = (
        np.concatenate(
            [
                np.repeat(past[name].to_numpy().reshape(len(LABELS), 1, -1), ahead.shape[1], 1),
                ahead,
            ],
            2,
        )
        for name, ahead in (("events", rate * exposure / 1000), ("exposure", exposure))
    )
    index = pd.PeriodIndex(PAST + AHEAD, freq="M")
    return events, exposure * np.array(index.days_in_month / (365 + index.is_leap_year))


def _by_hand(kind, over, labels, events, exposure):
    places = [np.isin(PAST + AHEAD, _spans(over)[label]) for label in labels]
    values = [KINDS[kind][1](events[..., at].sum(2), exposure[..., at].sum(2)) for at in places]
    return np.array(values).reshape(len(labels), events.shape[1])


@pytest.mark.parametrize("over", OVER)
@pytest.mark.parametrize("kind", KINDS)
def test_an_indicator_equals_numpy_on_the_kept_paths(result, kind, over):
    found = entry(result, f"{kind} {over}", sex="F")
    periods, history = found["periods"], found["history"]
    assert history["periods"] + periods == list(_spans(over))
    assert periods == (["2019", "2020", "2021"] if over == "year" else AHEAD)
    points = _sums(result["forecasts"], "point")
    for labels, values in ((periods, found["point"]), (history["periods"], history["values"])):
        np.testing.assert_allclose(values, _by_hand(kind, over, labels, *points)[:, 0], rtol=1e-9)
    paths = _by_hand(kind, over, periods, *_sums(result["paths"], "values"))
    for interval in found["intervals"]:
        tail = (100 - interval["coverage"]) / 2
        ends = np.percentile(paths, [tail, 100 - tail], axis=1)
        np.testing.assert_allclose([interval["lower"], interval["upper"]], ends, rtol=1e-9)


@pytest.mark.parametrize("over", ["year", "cumulative"])
@pytest.mark.parametrize("kind", KINDS)
def test_a_comparison_equals_numpy_on_the_kept_paths(result, kind, over):
    name = f"{kind} {over}"
    found = comparison(result, name, {"sex": "F"}, sex="M")
    own = [entry(result, name, sex=sex) for sex in "MF"]
    paths = [
        _by_hand(kind, over, found["periods"], *_sums(result["paths"], "values", sex))
        for sex in "MF"
    ]
    np.testing.assert_allclose(found["higher"], np.mean(paths[0] > paths[1], axis=1))
    for part, compare in (("ratio", np.divide), ("difference", np.subtract)):
        point = compare(*(it["point"] for it in own))
        np.testing.assert_allclose(found[part]["point"], point)
        history = compare(*(it["history"]["values"] for it in own))
        np.testing.assert_allclose(found["history"][part], history)
        for interval in found[part]["intervals"]:
            tail = (100 - interval["coverage"]) / 2
            ends = np.percentile(compare(*paths), [tail, 100 - tail], axis=1)
            np.testing.assert_allclose([interval["lower"], interval["upper"]], ends, rtol=1e-7)


def test_yearly_events_add_up_over_the_months_and_the_hierarchy(result):
    total, women, men = (
        np.array(entry(result, "events year", **key)["point"])
        for key in ({}, {"sex": "F"}, {"sex": "M"})
    )
    np.testing.assert_allclose(total, women + men)
    assert total[1] == pytest.approx(sum(entry(result, "events None")["point"][4:16]))


@pytest.mark.parametrize("overs", [["year"], [4], ["year", 4], ["cumulative"]])
def test_the_shards_change_no_number(result, overs, monkeypatch):
    monkeypatch.setattr(sharding, "_SHORTEST", 1e-4)
    for found in _forecast(overs)["indicators"]:
        whole = entry(result, found["name"], **found["key"])
        for one, other in zip(found["intervals"], whole["intervals"], strict=True):
            np.testing.assert_allclose(
                [one["lower"], one["upper"]], [other["lower"], other["upper"]], rtol=1e-10
            )


def test_probabilities_are_shares_of_the_paths():
    series = by_age(range(2000, 2015))
    intervals = {"paths": 200, "keep_paths": 200, "calibrate": False}
    last = entry(forecast(series, [{"kind": "rate"}]), "rate")["history"]["values"][-1]
    asked = {"kind": "rate", "below": [last], "above": [0.97 * last], "change": [-0.03, 0.01]}
    result = forecast(series, [asked], intervals=intervals)
    paths = np.array(result["paths"][0]["values"])
    met = paths < last, paths > 0.97 * last, paths <= 0.97 * last, paths >= 1.01 * last
    found = entry(result, "rate")["probabilities"]
    np.testing.assert_allclose([it["values"] for it in found], np.mean(met, axis=1))
    assert 0 < found[2]["values"][2] < 1
    assert (found[0]["below"], found[2]["change"], found[2]["since"]) == (last, -0.03, "2014")


def test_replicates_give_an_indicator_the_intervals_of_the_forecast():
    intervals = {"method": "meboot", "replicates": 3, "paths": 30}
    result = forecast(by_age(range(2000, 2015)), [{"kind": "rate"}], intervals=intervals)
    found, own = entry(result, "rate")["intervals"][1], result["forecasts"][0]["intervals"][1]
    np.testing.assert_allclose([found["lower"], found["upper"]], [own["lower"], own["upper"]])


def test_a_backtest_scores_comparisons_too():
    series, asked = by_age(range(2000, 2015)), [{"kind": "rate", "compare": [MEN_TO_WOMEN]}]
    result = forecast(series, asked, "backtest", first_origin="2013", horizon=1)
    actual = comparison(forecast(series, asked), "rate", {"sex": "F"}, sex="M")["history"]
    [made] = forecast(series, asked, last_period=2013, horizon=1)["comparisons"]
    errors = {it["name"]: it["mfe"] for it in result["indicator_scores"] if it["level"] == "sex"}
    for part, words in (("ratio", "ratio to"), ("difference", "difference from")):
        error = actual[part][-1] - made[part]["point"][0]
        assert errors[f"rate: {words} sex=F"] == pytest.approx(error)


def test_a_backtest_scores_what_forecasts_would_have_given():
    series, asked = by_age(range(2000, 2015)), [{"kind": "life_expectancy", "name": "e0"}]
    shocks = [{"first": "2014"}]
    result = forecast(series, asked, "backtest", first_origin="2011", horizon=1, shocks=shocks)
    actual = entry(forecast(series, asked), "e0")["history"]["values"][12:14]
    made = [entry(forecast(series, asked, last_period=it, horizon=1), "e0") for it in (2011, 2012)]
    errors = np.array(actual) - [it["point"][0] for it in made]
    bounds = [(it["intervals"][0]["lower"][0], it["intervals"][0]["upper"][0]) for it in made]
    total, by_sex = result["indicator_scores"]
    assert (total["name"], total["level"], total["n"], by_sex["n"]) == ("e0", "total", 2, 4)
    assert (total["mfe"], total["mafe"]) == pytest.approx((errors.mean(), np.abs(errors).mean()))
    covered = np.mean([low <= it <= high for it, (low, high) in zip(actual, bounds, strict=True)])
    assert total["intervals"][0]["covered"] == covered
    assert result["indicator_summary"][0]["mafe"] == total["mafe"]
    # The declared shock is not scored among the forecasts either.
    assert result["scores"][0]["n"] == 2
