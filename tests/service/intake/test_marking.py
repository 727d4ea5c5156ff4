"""Tables that are marked by hand: `range`, `header_height`, `period_format` and the scales."""

import json

import numpy as np
import pytest

from schemas.limits import Limits
from service.exports.repeating import request_json
from service.intake.preparation import prepare
from tests.service.intake.tables import (
    YEARS,
    across,
    as_csv,
    as_parquet,
    as_xlsx,
    assert_same,
    by,
    look,
    made_up,
    only,
    read,
    refused,
    warned,
)
from tests.service.intake.test_cases import CASES, FOLDER

ROWS = made_up()
CLEAN = read(ROWS)
EVENTS, PEOPLE = only(ROWS, *ROWS[0][:4]), only(ROWS, *ROWS[0][:3], "population")
COUNT = {"measure": "count"}


def among_others(rows):
    """From C4, with other tables above it, below it and on both sides."""
    other = [["year", "deaths", "state", "sex", "population"], [1990, 7, "X", "Y", 99]]
    return [*other, [], *([2020, 5, *row, "", 17] for row in rows), [], *other]


@pytest.mark.parametrize("save", [as_csv, as_xlsx])
def test_a_range_is_the_table_whatever_lies_around_it(save):
    job = read(save(among_others(ROWS)), range="c4:$G$100")
    assert_same(job, CLEAN)
    assert (job.warnings, job.ledger) == ((), CLEAN.ledger)


def test_a_second_file_has_its_own_marks():
    wide = across(ROWS, "population")
    wide[0][2:] = [f"POP{year}_CIV" for year in YEARS]
    fields = {"exposure_range": "C4:P12", "exposure_period_format": "POP{year}_CIV"}
    assert_same(read(as_csv(EVENTS), exposure_file=as_csv(among_others(wide)), **fields), CLEAN)


MANUAL = {
    "months_across_under_two_rows": {
        "range": "B1:O29",
        "header_height": 2,
        "period_format": "{month}",
    }
    | by("Altersgruppe"),
    "week_numbers_across": {"range": "B1", "header_height": 2, "period_format": "{week}"}
    | by("gruppe"),
    "days_across": {"range": "A1", "header_height": 1, "period_format": "{day}.{month}."} | by(),
    "year_inside_the_header": {"range": "A1:M5", "period_format": "RESID{year}_ALL"}
    | by("NAME", "SEX"),
    "count_beside_its_comparators": {
        "range": "B1:C28",
        "header_height": 2,
        "columns": {
            "period": "Week starting",
            "events": "Total count of deaths in the week (2018)",
        },
    }
    | by(),
    "counts_that_look_like_years": {
        "range": "A1:D29",
        "period_format": "{day}/{month}/{year}",
        "columns": {"period": "date", "events": "deaths_2020"},
    }
    | by("zone"),
}


@pytest.mark.parametrize("name", MANUAL)
def test_each_layout_among_the_cases_is_read_by_the_fields_alone(name, monkeypatch):
    for search in ("numbered_header", "Survey.find_header"):
        monkeypatch.setattr(f"core.reading.layout.finding.{search}", lambda *_: None)
    file, right = (FOLDER / CASES[name]["files"]["file"]).read_bytes(), CASES[name]["right"]
    found = look(file, horizon=1, **COUNT | MANUAL[name])
    ends = [found.periods.first, found.periods.last]
    assert (found.totals.events, ends) == (
        right.get("events", found.ledger.in_file),
        right.get("periods", ends),
    )
    assert found.missing_cells == 0


@pytest.mark.parametrize(
    ("template", "spell", "first"),
    [
        ("rok {year} (stan)", "Rok {0} (stan)".format, "2001"),
        ("{quarter}/{year}", lambda it: f"{(it - 1) % 4 + 1}/{(it - 1) // 4 + 1500}", "2000-Q1"),
        ("{year}{week}", lambda it: f"2020{it - 2000:02}", "2020-W01"),
        ("{month} '{year}", lambda it: f"{it - 2000} '19", "2019-01"),
        ("{month}|{day}|{year}", lambda it: f"März|{it - 2000}|2020", "2020-03-01"),
    ],
)
def test_a_format_reads_periods_in_cells_and_in_a_header(template, spell, first):
    rows = [ROWS[0], *([spell(row[0]), *row[1:]] for row in ROWS[1:])]
    wide = across(ROWS, "deaths")
    wide[0][2:] = map(spell, YEARS)
    for job in (
        read(as_csv(rows), period_format=template),
        read(as_csv(wide), period_format=template, **COUNT),
    ):
        assert job.panel.timeline.label(0) == first
        np.testing.assert_array_equal(job.panel.events, CLEAN.panel.events)
        assert ("periods_interpreted" in warned(job)) == ("'" in template)


def test_a_format_picks_its_columns_among_others():
    deaths, people = (across(ROWS, it) for it in ("deaths", "population"))
    deaths[0][2:], people[0][2:] = ([f"{it}{year}x" for year in YEARS] for it in "DP")
    file = as_csv(
        [*one[:2], *np.ravel([one[2:], other[2:]], "F")]
        for one, other in zip(deaths, people, strict=True)
    )
    formats = {"period_format": "D{year}x", "exposure_period_format": "P{year}x"}
    assert_same(read(file, exposure_file=file, **formats), CLEAN)


