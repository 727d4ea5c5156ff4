"""A revision's causes, against ordinary forecasts of the steps between its two jobs."""

import sqlite3
from contextlib import closing
from dataclasses import fields

import numpy as np
import orjson
import pytest

from benchmarks.revisions import misplaced
from core.data.panel import Panel
from core.errors import InputError
from core.indicators.kinds import KINDS
from schemas.archives import Archive
from schemas.kinds import load_input
from service.exports.repeating import request_json
from tests.jobs.record_folder import STORED
from tests.revisions.jobs import (
    EVENTS,
    EXPOSURE,
    KEYS,
    LAST,
    archive,
    as_json,
    causes_of,
    explained,
    figures,
    forecast,
    place,
    prepared,
    request,
    stored,
    with_cell,
)
from worker.store.backends.sqlite import SQLITE_FILE

REVISED = with_cell(EVENTS, 1, 2016, EVENTS[1, 16] + 40)
PART_OF_LAST = with_cell(EVENTS, slice(None), LAST, (0.8 * EVENTS[:, 17]).round())
TOTALS = [{"values": {"2018": 9.0, "2020": 9.1}}]
SHOCK = {"shocks": [{"first": "2016", "last": "2017"}]}
DEATHS = {"events_are": "deaths"}


def assumed(values):
    return {"assumptions": [{"of": "life_expectancy", "key": {"sex": "F"}, "values": values}]}


# What the earlier job has, what the later one has, and the one cause.
ONE_THING = {
    "a past cell": ({}, {"events": REVISED}, "revised_data"),
    "a past exposure": ({}, {"exposure": with_cell(EXPOSURE, 0, LAST, 7e4)}, "revised_data"),
    "a cell becomes a gap": ({}, {"events": with_cell(EVENTS, 1, 2016, np.nan)}, "revised_data"),
    "a year is completed": (
        {"events": PART_OF_LAST, "completeness": {"2017": 0.85}},
        {},
        "revised_data",
    ),
    "a size of event that was found": ({}, {"events": 10 * EVENTS}, "revised_data"),
    "a new year": ({}, {"last": 2018}, "new_periods"),
    "a new year, to the same end": ({}, {"last": 2018, "horizon": 3}, "new_periods"),
    "a new year that is incomplete": (
        {},
        {"last": 2018, "completeness": {"2018": 0.9}},
        "new_periods",
    ),
    "a new year that is a shock": (
        {},
        {"last": 2018, "shocks": [{"first": "2018"}]},
        "new_periods",
    ),
    "a shock that goes on": (
        SHOCK,
        {"last": 2018, "shocks": [{"first": "2016", "last": "2018"}]},
        "new_periods",
    ),
    "a new year under one projection": (
        {"projected": 1.02},
        {"last": 2018, "projected": 1.02},
        "new_periods",
    ),
    "a new year past a control total": (
        {"control_totals": TOTALS},
        {"last": 2018, "control_totals": [{"values": {"2020": 9.1}}]},
        "new_periods",
    ),
    "another projection": ({"projected": 1.0}, {"projected": 1.05}, "future_exposure"),
    "a first projection": ({}, {"projected": 1.05, "horizon": 3}, "future_exposure"),
    "no more projection": ({"projected": 1.05}, {"horizon": 6}, "future_exposure"),
    "the model": ({}, {"model": {"family": "drift"}}, "settings"),
    "the preset": (
        {},
        {
            "preset": "paper",
            "methods": ["mint_shrink"],
            "intervals": {"replicates": 1, "paths": 10},
        },
        "settings",
    ),
    "an assumption": (DEATHS, DEATHS | assumed({"2030": 88}), "settings"),
    "a new year past an assumption": (
        DEATHS | assumed({"2018": 82, "2030": 88}),
        DEATHS | assumed({"2030": 88}) | {"last": 2018},
        "new_periods",
    ),
    "the method": ({}, {"methods": ["ols"]}, "settings"),
    "a control total": ({}, {"control_totals": TOTALS}, "settings"),
    "a shock in the same data": ({}, SHOCK, "settings"),
    "a share of the same events": ({}, {"completeness": {"2017": 0.9}}, "settings"),
    "the first period": ({}, {"first_period": "2004"}, "settings"),
    "an earlier first period": ({"first_period": "2004"}, {}, "settings"),
}


@pytest.mark.parametrize("name", ONE_THING)
def test_one_change_has_one_cause(usual, name):
    before, after, cause = ONE_THING[name]
    result = explained(*(forecast(**it) if it else usual for it in (before, after)))
    assert causes_of(result) == {cause}
    assert {change["cause"] for change in result["changes"] if change["name"] != "horizon"} == {
        cause
    }


def test_what_moves_no_point_has_no_cause(usual):
    later = forecast(label="again", seed=5, horizon=6, intervals={"coverage": [50], "paths": 30})
    assert causes_of(explained(usual, later)) == set()


