"""Other futures on the same fits and draws: their numbers, their tables and their input."""

import numpy as np
import orjson
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from core.errors import InputError
from core.tables.selection import View
from schemas.limits import Limits
from schemas.results import load_result, paths_json, result_json
from service.exports.inputs import input_table
from service.exports.repeating import request_json
from service.exports.table import table_of
from service.intake.preparation import prepare
from tests.core.futures.jobs import (
    BIRTHS,
    DEATHS,
    PATHS,
    fertility,
    forecast,
    life,
    line,
    projection,
)
from tests.core.pipeline.checks import assert_sound, node, numbers
from tests.pipeline import stored_blobs

VARIANTS = projection(0.01, variant="Principal") + projection(0.05, variant="Old")
OLDER = {"name": "older", "future_exposure_filter": {"variant": ["Old"]}}
LONGER = {"name": "longer", "assumptions": [life({2023: 82}, sex="F")]}
PROJECTED = DEATHS | {
    "future_exposure": VARIANTS,
    "future_exposure_filter": {"variant": ["Principal"]},
    "indicators": [{"kind": "life_expectancy"}, {"kind": "events", "over": 3}],
}
SCENARIOS = [{"name": "same"}, OLDER, LONGER]


@pytest.fixture(scope="module")
def stored():
    blobs = stored_blobs("forecast", PROJECTED | {"scenarios": SCENARIOS})
    return {name: load_result(blobs[name]) for name in ("result", "paths")}


def as_json(result, write=result_json):
    return orjson.loads(b"".join(write(result)))


def frame(result, table=None):
    tidy = table_of(result, table)
    return pa.Table.from_batches(tidy.blocks, tidy.schema).to_pandas()


def without_differences(entries):
    return [{name: it[name] for name in it if name != "difference"} for it in entries]


def test_the_main_result_stays_and_each_scenario_is_its_own_run(stored):
    result = as_json(stored["result"])
    assert "scenarios" not in forecast(PROJECTED)
    for own, asked in zip([result, *result["scenarios"]], [{}, *SCENARIOS], strict=True):
        alone = forecast(PROJECTED, **{name: it for name, it in asked.items() if name != "name"})
        for table in ("forecasts", "indicators"):
            assert without_differences(own[table]) == alone[table]


@pytest.mark.parametrize(
    "intervals", [PATHS, {"method": "meboot", "replicates": 2, "paths": 20}, {"method": "none"}]
)
def test_a_scenario_that_changes_nothing_differs_by_exactly_zero(intervals):
    assumed = [fertility({2023: 1.7})]
    scenarios = [{"name": "empty"}, {"name": "again", "assumptions": assumed}]
    fields = {"intervals": intervals, "methods": ["base", "ols"], "assumptions": assumed}
    result = forecast(BIRTHS, scenarios=scenarios, **fields)
    for scenario in result["scenarios"]:
        for table in ("forecasts", "indicators"):
            assert without_differences(scenario[table]) == result[table]
            for entry in scenario[table]:
                bands = entry["difference"]["intervals"]
                assert len(bands) == len(entry["intervals"])
                bounds = [it[end] for it in bands for end in ("lower", "upper")]
                assert_array_equal([entry["difference"]["point"], *bounds], 0)


@pytest.mark.parametrize("name", ["older", "longer"])
def test_a_difference_is_taken_path_by_path(stored, name):
    result = as_json(View(scenario=name)(stored["result"]))
    [own] = result["scenarios"]
    main, paths = (as_json(View(scenario=it)(stored["paths"]), paths_json) for it in (None, name))
    assert_sound(own | paths | {"settings": result["settings"]})
    before, after = (np.array(it["paths"][0]["values"]) for it in (main, paths))
    found = own["forecasts"][0]["difference"]
    assert_allclose(found["point"], numbers(own)[0] - numbers(result)[0], atol=1e-12)
    assert_allclose(
        found["intervals"][1]["upper"], np.quantile(after - before, 0.975, axis=0), atol=1e-12
    )
    before, after = (it["paths"][0] for it in (main, paths))
    deaths = np.multiply(after["values"], after["exposure"]) - np.multiply(
        before["values"], before["exposure"]
    )
    summed = next(it for it in own["indicators"] if it["name"] == "events")["difference"]
    assert summed["intervals"][0]["lower"][-1] == pytest.approx(
        np.quantile(deaths[:, -3:].sum(axis=1), 0.1) / 1000
    )


def test_assumptions_are_merged_by_node_and_control_totals_replaced():
    north, south = {"region": "N"}, {"region": "S"}
    result = forecast(
        BIRTHS,
        assumptions=[fertility({2021: 1.2}, **north), fertility({2021: 1.3}, **south)],
        control_totals=[{"key": {"age": "15-19"}, "values": {"2020": 3}}],
        scenarios=[
            {"name": "a", "assumptions": [fertility({2022: 2.0}, **north)]},
            {"name": "b", "control_totals": []},
        ],
    )
    a, b = result["scenarios"]
    assert [line(a, **north)[-1], line(a, **south)[-1]] == pytest.approx([2.0, 1.3])
    teenage = [node(it, {"age": "15-19"})["point"][0] for it in (a, b)]
    assert teenage[0] == pytest.approx(3)
    assert teenage[1] > 6


@pytest.mark.parametrize("intervals", [PATHS, {"method": "meboot", "replicates": 2, "paths": 20}])
def test_a_scenario_may_give_the_exposure_that_the_main_forecast_models(intervals):
    rows = projection(0.05)
    result = forecast(
        DEATHS, intervals=intervals, scenarios=[{"name": "a", "future_exposure": rows}]
    )
    [own], alone = result["scenarios"], forecast(DEATHS, intervals=intervals, future_exposure=rows)
    for field in ("exposure", "point", "upper"):
        assert_allclose(numbers(own, field), numbers(alone, field))


