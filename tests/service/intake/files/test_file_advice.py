"""Each remedy that a refusal of a file or a period gives is followed, and leads to a panel."""

import gzip
import io
import zipfile
from datetime import date, timedelta

import pytest

from core.errors import InputError
from tests.service.intake.tables import COUNTS, as_csv, as_xlsx, read

YEARS = range(2001, 2013)
MONTHS = [(year, month) for year in (2019, 2020) for month in range(1, 13)]
SATURDAYS = [date(2021, 10, 16) + timedelta(7 * n) for n in range(12)]


def rows(periods=YEARS, events=7, unit="Côte"):
    return [["period", "unit", "events"], *([it, unit, events] for it in periods)]


def csv(*arguments, separator=",", **options):
    return as_csv(rows(*arguments, **options), separator)


def zipped(content):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("inner", content)
    return file.getvalue()


GOOD, BOOK = csv(), as_xlsx(one=rows(), two=rows())
IN_UTC = [f"{date(y, m, 1) - timedelta(1)}T23:00:00Z" for y, m in MONTHS]
FIRSTS = [f"01/{month:02d}/2020" for month in range(1, 13)]
LATE = [f"{day}/01/2020" for day in range(13, 23)]
NUMBERED = [f"{year}-{n}" for year in (2018, 2019, 2020) for n in range(1, 5)]

# The advice; what is refused; and what it becomes. Each is a file, fields, or both.
ADVICE = [
    ("Send it again", gzip.compress(GOOD)[:-9], gzip.compress(GOOD)),
    ("send its table as CSV", zipped(GOOD)[:-9], GOOD),
    ("Save it again as xlsx", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600), as_xlsx(rows())),
    ("Send that by itself", zipped(BOOK), (BOOK, {"sheet": "one"})),
    ("Set `sheet`", BOOK, {"sheet": "two"}),
    ("Save its table as CSV", b"<html><table>", GOOD),
    ("Send CSV", b"\x89PNG\0\1\2\3", GOOD),
    ("Send a row on each line", b"1," * 2**22, GOOD),
    ("Close it", GOOD.replace(b"2003,", b'2003,"'), GOOD.replace("Côte".encode(), b'"a"')),
    ("write it twice", GOOD.replace(b"2003,", b'2003,"'), csv(unit='"a')),
    (
        "Set `encoding`",
        (as_csv(rows(), ",", "cp1252"), {"encoding": "ascii"}),
        {"encoding": "cp1252"},
    ),
    ("Write it like 2004", csv([*YEARS, "20l3"]), csv([*YEARS, 2013])),
    ("Send single years", csv(f"{y}-{y + 4}" for y in range(1960, 2020, 5)), GOOD),
    ("Send years or quarters", csv(f"{y}H{n}" for y in YEARS for n in (1, 2)), GOOD),
    ("write only the year", csv([*YEARS, "2013+"]), csv([*YEARS, 2013])),
    (
        "name it in `hierarchy.totals`",
        csv([*YEARS, "1990-2012"]),
        {"hierarchy": {"dimensions": [["unit"]], "totals": {"period": ["1990-2012"]}}},
    ),
    ("set `frequency` to the kind to keep", csv([*YEARS, "2012-Q1"]), {"frequency": "year"}),
    ('"quarter" or "month"', csv(NUMBERED), {"frequency": "quarter"}),
    (
        "Write it like 2004-Q1",
        (csv(NUMBERED), {"frequency": "quarter", "first_period": "2018-03"}),
        {"first_period": "2018-Q3"},
    ),
    ("or set `frequency`", csv(f"2020-{n:02d}" for n in range(1, 16)), {"frequency": "week"}),
    ("Set `date_order`", csv(FIRSTS), {"date_order": "day_first"}),
    ("check `date_order`", (csv(LATE), {"date_order": "month_first"}), {"date_order": "day_first"}),
    ("Use one order", csv([*LATE, "01/23/2020"]), csv([*LATE, "23/01/2020"])),
    ("without times", csv(IN_UTC), csv(date(y, m, 1) for y, m in MONTHS)),
    ("give the date on which each ends", csv(f"2021-W{n}" for n in range(42, 54)), csv(SATURDAYS)),
    ("Send every year", csv(range(1950, 2020, 5)), csv(range(1950, 2020))),
    ("`last_period`", csv([*YEARS, 2101]), {"last_period": "2012"}),
    ("Send a longer history", csv(YEARS[:7]), csv(YEARS[:8])),
    ("Set `decimal_mark`", csv(events="1.234", separator=";"), {"decimal_mark": ","}),
    ("or set `decimal_mark`", (csv(events="1.5"), {"decimal_mark": ","}), {"decimal_mark": "."}),
    (
        "leave the cell blank",
        GOOD.replace(b"7\r\n2008", b"lots\r\n2008"),
        GOOD.replace(b"7\r\n2008", b"\r\n2008"),
    ),
    ("leave a missing cell blank", GOOD.replace(b",7", b",-1", 1), GOOD.replace(b",7", b",", 1)),
    ("change the unit", csv(events="1e31"), csv(events="1e25")),
]


def changed(file, fields, change):
    for part in change if isinstance(change, tuple) else (change,):
        file, fields = (file, fields | part) if isinstance(part, dict) else (part, fields)
    return file, fields


@pytest.mark.parametrize(("says", "before", "after"), ADVICE, ids=[it[0] for it in ADVICE])
def test_the_advice_leads_to_a_panel(says, before, after):
    file, fields = changed(None, COUNTS, before)
    with pytest.raises(InputError) as caught:
        read(file, **fields)
    assert says in caught.value.detail
    file, fields = changed(file, fields, after)
    assert read(file, **fields).panel.timeline.length >= 8
