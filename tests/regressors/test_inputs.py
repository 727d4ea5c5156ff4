"""Reading regressors, what is said of those that cannot serve, and repeating a run."""

import numpy as np
import orjson
import pandas as pd
import pytest

from core.errors import InputError
from schemas.limits import Limits
from service.exports.inputs import input_table
from service.exports.repeating import request_json
from service.intake.preparation import prepare, validate
from tests.regressors.jobs import AHEAD, BOTH, INJURIES, answer, codes, prepared
from worker import stages

COUNTS = INJURIES.drop(columns=["temperature", "law"])
WEATHER = INJURIES[["month", "region", "temperature"]]
LAW = INJURIES[["month", "law"]].drop_duplicates()
TIME = INJURIES.groupby("region").cumcount()
X = [{"column": "x"}]
EXCESS = {"kind": "excess", "baseline_end": "2022-12", "horizon": None}


def with_x(values, **fields):
    return {"table": INJURIES.assign(x=values), "regressors": X} | fields


def test_every_way_to_send_the_same_values_is_the_same_input():
    usual = prepared(regressors=BOTH).sha256
    shouting = WEATHER.assign(region=WEATHER["region"].str.upper()).rename(columns=str.title)
    across = WEATHER.pivot(index="region", columns="month", values="temperature").reset_index()
    renamed = WEATHER.rename(columns={"month": "when", "region": "area"})
    with_law = COUNTS.assign(law=INJURIES["law"].map({0: "No", 1: "yes"}))
    ways = [
        {"regressor_file": shouting.sample(frac=1, random_state=0)},
        {
            "regressor_file": "Mean temperatures\n\n"
            + WEATHER.to_csv(index=False, sep=";", decimal=",")
        },
        {"regressor_file": across},
        {"regressor_file": renamed, "regressor_columns": {"period": "when", "region": "area"}},
        {"regressor_series": WEATHER.to_dict("records")},
    ]
    assert {prepared(with_law, regressors=BOTH, **it).sha256 for it in ways} == {usual}
    apart = prepared(INJURIES.drop(columns="law"), regressors=BOTH, regressor_file=LAW)
    assert apart.sha256 == usual != prepared(INJURIES.assign(law=TIME > 50), regressors=BOTH).sha256


def test_a_regressor_beside_series_that_stand_across_is_no_series():
    wide = INJURIES.pivot(index=["month", "law"], columns="region", values="injuries").reset_index()
    job = prepared(wide, columns={"period": "month", "across": "region"}, measure="count")
    assert job.sha256 == prepared(measure="count").sha256


def test_a_merged_region_has_the_mean_of_its_parts_by_their_events():
    merge = {"dimensions": [["region"]], "merge": {"region": {"Inland": ["Hills", "Plain"]}}}
    past = prepared(hierarchy=merge, regressors=BOTH).panel.regressors.past.columns
    inland = INJURIES.query("region != 'Coast'")
    weights = inland.groupby("region")["injuries"].sum()
    by_month = inland.pivot(index="month", columns="region", values="temperature")
    assert past["temperature"][1, 1:] == pytest.approx(by_month @ weights / weights.sum())
    assert past["law"][:, 1:].tolist() == [LAW["law"].tolist()]


