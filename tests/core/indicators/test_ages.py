"""Age groups that do not suit an indicator: refusals, warnings, and figures that stay finite."""

import itertools

import numpy as np
import pytest

from core.errors import InputError
from schemas.responses import ForecastResult
from tests.core.indicators.panels import (
    LABELS,
    STARTS,
    by_age,
    entry,
    forecast,
    life_expectancy,
    months,
)
from tests.core.pipeline.checks import codes

YEARS = range(2000, 2010)
ASR = {"kind": "standardised_rate", "standard": "esp2013"}
E0 = {"kind": "life_expectancy"}


def _groups(*starts, last=None):
    labels = [f"{a}-{b - 1}" for a, b in itertools.pairwise(starts)]
    labels.append(f"{starts[-1]}+" if last is None else f"{starts[-1]}-{last}")
    return by_age(YEARS, labels, np.array(starts))


def _last_rates(series, sex="F"):
    own = [it for it in series if (it["sex"], it["period"]) == (sex, 2009)]
    return np.array([[it["events"], it["exposure"]] for it in own]).T


@pytest.mark.parametrize(
    ("series", "asked", "code", "words"),
    [
        (_groups(15, 40, 65), ASR, "ages_missing", "lack 0-14"),
        (_groups(0, 40, 65, last=84), E0, "ages_missing", "lack 85+"),
        ([it for it in by_age(YEARS) if it["age"] != "20-24"], E0, "ages_missing", "lack 20-24"),
        (_groups(20, 30, last=39), {"kind": "total_fertility"}, "ages_missing", "15-19, 40-44"),
        (by_age(YEARS), ASR | {"ages": [0, 72]}, "age_inside_group", "70-74 of the data"),
        (_groups(0, 18, 65), ASR | {"ages": [18, 64]}, "age_inside_group", "15-19 of the standard"),
        (by_age(YEARS), E0 | {"age": 67}, "age_inside_group", "65-69"),
        (_groups(0, 17, 62), ASR, "no_shared_ages", "share no age groups"),
        (
            by_age(YEARS),
            ASR | {"standard": {"0": 1, "1-4": 4}},
            "ages_missing",
            "lacks the ages 5+",
        ),
        (
            by_age(YEARS),
            ASR | {"standard": {"0": 1, "85+": 4}},
            "invalid_request",
            "does not start",
        ),
        (by_age(YEARS), ASR | {"standard": {"young": 1}}, "invalid_request", "young"),
        (by_age(YEARS), ASR | {"standard": "esp2031"}, "invalid_request", "esp2013"),
        (by_age(YEARS), {"kind": "standardised_rate"}, "invalid_request", "needs a `standard`"),
        (by_age(YEARS), E0 | {"levels": ["age"]}, "unknown_level", "total, sex"),
        (
            by_age(YEARS),
            E0 | {"over": "cumulative", "change": [0.1]},
            "invalid_request",
            "`change`",
        ),
        (by_age(YEARS), E0 | {"over": "decade"}, "invalid_request", "cumulative"),
    ],
)
def test_a_refusal_says_what_is_wrong(series, asked, code, words):
    with pytest.raises(InputError) as refusal:
        forecast(series, [asked])
    assert refusal.value.code == code
    assert words in refusal.value.faults[0].detail
    assert refusal.value.faults[0].pointer.startswith("/indicators/0")


@pytest.mark.parametrize(
    ("asked", "fields", "words"),
    [
        ([E0, E0], {}, "Two indicators"),
        ([E0], {"measure": "count"}, "a count has no"),
        ([E0], {"hierarchy": {"dimensions": [["sex"]]}, "filter": {"age": ["0"]}}, "needs ages"),
        ([E0 | {"below": [80]}], {"intervals": {"method": "none"}}, "needs paths"),
    ],
)
def test_an_indicator_must_suit_the_job(asked, fields, words):
    with pytest.raises(InputError, match=words):
        forecast(by_age(YEARS), asked, **fields)


def test_data_and_standard_are_added_up_to_the_groups_that_they_share():
    series = _groups(0, 17, 40, 65)
    asked = [ASR, {"kind": "standardized_rate", "standard": "esp2013", "ages": [0, 64]}]
    result, (d, e) = forecast(series, asked), _last_rates(series)
    rates = 1000 * np.array([d[:2].sum() / e[:2].sum(), d[2] / e[2], d[3] / e[3]])
    found = [entry(result, it["kind"], sex="F")["history"]["values"][-1] for it in asked]
    weights = [47_000, 33_500, 19_500]
    assert found == pytest.approx([np.average(rates[:n], weights=weights[:n]) for n in (3, 2)])
    assert "wide_age_groups" in codes(result)
    ForecastResult.model_validate(result)


def test_a_standard_of_ones_own_may_have_other_labels():
    series = by_age(YEARS)
    result = forecast(series, [ASR | {"standard": {"65 and over": 1, "0 to 64": 3}}])
    (d, e), old = _last_rates(series), STARTS >= 65
    by_hand = 750 * d[~old].sum() / e[~old].sum() + 250 * d[old].sum() / e[old].sum()
    assert entry(result, ASR["kind"], sex="F")["history"]["values"][-1] == pytest.approx(by_hand)


