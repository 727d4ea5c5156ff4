"""Figures that would count events twice if they were added up, and members that only look so."""

from itertools import product

import numpy as np
import pytest

from tests.service.intake.tables import YEARS, as_csv, assert_adds_up, look
from tests.service.intake.test_suggestions import codes, doubted, draw, long, sure, wide

A, B, C, D = draw(5000, 7000, 3000, 2000)
MONTHS = [f"{year}-{month:02}" for year in (2020, 2021, 2022) for month in range(1, 13)]
NAMED = {"hierarchy": {"dimensions": [["area"]]}, "measure": "count", "horizon": 1}
COLUMNS = {"columns": {"period": "year", "events": "deaths"}}


def monthly(values, name="deaths"):
    return as_csv([["month", name], *zip(MONTHS, values, strict=True)])


def test_two_breakdowns_in_one_column_are_counted_once():
    women = (A + B + C) // 2 + D - 2000
    series = {"a": A, "b": B, "c": C, "women": women, "men": A + B + C - women}
    for file in (long(series), wide(series, series.values())):
        found = sure(file)
        assert found.totals.events == (A + B + C).sum()
        assert_adds_up(found)


def test_totals_are_found_across_parents_that_are_only_shared_names():
    areas = [("0", "Land", A + B + C), ("1", "Port", A), ("11", "Port", A), ("2", "Au", B + C)]
    areas += [("21", "Au", B), ("22", "Bach", C)]
    body = [[*it[:2], *cell] for it in areas for cell in zip(YEARS, it[2], strict=True)]
    assert sure(as_csv([["code", "name", "year", "deaths"], *body])).totals.events == sum(A + B + C)


@pytest.mark.parametrize("years", [3, 9])
def test_a_sum_whose_parts_start_late_is_neither_added_nor_dropped_unasked(years):
    late = {name: [""] * (12 - years) + [*it[-years:]] for name, it in (("c", C), ("d", D))}
    doubted(long({"a": A, "b": B, "hills": C + D} | late), "'hills' may be a total")


def test_a_total_with_years_that_no_member_has_is_a_doubt():
    late = {name: ["", "", *it[2:]] for name, it in (("a", A), ("b", B), ("c", C))}
    doubted(long({"Ruritania": A + B + C} | late), f"{sum((A + B + C)[:2]):,} events")


def test_one_sex_beside_the_total_is_a_doubt_and_one_cause_beside_all_is_none():
    doubted(long({"Total": A + B, "Male": A}, "sex"), f"{B.sum():,} events that no member has")
    assert sure(long({"All causes": A + B, "Flu": A}, "cause")).totals.events == A.sum()


