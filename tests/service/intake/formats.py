"""A made-up table as a cube or the file of a statistical package, and edits to a workbook."""

import gzip
import io
import json
import re
import tempfile
import zipfile
from pathlib import Path

import pandas as pd
import pyreadstat

from tests.service.intake.tables import YEARS, made_up, objects

ROWS = made_up()
STATES = list(dict.fromkeys(row[1] for row in ROWS[1:]))
SEXES = ["female", "male"]
DEATHS = [row[3] for row in ROWS[1:]]
# Twelve months of 1 to 12 events, written by R's haven::write_sas. Python has no writer.
SAS7BDAT = gzip.decompress((Path(__file__).parent / "monthly.sas7bdat.gz").read_bytes())
CUBE = {"measure": "count", "columns": {"period": "year", "events": "value"}}


def quote(labels):
    return ",".join(f'"{label}"' for label in labels)


def as_px(*more, data=None, years=YEARS, encoding="utf-8"):
    """The deaths by state, sex and year, with `more` entries before the data."""
    entries = [
        'CHARSET="ANSI"',
        'LANGUAGE="en"',
        'STUB="state","sex"',
        'HEADING="year"',
        *more,
        f'VALUES("state")={quote(STATES)}',
        f'VALUES("sex")={quote(SEXES)}',
        *([f'VALUES("year")={quote(years)}'] if years else []),
        f"DATA=\r\n{data or ' '.join(map(str, DEATHS))}",
    ]
    return "".join(f"{entry};\r\n" for entry in entries).encode(encoding)


def dimension(labels, **more):
    codes = {f"c{at}": str(label) for at, label in enumerate(labels)}
    return {"category": {"index": list(codes), "label": codes, **more}}


def dataset(**changes):
    """The same in JSON-stat 2."""
    dimensions = {"state": dimension(STATES), "sex": dimension(SEXES), "year": dimension(YEARS)}
    return {
        "version": "2.0",
        "class": "dataset",
        "id": list(dimensions),
        "size": [4, 2, 12],
        "role": {"time": ["year"]},
        "dimension": dimensions | changes.pop("dimension", {}),
        "value": DEATHS,
    } | changes


def as_json(document, encoding="utf-8"):
    return json.dumps(document, ensure_ascii=False).encode(encoding)


def as_package(kind, rows=ROWS, **options):
    """`kind` is dta, sav, por or xport."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table"
        getattr(pyreadstat, f"write_{kind}")(pd.DataFrame(objects(rows)), path, **options)
        return path.read_bytes()


def edited(content, part, old, new):
    """A zip in which a pattern is replaced."""
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as before, zipfile.ZipFile(file, "w", 8) as after:
        assert re.search(old, before.read(part))
        for name in before.namelist():
            text = before.read(name)
            after.writestr(name, re.sub(old, new, text) if name == part else text)
    return file.getvalue()
