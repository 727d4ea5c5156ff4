"""What regressors do to forecasts, scenarios, backtests, excess jobs and revisions."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from core.pipeline.forecast import forecast
from core.tables.selection import View
from schemas.archives import Archive
from schemas.inputs import dump_input
from schemas.results import dump_result
from service.example import AGES_FILE
from service.exports.table import table_of
from tests.disclosure.jobs import random_job, read_all, result_of
from tests.pipeline import run
from tests.regressors.jobs import (
    AHEAD,
    BOTH,
    INJURIES,
    REQUEST,
    answer,
    as_json,
    computed,
    prepared,
)
from tests.revisions.jobs import causes_of, explained

REPEAL = {"name": "repeal", "future_regressors": [{"law": 0}]}


def points(result, name="point"):
    return np.array([it[name] for it in result["forecasts"]])


def widths(result):
    ends = result["forecasts"][0]["intervals"][0]
    return np.subtract(ends["upper"], ends["lower"])


@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"model": {"family": "drift"}, "measure": "count"},
        {"model": {"family": "baseline"}, "measure": "proportion"},
        {"model": {"family": "naive"}, "intervals": {"method": "meboot", "replicates": 2}},
    ],
)
def test_a_repeal_moves_each_series_by_its_effect_under_any_family(fields):
    same = {"name": "same", "future_regressors": [{"law": 1}]}
    result = answer(methods=["bottom_up"], scenarios=[REPEAL, same], **fields)
    ratios = np.array([it["ratio"]["point"] for it in result["effects"]])
    repeal, unchanged = result["scenarios"]
    assert (points(result) / points(repeal))[1:] == pytest.approx(ratios[1:].repeat(6, 1), rel=1e-3)
    assert points(repeal, "events")[0] == pytest.approx(points(repeal, "events")[1:].sum(axis=0))
    difference = unchanged["forecasts"][0]["difference"]
    assert not np.any([difference["point"], difference["intervals"][1]["upper"]])


def test_years_that_are_reconciled_with_months_keep_a_scenarios_whole_effect():
    result = answer(temporal=["year"], horizon=24, scenarios=[REPEAL])
    ratio = points(result)[0] / points(result["scenarios"][0])[0]
    assert result["models"][0]["temporal"]["year"] > 0.1
    assert ratio == pytest.approx(result["effects"][0]["ratio"]["point"][0], rel=1e-3)


def test_the_interval_of_a_scenarios_difference_is_that_of_the_effect():
    result = answer(scenarios=[REPEAL], intervals={"calibrate": False})
    ends, effect = (
        result["scenarios"][0]["forecasts"][0]["difference"],
        result["effects"][0]["ratio"],
    )
    ratios = [1 / effect["intervals"][0][end][0] - 1 for end in ("upper", "lower")]
    found = [ends["intervals"][0][end][0] / points(result)[0, 0] for end in ("lower", "upper")]
    assert found == pytest.approx(ratios, abs=0.01)


def test_a_forecast_temperature_widens_the_intervals_and_no_seed_moves_the_points():
    usual = INJURIES.groupby(["region", INJURIES["month"].str[5:]])["temperature"].mean()
    future = usual.reset_index().assign(month=lambda it: "2024-" + it["month"])
    given = answer(regressors=BOTH, future_regressors_file=future)
    unknown, other = (answer(regressors=BOTH, seed=seed) for seed in (0, 1))
    # In winter a degree matters most, and the mean of a curve lies above the curve at the mean.
    assert widths(unknown)[0] > 1.5 * widths(given)[0]
    assert 1 < points(unknown)[0].sum() / points(given)[0].sum() < 1.03
    assert (points(unknown) == points(other)).all()


def test_shards_give_the_numbers_of_one_process():
    request = REQUEST | {"regressors": BOTH, "scenarios": [REPEAL], "horizon": 12}
    request |= {"intervals": {"paths": 1100}, "series": INJURIES.to_dict("records")}
    sharded, whole = run("forecast", request), answer(**request | {"series": None})
    for part in ("forecasts", "effects", "scenarios", "calibration"):
        assert sharded[part] == whole[part]


def test_an_origin_reads_no_later_regressor_unless_it_is_told_to():
    later = INJURIES["month"] > "2022-12"
    hotter = INJURIES.assign(temperature=INJURIES["temperature"] + 5 * later)

    def expected(table, ahead):
        fields = {"baseline_end": "2022-12", "horizon": None, "regressors_ahead": ahead}
        return forecast(prepared(table, "excess", regressors=BOTH, **fields).study).values

    for part in ("point", "upper"):
        one, other = (getattr(expected(it, "forecast"), part) for it in (INJURIES, hotter))
        assert (one == other).all()
    july = [expected(it, "actual").point[0, 6, 0] for it in (INJURIES, hotter)]
    assert july[1] > 1.1 * july[0]


def test_a_heat_wave_is_excess_only_against_a_forecast_of_the_temperature():
    table, wave = INJURIES.copy(), INJURIES["month"] == "2023-05"
    before = table.loc[wave, "temperature"]
    table.loc[wave, "temperature"] = before + 9
    rise = np.exp(0.0015 * ((before - 3) ** 2 - (before - 12) ** 2))
    table.loc[wave, "injuries"] = (table.loc[wave, "injuries"] * rise).round().astype(int)
    fields = {"baseline_end": "2022-12", "horizon": None, "regressors": BOTH}
    excess = {
        ahead: answer(table, "excess", regressors_ahead=ahead, **fields)["indicators"][0]
        for ahead in ("actual", "forecast")
    }
    assert abs(excess["actual"]["relative_excess"]["point"][4]) < 0.07
    assert excess["forecast"]["relative_excess"]["point"][4] > 0.15


def test_the_actual_temperature_lowers_a_backtests_error():
    fields = {"kind": "backtest", "first_origin": "2021-12", "step": 6}
    without = answer(**fields)["summary"][0]["crps"]
    known = answer(regressors=BOTH, regressors_ahead="actual", **fields)["summary"][0]["crps"]
    assert known < 0.8 * without


def test_a_lockdown_that_a_regressor_explains_is_no_unusual_period():
    locked = INJURIES["month"].between("2020-03", "2020-06")
    table = INJURIES.assign(lockdown=locked, injuries=INJURIES["injuries"] // (1 + 2 * locked))
    assert "unusual_periods" in [it["code"] for it in answer(table)["warnings"]]
    result = answer(table, regressors=[{"column": "lockdown"}, *BOTH])
    assert "unusual_periods" not in [it["code"] for it in result["warnings"]]
    assert result["effects"][0]["ratio"]["point"] == pytest.approx([1 / 3], abs=0.02)


def test_a_modelled_population_loses_a_scenarios_further_deaths():
    table = pd.read_csv(AGES_FILE)
    table["pandemic"] = table["year"].between(2020, 2021)
    result = answer(
        table,
        hierarchy={"dimensions": [["sex"], ["age"]]},
        columns={"period": "year", "events": "deaths", "exposure": "population"},
        horizon=3,
        regressors=[{"column": "pandemic"}],
        scenarios=[{"name": "again", "future_regressors": [{"pandemic": 1}]}],
    )
    deaths, people = (
        points(result["scenarios"][0], name)[0] - points(result, name)[0]
        for name in ("events", "exposure")
    )
    assert deaths.min() > 0
    assert -people[2] == pytest.approx(deaths[:2].sum() + deaths[2] / 2, rel=0.15)


def test_a_revision_counts_past_regressors_as_data_and_future_ones_as_settings():
    def archive(table=INJURIES, **fields):
        job = prepared(table, **{"regressors": BOTH, "future_regressors": [{"law": 1}]} | fields)
        return Archive("0" * 32, dump_input(job), dump_result(computed(job)))

    usual, corrected = archive(), INJURIES.copy()
    corrected.loc[100, "temperature"] += 4
    revised = explained(usual, archive(corrected))
    assert (causes_of(revised), revised["changed_cells"]["regressors"]) == ({"revised_data"}, 1)
    assumed = explained(usual, archive(future_regressors=[{"law": 0}]))
    assert causes_of(assumed) == {"settings"}
    assert {it["period"] for it in assumed["changes"]} == {*AHEAD}
    assert causes_of(explained(archive(last_period="2023-10"), usual)) == {"new_periods"}
    dropped = archive(regressors=[], future_regressors=None)
    assert (
        causes_of(explained(usual, dropped)) == causes_of(explained(dropped, usual)) == {"settings"}
    )


def test_small_counts_withhold_their_effects_and_lowest_points():
    result = computed(prepared(regressors=BOTH))
    shown = View(min_events=100)(result)
    effects = {(it["name"], *it["key"].values()): it for it in as_json(shown)["effects"]}
    assert effects["law", "Hills"]["ratio"]["point"] == [None]
    assert (effects["law", "Hills"]["reference"], effects["temperature", "Hills"]["reference"]) == (
        0,
        None,
    )
    assert effects["temperature",] == as_json(result)["effects"][4]
    rows = table_of(View(keys=["region=Hills"], min_events=100)(result), "effects")
    assert {row["ratio"] for block in rows.blocks for row in block.to_pylist()} == {None}
    assert as_json(shown)["settings"]["regressors"] == result.settings["regressors"]


def test_under_secondary_no_effect_gives_a_small_count_away(tmp_path):
    kind, request, reader, least = random_job(1)
    # Its effect is that one period's count.
    series = [row | {"x": int(row["period"] == reader.periods[3])} for row in request["series"]]
    request |= {"series": series, "regressors": [{"column": "x"}], "model": {"season_length": 1}}
    result = result_of(kind, request | {"regressors_ahead": "forecast"})
    shown = View(min_events=least, secondary=True)(result)
    assert read_all(reader, shown, tmp_path).exposed(least) == []
    bare = replace(shown, tables=shown.tables | {"effects": result.tables["effects"]})
    assert read_all(reader, bare, tmp_path).exposed(least)
