"""What the formats' own conventions say, where a plain reading gives other numbers."""

import io
import zipfile
from datetime import datetime

import numpy as np
import pytest

from tests.service.intake.formats import CUBE, DEATHS, ROWS, as_json, as_package, as_px, dataset
from tests.service.intake.tables import (
    COUNTS,
    YEARS,
    as_csv,
    assert_same,
    look,
    read,
    refused,
    warned,
)

CLEAN = read(as_px(), **CUBE)


def test_null_with_a_dash_for_its_status_is_zero():
    cube = dataset(value=[None, None, *DEATHS[2:]], status={"0": "-", "1": ".."})
    events = read(as_json(cube), **CUBE).panel.events
    np.testing.assert_array_equal(events[0, :3], [0, np.nan, DEATHS[2]])


def test_codes_that_are_declared_missing_are_members_among_keys_and_gaps_among_values():
    rows = [["period", "unit", "events"]]
    rows += [
        [year, unit, 999 if (year, unit) == (2005, 1) else 7]
        for year in YEARS
        for unit in (1, 2, 98)
    ]
    labels = {"unit": {98: "Abroad"}, "events": {999: "Not counted"}}
    file = as_package(
        "sav", rows, variable_value_labels=labels, missing_ranges={"unit": [98], "events": [999]}
    )
    panel = read(file, **COUNTS).panel
    assert panel.hierarchy.bottom == (("1",), ("2",), ("Abroad",))
    assert (np.nansum(panel.events), panel.gaps) == (7 * 35, 1)


@pytest.mark.parametrize("label", ["{}", "deaths of {} (final count)"])
def test_values_that_start_with_the_latest_are_not_turned_round_by_a_rising_range(label):
    backwards = np.reshape(DEATHS, (8, 12))[:, ::-1].ravel()
    years = [label.format(it) for it in reversed(YEARS)]
    file = as_px(
        'TIMEVAL("year")=TLIST(A1,"2001"-"2012")', years=years, data=" ".join(map(str, backwards))
    )
    assert_same(read(file, **CUBE), CLEAN)


@pytest.mark.parametrize(
    "file",
    [
        as_px(encoding="cp850").replace(b'CHARSET="ANSI";', b"DECIMALS=0;"),
        as_px(encoding="cp1252").replace(b'CHARSET="ANSI";', b"DECIMALS=0;"),
        as_px().replace(b";\r\nDATA", b"\r\nDATA"),
        as_px().removesuffix(b";\r\n"),
        as_px('MAP.LAYER="a"'),
        as_px('NOTE="One"', '"Two"'),
    ],
    ids=["DOS", "Windows", "before DATA", "after DATA", "dotted", "further statement"],
)
def test_pc_axis_as_it_is_really_written(file):
    assert_same(read(file, **CUBE), CLEAN)


def test_seven_dots_are_missing():
    file = as_px(data=" ".join(['"......."', *map(str, DEATHS[1:])]))
    assert read(file, **CUBE).panel.gaps == 1


@pytest.mark.parametrize("shown_as", ["EURDFDT20.", "MDYAMPM16."])
def test_more_of_the_formats_in_which_sas_counts_seconds(shown_as):
    seconds = ((datetime(it, 1, 1) - datetime(1960, 1, 1)).total_seconds() for it in YEARS)
    rows = [["period", "unit", "events"], *([it, "a", 5] for it in seconds)]
    job = read(as_package("xport", rows, variable_format={"period": shown_as}), **COUNTS)
    assert job.panel.timeline.label(0) == "2001"


def test_a_binary_workbook_is_refused_by_name():
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as book:
        for part in ("[Content_Types].xml", "xl/workbook.bin"):
            book.writestr(part, "")
    refused(file.getvalue(), "unreadable_file", "xlsb")


def test_a_guessed_encoding_shows_the_labels_that_another_would_read_otherwise():
    rows = [[{"Côte": "Zlín", "Wüste": "Plzeň"}.get(it, it) for it in row] for row in ROWS]
    detail = warned(read(as_csv(rows, encoding="cp1250")))["encoding_assumed"]
    assert "gives 'Plzeò', 'Zlín'" in detail
    assert "'Plzeň', 'Zlín' (cp1250)" in detail


def test_three_decimals_before_an_exponent_are_no_thousands():
    rows = [["period", "unit", "events"], *([year, "a", f"{year:.3E}"] for year in YEARS)]
    assert read(as_csv(rows, ";"), **COUNTS).panel.events.tolist() == [[*YEARS]]


def test_years_with_a_point_after_their_quarters():
    rows = [["Q1", "Q2", "Q3", "Q4", "Year"], *([5, 6, 7, 8, f"{year}.0"] for year in YEARS)]
    panel = read(as_csv(rows), hierarchy={"dimensions": []}, measure="count").panel
    assert (panel.timeline.label(0), panel.events.tolist()) == ("2001-Q1", [[5, 6, 7, 8] * 12])


def test_a_refusal_or_a_doubt_that_quotes_garbled_letters_names_the_encoding():
    rows = [["area", "year", "deaths"], *(["Plzeňský", year, year % 7] for year in YEARS)]
    rows += [["Praha", year, year % 5] for year in YEARS]
    file, fields = as_csv(rows, encoding="cp1250"), {"filter": {"area": ["Plzeňský"]}}
    assert "set `encoding`" in look(file, **fields).problem.detail
    assert look(file, encoding="cp1250", **fields).problem is None
    people = as_csv([["area", "year", "population"], *([*it[:2], 9000] for it in rows[1:])])
    assert "set `encoding`" in look(file, exposure_file=people).doubts[0].detail