def test_a_header_of_three_rows_with_years_over_sexes():
    cells = {(state, sex, year): n for year, state, sex, n, _ in ROWS[1:]}
    columns = [(year, sex) for year in YEARS for sex in ("female", "male")]
    header = [
        ["state", "Deaths"],
        ["", *(year if sex == "female" else "" for year, sex in columns)],
        ["", *(sex for _, sex in columns)],
    ]
    states = dict.fromkeys(row[1] for row in ROWS[1:])
    body = [[state, *(cells[state, sex, year] for year, sex in columns)] for state in states]
    job = read(
        as_csv([*header, *body]), header_height=3, range="A1", columns={"across": "sex"}, **COUNT
    )
    np.testing.assert_array_equal(job.panel.events, CLEAN.panel.events)


@pytest.mark.parametrize(
    ("fields", "code", "phrase"),
    [
        ({"range": "A5:M40", "header_row": 5}, "invalid_request", "Leave out `header_row`"),
        ({"range": "M40:A5"}, "invalid_request", "like A5:M40"),
        ({"range": "Z500:Z600"}, "no_data", "97 rows and 5 columns"),
        ({"period_format": "{year}{day}"}, "invalid_request", "{month} and {day}"),
        ({"period_format": "Y{year}"}, "bad_period", "'2001'"),
        ({"exposure_range": "A1"}, "invalid_request", "`exposure_file`"),
        ({"events_scale": 1000, "columns": {"rate": "deaths"}}, "invalid_request", "`per`"),
    ],
)
def test_marks_that_cannot_be_meant_are_refused(fields, code, phrase):
    refused(as_csv(ROWS), code, phrase, **fields)


def test_a_format_that_names_its_columns_has_no_range():
    refused(as_parquet(ROWS), "invalid_request", "names its columns", range="A1:C9")


def test_a_stray_separator_does_not_push_a_value_out_of_the_range():
    file = as_csv(across(ROWS, "deaths")).replace(b"North,male,", b"North,male,1,")
    refused(file, "ragged_rows", range="A1:N9", **COUNT)


def test_the_sheet_is_shown_even_where_no_table_is_found():
    found = look(b"a;b\n1;2\n" + b"x;y\n" * 200, range="A1")
    assert found.problem and found.cells.texts[:2] == [["a", "b"], ["1", "2"]]
    assert found.cells.rows[59:61] == [60, 143]


def test_scales_apply_once_and_the_projection_follows_the_past():
    thousands = [ROWS[0], *([*row[:3], row[3] / 10, row[4] / 1000] for row in ROWS[1:])]
    future = [
        {"year": year, "state": row[1], "sex": row[2], "population": row[4]}
        for row in thousands
        if row[0] == 2012
        for year in (2013, 2014, 2015)
    ]
    fields = {"events_scale": 10, "exposure_scale": 1000, "future_exposure": future}
    job, last = read(thousands, **fields), CLEAN.panel.exposure[:, [-1] * 3]
    np.testing.assert_array_equal(job.panel.events, CLEAN.panel.events)
    np.testing.assert_array_equal(job.panel.future_exposure, last)
    assert job.ledger == CLEAN.ledger
    other = read(thousands, **fields, future_exposure_scale=2000)
    np.testing.assert_array_equal(other.panel.future_exposure, 2 * last)
    saved = b"".join(request_json(job))
    assert "exposure_scale" not in json.loads(saved)
    assert prepare("forecast", saved, {}, Limits()).sha256 == job.sha256
    assert read(thousands, **job.fields, future_exposure=future).sha256 == job.sha256


VALUES = np.random.default_rng(1).poisson(80, (2, 32)).tolist()


def under(*header):
    """Two areas, with as many values as the header has columns for."""
    rows = [["", *row] for row in header]
    rows[-1][0] = "area"
    return as_csv([*rows, *([it, *own] for it, own in zip(("N", "S"), VALUES, strict=True))])


def merged(labels, width):
    return [cell for label in labels for cell in (label, *[""] * (width - 1))]


def test_each_row_of_labels_under_the_periods_is_a_column():
    file = under(merged(range(2010, 2018), 4), merged("MF" * 8, 2), ["0-64", "65+"] * 16)
    fields = {"header_height": 3, "columns": {"across": ["sex", "age"]}}
    panel = read(file, **fields, **by("area", "sex", "age"), **COUNT).panel
    assert (
        panel.events[panel.hierarchy.bottom.index(("S", "F", "0-64"))].tolist() == VALUES[1][2::4]
    )


def test_quarters_may_be_in_roman_numerals():
    file = under(merged(range(2010, 2018), 4), ["I", "II", "III", "IV"] * 8)
    panel = read(file, header_height=2, period_format="{quarter}", **by("area"), **COUNT).panel
    assert (panel.timeline.label(5), panel.events.tolist()) == ("2011-Q2", VALUES)


def test_any_text_in_a_format_is_passed_over():
    file = under([f"2020 week {it}: to the {7 * it % 28}th" for it in range(1, 33)])
    panel = read(file, period_format="{year} week {week}: {any}", **by("area"), **COUNT).panel
    assert (panel.timeline.label(31), panel.events.tolist()) == ("2020-W32", VALUES)


@pytest.mark.parametrize(
    ("spelling", "template"),
    [("D{short}{label}", "D{year}{any}"), ("{label}_{year}", "{any}{year}{any}")],
)
def test_any_text_in_a_format_tells_the_columns_of_a_period_apart(spelling, template):
    columns = [(label, year) for label in ("Age 10", "Age 11") for year in range(2000, 2016)]
    file = under([spelling.format(label=it, year=y, short=f"{y % 100:02}") for it, y in columns])
    fields = {"period_format": template, "columns": {"across": "age"}}
    panel = read(file, **fields, **by("area", "age"), **COUNT).panel
    assert (panel.timeline.label(0), panel.hierarchy.bottom[1]) == ("2000", ("N", "Age 11"))
    assert panel.events.reshape(2, 32).tolist() == VALUES
