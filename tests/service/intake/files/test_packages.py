"""The files of Stata, SPSS, SAS and R."""

import bz2
import gzip
import io
import lzma
from datetime import date

import numpy as np
import pandas as pd
import pytest

from tests.service.intake.formats import ROWS, SAS7BDAT, SEXES, as_package
from tests.service.intake.tables import (
    COUNTS,
    as_csv,
    as_parquet,
    assert_same,
    objects,
    read,
    refused,
    warned,
)

CLEAN = read(as_csv(ROWS))
CODED = [ROWS[0], *([*row[:2], 1 + SEXES.index(row[2]), *row[3:]] for row in ROWS[1:])]


def series(periods, events=range(1, 99)):
    rows = zip(periods, events, strict=False)
    return [["period", "unit", "events"], *([period, "a", it] for period, it in rows)]


def by_pandas(rows, version):
    """From a writer that shares nothing with the reader."""
    file = io.BytesIO()
    frame = pd.DataFrame(objects(rows)).astype({"sex": "category"})
    frame.to_stata(file, version=version, write_index=False)
    return file.getvalue()


@pytest.mark.parametrize(
    ("kind", "options"),
    [("dta", {}), ("sav", {}), ("sav", {"compress": True}), ("sav", {"row_compress": True})],
)
def test_value_labels_are_the_labels(kind, options):
    labels = {"sex": {1: "female", 2: "male"}}
    job = read(as_package(kind, CODED, variable_value_labels=labels, **options))
    assert_same(job, CLEAN)
    assert warned(job) == warned(CLEAN)


@pytest.mark.parametrize("version", [114, 117, 118, 119])
def test_stata_files_of_each_version(version):
    job = read(by_pandas(ROWS, version))
    assert_same(job, CLEAN)
    assert ("encoding_assumed" in warned(job)) == (version < 118)


def test_the_encoding_of_an_old_file_can_be_named():
    job = read(by_pandas(ROWS, 114), encoding="cp1251")
    assert ("male", "Cфte") in job.panel.hierarchy.bottom
    assert "encoding_assumed" not in warned(job)


@pytest.mark.parametrize("kind", ["xport", "por"])
def test_transport_files(kind):
    file = as_package(kind, series(range(2001, 2013)))
    assert read(file, **COUNTS).panel.events.tolist() == [list(range(1, 13))]


def test_a_sas_dataset():
    panel = read(SAS7BDAT, **COUNTS).panel
    assert (panel.hierarchy.bottom, panel.timeline.label(0)) == ((("Côte",),), "2020-01")
    assert panel.events.tolist() == [list(range(1, 13))]


@pytest.mark.parametrize("version", [5, 8])
def test_the_datasets_of_a_transport_file_are_sheets(version):
    one, other = (
        as_package(
            "xport",
            series(range(2001, 2013), [n] * 12),
            table_name=name,
            file_format_version=version,
        )
        for n, name in enumerate(["BIRTHS", "DEATHS"], 1)
    )
    file = one + other[240:]
    refused(file, "sheet_needed", "'BIRTHS', 'DEATHS'", **COUNTS)
    assert read(file, sheet="deaths", **COUNTS).panel.events.tolist() == [[2] * 12]


DAYS = [(date(2020, month, 1) - date(1960, 1, 1)).days for month in range(1, 13)]
SECONDS = [(date(2020, n, 1) - date(1582, 10, 14)).days * 86_400.0 for n in range(1, 13)]


@pytest.mark.parametrize(
    ("kind", "shown_as", "periods", "first"),
    [
        ("dta", "%tm", range(720, 732), "2020-01"),
        ("dta", "%tq", range(240, 252), "2020-Q1"),
        ("dta", "%tw", range(3120, 3132), "2020-W01"),
        ("dta", "%ty", range(2020, 2032), "2020"),
        ("dta", "%tdDD/NN/CCYY", DAYS, "2020-01"),
        ("dta", "%tc", [day * 86_400_000.0 for day in DAYS], "2020-01"),
        ("dta", "%9.0g", DAYS, "2020-01"),
        ("sav", "EDATE10", SECONDS, "2020-01"),
        ("sav", "MOYR8", SECONDS, "2020-01"),
        ("xport", "MONYY7.", DAYS, "2020-01"),
        ("xport", "DATETIME20.", [day * 86_400 for day in DAYS], "2020-01"),
    ],
)
def test_periods_count_from_the_packages_own_day(kind, shown_as, periods, first):
    file = as_package(kind, series(periods), variable_format={"period": shown_as})
    timeline = read(file, **COUNTS).panel.timeline
    assert (timeline.label(0), timeline.length) == (first, 12)


def test_a_code_for_missing_is_a_gap_among_amounts_and_a_member_among_categories():
    rows = [["period", "unit", "events"]]
    rows += [[2001 + t, unit, {2: 999, 3: 0}.get(t, 5)] for unit in (1, 9) for t in range(10)]
    labels = {"unit": {1: "North", 9: "Not stated"}, "events": {999: "Refused", 0: "None"}}
    missing = {"unit": [9], "events": [{"lo": 990, "hi": 999}]}
    file = as_package("sav", rows, variable_value_labels=labels, missing_ranges=missing)
    panel = read(file, **COUNTS).panel
    assert panel.hierarchy.bottom == (("North",), ("Not stated",))
    np.testing.assert_array_equal(panel.events[1, :5], [5, 5, np.nan, 0, 5])


def test_statas_lettered_missing_values_and_single_precision():
    file = as_package(
        "dta", series(range(2001, 2013), [1, "a", *[2] * 10]), missing_user_values={"events": ["a"]}
    )
    np.testing.assert_array_equal(read(file, **COUNTS).panel.events[0, :3], [1, np.nan, 2])
    single = io.BytesIO()
    frame = pd.DataFrame(objects(series(range(2001, 2013), [0.1] * 12)))
    frame.astype({"events": "float32"}).to_stata(single, write_index=False)
    assert read(single.getvalue(), **COUNTS).panel.events[0, 0] == 0.1


@pytest.mark.parametrize(("kind", "package"), [("dta", "Stata"), ("sav", "SPSS"), ("xport", "SAS")])
def test_a_file_that_is_cut_short_is_refused(kind, package):
    whole = as_package(kind)
    refused(whole[:-999], "unreadable_file", package, "cut short")
    assert_same(read(whole), CLEAN)


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress])
@pytest.mark.parametrize("start", [b"X\n\0\0\0\3\0\4\2\1", b"RDX3\nX\n\0\0\0\3", b"A\n3\n262657\n"])
def test_r_files_are_refused_by_name(pack, start):
    refused(pack(start + bytes(40)), "unreadable_file", "R data", "CSV", "Parquet")


def test_what_those_refusals_advise_is_read():
    refused(bz2.compress(as_csv(ROWS)), "unreadable_file", "bzip2", "gzip")
    refused(b"ARROW1\0\0", "unreadable_file", "Feather", "Parquet")
    for file in (gzip.compress(as_csv(ROWS)), as_parquet(ROWS)):
        assert_same(read(file), CLEAN)
