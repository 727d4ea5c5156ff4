"""A forecast's `cohort` exposure loses the deaths that are published, and gains the births."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.panels import rows
from tests.pipeline import run
from tests.populations import PAST, simulate
from tests.shared import shared

POINTS = {"intervals": {"method": "none"}}
LONGER = {"of": "life_expectancy", "values": {"2008": 95}}


def by_age(result, what, method="mint_shrink", **key):
    """Ages by horizons. The ages are those that the labels start with."""
    found = {
        int(it["key"]["age"].split("-")[0].rstrip("+")): it[what]
        for it in result["forecasts"]
        if it["method"] == method and it["key"] == key | {"age": it["key"].get("age")}
    }
    return np.array([found[age] for age in sorted(found)])


@cache
def closed():
    """Nobody migrates. The last 15 years, of which the last is 1999."""
    deaths, sizes = (it[:, PAST - 15 : PAST] for it in simulate(migration=0.0))
    keys = [{"age": str(age)} for age in range(100)] + [{"age": "100+"}]
    request = {
        "hierarchy": {"dimensions": [["age"]]},
        "series": rows(keys, deaths, sizes, range(1985, 2000)),
        "horizon": 10,
        "methods": ["base", "mint_shrink", "bottom_up"],
        "exposure_model": {"family": "cohort"},
        "intervals": {"paths": 20, "keep_paths": 20, "calibrate": False},
        "scenarios": [
            {"name": "same"},
            {"name": "longer", "assumptions": [LONGER]},
            {"name": "plague", "control_totals": [{"key": {}, "values": {"2003": 0.05}}]},
        ],
    }
    result = run("forecast", request)
    return request, {"main": result} | {it["name"]: it for it in result["scenarios"]}


@pytest.mark.parametrize("name", ["main", "longer", "plague"])
def test_a_closed_population_loses_exactly_the_published_deaths(name):
    result = closed()[1][name]
    people, deaths = by_age(result, "exposure"), by_age(result, "events")
    leaving, arriving = (people - deaths / 2)[:, :-1], (people + deaths / 2)[:, 1:]
    assert_allclose(arriving[1:-1], leaving[:-2], 1e-5)
    assert_allclose(arriving[-1], leaving[-2:].sum(axis=0), 1e-5)
    for method in ("base", "bottom_up"):
        assert_array_equal(by_age(result, "exposure", method), people)


def test_the_population_responds_to_what_is_assumed_and_not_before():
    futures = closed()[1]
    old = {name: by_age(it, "exposure")[80:].sum(axis=0) for name, it in futures.items()}
    assert_array_equal(old["same"], old["main"])
    assert_array_equal(old["plague"][:3], old["main"][:3])
    assert old["plague"][-1] < 0.95 * old["main"][-1] < 0.9 * old["longer"][-1]
    total = next(it for it in futures["plague"]["forecasts"] if it["method"] == "mint_shrink")
    assert total["point"][3] == pytest.approx(0.05)


def test_a_scenario_is_the_forecast_with_its_assumptions_at_any_horizon():
    request, futures = closed()
    alone = run("forecast", request | {"scenarios": [], "assumptions": [LONGER], "horizon": 4})
    for what in ("point", "exposure"):
        assert_allclose(by_age(alone, what), by_age(futures["longer"], what)[:, :4], 1e-12)


def test_the_rates_of_a_whole_and_of_all_its_parts_are_still_met():
    request, futures = closed()
    totals = [
        {"key": it["key"], "values": {"2000": 1.1 * it["point"][0]}}
        for it in futures["main"]["forecasts"]
        if it["method"] == "mint_shrink"
    ]
    result = run("forecast", request | POINTS | {"scenarios": [], "control_totals": totals})
    assert_allclose(by_age(result, "point")[:, 0], 1.1 * by_age(futures["main"], "point")[:, 0])


@pytest.mark.parametrize("youngest", [0, 15])
def test_the_girls_who_are_born_reach_the_youngest_age(youngest):
    """Births fall by 2% a year and then by 5%, which no trend of the youngest age foresees."""
    years, ages = np.arange(-60, 25), np.arange(youngest, 50)
    born = 1e5 * np.exp(-0.02 * years - 0.03 * (years - 17).clip(0))
    girls = (born[1:] + born[:-1]) / 2 / 2.055
    women = np.array([girls[59 - age : 84 - age] for age in ages])
    pattern = np.exp(-0.5 * ((ages[:, None] - 29) / 5) ** 2) * (ages[:, None] >= 15) * women
    births = born[60:] * pattern / pattern.sum(axis=0)
    series = rows([{"age": str(age)} for age in ages], births, women)
    request = {"hierarchy": {"dimensions": [["age"]]}, "series": series, "horizon": 20}
    result = run("forecast", request | POINTS | {"exposure_model": {"family": "cohort"}})
    born = np.append(born, by_age(result, "events").sum(axis=0))
    expected = ((born[1:] + born[:-1]) / 2 / 2.055)[84 - youngest : 104 - youngest]
    assert_allclose(by_age(result, "exposure")[0], expected, 1e-4)


def test_boys_and_girls_come_from_the_same_mothers():
    """Men flock in, and must not bring more boys. The labels do not say who the women are."""
    deaths, sizes = (np.add.reduceat(it[:, :PAST], range(0, 90, 5)) for it in simulate())
    many = np.add.reduceat(simulate(migration=3.0)[1][:, :PAST], range(0, 90, 5))
    many[4:] *= np.exp(0.01 * np.arange(PAST))
    ages = [*(f"{it}-{it + 4}" for it in range(0, 85, 5)), "85+"]
    keys = [{"sex": sex, "age": age} for sex in "MH" for age in ages]
    people = np.vstack([sizes, 1.05 * many])
    series = rows(keys, np.tile(deaths / sizes, (2, 1)) * people, people)
    request = {"hierarchy": {"dimensions": [["sex"], ["age"]]}, "series": series, "horizon": 20}
    result = run("forecast", request | POINTS)
    boys, girls = (by_age(result, "exposure", sex=it)[0] for it in "HM")
    assert_allclose(boys / girls, 1.05, atol=0.02)


def grouped(change, **fields):
    """The forecast of ten-year groups, after a `change` to their deaths and their people."""
    deaths, sizes = (np.add.reduceat(it[:, :PAST], range(0, 90, 10)) for it in simulate())
    for each in (deaths, sizes):
        change(each)
    ages = [*(f"{it}-{it + 9}" for it in range(0, 80, 10)), "80+"]
    series = rows([{"age": it} for it in ages], deaths, sizes)
    request = {"hierarchy": {"dimensions": [["age"]]}, "series": series, "horizon": 10}
    return run("forecast", request | POINTS | fields)


def revisions(result):
    return [it["suggested"] for it in result["warnings"] if it["code"] == "population_revised"]


@pytest.mark.parametrize("ago", [1, 4])
def test_a_census_is_warned_of_and_once_declared_is_no_large_cohort(ago):
    def census(cells):
        cells[:, -ago:] *= 1.03

    plain, [suggested] = grouped(lambda _: None), revisions(grouped(census))
    assert suggested == {"breaks": [{"period": str(2000 - ago), "key": {}}]}
    declared = grouped(census, **suggested)
    assert_allclose(by_age(declared, "exposure"), 1.03 * by_age(plain, "exposure"), 0.02)
    assert not revisions(plain) + revisions(declared)


def test_a_group_that_is_empty_does_not_swell_the_open_group_above_it():
    def empty(cells):
        cells[-2, -1] = 0.0

    found, plain = (by_age(grouped(it), "exposure")[-1] for it in (empty, lambda _: None))
    assert_allclose(found, plain, 0.1)


def real(name, dimensions, horizon, **fields):
    """The bottom series' exposure and events by year, and the result."""
    request = {"hierarchy": {"dimensions": [[it] for it in dimensions]}, "horizon": horizon}
    result = run("forecast", request | POINTS | fields, shared(f"data/{name}.csv"))
    bottom = [it for it in result["forecasts"] if len(it["key"]) == len(dimensions)]
    keys = pd.MultiIndex.from_frame(pd.DataFrame([it["key"] for it in bottom]))
    years = [*map(int, result["periods"])]
    people, events = (
        pd.DataFrame([it[what] for it in bottom], keys, years) for what in ("exposure", "events")
    )
    return people, events, result


