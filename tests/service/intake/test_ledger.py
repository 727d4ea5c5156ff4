"""What became of a file's events, and the doubt about any that are lost."""

import numpy as np
import pytest

from tests.service.intake.tables import (
    REQUEST,
    YEARS,
    across,
    as_csv,
    assert_adds_up,
    look,
    made_up,
    refused,
)
from tests.service.intake.test_suggestions import doubted, draw, long, sure, wide

ROWS = made_up()


def deaths(test):
    return sum(row[3] for row in ROWS[1:] if test(*row[:3]))


def left_out(found):
    assert_adds_up(found)
    return {(it.reason, *it.labels): it.events for it in found.ledger.left_out}


def test_each_event_is_left_out_once_and_for_its_reason():
    both = [
        [*a[:2], "All", a[3] + b[3], a[4] + b[4]]
        for a in ROWS[1:]
        for b in ROWS[1:]
        if a[:2] == b[:2] and a[2] < b[2]
    ]
    fields = {"filter": {"state": ["Côte", "Lakes", "North"]}, "first_period": 2003}
    found = look(as_csv([*ROWS, *both]), **REQUEST | fields)
    read = deaths(lambda year, state, _: year > 2002 and state != "Wüste")
    assert (found.ledger.in_file, found.ledger.read) == (2 * deaths(lambda *_: True), read)
    assert left_out(found) == {
        ("filter", "Wüste"): 2 * deaths(lambda _, state, sex: state == "Wüste"),
        ("period", "2001", "2002"): 2
        * deaths(lambda year, state, _: year < 2003 and state != "Wüste"),
        ("total", "All"): read,
    }


def test_rows_that_are_filtered_out_are_counted_with_the_files_decimal_mark():
    rows = [["area", "year", "deaths"]]
    rows += [[area, year, cell] for area, cell in (("a", "12,5"), ("b", "1.200")) for year in YEARS]
    assert left_out(look(as_csv(rows, ";"), filter={"area": ["a"]})) == {("filter", "b"): 14_400}


def test_a_sum_that_lacks_a_part_is_accounted_for():
    rows = [[*row[:3], "", row[4]] if row[:3] == [2005, "North", "male"] else row for row in ROWS]
    found = look(rows, **REQUEST | {"hierarchy": REQUEST["hierarchy"] | {"sum_over": ["sex"]}})
    assert [*left_out(found).values()] == [deaths(lambda *key: key == (2005, "North", "female"))]


def test_a_last_column_of_totals_is_no_level_however_few_its_values():
    rows = [[area, *np.roll(np.arange(12) % 3, at), 12] for at, area in enumerate("abc")]
    rows += [[area, *np.roll(np.arange(12) % 4, at), 18] for at, area in enumerate("def")]
    found = sure(as_csv([["area", *YEARS, "Sum"], *rows]))
    assert found.suggested["hierarchy"]["dimensions"] == [["area"]]
    assert left_out(found) == {("total", "Sum"): 90}


def test_a_last_period_that_cannot_be_read_is_a_doubt():
    header, *body = across(ROWS, "deaths")
    found = doubted(as_csv([[*header[:-1], "2012 so far"], *body]), "'2012 so far'")
    assert left_out(found) == {("note", "2012 so far"): deaths(lambda year, *_: year == 2012)}


def test_rows_without_a_label_are_a_doubt_unless_they_are_the_total():
    a, b, c = draw(500, 700, 30)
    assert left_out(sure(long({"a": a, "b": b, "": a + b}))) == {("total", ""): (a + b).sum()}
    file = long({"a": a, "b": b, "": c})
    assert left_out(doubted(file, "not the sum of other rows")) == {("note", ""): c.sum()}
    named = sure(file, hierarchy={"rename": {"area": {"": "Unknown"}}})
    assert named.totals.events == (a + b + c).sum()


def test_what_is_set_aside_without_proof_is_a_doubt_that_naming_the_groups_settles():
    a, b, c, d = draw(500, 700, 300, 200)
    for series, phrase in (
        (
            {"a": a, "b": b, "c": c, "Total": a + b + c + d},
            f"{d.sum():,} events that no member has",
        ),
        ({"a": a, "b": b, "c": c, "Low income": a + d}, "by its name alone"),
    ):
        [doubt] = doubted(long(series), phrase).doubts
        assert "hierarchy.dimensions" in doubt.settled_by