@pytest.mark.parametrize(
    ("fields", "code", "words"),
    [
        (with_x(7), "regressor_constant", "never changes up to 2023-12"),
        (
            with_x(INJURIES["region"].str.len() + (INJURIES["region"] == "Hills")),
            "regressor_constant",
            "never",
        ),
        (
            with_x(TIME == 99, shocks=[{"first": "2020"}]),
            "regressor_constant",
            "only inside `shocks`",
        ),
        (with_x(TIME > 135, regressors_ahead="actual", **EXCESS), "regressor_constant", "2022-12"),
        (
            with_x(INJURIES["temperature"].mask(TIME > 85), regressors=[*X, *BOTH[:1]]),
            "regressor_constant",
            "all the regressors",
        ),
        (with_x(2012 + TIME / 12), "regressor_in_step", "with the trend,"),
        (with_x(TIME % 12 == 6), "regressor_in_step", "the seasons"),
        ({"breaks": [{"period": "2019-07"}]}, "regressor_in_step", "`breaks`"),
        (with_x(1 - INJURIES["law"], regressors=[*BOTH, *X]), "regressor_in_step", "with 'law',"),
        (
            with_x(INJURIES["law"].replace(0, np.nan)),
            "regressor_gaps",
            "0 where a law did not hold",
        ),
        (with_x(INJURIES["region"]), "bad_value", "'Coast' is not a number"),
        ({"regressors": [{"column": "temprature"}]}, "missing_column", "'temperature'"),
        ({"regressors": [{"column": "Injuries"}]}, "column_used_twice", "holds the events"),
        ({"regressors": [{"column": "law"}, {"column": "LAW"}]}, "column_used_twice", "already"),
        ({"regressor_file": LAW}, "ambiguous_column", "both `file` and `regressor_file`"),
        ({"regressor_file": WEATHER}, "invalid_request", "none of the regressors"),
        ({"regressors": [], "regressor_file": LAW}, "invalid_request", "no regressor is named"),
        ({"regressor_sheet": "a"}, "invalid_request", "was not sent"),
        (
            {
                "table": COUNTS,
                "regressors": BOTH[1:],
                "regressor_file": WEATHER.replace("Hills", "Alps"),
            },
            "regressor_gaps",
            "no rows for region='Hills'",
        ),
        (
            {"table": COUNTS, "regressor_file": "month,law\n2012,0\n2013,0\n2019,1\n"},
            "mixed_periods",
            "must be months",
        ),
        ({"regressors": [{"column": "temperature", "lags": 200}]}, "too_few_periods", "200 lags"),
        (
            {"regressors": BOTH, "first_period": "2019-05", "last_period": "2020-03"},
            "too_few_periods",
            "5 terms",
        ),
        (
            {"future_regressors_file": pd.DataFrame({"month": AHEAD[:4], "law": 1})},
            "future_regressors_incomplete",
            "2024-05, 2024-06",
        ),
        ({"future_regressors_file": LAW}, "regressor_gaps", "no rows from 2024-01"),
        (
            {"future_regressors": [{"month": AHEAD[0], "lav": 1}]},
            "future_regressors_incomplete",
            "'lav'",
        ),
        (
            {"scenarios": [{"name": "b", "future_regressors": [{"region": "Hills", "law": 0}]}]},
            "regressor_gaps",
            "'b'",
        ),
        ({"regressors_ahead": "actual"}, "invalid_request", "no actual regressors"),
        ({"horizon": 0, "future_regressors": [{"law": 1}]}, "invalid_request", "`horizon` is 0"),
        (EXCESS, "invalid_request", "must say"),
        (EXCESS | {"future_regressors": [{"law": 1}]}, "invalid_request", "stay inside the data"),
        (
            {"regressors": BOTH, "limits": Limits(max_values=10_000)},
            "limit_exceeded",
            "regressors'",
        ),
    ],
)
def test_what_cannot_serve_is_refused_with_its_cause(fields, code, words):
    with pytest.raises(InputError) as refusal:
        prepared(**fields)
    assert (refusal.value.code, words in refusal.value.detail) == (code, True), refusal.value.detail


@pytest.mark.parametrize(
    ("fields", "code", "words"),
    [
        ({}, "regressor_forecast", "stay at its last value"),
        (
            {"regressors": BOTH, "future_regressors": [{"law": 1}]},
            "regressor_forecast",
            "'temperature'",
        ),
        (with_x(np.sqrt(TIME + 20)), "regressor_in_step", "with the trend,"),
        (
            with_x(INJURIES["law"] + (TIME == 3) / 3, regressors=[*BOTH, *X]),
            "regressor_in_step",
            "'law'",
        ),
        (with_x(INJURIES["temperature"].mask(TIME == 5)), "regressor_gaps", "2012-06"),
        (with_x(INJURIES["law"].where(INJURIES["region"] == "Coast")), "regressor_gaps", "288"),
        ({"future_regressors": [{"law": 100}]}, "regressor_beyond_past", "reaches 100"),
        ({"kind": "backtest", "first_origin": "2018-12"}, "regressor_constant", "first origin"),
    ],
)
def test_what_is_doubtful_gets_a_warning(fields, code, words):
    said = [it.detail for it in prepared(**fields).warnings if it.code == code]
    assert any(words in detail for detail in said), said