def test_japans_old_cohorts_balance():
    people, deaths, _ = real("japan_deaths", ["sex", "age"], 30)
    age = people.index.get_level_values("age").str.rstrip("+").astype(int)
    leaving, arriving = (people - deaths / 2)[age >= 80], (people + deaths / 2)[age > 80]
    assert_allclose(arriving.sum().to_numpy()[1:], leaving.sum().to_numpy()[:-1], 0.002)


def test_portugal_has_boys_and_girls_alike_and_its_revision_is_found():
    def portugal(**fields):
        return real("portugal_deaths_region", ["region", "sex", "age"], 20, **fields)

    plain, _, result = portugal()
    shocked, *_ = portugal(shocks=[{"first": 2020, "last": 2022}])
    boys, girls = (shocked.xs((it, "0 - 4 anos"), level=("sex", "age")) for it in "HM")
    assert_allclose(boys / girls, 1.05, atol=0.05)
    assert shocked[2040].sum() == pytest.approx(plain[2040].sum(), 0.01)
    [suggested] = revisions(result)
    assert {"period": "2021", "key": {}} in suggested["breaks"]
    assert portugal(**suggested)[0][2040].sum() < 12e6


def test_koreas_girls_are_those_who_were_born():
    women, births, _ = real("korea_births", ["region", "age"], 22)
    born = births.loc[:, 2031:2035].to_numpy().sum()
    assert women.xs("10-14", level="age")[2045].sum() == pytest.approx(0.488 * born, 0.05)