def test_no_number_depends_on_the_shards(stored, monkeypatch):
    monkeypatch.setattr("worker.stages.sharding._LONGEST", 1e-3)
    blobs = stored_blobs("forecast", PROJECTED | {"scenarios": SCENARIOS})
    assert sum(name.startswith("simulate") for name in blobs) > 1
    assert as_json(load_result(blobs["result"])) == as_json(stored["result"])


def test_the_input_and_the_settings_repeat_the_run():
    own = {"name": "own", "future_exposure": projection(0.02)}
    request = PROJECTED | {"scenarios": [OLDER, LONGER, own], "intervals": {"method": "none"}}
    request["hierarchy"] = request["hierarchy"] | {"open_age": 80}
    first, data = forecast(request), {it: request[it] for it in ("series", "future_exposure")}
    job = prepare("forecast", orjson.dumps(request), {}, Limits())
    saved = b"".join(request_json(job))
    for again in (forecast(orjson.loads(saved)), forecast(first["settings"], **data)):
        assert again["scenarios"] == first["scenarios"]
        assert again["provenance"] == first["provenance"]
    oldest = [node(it, {"age": "80+"})["exposure"][-1] for it in first["scenarios"]]
    assert oldest[0] > oldest[2] > oldest[1]
    read = pa.Table.from_batches(input_table(job, "future_exposure").blocks).to_pandas()
    sums = read.query("age == '80+' and period == '2025'").groupby("scenario")["exposure"].sum()
    assert sums.to_dict() == pytest.approx(dict(zip(("older", "main", "own"), oldest, strict=True)))


@pytest.mark.parametrize("table", ["forecasts", "indicators"])
def test_only_a_job_with_scenarios_has_their_column_and_it_comes_last(stored, table):
    every = frame(stored["result"], table)
    plain = frame(load_result(stored_blobs("forecast", PROJECTED)["result"]), table)
    assert list(every.columns[: plain.shape[1]]) == list(plain.columns)
    assert every.columns[-1] == "scenario"
    assert "scenario" not in plain
    assert list(every["scenario"].unique()) == ["main", "same", "older", "longer"]
    for name in ("main", "longer"):
        one = frame(View(scenario=name, levels=["sex"])(stored["result"]), table)
        wanted = every[(every["scenario"] == name) & (every["level"] == "sex")]
        assert set(one["scenario"]) == {name}
        assert list(one["point"]) == list(wanted["point"])
    assert_allclose(
        one["difference"],
        one["point"].values - plain.query("level == 'sex'")["point"].values,
        atol=1e-6,
    )


def test_a_scenario_is_withheld_where_it_or_the_main_forecast_is():
    totals = [{"key": {"age": "45-49"}, "values": {"2020": 0.01}}]
    scenarios = [
        {"name": "many", "assumptions": [fertility({2020: 9})]},
        {"name": "few", "control_totals": totals},
    ]
    result = load_result(stored_blobs("forecast", BIRTHS | {"scenarios": scenarios})["result"])
    shown = as_json(View(min_events=300)(result))
    many, few = shown["scenarios"]
    small = {"region": "S", "town": "c", "age": "45-49"}
    assert min(node(as_json(result)["scenarios"][0], small)["events"]) > 300
    assert node(shown, {"age": "45-49"})["point"][0]
    for entry in (node(many, small), node(few, {"age": "45-49"})):
        assert [entry["point"][0], entry["events"][0], entry["difference"]["point"][0]] == [
            None
        ] * 3
    assert node(many, {})["difference"]["point"][0] > 0
    assert shown["settings"]["scenarios"][1]["control_totals"][0]["values"] == {"2020": None}


@pytest.mark.parametrize(
    ("job", "scenario", "pointer", "words"),
    [
        (DEATHS, {"name": "Main"}, "/scenarios/1/name", "own future"),
        (DEATHS, {"name": "first"}, "/scenarios/1/name", "Two scenarios"),
        (DEATHS, {"name": "a", "horizon": 3}, "/scenarios/1/horizon", "horizon"),
        (DEATHS, OLDER, "/scenarios/1/future_exposure_filter", "Scenario 'older': it picks"),
        (
            PROJECTED,
            OLDER | {"future_exposure_filter": {"variant": ["Young"]}},
            "/scenarios/1/future_exposure_filter",
            "'Young'",
        ),
        (
            DEATHS,
            {"name": "a", "future_exposure": projection(0)[1:]},
            "/scenarios/1/future_exposure",
            "2020",
        ),
        (BIRTHS, LONGER, "/scenarios/1/assumptions/0/of", "Scenario 'longer'"),
        (
            DEATHS,
            {"name": "a", "control_totals": [{"key": {"sex": "X"}, "values": {"2020": 1}}]},
            "/scenarios/1/control_totals/0/key",
            "Scenario 'a'",
        ),
        (
            DEATHS | {"assumptions": [life({2022: 80}), life({2022: 78}, sex="M")]},
            LONGER,
            "/scenarios/1/assumptions",
            "follows from the others",
        ),
    ],
)
def test_a_refusal_points_into_its_scenario(job, scenario, pointer, words, monkeypatch):
    monkeypatch.setattr("worker.stages.run_shard", None)
    with pytest.raises(InputError) as refusal:
        forecast(job, scenarios=[{"name": "first"}, scenario])
    assert refusal.value.faults[0].pointer.startswith(pointer)
    assert words in refusal.value.detail


def test_a_scenario_that_the_job_lacks_is_refused_with_those_that_it_has(stored):
    with pytest.raises(InputError, match="'main', 'same', 'older'"):
        View(scenario="oldr")(stored["result"])