def test_every_kind_of_indicator_is_given_in_the_later_unit():
    indicators = [
        {"kind": "rate", "since": "2010", "decompose": True},
        {"kind": "events", "compare": [{"key": {"sex": "M"}, "with": {"sex": "F"}}]},
        {"kind": "standardised_rate", "standard": "who"},
        {"kind": "probability_of_dying", "ages": [40, 79]},
        {"kind": "potential_years_of_life_lost", "until": 80},
        {"kind": "total_fertility", "ages": [0, 39]},
        {"kind": "dependency_ratio", "ages": [40, 79]},
    ]
    indicators += [{"kind": it} for it in KINDS.keys() - {it["kind"] for it in indicators}]
    earlier, later = (forecast(per=per, indicators=indicators) for per in (1000, 100_000))
    result = explained(earlier, later)
    assert {it["name"] for it in result["revisions"]} == {"point", *KINDS}
    assert causes_of(result) == set()
    assert [it["code"] for it in result["warnings"]] == ["unit_converted"]


def test_scenarios_are_left_aside():
    older = {"name": "older", "future_exposure": request(projected=1.1)["future_exposure"]}
    scenarios = [older, {"name": "held", "control_totals": TOTALS}]
    earlier = forecast(projected=1.0, scenarios=scenarios)
    result, own = explained(earlier, forecast(projected=1.0, last=2018)), figures(earlier)
    assert causes_of(result) == {"new_periods"}
    assert all(it["earlier"] == [*own[place(it)].values()][1:] for it in result["revisions"])
    assert [it["name"] for it in result["changes"]] == ["last_period", "scenarios"]


def test_every_cause_at_once_equals_the_forecasts_between():
    before = {"projected": 1.0, "control_totals": TOTALS, "methods": ["base", "mint_shrink"]}
    extended = before | {"events": REVISED, "last": 2018, "horizon": 3}
    extended["control_totals"] = [{"values": {"2020": 9.1}}]
    steps = [
        before,
        before | {"events": REVISED},
        extended,
        extended | {"projected": 1.04},
        extended | {"projected": 1.04, "horizon": 5, "model": {"family": "drift"}},
    ]
    jobs = [forecast(**step) for step in steps]
    result, apart = explained(jobs[0], jobs[-1]), [*map(figures, jobs)]
    assert result["periods"] == ["2019", "2020", "2021"]
    assert {place(entry) for entry in result["revisions"]} == set(apart[0])
    for entry in result["revisions"]:
        way = np.array([[it[place(entry)][period] for period in entry["periods"]] for it in apart])
        assert (entry["earlier"], entry["later"]) == (way[0].tolist(), way[-1].tolist())
        assert list(entry["causes"]) == [
            *("release", "revised_data", "new_periods", "future_exposure", "settings")
        ]
        expected = [np.zeros(3), *np.diff(way, axis=0)]
        np.testing.assert_allclose(list(entry["causes"].values()), expected, rtol=0, atol=1e-9)
    assert len(causes_of(result)) == 4


def test_a_cause_that_changes_nothing_adds_no_run(usual):
    assert list(prepared(usual, usual).forecasts) == ["release"]
    assert list(prepared(usual, forecast(last=2018)).forecasts) == ["release", "new_periods"]


def test_fewer_periods_are_explained_with_a_warning():
    result = explained(forecast(projected=1.0), forecast(last=2016, projected=1.0))
    assert causes_of(result) == {"new_periods"}
    assert [it["code"] for it in result["warnings"]] == ["later_ends_sooner"]


def test_dimensions_in_another_order_are_matched_by_their_labels(usual):
    later = forecast(events=REVISED, hierarchy={"dimensions": [["age"], ["sex"]]})
    result, own = explained(usual, later), figures(usual)
    for entry in result["revisions"]:
        assert entry["earlier"] == list(own[place(entry)].values())
        np.testing.assert_allclose(entry["causes"]["settings"], 0, atol=1e-6)
    [cell] = (it for it in result["changes"] if "key" in it)
    assert (cell["key"], cell["period"]) == (KEYS[1], "2016")
    assert (cell["earlier"], cell["later"]) == (EVENTS[1, 16], REVISED[1, 16])


def test_series_that_come_and_go():
    def areas(names, events=EVENTS, **fields):
        keys = [{"area": name} for name in "ABCDEF"]
        body = request(keys=keys, events=events, hierarchy={"dimensions": [["area"]]}, **fields)
        for rows in ("series", "future_exposure"):
            body[rows] = [row for row in body[rows] if row["area"] in names]
        return archive(body | {"indicators": []})

    about_c = {"key": {"area": "C"}}
    earlier = areas(
        "ABC",
        projected=1.0,
        shocks=[{"first": "2010"} | about_c],
        control_totals=[{"values": {"2020": 80.0}} | about_c],
    )
    # D has a past, and E begins in the new year.
    events = with_cell(EVENTS, 4, 2018, 400)
    events[4, :18] = np.nan
    result = explained(earlier, areas("ABDE", events, last=2018, projected=1.0))
    assert {it["key"].get("area") for it in result["revisions"]} == {None, "A", "B"}
    assert causes_of(result) == {"revised_data", "new_periods"}
    [warning] = result["warnings"]
    assert warning["code"] == "series_differ"
    assert "earlier one: area='C'. Only in the later one: area='D'; area='E'." in warning["detail"]
    assert result["changed_cells"]["events"] == 2 * 18


