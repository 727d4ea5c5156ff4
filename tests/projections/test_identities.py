"""One job with nested regions, assumptions, scenarios and published totals, through its shards."""

import numpy as np
import orjson
import pytest
from numpy.testing import assert_allclose

from core.tables.selection import View
from schemas import results
from schemas.limits import Limits
from schemas.projections import ProjectionResult
from service.exports.repeating import request_json
from service.exports.table import table_of
from service.intake.preparation import prepare
from tests.projections.jobs import (
    COMPONENTS,
    as_json,
    computed,
    entry,
    nation,
    points,
    prepared,
    regions,
)
from worker import stages

YEARS = [2024, 2025, 2026, 2027]
LOW = [
    {"of": "total_fertility", "values": {"2026": 1.2}},
    {"of": "life_expectancy", "key": {"sex": "F"}, "values": {"2026": 88}},
    {"of": "net_migration", "values": {"2025": -4000}},
    {"of": "net_migration", "key": {"part": "North", "region": "Uplands"}, "values": {"2027": 500}},
]


def published():
    """By sex and three broad ages, for 1 January of the next three years."""
    last = nation().query("period == 2024")
    first = last.age.str.extract(r"(\d+)")[0].astype(int)
    broad = last.assign(age=np.select([first < 20, first < 65], ["0-19", "20-64"], "65+"))
    sizes = broad.groupby(["sex", "age"]).population.sum()
    return [
        {"sex": sex, "age": age, "period": 2024 + step, "population": size * 1.01**step}
        for (sex, age), size in sizes.items()
        for step in (1, 2, 3)
    ]


@pytest.fixture(scope="module")
def job():
    table = regions().assign(part=np.where(regions().region == "Capital", "South", "North"))
    kinds = "life_expectancy", "total_fertility", "median_age", "dependency_ratio"
    request = {
        "hierarchy": {"dimensions": [["part", "region"], ["sex"], ["age"]]},
        "per": 1000,
        "intervals": {"paths": 20, "keep_paths": 20, "calibrate": False},
        "indicators": [{"kind": it} for it in kinds],
        "scenarios": [
            {"name": "same"},
            {"name": "low", "assumptions": LOW},
            {"name": "official", "population_totals": published(), "assumptions": [LOW[0], LOW[3]]},
        ],
    }
    return prepared(table, request)


@pytest.fixture(scope="module")
def blobs(job):
    stored = {}
    for number, stage in enumerate(stages.plan(job)):
        for index in range(stage.shards):
            stored |= stages.run_shard(job, number, index, stored.__getitem__)
    return stored


@pytest.fixture(scope="module")
def stored(blobs):
    return results.load_result(blobs[stages.RESULT])


@pytest.fixture(scope="module")
def futures(stored):
    result = as_json(stored)
    ProjectionResult.model_validate(result)
    return {"main": result} | {it["name"]: it for it in result["scenarios"]}


@pytest.fixture(scope="module", params=["main", "low", "official"])
def accounts(request, futures, blobs):
    """The keys; and each component by node, path and year, where the first path is the point."""
    kept = View(scenario=request.param)(results.load_result(blobs[stages.PATHS]))
    paths = orjson.loads(b"".join(results.paths_json(kept)))["paths"]
    pairs = list(zip(futures[request.param]["components"], paths, strict=True))
    values = {
        name: np.array([[a[name]["point"], *b[name]] for a, b in pairs]) for name in COMPONENTS
    }
    return [it["key"] for it in paths], values


def test_every_node_balances_in_the_point_and_every_path(accounts):
    keys, own = accounts
    change = own["births"] - own["deaths"] + own["net_migration"] + own["ageing"]
    assert_allclose(own["start"] + change, own["end"], 1e-9)
    assert (own["end"][..., :-1] == own["start"][..., 1:]).all() and own["end"].min() >= 0
    assert not own["ageing"][["age" not in it for it in keys]].any()
    assert not own["births"][[it.get("age", "0-4") != "0-4" for it in keys]].any()
    assert all(own[it][0, 1:, -1].std() > 0 for it in ("births", "deaths", "net_migration"))


def test_every_component_adds_up_over_the_hierarchy(accounts):
    keys, own = accounts
    bottom = [at for at, key in enumerate(keys) if len(key) == 4]
    holds = np.array([[key.items() <= keys[at].items() for at in bottom] for key in keys])
    for values in own.values():
        assert_allclose(np.tensordot(holds, values[bottom], 1), values, atol=1e-6)