@pytest.mark.parametrize(
    "fields",
    [
        {"regressors": X},
        {"future_regressors": [{"x": 1}]},
        {"scenarios": [{"name": "a", "future_regressors": [{"x": 1}]}]},
    ],
)
def test_a_projection_takes_no_regressors(fields):
    request = {"hierarchy": {"dimensions": [["sex"], ["age"]]}, "horizon": 1} | fields
    with pytest.raises(InputError, match="regressors`"):
        prepare("projection", orjson.dumps(request), {"file": b"a,b"}, Limits())


def test_sound_regressors_with_future_values_get_no_warning():
    assert codes(prepared(regressors=BOTH, future_regressors=[{"law": 1, "temperature": 9}])) == []


def test_an_effect_is_measured_without_the_periods_of_a_gap():
    gap = (TIME % 9 == 0) | (TIME > 140)
    gapped = INJURIES.assign(temperature=INJURIES["temperature"].mask(gap))
    other = gapped.assign(injuries=gapped["injuries"] + 10 * gap)
    curve = [{"column": "temperature", "shape": "curve", "reference": 12}]
    one, two = (answer(it, regressors=curve)["effects"][0]["ratio"] for it in (gapped, other))
    assert one["point"] == pytest.approx(two["point"], rel=1e-3)


def test_the_input_and_the_settings_repeat_a_run():
    earlier = WEATHER.query("month == '2012-01'").assign(month="2011-12")
    files = {
        "regressor_file": pd.concat([earlier, WEATHER.drop(index=7)]),
        "future_regressors_file": pd.DataFrame({"month": AHEAD, "law": [1, 1, 0, 0, 0, 0]}),
    }
    own = [{"region": it, "temperature": -at} for at, it in enumerate(("Coast", "Hills", "Plain"))]
    scenarios = [
        {"name": "cold", "future_regressors": own},
        {"name": "open", "future_regressors": []},
    ]
    table = INJURIES.drop(columns="temperature")
    job = prepared(table, regressors=BOTH, scenarios=scenarios, **files)
    again = prepare("forecast", b"".join(request_json(job)), {}, Limits())
    assert again.sha256 == prepared(table, **job.fields, **files).sha256 == job.sha256
    assert again.fields["regressors"] == job.fields["regressors"]

    def frame(name):
        return pd.concat(block.to_pandas() for block in input_table(job, name).blocks)

    assert frame("series")["law"].tolist() == INJURIES["law"].tolist()
    assert frame("regressors")["period"].iloc[0] == "2011-12"
    assert frame("future_regressors").groupby("scenario")["law"].count().to_dict() == {
        "cold": 0,
        "main": 18,
    }


def test_a_suggestion_leaves_the_regressors_alone_and_ends_with_their_future():
    future = pd.DataFrame({"month": AHEAD[:4], "law": 1})
    files = {"file": INJURIES.drop(columns="population"), "future_regressors_file": future}
    uploads = {part: it.to_csv(index=False).encode() for part, it in files.items()}
    found = validate(orjson.dumps({"regressors": BOTH}), uploads, Limits())
    assert (found.problem, found.doubts, found.suggested["horizon"]) == (None, [], 4)
    roles = ["period", "hierarchy", "events", "regressor", "regressor"]
    assert [it.role for it in found.columns] == roles


def test_the_estimate_of_the_work_counts_the_regressors():
    none, line, curve = (
        sum(stage.seconds for stage in stages.plan(prepared(regressors=it)))
        for it in ([], BOTH[:1], BOTH)
    )
    assert none < line < curve
