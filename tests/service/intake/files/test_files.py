"""Layouts that need care, and files that must be refused and not misread."""

import gzip
import io

import pandas as pd
import pytest

from tests.service.intake.tables import (
    COUNTS,
    across,
    as_csv,
    as_parquet,
    as_xlsx,
    assert_same,
    made_up,
    read,
    refused,
    warned,
)

WIDE = across(made_up(), "deaths")
AS_COUNTS = {"measure": "count", "columns": {}}
MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]


def test_rows_are_numbered_as_their_author_sees_them():
    rows = made_up()
    rows[5][3] = "lots"
    for save in (as_csv, as_xlsx):
        refused(save([[], ["Title"], [], *rows]), "bad_value", "Row 9 of `file`, column 'deaths'")
    wide = [list(row) for row in WIDE]
    wide[2][4] = -1
    refused(as_csv(wide), "bad_value", "Row 3 of `file`, column '2003'", **AS_COUNTS)


def test_unnamed_columns_are_numbered_by_position():
    file = as_csv([["", "", *WIDE[0][2:]], *WIDE[1:]], ";")
    job = read(file, hierarchy={"dimensions": [["column_2"], ["column_1"]]}, **AS_COUNTS)
    assert job.panel.hierarchy.keys[-1] == {"column_2": "male", "column_1": "Wüste"}


def test_flags_in_columns_of_their_own_and_names_in_a_second_row():
    def spread(row, flag):
        return [*row[:2], *(it for cell in row[2:] for it in (cell, flag))]

    header = spread(["TIME", "", *WIDE[0][2:]], "")
    file = as_xlsx(
        [["Title"], ["", *header[1:]], ["state", "sex"], *(spread(r, "p") for r in WIDE[1:])]
    )
    assert_same(read(file, **AS_COUNTS), read(as_csv(WIDE), **AS_COUNTS))


def test_a_dash_in_the_last_row_is_not_a_footer():
    body = [row for t in range(8) for row in ([2001 + t, "a", 5 + t], ["", "b", "-"])]
    assert read(as_csv([["period", "unit", "events"], *body]), **COUNTS).panel.events[1, -1] == 0


def test_years_over_quarters():
    years = ["", 2019, "", "", "", 2020, "", "", ""]
    job = read(
        as_xlsx([years, ["unit", *["Q1", "Q2", "Q3", "Q4"] * 2], ["a", *range(8)]]), **COUNTS
    )
    assert job.panel.timeline.labels[::7] == ["2019-Q1", "2020-Q4"]
    assert job.panel.events.tolist() == [list(range(8))]


def test_years_down_and_months_across():
    rows = [["unit", "year", *MONTHS], ["a", 2019, *range(12)], ["a", 2020, *range(12, 24)]]
    job = read(as_csv(rows), **COUNTS)
    assert job.panel.timeline.labels[::23] == ["2019-01", "2020-12"]
    assert job.panel.events.tolist() == [list(range(24))]


def test_no_period_in_a_header_is_lost_silently():
    header = list(WIDE[0])
    header[5] = "20O4"
    refused(as_csv([header, *WIDE[1:]]), "bad_period", "header", "'20O4'", **AS_COUNTS)
    header[5], header[-1] = 2004, "change"
    job = read(as_csv([header, *WIDE[1:]]), **AS_COUNTS)
    assert "'change'" in warned(job)["columns_not_periods"]


def test_a_long_table_may_have_columns_named_by_years():
    rows = [
        [*row, *([2000, 2010, 2020] if at == 0 else [5, 6, 7])] for at, row in enumerate(made_up())
    ]
    for file in (rows, as_csv(rows)):
        assert_same(read(file), read(made_up()))


@pytest.mark.parametrize(
    ("rows", "phrase"),
    [
        ([WIDE[0], ["Deaths"], *WIDE[1:], ["Births"], *WIDE[1:]], "stacked"),
        ([[*row, *row[2:]] for row in WIDE], "several columns"),
        (
            [
                ["", "", *(it for year in range(2001, 2007) for it in (year, ""))],
                ["state", "sex", *["deaths", "births"] * 6],
                *WIDE[1:],
            ],
            "several columns",
        ),
    ],
)
def test_other_layouts_are_named(rows, phrase):
    refused(as_xlsx(rows), "unsupported_layout", phrase, **AS_COUNTS)


def test_a_stray_separator_or_quote_is_refused():
    lines = as_csv(made_up()).split(b"\r\n")

    def with_line(line):
        return b"\n".join([*lines[:3], line.encode(), *lines[4:]])

    refused(with_line("2003,Côte,female,1,834,150000"), "ragged_rows", "Row 4", "6 fields")
    refused(with_line('2003,"Côte,female,1834,150000'), "unreadable_file", "quote in row 4")
    assert "row 4" in warned(read(with_line("2003,Côte,female,1834")))["short_rows"]


def test_two_columns_of_one_name():
    rows = made_up()
    assert_same(read(as_csv([[*row, row[3]] for row in rows])), read(rows))
    twice = [[*rows[0], "deaths"], *([*row, 1] for row in rows[1:])]
    refused(as_csv(twice), "ambiguous_column", "'deaths'")


def test_header_row_overrules_the_search():
    rows = made_up()
    above = [["a", "b", "c", "d", "e"], [2001, "x", "y", 5, 6], []]
    refused(as_csv([*above, *rows]), "missing_column")
    assert_same(read(as_csv([*above, *rows]), header_row=4), read(rows))
    refused(as_csv(rows), "no_header", header_row=500)
    refused(as_csv(rows[1:]), "no_header", "`header_row`")