@pytest.mark.parametrize("name", ["main", "low", "official"])
def test_the_deaths_and_births_are_those_of_the_published_rates(futures, name):
    result = futures[name]
    for own, rates in zip(result["components"], result["mortality"], strict=True):
        mean = (np.array(own["start"]["point"]) + own["end"]["point"]) / 2
        assert_allclose(rates["exposure"], mean)
        assert_allclose(mean * rates["point"] / 1000, own["deaths"]["point"])
    for rates in result["fertility"]:
        if "age" in (key := rates["key"]):
            assert_allclose(
                rates["exposure"], entry(result, "mortality", **key, sex="F")["exposure"]
            )
        else:
            assert_allclose(rates["events"], points(result, "births", **key))


def indicator(result, name, **key):
    return next(it for it in result["indicators"] if (it["name"], it["key"]) == (name, key))


def test_the_points_pass_through_what_is_assumed(futures):
    low = futures["low"]
    assert_allclose(indicator(low, "total_fertility")["point"][2:], 1.2, 1e-8)
    assert indicator(low, "life_expectancy", sex="F")["point"][2] == pytest.approx(88, 1e-8)
    assert_allclose(points(low, "net_migration")[1:], -4000, 1e-8)
    for own in (low, futures["official"]):
        assert points(own, "net_migration", **LOW[3]["key"])[3] == pytest.approx(500, 1e-8)


def test_the_points_add_up_to_the_published_totals(futures):
    for row in published():
        first, stop = {"0-19": (0, 20), "20-64": (20, 65), "65+": (65, 90)}[row["age"]]
        ages = ["85+" if it == 85 else f"{it}-{it + 4}" for it in range(first, stop, 5)]
        ends = sum(points(futures["official"], "start", sex=row["sex"], age=it) for it in ages)
        assert ends[YEARS.index(row["period"])] == pytest.approx(row["population"], 1e-9)


def test_a_scenario_differs_by_what_it_changes_and_no_more(futures):
    for name in COMPONENTS:
        same = entry(futures["same"], "components")[name]["difference"]
        assert not np.any(
            [same["point"], same["intervals"][1]["lower"], same["intervals"][1]["upper"]]
        )
    gap = entry(futures["low"], "components")["end"]["difference"]
    assert_allclose(gap["point"], points(futures["low"], "end") - points(futures["main"], "end"))
    assert gap["intervals"][1]["upper"][-1] < 0


def test_the_structure_is_that_of_the_mean_population(futures):
    main = futures["main"]
    labels = [*(f"{it}-{it + 4}" for it in range(0, 85, 5)), "85+"]
    people = np.array([entry(main, "mortality", age=it)["exposure"][-1] for it in labels])
    median = np.interp(people.sum() / 2, np.cumsum(people), np.arange(5, 95, 5))
    assert indicator(main, "median_age")["point"][-1] == pytest.approx(median)
    dependent = 100 * (people.sum() / people[3:13].sum() - 1)
    assert indicator(main, "dependency_ratio")["point"][-1] == pytest.approx(dependent)


def test_its_input_repeats_the_run_in_one_process(job, futures):
    again = prepare("projection", b"".join(request_json(job)), {}, Limits())
    result = computed(again)
    result.tables.pop("paths"), result.tables.pop("scenarios/paths")
    repeated = as_json(result)
    for name in ("components", "mortality", "fertility", "indicators", "scenarios", "provenance"):
        assert repeated[name] == futures["main"][name], name


def test_each_table_is_a_file_with_every_future(stored):
    shown = View(levels=["total"])(stored)
    for name, rows in (
        ("components", 16),
        ("mortality", 16),
        ("fertility", 16),
        ("indicators", 64),
    ):
        table = table_of(shown, name)
        assert (sum(map(len, table.blocks)), table.schema.names[-1]) == (rows, "scenario")
    assert {"end", "end_lower_80", "end_difference"} <= {*table_of(shown).schema.names}


def test_min_events_withholds_few_deaths_and_the_flows_that_would_give_them(stored, futures):
    shown = as_json(View(min_events=10)(stored))
    blanks = 0
    for own, whole in zip(shown["components"], futures["main"]["components"], strict=True):
        few = [it < 10 for it in whole["deaths"]["point"]]
        for name in ("deaths", "net_migration", "ageing"):
            assert [it is None for it in own[name]["point"]] == few
        assert own["end"] == whole["end"]
        blanks += sum(few)
    assert blanks
