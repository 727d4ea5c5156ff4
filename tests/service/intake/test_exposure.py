"""Exposure that is shared, that comes in a file of its own, or that is projected."""

import numpy as np

from tests.service.intake.tables import (
    REQUEST,
    across,
    as_csv,
    assert_same,
    made_up,
    objects,
    only,
    read,
    refused,
    warned,
)

SHARED = REQUEST["hierarchy"] | {"shared_exposure": ["SEX"]}


def one_population():
    rows = objects(made_up())
    sizes = {(row["state"], row["year"]): row["population"] for row in rows}
    return [row | {"population": sizes[row["state"], row["year"]]} for row in rows]


def projection(years=(2013, 2014, 2015), factor=1):
    last = [row for row in objects(made_up()) if row["year"] == 2012]
    return [
        {
            "year": year,
            "state": it["state"],
            "sex": it["sex"],
            "population": it["population"] * factor,
        }
        for it in last
        for year in years
    ]


def test_exposure_that_repeats_is_warned_of_unless_it_is_shared():
    assert "'sex'" in warned(read(one_population()))["exposure_repeats"]
    job = read(one_population(), hierarchy=SHARED)
    assert not job.warnings
    assert job.panel.hierarchy.shared_exposure == ("sex",)


def test_shared_exposure_must_agree_and_fills_its_blanks():
    refused(made_up(), "shared_exposure_differs", "state='Côte' in 20", hierarchy=SHARED)
    rows = [it | {"population": None} if it["sex"] == "male" else it for it in one_population()]
    assert_same(read(rows, hierarchy=SHARED), read(one_population(), hierarchy=SHARED))


def test_an_exposure_file_may_lack_only_the_shared_columns():
    rows = one_population()
    people = [[it["year"], it["state"], it["population"]] for it in rows if it["sex"] == "male"]
    file = as_csv([["year", "state", "population"], *people])
    events = only(made_up(), "year", "state", "sex", "deaths")
    assert_same(read(events, exposure_file=file, hierarchy=SHARED), read(rows, hierarchy=SHARED))
    refused(events, "missing_column", "'sex'", "`hierarchy.shared_exposure`", exposure_file=file)


def test_one_row_of_exposure_is_not_given_to_two_populations():
    events = [it | {"side": "new"} for it in objects(made_up())]
    nested = {"dimensions": [["sex"], ["side", "state"]]}
    fields = {"hierarchy": nested, "exposure_file": as_csv(made_up())}
    assert read(events, **fields).panel.exposure.shape == (8, 12)
    events = [it | {"side": "old"} if it["year"] < 2005 else it for it in events]
    refused(events, "missing_column", "'side'", "side='old', state='Côte'", **fields)


def test_labels_that_differ_between_the_files_are_not_lost_silently():
    file = as_csv(made_up())
    refused(made_up(), "no_exposure", "'North'", exposure_file=file.replace(b"North", b"N."))
    job = read([row for row in made_up() if row[1] != "North"], exposure_file=file)
    assert "'North'" in warned(job)["exposure_unused"]


def test_exposure_must_have_the_periods_of_the_events():
    rows = [made_up()[0], *([f"{row[0]}-Q1", *row[1:]] for row in made_up()[1:])]
    refused(made_up(), "mixed_periods", "quarters", "years", exposure_file=as_csv(rows))


def test_one_table_is_not_both_events_and_exposure():
    file = as_csv(across(made_up(), "deaths"))
    refused(file, "invalid_request", "same table", exposure_file=file)
    refused(file, "missing_column", "no exposure", "`exposure_file`")
    refused(file, "invalid_request", "count", exposure_file=file, measure="count")


def test_a_projection_is_read_for_the_horizon_alone():
    rows = projection(range(2010, 2030))
    job = read(made_up(), future_exposure=rows[::-1])
    np.testing.assert_array_equal(job.panel.future_exposure, job.panel.exposure[:, [-1] * 3])
    assert not job.warnings
    file = as_csv([list(rows[0]), *(row.values() for row in rows)])
    assert read(made_up(), future_exposure_file=file).sha256 == job.sha256 != read(made_up()).sha256


def test_a_projection_must_cover_every_cell():
    code = "future_exposure_incomplete"
    refused(made_up(), code, "state='Wüste' in 2015", future_exposure=projection()[:-1])
    refused(made_up(), code, "2013, 2014, 2015", future_exposure=projection([2030]))


def test_a_projection_that_jumps_is_warned_of():
    job = read(made_up(), future_exposure=projection(factor=0.001))
    assert "8 series" in warned(job)["future_exposure_jump"]
