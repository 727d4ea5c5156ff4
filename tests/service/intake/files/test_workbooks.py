"""What a workbook shows, where that differs from what it stores."""

import io

import pytest
import xlsxwriter
import xlwt

from tests.service.intake.formats import edited
from tests.service.intake.tables import COUNTS, as_ods, as_xlsx, read, refused, warned

HEADER = ["period", "unit", "events"]
ROWS = [HEADER, *([2001 + t, unit, 10 * unit + t] for unit in (1, 12) for t in range(10))]


def xlsx(rows, unit_format="General", results=None, **options):
    """On a second sheet, from B2. Text that starts with = is a formula."""
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True, **options}) as book:
        book.add_worksheet("Notes")
        sheet, style = book.add_worksheet("Data"), book.add_format({"num_format": unit_format})
        for at, row in enumerate(rows, 1):
            for column, cell in enumerate(row, 1):
                result = [results[cell]] if results and cell in results else []
                sheet.write(at, column, cell, style if column == 2 else None, *result)
    return file.getvalue()


def xls(rows, unit_format="General", date_1904=False):
    book, file = xlwt.Workbook(), io.BytesIO()
    book.dates_1904 = date_1904
    book.add_sheet("Notes")
    sheet = book.add_sheet("Data")
    styles = [xlwt.easyxf(num_format_str=it) for it in ("General", unit_format, "General")]
    for at, row in enumerate(rows, 1):
        for column, cell in enumerate(row):
            value = xlwt.Formula(cell[1:]) if str(cell).startswith("=") else cell
            sheet.write(at, column + 1, value, styles[column])
    book.save(file)
    return file.getvalue()


def units(file):
    return [unit for (unit,) in read(file, **COUNTS).panel.hierarchy.bottom]


@pytest.mark.parametrize("save", [xlsx, xls])
@pytest.mark.parametrize(
    ("unit_format", "shown"),
    [("00", ["01", "12"]), ("00000", ["00001", "00012"]), ("0.00", ["1", "12"])],
)
def test_a_code_keeps_the_zeros_that_it_is_shown_with(save, unit_format, shown):
    assert units(save(ROWS, unit_format)) == shown


def test_a_code_keeps_its_zeros_in_ods():
    assert units(edited(as_ods(ROWS), "content.xml", rb">1</text:p>", b">01</text:p>")) == [
        "01",
        "12",
    ]


FORMULAS = [HEADER, *([*row[:2], f"={row[2]}+0"] for row in ROWS[1:])]
SHEET = "xl/worksheets/sheet2.xml"
ONE_FORMULA = [*ROWS[:-1], FORMULAS[-1]]


def never_calculated():
    yield xlsx(FORMULAS)
    yield xlsx(ONE_FORMULA)
    yield edited(xlsx(FORMULAS), SHEET, rb"</f><v>0</v>", b"</f><v/>")
    yield edited(xlsx(ONE_FORMULA), SHEET, rb"</f><v>0</v>", b"</f>")
    yield xls(FORMULAS)
    cell = rb'<table:table-cell[^>]*"129"[^>]*><text:p>129</text:p></table:table-cell>'
    yield edited(as_ods(ROWS), "content.xml", cell, b'<table:table-cell table:formula="of:=1"/>')


@pytest.mark.parametrize("file", list(never_calculated()), ids=range(6))
def test_formulas_that_were_never_calculated_are_refused(file):
    refused(file, "bad_value", "column 'events'", "formula", "recalculate", **COUNTS)


def test_calculated_formulas_are_their_results_even_zero():
    results = {row[2]: at for at, row in enumerate(FORMULAS[1:])}
    job = read(xlsx(FORMULAS, results=results), **COUNTS)
    assert job.panel.events.ravel().tolist() == list(range(20))
    # A spreadsheet that has calculated does not ask for it again.
    saved = edited(xlsx(ONE_FORMULA), "xl/workbook.xml", rb' fullCalcOnLoad="1"', b"")
    assert read(saved, **COUNTS).panel.events[1, -1] == 0


def test_formulas_in_cells_that_are_not_used_are_only_warned_of():
    totals = [[2001 + t, "All", "=SUM(D3:D4)"] for t in range(10)]
    fields = COUNTS | {"hierarchy": {"dimensions": [["unit"]], "totals": {"unit": ["All"]}}}
    warnings = warned(read(xlsx([*ROWS, *totals]), **fields))
    assert "10 in all, first in D23" in warnings["formulas_not_calculated"]
    assert "total_differs" not in warnings


def test_bare_day_numbers_count_from_the_workbooks_own_day():
    # Day 42,369 from 1904 is 1 January 2020.
    rows = [HEADER, *([42_369 + t, "a", 5 + t] for t in range(10))]
    settings = b'<table:calculation-settings><table:null-date table:date-value="1904-01-01"/>'
    settings += b"</table:calculation-settings><table:table "
    in_ods = edited(as_ods(rows), "content.xml", rb"<table:table ", settings)
    for file in (xlsx(rows, date_1904=True), xls(rows, date_1904=True), in_ods):
        assert read(file, **COUNTS).panel.timeline.label(0) == "2020-01-01"
    assert read(as_xlsx(rows), **COUNTS).panel.timeline.label(0) == "2015-12-31"
