"""Made-up tables, the ways to save them, and the calls that read them."""

import csv
import datetime
import io
import json

import numpy as np
import pytest

from core.errors import InputError
from schemas.limits import Limits
from service.intake.preparation import prepare, validate

HEADER = ["year", "state", "sex", "deaths", "population"]
REQUEST = {
    "hierarchy": {"dimensions": [["sex"], ["state"]]},
    "columns": {"period": "year", "events": "deaths", "exposure": "population"},
    "horizon": 3,
}
SIZES = {"Côte": 150_000, "Lakes": 61_000, "North": 23_000, "Wüste": 900}
YEARS = range(2001, 2013)


def made_up(seed=0):
    """A header, and a row for each of 4 states, 2 sexes and 12 years."""
    random = np.random.default_rng(seed)
    rows = [list(HEADER)]
    for state, size in SIZES.items():
        for sex in ("female", "male"):
            for year in YEARS:
                population = int(size * random.uniform(0.8, 1.2))
                rows.append([year, state, sex, int(random.poisson(population / 80)), population])
    return rows


def counts(series, first=2001):
    """Rows of period, unit and events, from the values of each unit."""
    return [
        {"period": first + t, "unit": unit, "events": value}
        for unit, values in series.items()
        for t, value in enumerate(np.asarray(values).tolist())
    ]


COUNTS = {"hierarchy": {"dimensions": [["unit"]]}, "measure": "count", "columns": {}}


def by(*columns):
    return {"hierarchy": {"dimensions": [[it] for it in columns]}}


def objects(rows):
    return [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]


def only(rows, *names):
    positions = [rows[0].index(name) for name in names]
    return [[row[at] for at in positions] for row in rows]


def across(rows, value):
    """The years across the columns."""
    cells = {(state, sex, year): it for year, state, sex, it in only(rows, *HEADER[:3], value)[1:]}
    years = sorted({key[2] for key in cells})
    series = dict.fromkeys(key[:2] for key in cells)
    return [["state", "sex", *years], *([*it, *(cells[*it, y] for y in years)] for it in series)]


def as_csv(rows, separator=",", encoding="utf-8", **options):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, **options).writerows(rows)
    return text.getvalue().encode(encoding)


def as_xlsx(rows=None, **sheets):
    import xlsxwriter

    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True, "default_date_format": "d/m/yy"}) as book:
        for name, cells in (sheets or {"Data": rows}).items():
            sheet = book.add_worksheet(name)
            for at, row in enumerate(cells):
                sheet.write_row(at, 0, row)
    return file.getvalue()


def as_xls(rows):
    import xlwt

    book, file = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Data")
    dated = xlwt.easyxf(num_format_str="DD/MM/YYYY")
    for at, row in enumerate(rows):
        for column, cell in enumerate(row):
            sheet.write(at, column, cell, *([dated] if isinstance(cell, datetime.date) else []))
    book.save(file)
    return file.getvalue()


def as_ods(rows):
    import pandas as pd

    file = io.BytesIO()
    pd.DataFrame(rows).to_excel(file, engine="odf", header=False, index=False)
    return file.getvalue()


def as_parquet(rows):
    import pyarrow as pa
    import pyarrow.parquet as pq

    file = io.BytesIO()
    pq.write_table(pa.Table.from_pylist(objects(rows)), file)
    return file.getvalue()


def _parts(data, fields):
    """Bytes are uploaded; rows go into the JSON."""
    fields = dict(fields) if data is None else {"file": data, **fields}
    uploads = {name: it for name, it in fields.items() if isinstance(it, bytes)}
    body = {name: it for name, it in fields.items() if name not in uploads}
    if rows := body.pop("file", None):
        body["series"] = rows if isinstance(rows[0], dict) else objects(rows)
    return json.dumps(body).encode(), uploads


def read(data, kind="forecast", limits=None, **fields):
    return prepare(kind, *_parts(data, REQUEST | fields), limits or Limits())


def look(data, **fields):
    return validate(*_parts(data, fields), Limits())


def refused(data, code, *phrases, **fields):
    """The refusal, which must have this code and say each of these things."""
    with pytest.raises(InputError) as caught:
        read(data, **fields)
    error = caught.value
    assert error.code == code, error.detail
    for phrase in phrases:
        assert phrase in error.detail
    assert error.faults
    return error


def warned(job):
    return {notice.code: notice.detail for notice in job.warnings}


def assert_same(job, clean):
    one, other = job.panel, clean.panel
    assert one.hierarchy == other.hierarchy
    assert one.timeline == other.timeline
    np.testing.assert_array_equal(one.events, other.events)
    np.testing.assert_array_equal(one.exposure, other.exposure)
    assert job.sha256 == clean.sha256


def assert_adds_up(found):
    ledger = found.ledger
    assert ledger.read == pytest.approx(found.totals.events)
    assert ledger.read + sum(it.events for it in ledger.left_out) == pytest.approx(ledger.in_file)
