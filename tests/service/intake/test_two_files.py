"""Events and an exposure that do not match: in their labels, ages, periods, unit or place."""

import json

import numpy as np
import pytest

from core.errors import InputError
from core.reading.pairing import likely_pairs
from tests.service.intake.tables import (
    HEADER,
    REQUEST,
    YEARS,
    as_csv,
    assert_adds_up,
    assert_same,
    look,
    made_up,
    only,
    read,
    refused,
    warned,
)
from tests.service.intake.test_cases import CASES, FOLDER

ROWS = [[{"North": "NSW"}.get(it, it) for it in row] for row in made_up()]
EVENTS, PEOPLE = (as_csv(only(ROWS, *ROWS[0][:3], it)) for it in ROWS[0][3:])
SPELT_OUT = PEOPLE.replace(b"NSW", b"New South Wales")
DEATHS = sum(row[3] for row in ROWS[1:])
RENAME = {"state": {"New South Wales": "NSW"}}


def followed(error, fields):
    """The fields with every setting that the remedy gives a value for."""
    given = {it.name: json.loads(it.value) for it in error.message.remedy if it.value}
    assert given, error.detail
    inner = {name.removeprefix("hierarchy."): it for name, it in given.items()}
    return fields | {"hierarchy": fields["hierarchy"] | inner}


def test_a_label_that_is_spelt_otherwise_gets_both_lists_and_a_renaming_that_works():
    error = refused(
        EVENTS,
        "no_exposure",
        "only `file` has 'NSW'",
        "only `exposure_file` has 'New South Wales'",
        exposure_file=SPELT_OUT,
    )
    assert_same(read(EVENTS, exposure_file=SPELT_OUT, **followed(error, REQUEST)), read(ROWS))


def test_the_suggestion_keeps_its_deaths_and_asks():
    found = look(EVENTS, exposure_file=SPELT_OUT)
    assert (found.totals.events, found.suggested["hierarchy"]["rename"]) == (DEATHS, RENAME)
    [doubt] = found.doubts
    assert "hierarchy.dimensions" not in doubt.settled_by
    again = look(EVENTS, exposure_file=SPELT_OUT, hierarchy={"rename": RENAME})
    assert (again.totals.events, again.doubts, again.warnings) == (DEATHS, [], [])


def test_sexes_in_letters_meet_sexes_in_words_under_another_name():
    people = PEOPLE.replace(b"female", b"F").replace(b"male", b"M").replace(b"sex", b"Kon")
    found = look(EVENTS, exposure_file=people)
    assert found.suggested["hierarchy"]["rename"] == {"sex": {"F": "female", "M": "male"}}
    assert (found.totals.events, len(found.doubts)) == (DEATHS, 1)


@pytest.mark.parametrize(
    ("ours", "theirs", "pairs"),
    [
        ("QLD|Vic.|WA", "Victoria|Western Australia|Queensland", [2, 0, 1]),
        ("01 Oslo|St. Gallen", "St Gallen|Oslo", [1, 0]),
        ("H|M", "Women|Men", [1, 0]),
        ("District 1", "District 2", []),
        ("N", "North|Norfolk Island Territory|Nord", []),
        ("SA", "South Australia|South Africa", []),
    ],
)
def test_likely_pairs(ours, theirs, pairs):
    ours, theirs = ours.split("|"), theirs.split("|")
    expected = {theirs[at]: label for label, at in zip(ours, pairs, strict=False)}
    assert likely_pairs(ours, theirs) == expected


@pytest.mark.parametrize(("label", "runs_when_named"), [("NSW", False), ("Abroad", True)])
def test_events_without_any_exposure_are_a_doubt(label, runs_when_named):
    people = b"".join(it for it in PEOPLE.splitlines(True) if b"NSW" not in it)
    found = look(EVENTS.replace(b"NSW", label.encode()), exposure_file=people)
    [doubt], [entry] = found.doubts, found.ledger.left_out
    assert ("hierarchy.dimensions" in doubt.settled_by) == runs_when_named
    assert (entry.reason, entry.labels, found.ledger.in_file) == ("unmatched", [label], DEATHS)
    assert_adds_up(found)


