"""Past a limit comes a refusal that names it, before the memory is spent."""

import gzip
import io
import json
import os
import signal
import sys
import tracemalloc
import zipfile

import pytest
import xlsxwriter

from core.errors import InputError
from schemas.limits import Limits
from service.intake.preparation import prepare
from service.intake.readers.isolation import isolated
from service.intake.readers.source import Source
from tests.service.intake.formats import CUBE, as_json, as_package, as_px, dataset, edited
from tests.service.intake.tables import (
    COUNTS,
    REQUEST,
    across,
    as_csv,
    as_ods,
    as_parquet,
    as_xls,
    as_xlsx,
    made_up,
    objects,
    read,
    refused,
)

ROWS = made_up()
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="readers are capped on Linux")


def peak_bytes(data, code, name, **fields):
    tracemalloc.start()
    try:
        refused(data, code, f"RATECAST_{name.upper()}", **fields)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("name", "needed"),
    [("max_rows", 96), ("max_nodes", 15), ("max_cells", 15 * (12 + 3)), ("max_horizon", 3)],
)
@pytest.mark.parametrize("save", [as_csv, as_xlsx, as_parquet])
def test_a_limit_admits_its_value_and_no_more(name, needed, save):
    read(save(ROWS), limits=Limits(**{name: needed}))
    limits = Limits(**{name: needed - 1})
    refused(save(ROWS), "limit_exceeded", f"RATECAST_{name.upper()}", limits=limits)


@pytest.mark.parametrize(
    "limit", [{"max_rows": 95}, {"max_table_cells": 400}, {"max_work_seconds": 1e-6}]
)
def test_limits_on_json(limit):
    refused(ROWS, "limit_exceeded", next(iter(limit)).upper(), limits=Limits(**limit))


def test_periods_across_count_as_rows():
    file = as_csv(across(ROWS, "deaths"))
    refused(file, "limit_exceeded", "MAX_ROWS", limits=Limits(max_rows=95), measure="count")


def test_nesting_is_counted_outside_text_only():
    body = REQUEST | {"series": objects(ROWS), "label": '\\"' + "[{" * 50 + "\\"}
    prepare("forecast", json.dumps(body).encode(), {}, Limits(max_json_depth=4))
    with pytest.raises(InputError, match="RATECAST_MAX_JSON_DEPTH"):
        prepare("forecast", b'{"label": "\\\\", "a": ' + b"[" * 100_000, {}, Limits())


def test_a_bomb_is_not_unpacked():
    blanks, limits = b"\n" * 40_000_000, Limits(max_unpacked_bytes=30_000_000)
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/workbook.xml", blanks)
    for bomb in (gzip.compress(blanks, 1), file.getvalue()):
        assert peak_bytes(bomb, "too_large", "max_unpacked_bytes", limits=limits) < 10_000_000


def test_two_cells_far_apart_are_not_laid_out():
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.write("A1", 1)
        sheet.write("XFD1048576", 1)
    refused(file.getvalue(), "limit_exceeded", "MAX_TABLE_CELLS")

    repeated = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(as_ods([[1]]))) as old, zipfile.ZipFile(repeated, "w") as new:
        for name in old.namelist():
            part = old.read(name)
            part = part.replace(
                b"<table:table-row", b'<table:table-row table:number-rows-repeated="999999"'
            )
            part = part.replace(
                b"<table:table-cell", b'<table:table-cell table:number-columns-repeated="9999"'
            )
            new.writestr(name, part)
    refused(repeated.getvalue(), "limit_exceeded", "MAX_TABLE_CELLS")


def test_a_few_rows_cannot_span_a_vast_grid():
    days = [f"{1600 + at // 5}-01-{at % 5 + 1:02d}" for at in range(2000)]
    rows = [{"period": day, "unit": at, "events": 1} for at, day in enumerate(days)]
    assert peak_bytes(rows, "limit_exceeded", "max_cells", missing="zero", **COUNTS) < 20_000_000


def test_many_dimensions_are_refused_before_their_levels_are_listed():
    hierarchy = {"dimensions": [[f"c{at}"] for at in range(2000)]}
    refused(ROWS, "limit_exceeded", "MAX_LEVELS", hierarchy=hierarchy)


@pytest.mark.parametrize(
    ("file", "fields"),
    [(as_px(), CUBE), (as_json(dataset()), CUBE), (as_package("dta"), {}), (as_package("sav"), {})],
    ids=["px", "json-stat", "dta", "sav"],
)
def test_cubes_and_packages_are_under_the_same_limits(file, fields):
    read(file, limits=Limits(max_rows=96), **fields)
    refused(file, "limit_exceeded", "MAX_ROWS", limits=Limits(max_rows=95), **fields)
    refused(file, "limit_exceeded", "TABLE_CELLS", limits=Limits(max_table_cells=300), **fields)


def test_a_long_label_is_refused_but_a_long_note_is_not():
    long = [[cell * 300 if cell == "North" else cell for cell in row] for row in ROWS]
    refused(long, "limit_exceeded", "'NorthNorth", "1,500", "MAX_LABEL_CHARACTERS")
    read(long, limits=Limits(max_label_characters=1500))
    read(as_csv([["note " * 1000], *ROWS]))


@on_linux
def test_a_workbook_that_takes_much_memory_is_refused_until_the_limit_is_raised():
    stray = as_xlsx([*ROWS, *[[]] * 2000, [""] * 1999 + ["stray"]])
    long = [*ROWS, *[["x" * 30_000]] * 4000]
    cell = b'<table:table-row table:number-rows-repeated="4000"><table:table-cell '
    cell += b'office:value-type="string"><text:p>' + b"x" * 30_000 + b"</text:p></table:table-cell>"
    in_ods = edited(
        as_ods(ROWS), "content.xml", b"(?=</table:table>)", cell + b"</table:table-row>"
    )
    limits = Limits(max_reader_bytes=20_000_000)
    for file in (stray, as_xls(long), in_ods):
        refused(file, "limit_exceeded", "MAX_READER_BYTES", "Copy the table", limits=limits)
    read(as_xlsx(ROWS), limits=limits)
    read(stray)


def test_the_zeros_that_a_cube_leaves_out_are_limited():
    file = as_px('KEYS("state")=VALUES', 'KEYS("sex")=VALUES', data='"North","male",' + "1 " * 12)
    limits = Limits(max_reader_bytes=10_000)
    refused(file, "limit_exceeded", "96 cells", "MAX_READER_BYTES", limits=limits, **CUBE)
    assert read(file, **CUBE).panel.events.sum() == 12


def crash(_):
    os.kill(os.getpid(), signal.SIGSEGV)


def spin(_):
    while True:
        pass


@on_linux
@pytest.mark.parametrize(("reader", "says"), [(crash, "damaged"), (spin, "MAX_READER_SECONDS")])
def test_a_reader_that_crashes_or_hangs_gives_a_refusal(reader, says):
    source = Source("file", b"", Limits(max_reader_seconds=1), [])
    with pytest.raises(InputError, match=says):
        isolated(reader, source, source.refused("unreadable_file.workbook"))


@on_linux
def test_a_readers_process_ends_with_its_sheets():
    source = Source("file", b"", Limits(), [])
    sheets = isolated(lambda _: {"": os.getpid}, source, source.refused("unreadable_file.workbook"))
    pid = sheets[""]()
    assert pid != os.getpid()
    del sheets
    with pytest.raises(ProcessLookupError):
        os.kill(pid, 0)
