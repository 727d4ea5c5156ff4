"""Age as an ordered dimension: its spellings, how it is found, and what is said of it."""

import numpy as np
import orjson
import pytest

from core.errors import InputError
from core.reading.ages.labels import UnreadableAges, read_ages
from core.reading.ages.spellings import span_of
from schemas.limits import Limits
from service.intake.preparation import prepare
from tests.panels import rows
from tests.pipeline import run
from tests.service.intake.tables import as_csv, look

SPELLINGS = {
    (0, 1): "0|< 1 year|<1|Under 1|unter 1 Jahr|Y_LT1|Moins de 1 an|Menos de 1 año|Infant|1歳未満",
    (0, 5): "Under5|Y_LT5|0 - 4 anos|00-04|0 to 4 years|4 and under|<=4|[0,5)|0～4歳|0-4세|Y0T4",
    (5, 10): "5To9|5–9|5_9|Y5-9|5 bis unter 10 Jahre|De 5 a 9 años|5 à 9 ans|Aged 5-9|5-<10|age5_9",
    (0, 17): "0_to_16|Up to 16|16 years or younger",
    (85, 86): "85|85.0|Y85|85 years|Age 85|85 år",
    (85, None): "85+|85AndOver|85_or_older|Y_GE85|85 e mais anos|85+ Jahre|85-Inf|≥85|>=85|85PLUS"
    "|85 y más años|85 ans ou plus|85 Jahre und älter|85 years and over|85歳以上|85세 이상|85-"
    "|85 jaar of ouder|85 anni e più|[85,Inf)|Over 85|85 & over",
}


@pytest.mark.parametrize("span", SPELLINGS, ids=str)
def test_spellings(span):
    labels = SPELLINGS[span].split("|")
    assert {it: (span_of(it) or ())[:2] for it in labels} == dict.fromkeys(labels, span)


def test_labels_that_are_no_ages():
    labels = ["", "Total", "1-11 months", "28 days", "1990", "9-5", "0.5", "1-2-3", "R5", "(0,5]"]
    assert [label for label in labels if span_of(label)] == []


@pytest.mark.parametrize(
    ("labels", "starts", "stops"),
    [
        ("10|0|5", (0, 5, 10), (5, 10, 15)),
        ("0|1|5|45|85", (0, 1, 5, 45, 85), (1, 5, 45, 85, None)),
        ("87|88|89", (87, 88, 89), (88, 89, 90)),
        ("0-5|5-10|10-15", (0, 5, 10), (5, 10, 15)),
        ("0-1|1-4|5-9", (0, 1, 5), (1, 5, 10)),
        ("75-79|80-84|Over 84", (75, 80, 85), (80, 85, None)),
        ("80-84|Over 85|Not stated", (80, 85), (85, None)),
        ("15-19|40-44", (15, 40), (20, 45)),
    ],
)
def test_labels_are_read_beside_each_other(labels, starts, stops):
    ages = read_ages("age", labels.split("|"))
    assert (ages.starts, ages.stops) == (starts, stops)


def test_overlapping_labels_are_unreadable():
    with pytest.raises(UnreadableAges, match="'Under 1' and 'Under 5'"):
        read_ages("age", ["Under 5", "Under 1", "5+"])


def request(labels, column="age", hierarchy=None, **fields):
    keys = [it if isinstance(it, dict) else {column: it} for it in labels]
    events = np.random.default_rng(0).poisson(50, (len(keys), 10))
    exposure = 1000.0 + 37 * np.arange(len(keys))[:, None] + np.arange(10)
    spec = {"dimensions": [[*keys[0]]]} | (hierarchy or {})
    return {"hierarchy": spec, "horizon": 2, "series": rows(keys, events, exposure)} | fields


def read(body):
    return prepare("forecast", orjson.dumps(body), {}, Limits())


def said(job, code):
    return next(notice for notice in job.warnings if notice.code == code)


def refused(body, code, *words):
    with pytest.raises(InputError) as caught:
        read(body)
    assert caught.value.code == code
    assert [word for word in words if word not in caught.value.detail] == []


@pytest.mark.parametrize(
    ("column", "labels", "found"),
    [
        ("AgeGroup", ["0-14", "15-64", "65+"], True),
        ("Altersgruppen", ["0", "5", "10"], True),
        ("mother_age", ["15", "16", "17"], True),
        ("x", ["Y_LT60", "Y60-69", "Y_GE70"], True),
        ("x", ["0-14", "15-29", "30-49", "50-64", "65+"], True),
        ("region", [str(code) for code in range(1, 21)], False),
        ("stage", ["1", "2", "3"], False),
        ("agency", ["1", "2", "3"], False),
        ("firms", ["0-9", "10-49", "50+"], False),
        ("gestational_age", ["32-36", "37-41", "42+"], False),
        ("duration", ["0-4 years", "5-9 years"], False),
    ],
)
def test_a_column_is_found_by_its_name_or_labels(column, labels, found):
    job = read(request(labels, column))
    assert job.settings.hierarchy.age == (found and column)
    assert (job.panel.hierarchy.ages is not None) == found
    assert "ages_not_read" not in [notice.code for notice in job.warnings]