def test_labels_are_renamed_once_and_a_slip_is_named():
    swap = {"sex": {"male": "female", "female": "male", "mail": "male"}}
    job = read(ROWS, hierarchy=REQUEST["hierarchy"] | {"rename": swap})
    np.testing.assert_array_equal(job.panel.events, np.roll(read(ROWS).panel.events, 4, axis=0))
    assert "'mail'" in warned(job)["label_not_found"]


def by_age(name, groups, size):
    """Each year of age has its number and 1, times `size`."""
    rows = (
        [year, label, sum(size * (age + 1) + year % 7 for age in range(first, last + 1))]
        for year in YEARS
        for label, (first, last) in groups.items()
    )
    return as_csv([["year", "age", name], *rows])


def groups(*starts, spell="{}-{}".format):
    ends = [*(it - 1 for it in starts[1:]), 104]
    return {
        f"{a}+" if b == 104 else str(a) if a == b else spell(a, b): (a, b)
        for a, b in zip(starts, ends, strict=True)
    }


@pytest.mark.parametrize(
    ("ours", "theirs", "shared"),
    [
        (groups(*range(101)), groups(*range(91)), groups(*range(91))),
        (groups(0, 1, 5, 15, 65), groups(0, 5, 10, 15, 65, 85), groups(0, 5, 15, 65)),
        (groups(0, 10, 30, 60), groups(0, 20, 30, 60), groups(0, 30, 60)),
        (groups(0, 15, 65), groups(0, 15, 65, spell="Y{}T{}".format), groups(0, 15, 65)),
    ],
)
def test_ages_are_added_up_to_the_groups_that_both_files_have(ours, theirs, shared):
    def job(of_deaths, of_people):
        people = by_age("population", of_people, 900)
        return read(
            by_age("deaths", of_deaths, 3),
            exposure_file=people,
            hierarchy={"dimensions": [["age"]]},
        )

    found = job(ours, theirs)
    assert_same(found, job(shared, shared))
    assert ("`exposure_file`" in warned(found)["ages_regrouped"], found.ledger["left_out"]) == (
        True,
        [],
    )


def test_an_open_group_of_many_deaths_does_not_take_a_part_of_its_population():
    people = by_age("population", {"0-84": (0, 84), "85-89": (85, 89)}, 900)
    found = look(by_age("deaths", groups(0, 85), 3), exposure_file=people)
    assert "'85+'" in found.doubts[0].detail


def test_a_population_that_ends_early_is_named():
    people = as_csv(
        row for row in only(ROWS, *ROWS[0][:3], "population") if row[0] not in YEARS[-3:]
    )
    [notice] = [
        it for it in read(EVENTS, exposure_file=people).warnings if it.code == "exposure_too_short"
    ]
    assert notice.suggested == {"last_period": "2009"}


def test_a_projection_with_other_labels_or_with_no_past():
    last = [row for row in ROWS if row[0] == 2012]
    rows = ([year, *row[1:3], row[4]] for year in (2013, 2014, 2015) for row in last)
    future = as_csv([[*ROWS[0][:3], "population"], *rows]).replace(b"NSW", b"New South Wales")
    error = refused(ROWS, "future_exposure_incomplete", future_exposure_file=future)
    job = read(ROWS, future_exposure_file=future, **followed(error, REQUEST))
    np.testing.assert_array_equal(job.panel.future_exposure, job.panel.exposure[:, [-1] * 3])
    assert "past exposure" in look(EVENTS, future_exposure_file=future).problem.detail


