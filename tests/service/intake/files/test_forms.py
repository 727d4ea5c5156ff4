"""An ordinary file gives the same panel as its clean form."""

import csv
import datetime
import gzip
import io
import json
import random
import unicodedata
import zipfile

import numpy as np
import pytest

from tests.service.intake.tables import (
    across,
    as_csv,
    as_ods,
    as_parquet,
    as_xls,
    as_xlsx,
    assert_same,
    made_up,
    objects,
    only,
    read,
)
from tests.shared import shared

TITLES = [["Infant deaths, by state and sex"], ["Updated:", "3 May 2024"], []]
FOOTER = [[], ["Source: the registry, 2024"], ["1", "Provisional, and subject to change"]]


def numbers(rows, spell):
    return [rows[0], *([*row[:3], *map(spell, row[3:])] for row in rows[1:])]


def years(rows, spell):
    return [rows[0], *([spell(row[0]), *row[1:]] for row in rows[1:])]


def grouped(mark, decimals=""):
    return lambda value: f"{value:,}".replace(",", mark) + decimals


def written_once(rows, *columns):
    """Blank under a repeated label, as a pivot table or merged cells leave it."""
    result = [list(row) for row in rows]
    for at in range(2, len(rows)):
        for depth, column in enumerate(columns):
            if all(rows[at][it] == rows[at - 1][it] for it in columns[: depth + 1]):
                result[at][column] = ""
    return result


def zipped(**files):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return file.getvalue()


def two_files(rows, save, change=lambda table: table):
    return {
        "file": save(change(across(rows, "deaths"))),
        "exposure_file": save(change(across(rows, "population"))),
    }


def packed(table):
    return [
        ["state,sex\\time", *(f"{year} " for year in table[0][2:])],
        *([f"{row[0]},{row[1]}", *(f"{it} p" for it in row[2:])] for row in table[1:]),
    ]


def marked(mark):
    return lambda table: [table[0], *([*r[:2], *map(grouped(mark), r[2:])] for r in table[1:])]


def shuffled(rows):
    return [rows[0], *random.Random(1).sample(rows[1:], len(rows) - 1)]


def by_year(rows):
    return [rows[0], *sorted(rows[1:])]


def by_series(rows):
    return [rows[0], *sorted(rows[1:], key=lambda row: (row[1], row[2], row[0]))]


def sexes_across(rows, value):
    cells = {tuple(row[:3]): row[3] for row in only(rows, "year", "state", "sex", value)[1:]}
    keys = dict.fromkeys(key[:2] for key in cells)
    body = ([*key, cells[*key, "female"], cells[*key, "male"]] for key in keys)
    return as_csv([["year", "state", "female", "male"], *body])


def by_indicator(rows):
    body = ([*row[:3], rows[0][at], row[at]] for row in rows[1:] for at in (3, 4))
    file = as_csv([[*rows[0][:3], "indicator", "value"], *body])
    return {
        "file": file,
        "exposure_file": file,
        "columns": {"period": "year", "events": "value", "exposure": "value"},
        "filter": {"indicator": ["deaths"]},
        "exposure_filter": {"indicator": ["population"]},
    }


def two_sheets(rows):
    book = as_xlsx(Deaths=across(rows, "deaths"), Population=across(rows, "population"))
    return {"file": book, "exposure_file": book, "sheet": "deaths", "exposure_sheet": "Population"}