def test_false_means_no_ages():
    assert read(request(["0", "1"], hierarchy={"age": False})).panel.hierarchy.ages is None


@pytest.mark.parametrize(
    ("column", "labels", "words"),
    [("age", ["0-14", "adults"], "'adults'"), ("agegroup", ["1", "2", "3"], "numbers of groups")],
)
def test_a_found_column_that_cannot_be_read_only_warns(column, labels, words):
    job = read(request(labels, column))
    assert job.panel.hierarchy.ages is None
    assert words in said(job, "ages_not_read").detail


@pytest.mark.parametrize(
    "fields",
    [
        {"model": {"family": "apc"}},
        {"model": {"family": "lee_carter"}},
        {"exposure_model": {"family": "cohort"}},
    ],
)
def test_a_family_that_needs_ages_is_refused_without(fields):
    refused(request(["0-14", "adults"], **fields), "ages_needed", "'adults'", "age_starts")
    refused(request(["north", "south"], "region", **fields), "ages_needed", "age_starts")


def test_a_named_column_must_be_readable_and_the_finest():
    refused(request(["0", "old"], hierarchy={"age": "AGE"}), "ages_not_read", "'old'")
    nested = [{"band": "0-9", "age": "0"}, {"band": "0-9", "age": "5"}]
    refused(request(nested, hierarchy={"age": "band"}), "bad_hierarchy", "finest", "'age'")


def test_starts_give_words_their_ages_and_an_unknown_age_stays_in_the_panel():
    starts = {"young": 0, "middle": 30, "old": 65, "other": None}
    job = read(request([*starts, "unknown"], "Band", {"age_starts": starts}))
    ages = job.panel.hierarchy.ages
    assert (ages.labels, ages.stops) == (("young", "middle", "old"), (30, 65, None))
    assert len(job.panel.events) == 5
    assert "'other', 'unknown'" in said(job, "unknown_age").detail


def test_a_large_bare_last_age_is_open():
    body = request(["88", "89", "90"])
    assert read(body).panel.hierarchy.ages.stops[-1] == 91
    for row in body["series"][20:]:
        row["exposure"] *= 4
    assert read(body).panel.hierarchy.ages.stops[-1] is None


def test_overlapping_ages_are_never_added_silently():
    labels = ["Under 1", "Under 5", "5-69", "70+", "85+"]
    notice = said(read(request(labels)), "overlapping_ages")
    assert "'Under 1' and 'Under 5'; '70+' and '85+'" in notice.detail
    mended = read(request(labels, **notice.suggested))
    assert mended.panel.hierarchy.ages.labels == ("Under 5", "5-69", "70+")
    refused(request(labels, hierarchy={"age": "age"}), "overlapping_ages", "'Under 1'")
    refused(request(labels, hierarchy={"open_age": 70}), "ages_needed", "'85+'")


@pytest.mark.parametrize(
    ("labels", "kept"),
    [
        ("0|0-14|15-64|65+", "0-14|15-64|65+"),
        ("0|1|2|0-2|3+", "0|1|2|3+"),
        ("2|0-2|3-64|65+|70", "0-2|3-64|65+"),
        ("0-64|65+|65-79|80+|85+", "0-64|65-79|80+"),
        ("0-14|10-19|20+", None),
    ],
)
def test_the_suggested_filter_loses_no_age_and_counts_none_twice(labels, kept):
    suggested = said(read(request(labels.split("|"))), "overlapping_ages").suggested
    assert suggested == (kept and {"filter": {"age": kept.split("|")}})


def test_open_age_adds_up_events_exposure_projection_and_bands():
    bands = {"70": "70-79", "75": "70-79", "80": "80-89", "85": "80-89", "90": "90-99"}
    keys = [{"band": band, "age": age} for age, band in bands.items()]
    future = [key | {"period": year, "exposure": 1100} for key in keys for year in (1980, 1981)]
    whole = read(request(keys, future_exposure=future)).panel
    body = request(keys, hierarchy={"open_age": 85}, future_exposure=future)
    job = read(body)
    assert job.panel.hierarchy.bottom[2:] == (("80+", "80"), ("80+", "85+"))
    assert job.panel.hierarchy.ages.stops == (75, 80, 85, None)
    for name in ("events", "exposure", "future_exposure"):
        assert (getattr(job.panel, name)[3] == getattr(whole, name)[3:].sum(axis=0)).all()
    again = read(body | job.settings.model_dump(mode="json"))
    assert (again.sha256, again.settings) == (job.sha256, job.settings)


