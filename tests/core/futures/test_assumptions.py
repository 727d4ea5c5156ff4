"""Forecasts that pass through the analyst's total fertility or life expectancy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from core.data.ages import Ages
from core.errors import InputError
from core.futures.pattern import pattern_of_change
from tests.core.futures.jobs import (
    BIRTHS,
    DEATHS,
    fertility,
    forecast,
    indicator,
    life,
    line,
    points,
)
from tests.core.indicators.panels import LABELS, STARTS, by_age, months
from tests.core.pipeline.checks import assert_sound, codes, node
from tests.pipeline import run
from tests.shared import shared

EXACT = {"rtol": 0, "atol": 1e-8}


@pytest.fixture(scope="module")
def free():
    return {"births": forecast(BIRTHS), "deaths": forecast(DEATHS)}


def by_ages(result, **key):
    return np.array([node(result, key | {"age": age})["point"] for age in LABELS])


def test_fertility_goes_straight_to_its_values_by_one_factor_and_then_stays(free):
    met = forecast(BIRTHS, assumptions=[fertility({2023: 2.0, 2021: 1.2})])
    last = indicator(met)["history"]["values"][-1]
    assert line(met)[0] == pytest.approx((last + 1.2) / 2, abs=1e-3)
    assert_allclose(line(met)[1:], [1.2, 1.6, 2.0, 2.0, 2.0], **EXACT)
    # By hand, from the published rates.
    assert_allclose(5 * points(met, "age").sum(axis=0) / 1000, line(met))
    factors = line(met) / line(free["births"])
    for own, before in zip(met["paths"], free["births"]["paths"], strict=True):
        assert_allclose(own["values"], factors * np.array(before["values"]))
    assert_sound(met)


def test_life_expectancy_goes_on_at_the_models_pace_and_moves_no_other_node(free):
    met, before = forecast(DEATHS, assumptions=[life({2022: 82}, sex="F")]), free["deaths"]
    own, models = line(met, sex="F"), line(before, sex="F")
    assert own[2] == pytest.approx(82, abs=1e-8)
    assert own[1] - own[0] == pytest.approx(own[2] - own[1])
    assert_allclose(np.diff(own[2:]), np.diff(models[2:]), **EXACT)
    assert_allclose(points(met, "sex*age", sex="M"), points(before, "sex*age", sex="M"))
    band, earlier = (indicator(it, sex="F")["intervals"][0] for it in (met, before))
    assert_allclose(band["lower"] - own, earlier["lower"] - models, rtol=0.3)
    assert_sound(met)


def test_mortality_moves_most_at_the_ages_where_the_model_has_it_fall_fastest():
    pace = dict(zip(LABELS, np.linspace(0.04, 0.01, len(LABELS)), strict=True))
    series = [
        row | {"events": row["events"] * np.exp(-pace[row["age"]] * (row["period"] - 2000))}
        for row in DEATHS["series"]
    ]
    before = forecast(DEATHS, series=series)
    met = forecast(DEATHS, series=series, assumptions=[life({2025: line(before)[-1] + 2})])
    moved, fall = np.log(by_ages(met) / by_ages(before))[:, -1], np.diff(np.log(by_ages(before)))
    assert np.corrcoef(moved, fall.sum(axis=1))[0, 1] > 0.95
    assert moved[0] < 1.8 * moved[-1] < 0


@pytest.mark.parametrize(("change", "middle_age_leads"), [(0.0, False), (0.02, True)])
def test_the_pattern_is_flat_without_a_trend_and_undoes_a_rise(change, middle_age_leads):
    ages = Ages(column="age", labels=LABELS, starts=STARTS, stops=(*STARTS[1:], None))
    deaths, hump = np.exp(0.05 * STARTS), np.exp(-(((STARTS - 50) / 25) ** 2))
    pattern = pattern_of_change(ages, deaths, deaths * np.exp(10 * change * hump), 10)
    assert (pattern > 0).all()
    assert (STARTS[pattern.argmax()] in (45, 50)) == middle_age_leads
    assert np.allclose(pattern, 1) != middle_age_leads


def test_a_value_beyond_the_horizon_is_aimed_at_and_the_horizon_changes_nothing():
    short, long = (forecast(DEATHS, horizon=it, assumptions=[life({2029: 83})]) for it in (1, 10))
    assert line(long)[-1] == pytest.approx(83, abs=1e-8)
    assert_allclose(by_ages(short), by_ages(long)[:, :1], rtol=1e-9)


def test_the_line_does_not_start_inside_a_shock():
    series = [
        it | {"events": it["events"] * (1 + (it["period"] == 2019))} for it in DEATHS["series"]
    ]
    fields = {"shocks": [{"first": "2019"}], "assumptions": [life({2025: 80})]}
    shocked = forecast(DEATHS, series=series, **fields)
    usual, struck = indicator(shocked)["history"]["values"][-2:]
    assert struck < usual - 5
    assert 2 * line(shocked)[0] - line(shocked)[1] == pytest.approx(usual, abs=0.2)


def test_nested_assumptions_hold_together_under_every_reconciled_method():
    methods = ["base", "bottom_up", "ols", "mint_shrink"]
    wanted = [({}, 1.5), ({"region": "N"}, 1.3), ({"region": "N", "town": "b"}, 1.9)]
    assumptions = [fertility({2020: value}, **key) for key, value in wanted]
    met, before = (forecast(BIRTHS, methods=methods, assumptions=it) for it in (assumptions, []))
    for method in methods[1:]:
        for key, value in wanted:
            assert_allclose(line(met, method, **key), value, **EXACT)
    assert_allclose(line(met, "base"), line(before, "base"))
    assert_sound(met)


def test_crossed_assumptions_hold_together():
    series = [
        row | {"region": region}
        for seed, region in enumerate("NS")
        for row in by_age(range(2000, 2020), seed=seed)
    ]
    wanted = [({}, 79), ({"sex": "F"}, 81), ({"region": "N"}, 78)]
    met = forecast(
        DEATHS,
        series=series,
        hierarchy={"dimensions": [["region"], ["sex"], ["age"]]},
        assumptions=[life({2023: value}, **key) for key, value in wanted],
    )
    assert_allclose([line(met, **key)[3] for key, _ in wanted], [79, 81, 78], **EXACT)
    assert_sound(met)


def test_the_published_life_expectancy_is_met_where_few_deaths_are_counted_in_thousands():
    small = by_age(range(2000, 2020), people=100)
    series = [it | {name: it[name] / 1000 for name in ("events", "exposure")} for it in small]
    fields = {"series": series, "event_size": 0.001, "events_are": "deaths"}
    met = forecast(DEATHS, assumptions=[life({2022: 80}, sex="F")], **fields)
    assert line(met, sex="F")[2] == pytest.approx(80, abs=1e-8)


def test_control_totals_and_fixed_nodes_hold_beside_an_assumption():
    fixed, infants = {"sex": "F", "age": "70-74"}, {"key": {"age": "0"}, "values": {"2022": 2.5}}
    before = forecast(DEATHS, fixed=[fixed])
    met = forecast(DEATHS, fixed=[fixed], control_totals=[infants], assumptions=[life({2022: 80})])
    assert line(met)[2] == pytest.approx(80, abs=1e-8)
    assert node(met, {"age": "0"})["point"][2] == pytest.approx(2.5)
    assert_allclose(node(met, fixed)["point"], node(before, fixed)["point"])
    assert "assumption_gives_way" not in codes(met)


def test_between_its_values_an_assumption_gives_way_to_a_control_total_and_says_so():
    assumptions = [fertility({2024: 1.8}, region="N"), fertility({2020: 1.4})]
    totals = [{"key": {"region": "N"}, "values": {"2020": 45}}]
    alone, met = (
        forecast(BIRTHS, assumptions=assumptions, control_totals=it) for it in ([], totals)
    )
    assert node(met, {"region": "N"})["point"][0] == pytest.approx(45)
    assert_allclose(line(met), 1.4, **EXACT)
    assert_allclose(line(met, region="N")[1:], line(alone, region="N")[1:], **EXACT)
    assert "assumption_gives_way" in codes(met)


MONTHLY = {"series": by_age(months("2018-01", "2019-12"), share=1 / 12), "events_are": "deaths"}
TOTAL_IN_2022 = {"control_totals": [{"values": {"2022": 9}}]}


@pytest.mark.parametrize(
    ("job", "assumptions", "code", "words"),
    [
        (DEATHS, [fertility({2022: 1.5})], "assumption_unused", '"events_are": "births"'),
        (DEATHS | {"events_are": "other"}, [life({2022: 80})], "assumption_unused", "events_are"),
        (DEATHS, [life({2022: 9}) | {"of": "net_migration"}], "assumption_unused", "migration"),
        (DEATHS | MONTHLY, [life({2022: 80})], "assumption_unused", "by year"),
        (DEATHS, [life({2019: 80})], "invalid_request", "from 2020 on"),
        (BIRTHS, [fertility({2022: 1600})], "invalid_request", "for each woman"),
        (DEATHS, [life({2022: 80}), life({2023: 81})], "invalid_request", "twice"),
        (DEATHS, [life({2022: 80}, age="0")], "invalid_request", "'age'"),
        (DEATHS, [life({2022: 80}, sex="X")], "unknown_node", "sex='X'"),
        (DEATHS | {"methods": ["base"]}, [life({2022: 80})], "invalid_request", "`base`"),
        (DEATHS | {"fixed": [{}]}, [life({2022: 80})], "assumption_unmet", "`fixed`"),
        (DEATHS | TOTAL_IN_2022, [life({2022: 80})], "assumption_unmet", "In 2022"),
        (
            DEATHS,
            [life({2022: 80}), life({2022: 82}, sex="F"), life({2022: 78}, sex="M")],
            "assumption_unmet",
            "follows from the others",
        ),
        (
            BIRTHS,
            [fertility({2022: 1}), fertility({2022: 4}, region="N")],
            "assumption_unmet",
            "Bring a part's value closer",
        ),
    ],
)
def test_what_cannot_be_assumed_is_refused_before_the_job(
    job, assumptions, code, words, monkeypatch
):
    monkeypatch.setattr("worker.stages.run_shard", None)
    with pytest.raises(InputError) as refusal:
        forecast(job, assumptions=assumptions)
    assert (refusal.value.code, refusal.value.faults[0].pointer[:12]) == (code, "/assumptions")
    assert words in refusal.value.detail


@pytest.mark.parametrize(
    "field", [{"assumptions": [life({2018: 80})]}, {"scenarios": [{"name": "a"}]}]
)
def test_a_backtest_takes_neither_assumptions_nor_scenarios(field):
    with pytest.raises(InputError, match="for forecasts only"):
        run("backtest", DEATHS | {"first_origin": "2015"} | field)


def test_british_rates_by_single_age_stay_as_smooth_as_they_were():
    request = {
        "hierarchy": {"dimensions": [["age"]], "open_age": 100},
        "filter": {"sex": ["Female"]},
        "first_period": "1995",
        "last_period": "2019",
        "horizon": 21,
        "intervals": {"method": "none"},
        "indicators": [{"kind": "life_expectancy"}],
        "scenarios": [{"name": "long", "assumptions": [life({2040: 90})]}],
    }
    result = run("forecast", request, shared("data/uk_deaths.csv"))
    [long] = result["scenarios"]
    assert line(long)[-1] == pytest.approx(90, abs=1e-8)
    before, after = (
        np.diff(np.log([node(it, {"age": str(age)})["point"][-1] for age in range(20, 100)]), 2)
        for it in (result, long)
    )
    assert np.abs(after).mean() < 1.05 * np.abs(before).mean()
