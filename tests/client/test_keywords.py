"""From keywords to a request, and what is taken from a suggestion."""

import numpy as np
import pandas as pd
import pytest

from ratecast import RatecastError
from ratecast._keywords import given_request
from ratecast._requests import filled

SUGGESTED = {
    "hierarchy": {
        "dimensions": [["state"], ["cause"]],
        "shared_exposure": ["cause"],
        "totals": {"state": ["All"], "cause": ["Any"]},
    },
    "columns": {"period": "year", "events": "deaths", "exposure": "people"},
    "filter": {"unit": ["Number"]},
    "measure": "rate",
    "per": 1000,
    "horizon": 10,
}


def test_text_spells_assumptions_and_scenarios():
    keywords = {
        "assumption": "life_expectancy,area=Bristol, City of,sex=1,2035=86,2050=88.5",
        "add_scenario": ["low:total_fertility,2040=1.3", "old:variant=A, B", "low:variant=C"],
    }
    key, low = {"area": "Bristol, City of", "sex": "1"}, {"key": {}, "values": {"2040": 1.3}}
    assert given_request(keywords) == {
        "assumptions": [
            {"of": "life_expectancy", "key": key, "values": {"2035": 86, "2050": 88.5}}
        ],
        "scenarios": [
            {
                "name": "low",
                "assumptions": [{"of": "total_fertility"} | low],
                "future_exposure_filter": {"variant": ["C"]},
            },
            {"name": "old", "future_exposure_filter": {"variant": ["A, B"]}},
        ],
    }
    for slip in ({"assumption": "total_fertility=1.6"}, {"add_scenario": "low"}):
        with pytest.raises(RatecastError, match="OF,YEAR=VALUE"):
            given_request(slip)


def test_a_scenario_takes_a_frame_of_exposure_and_a_series_of_values():
    frame = pd.DataFrame({"year": [2030], "people": [0.1 + 0.2]})
    assumed = {"of": "total_fertility", "values": pd.Series({2040: 1.3})}
    scenario = {"name": "a", "future_exposure": frame, "assumptions": [assumed]}
    [sent] = given_request({"scenarios": [scenario]})["scenarios"]
    assert sent["future_exposure"] == [{"year": 2030, "people": 0.1 + 0.2}]
    assert sent["assumptions"][0]["values"] == {"2040": 1.3}


def test_a_compared_label_may_hold_a_comma():
    lung = "Trachea, bronchus and lung"
    text = f"rate,compare=site={lung}/sex=M:site={lung},decompose,compare=sex, since=2013"
    [indicator] = given_request({"indicator": text})["indicators"]
    assert indicator["compare"] == [
        {"key": {"site": lung, "sex": "M"}, "with": {"site": lung}},
        {"level": "sex", "with": {}},
    ]
    assert (indicator["decompose"], indicator["since"]) == (True, 2013)


def test_text_spells_indicators_and_the_past():
    keywords = {
        "indicator": ["rate,ages=65..,over=12,below=9,below=8.5,levels=sex", '{"kind": "events"}'],
        "shock": ["2020-03..2021-02", "2003"],
        "control_total": ["2026=12", "2027=11.8"],
        "age": "false",
    }
    assert given_request(keywords) == {
        "indicators": [
            {"kind": "rate", "ages": [65, None], "over": 12, "below": [9, 8.5], "levels": ["sex"]},
            {"kind": "events"},
        ],
        "shocks": [{"first": "2020-03", "last": "2021-02"}, {"first": "2003", "last": "2003"}],
        "control_totals": [{"values": {"2026": 12, "2027": 11.8}}],
        "hierarchy": {"age": False},
    }


