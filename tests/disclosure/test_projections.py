"""A projection's balance is of past deaths and births, and could give the small ones away."""

import re
from itertools import product

import numpy as np
import pandas as pd
import pytest

from core.disclosure import size
from core.errors import InputError
from core.tables.selection import View
from tests.disclosure.reader import OF_THE_PAST, Reader, figures
from tests.projections.jobs import as_json, computed, prepared

AGES = ["0-14", "15-29", "30-44", "45-59", "60-74", "75+"]
KEYS = [
    {"region": region, "sex": sex, "age": age} for region, sex, age in product("abc", "FM", AGES)
]
YEARS = [str(year) for year in range(2010, 2019)]
PROTECTED = View(min_events=10, secondary=True)
ASKED = [
    {"kind": "events", "decompose": True},
    {"kind": "life_expectancy", "name": "at 60", "age": 60},
    {"kind": "life_expectancy", "decompose": True, "compare": [{"level": "region", "with": {}}]},
    {"kind": "total_fertility"},
    {"kind": "median_age"},
]


def projection(small, births=300, **fields):
    """With 3 deaths in each of the `small` cells, and `births` to the first region's mothers."""
    rng = np.random.default_rng(0)
    deaths = rng.poisson(np.tile([30, 30, 40, 90, 300, 900], 6)[:, None], (len(KEYS), len(YEARS)))
    for cell in small:
        deaths[cell] = 3
    people = np.tile([9e3, 9e3, 9e3, 9e3, 8e3, 7e3], 6)[:, None] + rng.integers(0, 50, (36, 10))
    rows = [
        key | {"period": 2010 + at, "population": people[row, at], "moved": 5}
        | ({"deaths": deaths[row, at], "births": 0} if at < len(YEARS) else {})
        for (row, key), at in product(enumerate(KEYS), range(10))
    ]  # fmt: skip
    table = pd.DataFrame(rows)
    mothers = table.eval("sex == 'F' and age in ('15-29', '30-44') and period < 2019")
    table.loc[mothers, "births"] = rng.poisson(500, mothers.sum())
    table.loc[mothers & table.eval("region == 'a' and period == 2015"), "births"] = births
    request = {"hierarchy": {"dimensions": [["region"], ["sex"], ["age"]]}, "indicators": ASKED}
    closed = {"name": "closed", "assumptions": [{"of": "net_migration", "values": {"2020": 0}}]}
    request |= {"horizon": 2, "scenarios": [closed]}
    return computed(prepared(table, request | fields)), deaths


def exposed(shown, deaths):
    """A flow ahead is taken to tell every past count that the node's migration is computed from."""
    result, reader = as_json(shown), Reader(KEYS, YEARS, deaths)
    reader.settings, reader.ahead = result["settings"], result["periods"]
    for entry in result["indicators"]:
        if entry["kind"] in ("events", "life_expectancy"):
            reader.read_indicator(entry)
    for entry in result["comparisons"]:
        reader.read_comparison(entry)
    for future in (result, *result["scenarios"]):
        flows = [
            (entry["key"], entry[name]["point"])
            for entry in future["components"]
            for name in ("deaths", "net_migration", "ageing")
        ]
        counted = [it for it in future["indicators"] if it["kind"] == "events"]
        flows += [(it["key"], it["point"]) for it in (*future["mortality"], *counted)]
        for key in (key for key, values in flows if values != [None, None]):
            for age, at in product(AGES if "age" in key else [None], range(len(YEARS))):
                reader.learn(reader.under(key | {"age": age} if age else key), at, at + 1)
    return reader.exposed(10)


def blank(entries, name=None):
    return {
        tuple(entry["key"].values())
        for entry in entries
        if None in (entry[name] if name else entry)["point"]
    }


@pytest.fixture(scope="module")
def few_deaths():
    return projection([(0, 4), (19, 8)])


def test_no_flow_ahead_gives_a_small_count_away(few_deaths):
    whole, deaths = few_deaths
    assert len(exposed(View(min_events=10)(whole), deaths)) == 2
    shown = PROTECTED(whole)
    assert exposed(shown, deaths) == []
    assert (shown.disclosure["primary"], shown.disclosure["recoverable"]) == (2, 0)
    assert "repeats_counts" in [it["code"] for it in shown.warnings]


def test_populations_births_life_spans_and_the_nations_totals_stay(few_deaths):
    shown, whole = as_json(PROTECTED(few_deaths[0])), as_json(few_deaths[0])
    for name in ("start", "end", "births"):
        assert [it[name] for it in shown["components"]] == [it[name] for it in whole["components"]]
    assert (shown["components"][0], shown["fertility"]) == (
        whole["components"][0],
        whole["fertility"],
    )
    assert shown["indicators"][-1] == whole["indicators"][-1]
    at_60, at_birth = (
        [it for it in shown["indicators"] if it["name"] == name]
        for name in ("at 60", "life_expectancy")
    )
    unsplit = {tuple(it["key"].values()) for it in at_birth if None in it["decomposition"]["75+"]}
    assert (blank(at_birth), ("a", "F") in blank(at_60) & unsplit) == (set(), True)
    assert shown["settings"] == whole["settings"]


def test_observed_migration_leaves_the_flows_ahead():
    whole, _ = projection([(0, 4)], columns={"net_migration": "moved"})
    shown = as_json(PROTECTED(whole))
    assert shown["components"] == as_json(whole)["components"]
    assert shown["disclosure"]["secondary"] >= 7


def test_few_births_are_protected_too():
    shown = as_json(PROTECTED(projection([], births=2)[0]))
    assert ("a",) in blank(shown["components"], "net_migration")
    past = [
        (entry["key"], values[5])
        for entry in shown["indicators"]
        if entry["kind"] == "total_fertility"
        for place, values in figures(entry)
        if place in OF_THE_PAST
    ]
    assert len({tuple(key.values()) for key, value in past if value is None}) >= 2


def test_a_smaller_projection_keeps_its_sexes_and_ages(few_deaths, monkeypatch):
    monkeypatch.setattr(size, "MOST_SMALL_COUNTS", 1)
    with pytest.raises(InputError) as refusal:
        PROTECTED(few_deaths[0])
    assert re.findall(r"Add up over (\w+)", str(refusal.value)) == ["region"]
