import numpy as np
import pytest

from tests.service.intake.tables import COUNTS, as_csv, as_xlsx, read, refused, warned

NAN = float("nan")


def column(*cells, separator=";", save=None):
    """The cells, in the middle of a series that is long enough."""
    values = [1, *cells, *[1] * 8]
    rows = [["period", "unit", "events"], *([2001 + t, "a", it] for t, it in enumerate(values))]
    return save(rows) if save else as_csv(rows, separator)


def values(file, **fields):
    return read(file, **COUNTS, **fields).panel.events[0, 1:-8]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,234", "12,5"], [1.234, 12.5]),
        (["1,234", "0,125"], [1.234, 0.125]),
        (["1,234", "12.5"], [1234, 12.5]),
        (["1.234", "1.234.567"], [1234, 1234567]),
        (["1.234,5", "1 234,5", ",5"], [1234.5, 1234.5, 0.5]),
        (["12,34,567", "+3", "1e-7", "２７０"], [1234567, 3, 1e-7, 270]),
        (["987", "1.020", "1.103", "1.215"], [987, 1020, 1103, 1215]),
        (["12 b", "13 ep", "14p", "15 [x]", "16†", "17 E"], range(12, 18)),
        (["-", "–"], [0, 0]),
        (["", ":", ": c", "..", "...", "x", "NA", "n/a", "NaN", "[c]", "<5"], [NAN] * 11),
        (["Suppressed", "Not Applicable", "null", "*"], [NAN] * 4),
    ],
)
def test_cells(cells, expected):
    np.testing.assert_array_equal(values(column(*cells)), list(expected))


@pytest.mark.parametrize(
    "cell",
    [
        "abc",
        "12k",
        "3 m",
        "2 bn",
        "5%",
        "(12)",
        "12 million",
        "1O0",
        "1,2,3",
        "12 34",
        "1_000",
        "inf",
        "1e999",
        "-3",
        "−3",
        "10-20",
        "0x10",
        "true",
        "3 (000)",
    ],
)
def test_other_text_is_refused_with_its_place(cell):
    refused(column(cell), "bad_value", "Row 3 of `file`, column 'events'", repr(cell), **COUNTS)


@pytest.mark.parametrize(
    ("cell", "by_point", "by_comma"), [("1,234", 1234, 1.234), ("1.234", 1.234, 1234)]
)
def test_a_mark_that_nothing_settles_is_asked_for(cell, by_point, by_comma):
    for file in (column(cell), column(cell, save=lambda rows: as_csv(rows, "\t"))):
        refused(file, "ambiguous_number", "Row 3", "`decimal_mark`", **COUNTS)
        assert values(file, decimal_mark=".") == [by_point]
        assert values(file, decimal_mark=",") == [by_comma]


def test_separating_commas_imply_a_decimal_point_and_a_warning():
    job = read(column("1,234", 21528, separator=","), **COUNTS)
    assert job.panel.events[0, 1] == 1234
    assert "`decimal_mark`" in warned(job)["decimal_mark_assumed"]
    refused(column("987", "1.023", separator=","), "ambiguous_number", **COUNTS)


def test_a_typed_number_is_never_in_doubt():
    assert values(column(1.234, save=as_xlsx), decimal_mark=",") == [1.234]


def test_two_decimal_marks_in_one_column_are_refused():
    refused(column("1.5", "2.5", "3,5"), "bad_value", "Row 5", "'3,5'", **COUNTS)


def test_dashes_and_flags_are_reported_once():
    found = warned(read(column("-", "-", "3 p", "4 e"), **COUNTS))
    assert "2 cells" in found["dash_as_zero"]
    assert "'3 p'" in found["flags_dropped"]


def test_rows_that_are_left_out_cannot_be_refused():
    assert len(read(column("abc", *[1] * 3), first_period=2003, **COUNTS).panel.events[0]) == 11