def test_wide_groups_in_a_life_table_get_a_warning():
    assert "wide_age_groups" in codes(forecast(_groups(0, 60, 70, 80), [E0]))
    assert "wide_age_groups" not in codes(forecast(_groups(0, 60, 70, 80), [E0 | {"age": 60}]))


def test_a_backtest_warns_of_its_indicators_too():
    asked = [E0 | {"over": "cumulative"}]
    result = forecast(_groups(0, 60, 70, 80), asked, "backtest", first_origin=2007)
    assert "wide_age_groups" in codes(result)


def test_an_open_group_without_deaths_takes_the_whole_panels_rate():
    series = [
        it | {"events": 0.0} if (it["sex"], it["age"], it["period"]) == ("F", "85+", 2009) else it
        for it in by_age(YEARS, people=500)
    ]
    result = forecast(series, [E0 | {"levels": ["sex"]}], model={"family": "structural"})
    (d, e), (men_d, men_e) = _last_rates(series), _last_rates(series, "M")
    rates = np.append((d / e)[:-1], men_d[-1] / (e[-1] + men_e[-1]))
    found = entry(result, E0["kind"], sex="F")
    assert found["history"]["values"][-1] == pytest.approx(life_expectancy(rates, STARTS))
    assert all(50 < end < 130 for end in found["intervals"][1]["upper"])
    assert "open_group_empty" in codes(result)


def test_a_schedule_with_a_hole_has_no_life_expectancy():
    series = [it for it in by_age(YEARS) if (it["sex"], it["age"]) != ("F", LABELS[-3])]
    result = forecast(series, [E0])
    assert entry(result, E0["kind"], sex="F")["point"] == [None] * 3
    assert None not in entry(result, E0["kind"], sex="M")["point"]
    assert "age_without_exposure" in codes(result)


def test_a_history_leaves_out_what_was_estimated():
    series = [
        it for it in by_age(YEARS) if (it["sex"], it["age"], it["period"]) != ("F", "85+", 2009)
    ]
    found = entry(forecast(series, [E0 | {"change": [0.01]}]), E0["kind"], sex="F")
    assert [it is None for it in found["history"]["values"]] == [False] * 9 + [True]
    assert found["probabilities"][0]["since"] == "2008"


def test_an_estimate_counts_by_its_share_of_the_indicators_own_ages():
    gaps = {("F", "1-4", 2008), ("F", "85+", 2009)}
    series = [it for it in by_age(YEARS) if (it["sex"], it["age"], it["period"]) not in gaps]
    asked = [
        {"kind": "rate", "name": "children", "ages": [1, 14]},
        {"kind": "rate", "ages": [0, None]},
    ]
    result = forecast(series, asked)
    children, everyone = (
        entry(result, it, sex="F")["history"]["values"] for it in ("children", "rate")
    )
    assert [it is None for it in children[-2:] + everyone[-2:]] == [True, False, False, True]


def test_a_unit_that_began_after_the_origin_is_not_scored():
    series = [it for it in by_age(YEARS) if it["sex"] == "F" or it["period"] == 2009]
    asked = [{"kind": "events", "levels": ["sex"]}]
    result = forecast(series, asked, "backtest", first_origin=2008, horizon=1, missing="zero")
    [ours], [theirs] = (
        [it for it in result[table] if it["level"] == "sex"]
        for table in ("indicator_scores", "scores")
    )
    assert ours["n"] == theirs["n"] == 1


def test_person_years_are_not_converted():
    series = by_age(months("2018-01", "2019-12"), share=1 / 12)
    asked = [{"kind": "exposure"}, {"kind": "events", "over": "year"}]
    results = [forecast(series, asked, exposure_is=it) for it in (None, "person_years")]
    population, given = (entry(it, "exposure")["history"]["values"][1] for it in results)
    assert population == pytest.approx(given * 28 / 365)
    assert results[0]["settings"]["exposure_is"] == "population"
    assert "indicator_not_reached" in codes(results[0])


def test_a_shared_exposure_counts_at_ages_that_a_cause_has_no_rows_for():
    series = [
        it | {"cause": cause}
        for it in by_age(YEARS)
        for cause in ("any", "old")
        if cause == "any" or it["age"] in LABELS[-5:]
    ]
    hierarchy = {"dimensions": [["cause"], ["sex"], ["age"]], "shared_exposure": ["cause"]}
    result = forecast(series, [{"kind": "rate", "ages": [0, 74]}], hierarchy=hierarchy)
    d, e = _last_rates(by_age(YEARS))
    found = entry(result, "rate", cause="old", sex="F")["history"]["values"][-1]
    assert found == pytest.approx(1000 * d[-5:-3].sum() / e[:-3].sum())


def test_a_window_longer_than_the_data_gives_nothing_but_a_warning():
    result = forecast(by_age(YEARS), [E0 | {"over": 50, "change": [0.1]}])
    assert entry(result, E0["kind"])["point"] == []
    assert "indicator_not_reached" in codes(result)