@pytest.mark.parametrize(
    ("keywords", "fields"),
    [
        ({"by": "sex"}, {"hierarchy": {"dimensions": [["sex"]]}}),
        ({"by": []}, {"hierarchy": {"dimensions": []}}),
        ({"by": ("a/b", ["c/d", "e"])}, {"hierarchy": {"dimensions": [["a", "b"], ["c/d", "e"]]}}),
        ({"model": "drift"}, {"model": {"family": "drift"}}),
        (
            {"coverage": 90, "intervals": {"paths": np.int64(50)}},
            {"intervals": {"coverage": [90], "paths": 50}},
        ),
        ({"filter": "sex=F"}, {"filter": {"sex": ["F"]}}),
        ({"filter": {"a": "x=y", "b": range(2)}}, {"filter": {"a": ["x=y"], "b": [0, 1]}}),
        ({"filter": {"a": pd.Series(["x", "y"])}}, {"filter": {"a": ["x", "y"]}}),
        ({"completeness": pd.Series({2024: 0.9})}, {"completeness": {"2024": 0.9}}),
        ({"break": 1999}, {"breaks": [{"period": "1999"}]}),
        ({"shock": {"first": 2020}}, {"shocks": [{"first": 2020}]}),
        ({"last_period": pd.Period("2020-03")}, {"last_period": "2020-03"}),
        (
            {"exposure": "people", "actual_exposure": True},
            {"columns": {"exposure": "people"}, "exposure": "actual"},
        ),
        ({"actual_exposure": False, "horizon": None}, {}),
        ({"nonnegative": False, "seed": 0}, {"nonnegative": False, "seed": 0}),
        ({"per": 10, "set": {"per": 100, "label": "1"}}, {"per": 100, "label": "1"}),
    ],
)
def test_text_is_the_flag_and_a_dict_the_field(keywords, fields):
    assert given_request(keywords) == fields


def test_keywords_change_a_copy_of_a_saved_request():
    saved = {"last_period": "2020", "intervals": {"paths": 50, "coverage": [80]}}
    request = given_request({"request": saved, "last_period": None, "intervals": {"paths": 10}})
    assert request == {"intervals": {"paths": 10, "coverage": [80]}}
    assert saved == {"last_period": "2020", "intervals": {"paths": 50, "coverage": [80]}}


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"shock": "2020", "shocks": []}, "`shock` and `shocks` set one field"),
        ({"events": "a", "columns": {"events": "b"}}, "set one field"),
        ({"shock": (2020, 2022)}, '"2020..2022" for a span'),
        ({"total": "All"}, "COLUMN=LABEL"),
        ({"exposure": pd.DataFrame({"a": [1]})}, "`exposure_file`"),
        ({"request": "nowhere.json"}, "nowhere.json"),
    ],
)
def test_what_could_mean_two_things_or_none_is_refused(keywords, message):
    with pytest.raises(RatecastError, match=message):
        given_request(keywords)


def test_what_no_keyword_names_is_picked():
    request, picked = filled({"horizon": 3, "columns": {"events": "cases"}}, SUGGESTED)
    columns = SUGGESTED["columns"] | {"events": "cases"}
    assert request == SUGGESTED | {"horizon": 3, "columns": columns}
    assert picked.keys() == {
        *("hierarchy.dimensions", "hierarchy.shared_exposure", "hierarchy.totals"),
        *("columns.period", "columns.exposure", "filter", "measure", "per"),
    }


def test_picks_follow_the_hierarchy_that_was_given():
    given = {"hierarchy": {"dimensions": [["State"]]}, "filter": {"cause": ["Any"]}}
    request, picked = filled(given, SUGGESTED)
    assert request["hierarchy"] == {"dimensions": [["State"]], "totals": {"state": ["All"]}}
    assert request["filter"] == {"cause": ["Any"], "unit": ["Number"]}
    assert picked["filter"] == {"unit": ["Number"]}


def test_a_count_gets_nothing_about_exposure():
    picked = filled({"measure": "count"}, SUGGESTED)[1]
    assert not picked.keys() & {"per", "columns.exposure", "hierarchy.shared_exposure"}


def test_a_proportion_gets_a_unit_only_where_it_is_that_of_the_data():
    assert "per" not in filled({"measure": "proportion"}, SUGGESTED)[0]
    assert filled({"measure": "proportion", "columns": {"rate": "r"}}, SUGGESTED)[0]["per"] == 1000


@pytest.mark.parametrize(
    ("given", "sent"),
    [
        ("auto", "auto"),
        (["none"], []),
        ([], []),
        ("year", ["year"]),
        ("quarter, year", ["quarter", "year"]),
        (["quarter", "year"], ["quarter", "year"]),
    ],
)
def test_the_spans_to_fit_at_are_spelled_as_a_flag_or_as_the_field(given, sent):
    assert given_request({"temporal": given}) == {"temporal": sent}


def test_a_control_total_may_be_of_events():
    [total] = given_request({"control_total": ["2026=52000", "of=events"]})["control_totals"]
    assert total == {"of": "events", "values": {"2026": 52000}}