def test_indicators_that_are_other_figures_are_left_out():
    both = [{"kind": "events", "name": "so far", "over": "cumulative"}, {"kind": "exposure"}]
    earlier = forecast(indicators=[*both, {"kind": "rate", "name": "headline"}])
    later = forecast(last=2018, indicators=[*both, {"kind": "events", "name": "headline"}])
    result = explained(earlier, later)
    assert {it["name"] for it in result["revisions"] if it["of"] == "indicator"} == {"exposure"}
    [warning] = result["warnings"]
    assert "not compared: 'so far', 'headline'" in warning["detail"]


def stored_forecasts(release):
    address = f"file:{STORED}/{release}/{SQLITE_FILE}?immutable=1"
    with closing(sqlite3.connect(address, uri=True)) as database:
        query = "SELECT data FROM blobs WHERE job_id = ? AND name = ?"
        done = "SELECT id FROM jobs WHERE kind = 'forecast' AND status = 'succeeded'"
        return [
            Archive(job, *(database.execute(query, (job, it)).fetchone()[0] for it in parts))
            for (job,) in database.execute(done).fetchall()
            for parts in [("input", "result")]
        ]


@pytest.mark.parametrize("release", ["1.0.0", "1.1.0", "format-3"])
def test_a_stored_job_differs_from_its_repeat_by_the_release_alone(release):
    jobs = stored_forecasts(release)
    assert jobs
    for old in jobs:
        again = archive(orjson.loads(b"".join(request_json(load_input(old.input)))))
        result, then, now = explained(old, again), figures(old), figures(again)
        assert causes_of(result) <= {"release"}
        for entry in result["revisions"]:
            assert entry["earlier"] == list(then[place(entry)].values())
            assert entry["later"] == list(now[place(entry)].values())


def test_a_change_in_either_published_result_is_the_releases(usual):
    """As if another release had given the drift's numbers for the same input."""
    other = forecast(model={"family": "drift"})
    as_released = Archive(usual.job, usual.input, other.result)
    assert causes_of(explained(as_released, usual)) == {"release"}
    assert causes_of(explained(usual, as_released)) == {"release"}


@pytest.mark.parametrize(
    ("after", "said"),
    [
        ({"measure": "proportion", "indicators": []}, "a rate, and the later one a proportion"),
        ({"hierarchy": {"dimensions": [["sex", "age"]]}, "indicators": []}, "by 'sex/age'"),
        ({"last": 2022}, "forecasts 2018 to 2021 and the later one 2023 to 2026"),
        ({"last": 2020, "first_period": "2012"}, "share fewer than 8 periods"),
    ],
)
def test_jobs_that_cannot_be_compared(usual, after, said):
    with pytest.raises(InputError, match=said) as refusal:
        prepared(usual, forecast(**after))
    assert refusal.value.code == "not_comparable"


def test_small_numbers_are_withheld_in_both_tables():
    few = with_cell(np.vstack([(EVENTS[:1] / 8).round(), EVENTS[1:]]), 0, 2010, 3)
    revised = with_cell(with_cell(few, 0, 2010, 25), 1, 2010, 333)
    totals = [{"key": KEYS[0], "values": {"2019": 0.0777}}]
    result = stored(forecast(events=few), forecast(events=revised, control_totals=totals))
    assert "0.0777" in str(as_json(result))
    shown = as_json(result, min_events=10)
    assert "0.0777" not in str(shown)
    cells = {
        it["key"]["age"]: (it["earlier"], it["later"]) for it in shown["changes"] if "key" in it
    }
    assert cells == {"0-39": (None, None), "40-79": (EVENTS[1, 10], 333)}
    for entry in (it for it in shown["revisions"] if it["of"] == "forecast"):
        values = [entry["earlier"], entry["later"], *entry["causes"].values()]
        assert {it is None for own in values for it in own} == {entry["key"] == KEYS[0]}


def test_a_revision_carries_every_array_of_a_panel():
    """A new one must be checked in an archive, and moved by one of the causes. Or refused."""
    known = {"hierarchy", "timeline", "events", "exposure", "future_exposure", "scenario_exposure"}
    assert {field.name for field in fields(Panel)} == known | {"regressors", "reports"}


def test_random_pairs_have_their_one_cause():
    found = list(misplaced(range(4)))
    assert len(found) == 4
    assert all(not wrong and off <= 1e-9 for wrong, off in found)