def test_open_age_joins_schedules_that_end_differently():
    ends = {"A": ["0-79", "80+"], "B": ["0-79", "80-89", "90+"]}
    keys = [{"country": name, "age": age} for name, ages in ends.items() for age in ages]
    crossed = {"dimensions": [["country"], ["age"]]}
    assert "open_age" in said(read(request(keys, hierarchy=crossed)), "ages_not_read").detail
    job = read(request(keys, hierarchy=crossed | {"open_age": 80}))
    assert job.panel.hierarchy.ages.labels == ("0-79", "80+")


def test_open_age_cannot_split_a_group():
    body = request(["0-79", "80-89", "90+"], hierarchy={"open_age": 85})
    refused(body, "bad_hierarchy", "'80-89'", "such as 80")


def test_ages_change_no_number_of_the_papers_preset():
    fields = {"preset": "paper", "intervals": {"replicates": 2, "paths": 10}}
    with_ages, without = (
        run("forecast", request(["0-4", "5-9", "10+"], hierarchy={"age": age}, **fields))
        for age in ("age", False)
    )
    assert with_ages["forecasts"] == without["forecasts"]


def with_unknown(events, exposure):
    body = request(["0-39", "40-79", "80+"])
    unknown = rows([{"age": "Not stated"}], [[events] * 10])
    return body | {"series": body["series"] + [it | {"exposure": exposure} for it in unknown]}


@pytest.mark.parametrize("exposure", [None, 0, "Not Applicable"])
@pytest.mark.parametrize("events", [1, 40, 2.5])
def test_an_unknown_age_without_exposure_stays_in_the_totals(events, exposure):
    known, job = read(request(["0-39", "40-79", "80+"])).panel, read(with_unknown(events, exposure))
    added = job.panel.events - known.events
    np.testing.assert_allclose(added.sum(axis=0), events)
    np.testing.assert_array_equal(job.panel.exposure, known.exposure)
    fair = events * known.events / known.events.sum(axis=0)
    assert np.abs(added - fair).max() < (1e-9 if events % 1 else 1)
    assert np.abs((added - fair).sum(axis=1)).max() < 3
    assert events % 1 or job.settings.event_size == 1
    assert f"{events * 10:g} in all" in said(job, "unknown_age").detail


def test_the_suggestion_keeps_an_unknown_age_without_exposure():
    series = with_unknown(3, None)["series"]
    found = look(as_csv([list(series[0]), *(it.values() for it in series)]))
    assert found.totals.events == sum(it["events"] for it in series)


def test_a_known_age_without_exposure_is_refused():
    refused(
        with_unknown(3, None) | {"hierarchy": {"dimensions": [["age"]], "age": False}},
        "no_exposure",
    )


def populations(sizes, periods):
    return [
        {"period": period, "age": age, "exposure": size}
        for age, size in sizes.items()
        for period in periods
    ]


@pytest.mark.parametrize("oldest", [{"90+": 3000}, {"90": 1000, "91-99": 1900, "100+": 100}])
def test_a_second_table_may_group_the_ages_of_the_open_group_otherwise(oldest):
    body = request(["80-89", "90-94", "95-99", "100+"], hierarchy={"open_age": 90})
    sizes = {"80-89": 1010} | oldest
    job = read(body | {"future_exposure": populations(sizes, (1980, 1981))})
    np.testing.assert_allclose(job.panel.future_exposure, [[1010] * 2, [3000] * 2])
    assert not job.warnings
    past = populations(sizes, range(1970, 1980))
    file = as_csv([list(past[0]), *(it.values() for it in past)])
    panel = prepare("forecast", orjson.dumps(body), {"exposure_file": file}, Limits()).panel
    np.testing.assert_allclose(panel.exposure, [[1010] * 10, [3000] * 10])
    np.testing.assert_array_equal(panel.events, job.panel.events)


@pytest.mark.parametrize("oldest", [["90-99"], ["90+", "90-94"], ["95+"]])
def test_a_projection_must_hold_every_age_of_the_open_group_once(oldest):
    body = request(["80-89", "90-94", "95-99", "100+"], hierarchy={"open_age": 90})
    future = populations(dict.fromkeys(["80-89", *oldest], 1000), (1980, 1981))
    refused(body | {"future_exposure": future}, "future_exposure_incomplete")