FORMS = {
    "json rows": lambda rows: {"series": objects(rows)},
    "json rows as text": lambda rows: {"series": objects([list(map(str, row)) for row in rows])},
    "json file": lambda rows: json.dumps(objects(rows)).encode(),
    "tabs": lambda rows: as_csv(rows, "\t"),
    "semicolons": lambda rows: as_csv(rows, ";"),
    "bars": lambda rows: as_csv(rows, "|"),
    "aligned by spaces": lambda rows: "\n".join(
        ["Deaths and people by year, state and sex;\tlast changed: 3 May 2024\n"]
        + ["".join(f"{cell:>12}" for cell in row) for row in rows]
    ).encode(),
    "declared separator": lambda rows: b"sep=;\r\n" + as_csv(rows, ";"),
    "all quoted": lambda rows: as_csv(rows, quoting=csv.QUOTE_ALL),
    "old Mac lines": lambda rows: as_csv(rows, lineterminator="\r"),
    "BOM": lambda rows: as_csv(rows, encoding="utf-8-sig"),
    "UTF-16": lambda rows: as_csv(rows, "\t", "utf-16"),
    "UTF-16 unmarked": lambda rows: as_csv(rows, "\t", "utf-16-be"),
    "Windows-1252": lambda rows: as_csv([["Décès – total"], *rows], ";", "cp1252"),
    "decomposed accents": lambda rows: unicodedata.normalize("NFD", as_csv(rows).decode()).encode(),
    "decimal comma": lambda rows: as_csv(numbers(rows, lambda it: f"{it},0"), ";"),
    "thousands comma": lambda rows: as_csv(numbers(rows, grouped(","))),
    "thousands comma, tabs": lambda rows: as_csv(numbers(rows, grouped(",")), "\t"),
    "thousands point": lambda rows: as_csv(numbers(rows, grouped(".")), ";"),
    "thousands point, commas": lambda rows: as_csv(numbers(rows, grouped("."))),
    "both marks": lambda rows: as_csv(numbers(rows, grouped(".", ",00")), ";"),
    "thousands space": lambda rows: as_csv(numbers(rows, grouped("\u202f")), ";"),
    "thousands apostrophe": lambda rows: as_csv(numbers(rows, grouped("'")), ";"),
    "scientific": lambda rows: as_csv(numbers(rows, lambda it: f"{it:.8E}")),
    "flags": lambda rows: as_csv(
        numbers(rows, lambda it: f"{it}{['', ' ep', '*', ' (r)'][it % 4]}")
    ),
    "xlsx": as_xlsx,
    "xls": as_xls,
    "ods": as_ods,
    "parquet": as_parquet,
    "gzip": lambda rows: gzip.compress(as_csv(rows)),
    "zip with notes": lambda rows: zipped(notes=b"Read me, please.\n", data=as_csv(rows)),
    "titles and footer": lambda rows: as_csv([*TITLES, *rows, *FOOTER]),
    "years in a title": lambda rows: as_xlsx([["From", 1990, "to", 2020], [], *rows]),
    "padded titles": lambda rows: as_csv([[*row, *[""] * (7 - len(row))] for row in TITLES + rows]),
    "unquoted footer": lambda rows: (
        as_csv(only(rows, "state", "year", *rows[0][2:])) + b"Source: the registry, 2024\n"
    ),
    "sheet with margins": lambda rows: as_xlsx([[], *(["", *it] for it in TITLES + rows + FOOTER)]),
    "sheet of notes first": lambda rows: as_xlsx(Notes=TITLES + FOOTER, Table=rows, Empty=[]),
    "row of units": lambda rows: as_csv([rows[0], ["", "", "", "number", "persons"], *rows[1:]]),
    "empty rows": lambda rows: as_csv([it for row in rows for it in (row, [], [""] * 5)]),
    "repeated header": lambda rows: as_csv([*rows[:40], rows[0], *rows[40:]]),
    "stray spaces": lambda rows: as_csv([[f" {cell}\u00a0" for cell in row] for row in rows]),
    "upper-case header": lambda rows: as_csv([[name.upper() for name in rows[0]], *rows[1:]]),
    "index column": lambda rows: as_csv([[at or "", *row] for at, row in enumerate(rows)]),
    "R's row names": lambda rows: as_csv([rows[0], *([at, *r] for at, r in enumerate(rows[1:]))]),
    "shuffled": lambda rows: as_csv(shuffled(rows)),
    "years as floats": lambda rows: as_csv(years(rows, float)),
    "years as dates": lambda rows: as_csv(years(rows, "30/06/{}".format)),
    "years as Excel dates": lambda rows: as_xlsx(years(rows, lambda y: datetime.date(y, 1, 1))),
    "years as xls dates": lambda rows: as_xls(years(rows, lambda y: datetime.date(y, 7, 1))),
    "years as timestamps": lambda rows: as_parquet(
        years(rows, lambda y: datetime.datetime(y, 12, 31))
    ),
    "labels written once": lambda rows: as_csv(written_once(by_series(rows), 1, 2)),
    "years written once": lambda rows: as_xlsx(written_once(by_year(rows), 0, 1)),
    "two long files": lambda rows: {
        "file": as_csv(only(rows, *rows[0][:4])),
        "exposure_file": as_xlsx(shuffled(only(rows, "population", "sex", "state", "year"))),
    },
    "across": lambda rows: two_files(rows, as_csv),
    "across, in sheets": two_sheets,
    "across, with titles": lambda rows: two_files(rows, as_xlsx, lambda it: TITLES + it + FOOTER),
    "across, latest first": lambda rows: two_files(
        rows, as_csv, lambda table: [[*row[:2], *row[:1:-1]] for row in table]
    ),
    "across, written once": lambda rows: two_files(
        by_series(rows), as_csv, lambda table: written_once(table, 0)
    ),
    "across, after words": lambda rows: two_files(
        rows, as_csv, lambda it: [[*it[0][:2], *(f"total_{year}" for year in it[0][2:])], *it[1:]]
    ),
    "across, with a unit": lambda rows: two_files(
        rows, as_csv, lambda it: [it[0], ["", "", "Number"], *it[1:]]
    ),
    "notes under the header": lambda rows: as_csv(
        [rows[0], ["Unit", "", "", "No.", "No."], ["Start", "", "", 1921, 1921], *rows[1:]]
    ),
    "across, packed": lambda rows: two_files(rows, lambda it: as_csv(it, "\t"), packed),
    "across, thousands": lambda rows: two_files(rows, lambda it: as_csv(it, ";"), marked(".")),
    "series across": lambda rows: {
        "file": sexes_across(rows, "deaths"),
        "exposure_file": sexes_across(rows, "population"),
        "columns": {"period": "year", "across": "sex"},
    },
    "events and exposure in rows": by_indicator,
}


@pytest.fixture(scope="module", params=["made up", "australia_infant.csv"])
def rows(request):
    if request.param == "made up":
        return made_up()
    header, *body = csv.reader(shared(f"data/{request.param}").read_text().splitlines())
    return [header, *([int(y), state, sex, int(d), int(p)] for y, state, sex, d, p in body)]


def test_the_clean_form_holds_each_row_in_its_cell(rows):
    job = read(as_csv(rows))
    panel = job.panel
    assert not job.warnings
    assert panel.events.size == len(rows) - 1
    for year, state, sex, deaths, population in rows[1:]:
        cell = panel.hierarchy.bottom.index((sex, state)), panel.timeline.labels.index(str(year))
        assert (panel.events[cell], panel.exposure[cell]) == (deaths, population)
    assert np.isfinite(panel.events).all()


@pytest.fixture(scope="module")
def clean(rows):
    return read(as_csv(rows))


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_panel(rows, clean, form):
    saved = FORMS[form](rows)
    parts = saved if isinstance(saved, dict) else {"file": saved}
    job = read(None, **parts)
    assert_same(job, clean)
    data = {name: it for name, it in parts.items() if name == "series" or name.endswith("file")}
    again = read(None, **job.settings.model_dump(mode="json"), **data)
    assert (again.sha256, again.settings) == (job.sha256, job.settings)