def test_a_total_under_any_name_with_a_few_more_is_a_doubt():
    a, b = draw(50_000, 70_000)
    doubted(long({"a": a, "b": b, "Ruritania": a + b + 300}), "'Ruritania'")


def test_a_subtotal_is_found_among_more_members_than_periods():
    values = draw(*range(100, 1600, 100))
    series = dict(zip("abcdefghijklmno", values, strict=True)) | {
        "gg": values[[1, 4, 9, 13]].sum(axis=0)
    }
    assert left_out(sure(long(series)))["total", "gg"] == series["gg"].sum()


def test_overlapping_ages_are_filtered_only_if_that_loses_nothing():
    few, many = draw(10, 900)
    found = doubted(long({"12+": few, "13": many, "14": many + 5}, "age"), "overlap")
    assert found.ledger.left_out == []


def test_columns_that_are_picked_on_a_weak_sign_are_a_doubt():
    a, b, people = draw(300, 400, 90_000)
    doubted(wide(["Zgony", "Ludnosc"], [a, people]), "only because")
    doubted(wide(["Zgony", "Zakazenia"], [a, b]), "no total shows")
    doubted(
        wide(["Observed", "Expected", "Low", "High"], draw(300, 300, 100, 900)), "no total shows"
    )
    doubted(
        as_csv(
            [
                ["Lfd", *ROWS[0][:3], "population"],
                *([3 * at, *it[:3], it[4]] for at, it in enumerate(ROWS[1:])),
            ]
        ),
        "rises",
    )
    doubted(
        as_csv(
            [
                ["area", *(f"{it}{year}" for it in ("POP", "DTH") for year in YEARS)],
                ["a", *people, *a],
            ]
        ),
        "'DTH', 'POP'",
    )
    doubted(wide(["Deaths", "Cases"], [a, b]), "any of")
    doubted(
        wide(["Deaths", "Population start", "Population end"], [a, people, people + 9]), "so may"
    )
    proved = sure(wide(["Wsp", "Ludnosc", "Zgony"], [np.round(1000 * a / people, 2), people, a]))
    assert (proved.totals.events, proved.totals.exposure) == (a.sum(), people.sum())


def weeks(short):
    """2018 ends one day into a week, and the parts of that week have `short` events."""
    rows = [[f"2018 week {it}", 70, 1000] for it in range(45, 53)]
    rows += [["2018 week 53", short[0], 1000], ["2019 week 1", short[1], 1000]]
    rows += [[f"2019 week {it}", 70, 1000] for it in range(2, 6)]
    return as_csv([["year", "deaths", "population"], *rows])


def test_the_parts_of_a_cut_week_add_their_events_and_not_their_population():
    found = sure(weeks([10, 60]))
    assert (found.periods.count, found.totals.events, found.totals.exposure) == (13, 910, 13_000)
    refused(weeks([70, 70]), "bad_period", "not an ISO week", hierarchy={"dimensions": []})


@pytest.mark.parametrize(("name", "warns"), [("week", True), ("week ending", False)])
def test_weeks_on_sundays_keep_their_labels_and_warn(name, warns):
    days = np.datetime64("2021-01-03") + 7 * np.arange(12)
    found = sure(as_csv([[name, "deaths"], *zip(days, draw(50)[0], strict=True)]))
    assert found.periods.first == "2020-W53"
    assert ("weeks_on_sunday" in [it.code for it in found.warnings]) == warns


def test_confirming_the_series_does_not_add_the_rows_numbers_to_them():
    a, b = draw(300, 400)
    file = wide(["No", "North", "South"], [range(1, 13), a, b])
    assert "columns.across" in doubted(file, "no total shows").doubts[0].settled_by
    assert sure(file, columns={"across": "series"}).totals.events == (a + b).sum()


def test_blank_months_of_several_years_are_all_accounted_for():
    rows = [
        [year, month, 7 if month == "" else 90] for year in YEARS for month in (*range(1, 13), "")
    ]
    found = doubted(as_csv([["year", "month", "deaths"], *rows]), "hold 84 events")
    assert left_out(found) == {("note", ""): 84}


@pytest.mark.parametrize("more", [0, 500])
def test_a_span_beside_its_years_is_their_total_if_it_is_their_sum(more):
    years = [[year, "a", 100 + 7 * (year % 5)] for year in range(2008, 2023)]
    events = sum(row[2] for row in years)
    found = look(as_csv([["year", "unit", "deaths"], ["2008-2022", "a", events + more], *years]))
    assert (found.totals.events, bool(found.doubts)) == (events, more > 0)
    assert_adds_up(found)