@pytest.mark.parametrize(
    ("series", "phrase", "warns"),
    [
        ({"a": A, "b": B, "c": C, "Ruritania": A + B + C + D // 2}, "rises and falls", True),
        ({"a": A, "b": B, "Average": (A + B) // 2}, "an average", True),
        ({"NSA": A, "SA": A + D - 2000}, "in two ways", True),
        ({"Lower": A - 900, "Mid": A, "Upper": A + 990}, "'Lower' and 'Upper'", True),
        ({"one": A, "other": [*A[:-2], *A[-2:] + 9]}, "in two ways", True),
        ({"Kematian": A, "Penduduk": 90 * B}, "their population", False),
    ],
)
def test_a_member_that_may_be_none_is_a_doubt_that_naming_the_groups_settles(series, phrase, warns):
    [doubt] = doubted(file := long(series), phrase).doubts
    assert "hierarchy.dimensions" in doubt.settled_by
    assert ("may_not_add_up" in codes(look(file, **NAMED | COLUMNS))) == warns
    vouched = NAMED["hierarchy"] | {"members": {"area": [*series]}}
    assert "may_not_add_up" not in codes(look(file, **NAMED | COLUMNS | {"hierarchy": vouched}))


def test_true_members_of_those_sizes_and_names_are_no_doubt():
    [capital] = draw(16_000, seed=1)
    sure(long({"a": A, "b": B, "c": C, "capital": capital}))
    sure(long({"SA": A, "WA": B, "Lower Austria": C, "Upper Austria": D}))
    sure(long({"Final": [*A[:10], "", ""], "Provisional": [""] * 10 + [*A[10:]]}), missing="zero")


def test_running_sums_are_a_doubt_and_a_steady_rise_is_none():
    events = np.random.default_rng(0).poisson(400, (3, 12))
    doubted(monthly(events.cumsum()), "running sums")
    doubted(monthly(events.cumsum(axis=1).ravel()), "running sums")
    doubted(monthly(events.ravel(), "Deaths, rolling 12 months"), "earlier periods too")
    sure(monthly(events.ravel()))
    sure(monthly(range(10, 370, 10)))
    sure(monthly(90_000 + events.cumsum(), "population"))


def test_vital_events_in_another_language_are_not_added_up():
    series = {"Živě narození": A, "Zemřelí": B, "Sňatky": C, "Rozvody": D, "Potraty": D // 3}
    doubted(long(series, "ukazatel"), "different measures")
    doubted(wide(series, series.values()), "no total shows")


def test_whole_numbers_are_the_events_before_a_standardised_value():
    people = 90 * B
    value = np.round(1e5 * A / people * np.linspace(1.1, 1.3, 12), 2)
    found = sure(wide(["Value", "Count", "Denominator"], [value, A, people]))
    assert (found.totals.events, found.totals.exposure) == (A.sum(), people.sum())


def test_a_vague_name_is_a_weak_sign():
    doubted(wide(["N", "Zemreli"], [90 * B, A]), "any of 'Zemreli'")
    body = [
        [year, 1001 + at, row[t]] for at, row in enumerate((A, B)) for t, year in enumerate(YEARS)
    ]
    assert sure(as_csv([["Jahr", "Kreis-Nr", "Tote"], *body])).totals.events == (A + B).sum()


def test_a_column_of_counts_that_is_left_out_by_its_name_is_a_doubt():
    file = wide(["Avon", "Brent", "Clyde", "Code River"], [A, B, C, D])
    doubted(file, "'Code River'")
    assert sure(file, columns={"across": "area"}).totals.events == (A + B + C + D).sum()


def test_a_caller_may_say_that_any_columns_are_series():
    found = sure(wide(["Deaths", "Cases"], [A, B]), columns={"across": "kind"})
    assert found.suggested["hierarchy"]["dimensions"] == [["kind"]]
    assert found.totals.events == (A + B).sum()


def test_of_two_columns_of_years_a_stamp_is_passed_over_and_any_other_is_a_doubt():
    def file(name):
        body = [[y + 1, area, y, 50 + y % 7 + len(area)] for area, y in product(("a", "bb"), YEARS)]
        return as_csv([[name, "area", "Year of death", "deaths"], *body])

    assert sure(file("Release year")).periods.first == "2001"
    doubted(file("Year of registration"), "has other years")


def counted(mean, *shape):
    return np.random.default_rng(3).poisson(mean, shape).tolist()


def test_rates_and_flags_beside_the_parts_of_a_total_are_no_series():
    deaths = counted([40, 300, 900], 12, 3)
    rows = [
        [2001 + at, *own, sum(own), *(it / 1e4 for it in own), at // 9]
        for at, own in enumerate(deaths)
    ]
    found = look(
        as_csv([["Year", "D0", "D15", "D65", "DTotal", "R0", "R15", "R65", "Split"], *rows])
    )
    assert (found.totals.events, found.doubts) == (np.sum(deaths), [])


def test_each_year_s_sum_beside_its_months_is_a_doubt():
    months = counted(500, 3, 12)
    rows = [[f"{2020 + at}-01-01", "B", sum(own)] for at, own in enumerate(months)]
    rows += [
        [f"{2020 + at}-{month:02}-01", "A", it]
        for at, own in enumerate(months)
        for month, it in enumerate(own, 1)
    ]
    found = look(as_csv([["start", "group", "deaths"], *rows]))
    assert any("sums over time" in it.detail for it in found.doubts)


def test_a_group_that_may_be_the_weeks_of_the_years_is_a_doubt():
    weeks = counted(500, 9, 52)
    rows = [[2010 + at, week, it] for at, own in enumerate(weeks) for week, it in enumerate(own, 1)]
    file = as_csv([["year", "time", "deaths"], *rows])
    assert any("`period_format`" in it.detail for it in look(file).doubts)
    found = look(file, columns={"period": ["year", "time"]}, period_format="{week}")
    assert (found.periods.frequency, found.totals.events) == ("week", np.sum(weeks))


def test_a_heading_is_not_picked_as_the_measure():
    rows = [["", "", *range(2001, 2013)], ["DEATHS"]]
    deaths = counted(500, 2, 12)
    rows += [[sex, "no.", *own] for sex, own in zip(("Males", "Females"), deaths, strict=True)]
    rows += [
        ["CRUDE DEATH RATES"],
        ["Males", "rate", *[6.7] * 12],
        ["Females", "rate", *[6.3] * 12],
    ]
    assert look(as_csv(rows)).totals.events == np.sum(deaths)