@pytest.mark.parametrize("name", ["population ('000)", "population"])
def test_a_population_in_thousands_is_a_doubt_until_its_scale_is_given(name):
    rows = [[*ROWS[0][:4], name], *([*row[:3], row[3] // 50, row[4] / 1000] for row in ROWS[1:])]
    found = look(as_csv(rows))
    assert "thousands" in found.doubts[0].detail
    [suggested] = [it.suggested for it in found.warnings if it.code == "scale_in_doubt"]
    again = look(as_csv(rows), **suggested)
    assert (again.totals.exposure, again.doubts) == (sum(row[4] for row in ROWS[1:]), [])


@pytest.mark.parametrize(("place", "doubts"), [("Norway", 1), ("SWE", 0)])
def test_the_population_of_another_country_is_a_doubt(place, doubts):
    def of(file, name, label):
        header, *lines = file.splitlines(True)
        return b"".join([name + b"," + header, *(label + b"," + it for it in lines)])

    found = look(
        of(EVENTS, b"Country", b"Sweden"), exposure_file=of(PEOPLE, b"geo", place.encode())
    )
    assert len(found.doubts) == doubts


def test_one_population_for_both_sexes_is_a_doubt():
    people = [row for row in ROWS if row[2] != "male"]
    found = look(EVENTS, exposure_file=as_csv(only(people, "year", "state", "population")))
    assert "the same exposure" in found.doubts[0].detail


@pytest.mark.parametrize("name", ["open_age_moves", "week_99_is_unknown"])
def test_the_refusals_among_the_cases_work_when_their_remedy_is_followed(name):
    case = CASES[name]
    file, columns = (
        (FOLDER / case["files"]["file"]).read_bytes(),
        {"period": "time", "events": "deaths"},
    )
    fields = case["request"] or {
        "hierarchy": {"dimensions": []},
        "measure": "count",
        "columns": columns,
        "horizon": 1,
    }
    with pytest.raises(InputError) as caught:
        look(file, **fields)
    assert look(file, **followed(caught.value, fields)).totals.events == case["right"]["events"]


def test_a_population_by_age_or_sex_is_added_up_for_events_that_are_not():
    rows = [["year", "state", "sex", "age", "population"]]
    for *key, _, people in ROWS[1:]:
        rows += [[*key, "0-64", people - people // 5], [*key, "65+", people // 5]]
    job = read(EVENTS, exposure_file=as_csv(rows))
    assert_same(job, read(ROWS))
    assert "'age'" in warned(job)["exposure_added_up"]
    # Some ages are no whole population, and the events of one age have a part of it.
    refused(EVENTS, "duplicate_rows", exposure_file=as_csv(rows).replace(b"0-64", b"15-64"))
    old = as_csv([[*ROWS[0][:4], "age"], *([*row[:4], "65+"] for row in ROWS[1:])])
    refused(old, "duplicate_rows", exposure_file=as_csv(rows))


def test_ages_that_are_left_out_do_not_take_the_other_files_ages_with_them():
    births = [[year, age, 50 + year % 9] for year in YEARS for age in ("<15", "15-19", "20-24")]
    women = [[year, age, 7000 + age] for year in YEARS for age in range(15, 25)]
    found = look(
        as_csv([["year", "age", "births"], *births]),
        exposure_file=as_csv([["year", "age", "population"], *women]),
    )
    assert "'<15' has no exposure" in found.doubts[0].detail
    assert found.totals.exposure == sum(row[2] for row in women)
    assert_adds_up(found)


def test_an_exposure_that_is_picked_on_a_weak_sign_is_a_doubt():
    by_state = [row for row in ROWS if row[2] != "male"]
    events = as_csv(only(by_state, "year", "state", "deaths"))

    def doubts(header, *cells):
        rows = [[*row[:2], *(it(row[4]) for it in cells)] for row in by_state[1:]]
        found = look(events, exposure_file=as_csv([["year", "state", *header], *rows]))
        assert found.totals.exposure == sum(row[4] for row in by_state[1:])
        return " ".join(it.detail for it in found.doubts)

    assert "so may 'Population 65+'" in doubts(
        ["Population 65+", "Population"], lambda n: n // 5, int
    )
    assert "so may" in doubts(["Persons", "Number of households"], int, lambda n: n // 3)
    assert "only 'Male'" in doubts(["sex", "population"], lambda _: "Male", int)
    assert doubts(["Population", "Births"], int, lambda n: n // 90) == ""


@pytest.mark.parametrize(("name", "asks"), [("Kraj", True), ("Cause", False)])
def test_one_population_for_all_members_is_a_doubt_unless_they_are_causes(name, asks):
    rows = [["year", name, "deaths"], *([*row[:2], row[3]] for row in ROWS if row[2] == "male")]
    people = as_csv([["year", "population"], *([year, 900_000 + year] for year in YEARS)])
    assert bool(look(as_csv(rows), exposure_file=people).doubts) == asks


@pytest.mark.parametrize("month", [0, 13, 99])
def test_the_remedy_for_an_unknown_month_works_at_once(month):
    rows = [[year, it, 30 + it] for year in (2019, 2020) for it in (*range(1, 13), month)]
    columns = {"period": ["year", "month"], "events": "deaths"}
    fields = {"hierarchy": {"dimensions": []}, "measure": "count", "columns": columns, "horizon": 1}
    file = as_csv([["year", "month", "deaths"], *rows])
    found = look(file, **followed(refused(file, "bad_period", **fields), fields))
    assert found.ledger.in_file - found.ledger.read == 2 * (30 + month)


def test_an_exposure_that_lacks_some_years_of_one_series_is_named():
    rows = made_up()
    people = [it for it in only(rows, *HEADER[:3], "population") if it[:2] != [2001, "North"]]
    job = read(as_csv(only(rows, *HEADER[:4])), exposure_file=as_csv(people))
    assert "2 of the cells" in warned(job)["exposure_too_short"]
    assert "state='North' in 2001" in warned(job)["exposure_too_short"]


def with_unknown_residence(label="Abroad"):
    rows = made_up()
    unknown = [[year, label, sex, 3] for year in YEARS for sex in ("female", "male")]
    files = {"exposure_file": as_csv(only(rows, *HEADER[:3], "population"))}
    merge = {"merge": {"state": {"Côte": [label]}}}
    return as_csv([*only(rows, *HEADER[:4]), *unknown]), files, merge


def test_a_label_without_a_population_is_merged_as_its_refusal_says():
    (file, fields, merge), clean = with_unknown_residence(), read(made_up()).panel
    refused(file, "no_exposure", "`hierarchy.merge`", **fields)
    ahead = [
        [year, *key[::-1], 150_000] for year in range(2013, 2016) for key in clean.hierarchy.bottom
    ]
    fields["future_exposure_file"] = as_csv([[*HEADER[:3], "population"], *ahead])
    job = read(file, hierarchy=REQUEST["hierarchy"] | merge, **fields)
    more = [[3 * (state == "Côte")] * len(YEARS) for _, state in clean.hierarchy.bottom]
    assert (job.panel.events - clean.events).tolist() == more
    assert job.panel.exposure.tolist() == clean.exposure.tolist()
    assert (job.panel.future_exposure == 150_000).all()
    assert "'Abroad'" in warned(job)["merged_without_exposure"]


def test_a_label_that_may_be_a_place_is_merged_without_a_population_only_once_renamed():
    file, fields, merge = with_unknown_residence("Isles")
    refused(file, "no_exposure", "Unknown", hierarchy=REQUEST["hierarchy"] | merge, **fields)
    remedy = {"rename": {"state": {"Isles": "Unknown"}}, "merge": {"state": {"Côte": ["Unknown"]}}}
    assert read(file, hierarchy=REQUEST["hierarchy"] | remedy, **fields).ledger["left_out"] == []


def test_a_suggestion_takes_a_remedy_in_the_hierarchy_without_the_groups():
    file, fields, merge = with_unknown_residence()
    found = look(file, hierarchy=merge, **fields)
    assert (found.ledger.left_out, found.doubts) == ([], [])