def test_sheets():
    book = as_xlsx(Old=made_up(1), New=made_up())
    refused(book, "sheet_needed", "`sheet`", "'Old', 'New'")
    refused(book, "sheet_not_found", "Did you mean 'New'?", sheet="Neww")
    job = read(book, sheet="new")
    assert_same(job, read(made_up()))
    assert job.settings.sheet == "New"


@pytest.mark.parametrize(
    ("encoding", "labels"),
    [
        ("cp1252", ["Île-de-France", "São Paulo", "Thüringen", "Ærø"]),
        ("cp1251", ["Московская область", "Республика Татарстан", "Пермский край", "Якутия"]),
        ("cp1250", ["Śląskie", "Łódzkie", "Małopolskie", "Dolnośląskie"]),
        ("cp932", ["北海道", "東京都", "さいたま市", "神奈川県"]),
    ],
)
def test_an_encoding_is_never_assumed_silently(encoding, labels):
    body = [[2001 + t, label, t] for label in labels for t in range(8)]
    file = as_csv([["period", "unit", "events"], *body], ";", encoding)
    assert "`encoding`" in warned(read(file, **COUNTS))["encoding_assumed"]
    job = read(file, **COUNTS, **({} if encoding == "cp1252" else {"encoding": encoding}))
    assert job.panel.hierarchy.bottom == tuple((label,) for label in sorted(labels))
    refused(file, "unreadable_file", "`encoding`", encoding="rot13", **COUNTS)


@pytest.mark.parametrize(
    ("encoding", "labels"),
    [
        ("cp1252", ["Liège", "Namur"]),
        ("cp1252", ["Porto", "Setúbal"]),
        ("cp850", ["Köln", "Thüringen"]),
    ],
)
def test_an_accent_or_two_among_numbers_are_guessed_rightly(encoding, labels):
    body = [[2001 + t, label, t] for label in labels for t in range(8)]
    job = read(as_csv([["period", "unit", "events"], *body], ";", encoding), **COUNTS)
    assert job.panel.hierarchy.bottom == tuple((label,) for label in labels)


def test_parquet_as_data_frames_write_it():
    frame = pd.DataFrame(
        {
            "period": pd.period_range("2019-11", periods=9, freq="M"),
            "unit": pd.Categorical(["01"] * 9),
            "events": pd.array([0.1, None, *range(7)], "float32"),
            "tags": [["a"]] * 9,
        }
    )
    file = io.BytesIO()
    frame.set_index("period").to_parquet(file)
    panel = read(file.getvalue(), **COUNTS).panel
    assert (panel.timeline.label(0), panel.hierarchy.bottom) == ("2019-11", (("01",),))
    assert str(panel.events[0, :3].tolist()) == "[0.1, nan, 0.0]"


@pytest.mark.parametrize(
    ("content", "code"),
    [
        (b"", "no_data"),
        (b"year,state,sex,deaths,population\n", "no_data"),
        (b"<!DOCTYPE html><table><tr><td>2020</td></tr></table>", "unreadable_file"),
        (b"%PDF-1.7\n1 0 obj", "unreadable_file"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "unreadable_file"),
        (gzip.compress(as_csv(made_up()))[:-20], "unreadable_file"),
        (as_xlsx(made_up())[:-200], "unreadable_file"),
        (as_parquet(made_up())[:-200], "unreadable_file"),
    ],
    ids=lambda it: it if isinstance(it, str) else len(it),
)
def test_files_without_a_table(content, code):
    refused(content, code, "`file`")


def test_rows_and_a_file_are_not_both_sent():
    refused(as_csv(made_up()), "invalid_request", "Both `series` and `file`", series=[])


def spaced(rows, *above):
    lines = [f"{row[0]:<6}{row[1]:<18}{row[2]:<8}{row[3]:>8}{row[4]:>12}" for row in rows]
    return "\n".join([*above, *lines]).encode()


@pytest.mark.parametrize(
    "title",
    [
        "Arden, Deaths (period 1x1), \tLast modified: 29 Nov 2022;  Protocol: v6 (2017)\n",
        "Deaths by state 2001 2012\n",
        "Deaths by state and sex, and the population",
        "Deaths\n" + "-" * 50,
    ],
)
def test_text_aligned_by_spaces_under_a_title(title):
    rows = [[it.replace("Lakes", "The Great Lakes") for it in map(str, row)] for row in made_up()]
    # Blank cells, one of them far down, must not draw in their neighbours.
    rows[3][3] = rows[90][3] = ""
    assert_same(read(spaced(rows, title)), read(as_csv(rows)))
    assert_same(read(spaced(made_up(), title)), read(as_csv(made_up())))


@pytest.mark.parametrize(
    "error",
    ["#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#N/A", "#NV", "#¡VALOR!", "#ДЕЛ/0!", "Err:502"],
)
def test_a_spreadsheets_error_is_a_gap_in_csv(error):
    rows, blank = made_up(), made_up()
    rows[5][3], blank[5][3] = error, ""
    assert_same(read(as_csv(rows)), read(as_csv(blank)))


@pytest.mark.parametrize(
    ("header", "line", "unit"),
    [
        ("period unit    events", "{} North    {}", "North"),
        ("period  unit       events", "{}    Far North  {}", "Far North"),
        ('"period" "unit" "events"', '"{0}" {0} "Far North" {1}', "Far North"),
        ("      period   unit  events", "{0}    {0}  North      {1}", "North"),
    ],
)
def test_the_header_shows_whether_one_space_parts_two_columns(header, line, unit):
    lines = [header, *(line.format(2001 + t, 10 + t) for t in range(10))]
    panel = read("\n".join(lines).encode(), **COUNTS).panel
    assert (panel.hierarchy.bottom, panel.events[0, -1]) == (((unit,),), 19)
