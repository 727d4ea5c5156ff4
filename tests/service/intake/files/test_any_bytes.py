"""Whatever is sent gives a panel or a refusal, and never another exception."""

import contextlib
import gzip
import json

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from core.errors import InputError
from schemas.inputs import dump_input
from schemas.limits import Limits
from schemas.requests import BacktestSettings
from service.intake.preparation import prepare, validate
from tests.service.intake.formats import CUBE, SAS7BDAT, as_json, as_package, as_px, dataset
from tests.service.intake.tables import (
    REQUEST,
    across,
    as_csv,
    as_ods,
    as_parquet,
    as_xls,
    as_xlsx,
    made_up,
    objects,
)

seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=80,
    suppress_health_check=list(HealthCheck),
)

ROWS = [row for row in made_up() if row[1] in ("state", "Côte", "North")]
WIDE = across(ROWS, "deaths")
FILES = [as_csv(ROWS), as_csv(WIDE, ";", "utf-16"), gzip.compress(as_csv(ROWS), mtime=0)]
FILES += [save(ROWS) for save in (as_xlsx, as_xls, as_ods, as_parquet)]
PACKAGES = [SAS7BDAT, *(as_package(kind, ROWS) for kind in ("dta", "sav", "xport"))]
PACKAGES += [as_package("sav", ROWS, compress=True), as_package("por", [["year"], [2001]])]
TEXTS = [
    as_px('TIMEVAL("year")=TLIST(A1,"2001"-"2012")', 'ELIMINATION("sex")="male"'),
    as_px('KEYS("state")=VALUES', 'KEYS("sex")=VALUES', data='"North","male",' + "1 " * 12),
    as_json(dataset(status={"3": "p"})),
    "\n".join(["Title", "", *("".join(f"{it:>12}" for it in row) for row in ROWS)]).encode(),
]

CELLS = st.one_of(
    st.sampled_from(
        [
            *["", " ", "-", ":", "Total", "Côte", "male", "year", "deaths", "state", "a,b\\time"],
            *["2005", "2005-06", "2005Q1", "Q1", "Jan", "1/2/05", "2005-W53", "45000", "2499"],
            *["1,234", "1.234", "1e400", "0", "-1", "3 p", '"', "\n", "\0", "9" * 400],
        ]
    ),
    st.text(max_size=6),
    st.integers(0, 3000),
)
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | CELLS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(CELLS.map(str), inner, max_size=3),
    max_leaves=5,
)
OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "measure": st.sampled_from(["count", "proportion"]),
        "missing": st.sampled_from(["zero", "error"]),
        "header_row": st.integers(1, 3),
        "frequency": st.sampled_from(["year", "financial_year", "week"]),
        "last_period": CELLS,
        "filter": st.just({"state": ["North"]}),
        "columns": st.sampled_from(
            [
                {"period": ["year", "deaths"], "events": "population"},
                {"period": "year", "across": "sex"},
            ]
        ),
        "hierarchy": st.sampled_from(
            [
                {"dimensions": []},
                {"dimensions": [["state", "sex"]], "totals": {"sex": ["male"]}},
                {"dimensions": [["state"], ["sex"]], "shared_exposure": ["sex"]},
            ]
        ),
    },
)


def send(request, **uploads):
    body = json.dumps(request).encode()
    with contextlib.suppress(InputError):
        dump_input(prepare("forecast", body, uploads, Limits()))
    with contextlib.suppress(InputError):
        validate(None if uploads else body, uploads, Limits()).model_dump_json()


@st.composite
def damaged(draw, tables):
    rows = [list(row) for row in draw(st.sampled_from(tables))]
    for _ in range(draw(st.integers(0, 5))):
        at, cell = draw(st.integers(0, len(rows) - 1)), draw(CELLS)
        column = draw(st.integers(0, max(len(rows[at]) - 1, 0)))
        match draw(st.sampled_from(["cell", "cell", "column", "insert", "cut", "copy", "end"])):
            case "cell":
                rows[at][column : column + 1] = [cell]
            case "column":
                for row in rows[at:]:
                    row[column : column + 1] = [cell]
            case "insert":
                rows.insert(at, draw(st.lists(CELLS, max_size=6)))
            case "cut":
                del rows[at][column:]
            case "copy":
                rows.append(list(rows[at]))
            case "end":
                del rows[at + 1 :]
    return rows


@seeded
@given(st.sampled_from([b"", *(file[:8] for file in FILES), b'[{"']), st.binary(max_size=200))
def test_any_bytes(start, rest):
    send(REQUEST, file=start + rest)
    with contextlib.suppress(InputError):
        prepare("forecast", start + rest, {}, Limits())


@seeded
@given(st.integers(0, len(FILES) - 1), st.randoms(use_true_random=False), st.integers(1, 4))
def test_damaged_files(which, random, changes):
    content = bytearray(FILES[which])
    for _ in range(changes):
        content[random.randrange(len(content))] = random.randrange(256)
    send(REQUEST, file=bytes(content))


@seeded
@given(damaged([ROWS, WIDE]), OPTIONS, st.sampled_from(",;\t"))
def test_damaged_tables(rows, options, separator):
    send(REQUEST | options, file=as_csv(rows, separator))


@seeded
@given(damaged([ROWS, WIDE]), OPTIONS, st.sampled_from(["exposure_file", "future_exposure_file"]))
def test_damaged_exposure(rows, options, field):
    send(REQUEST | {"last_period": 2009} | options, file=FILES[0], **{field: as_csv(rows)})


@seeded
@given(st.lists(st.lists(CELLS, max_size=6), max_size=12), OPTIONS)
def test_any_cells(rows, options):
    send(REQUEST | options, file=as_csv(rows))
    named = [dict(zip(ROWS[0], row, strict=False)) for row in rows]
    send(REQUEST | options | {"series": named})


@seeded
@given(st.sampled_from([*BacktestSettings.model_fields, "series", "future_exposure"]), JSON)
def test_any_field(name, value):
    send(REQUEST | {"series": objects(ROWS), name: value})


@settings(seeded, max_examples=40)
@given(st.integers(0, len(PACKAGES) - 1), st.randoms(use_true_random=False), st.integers(1, 6))
def test_damaged_files_of_statistical_packages(which, random, changes):
    content = bytearray(PACKAGES[which])
    # Most of such a file is padding.
    used = [at for at, byte in enumerate(content) if byte not in b"\0 "]
    for at in random.choices(used, k=changes):
        content[at] = random.choice([0, 0x7F, 0xFF, random.randrange(256)])
    send(REQUEST, file=bytes(content))


@seeded
@given(
    st.integers(0, len(TEXTS) - 1), st.randoms(use_true_random=False), st.lists(CELLS, max_size=3)
)
def test_damaged_cubes_and_aligned_text(which, random, cells):
    content = TEXTS[which]
    for cell in cells:
        at = random.randrange(len(content))
        content = content[:at] + str(cell).encode() + content[at + random.randrange(9) :]
    send(REQUEST | CUBE, file=content)


@seeded
@given(st.randoms(use_true_random=False), JSON)
def test_any_property_of_json_stat(random, value):
    document = inner = json.loads(TEXTS[2])
    key = random.choice(["dimension", *inner])
    while isinstance(inner[key], dict) and random.random() < 0.8:
        inner = inner[key]
        key = random.choice(list(inner))
    inner[random.choice([key, key, "child", "unit"])] = value
    send(REQUEST | CUBE, file=as_json(document))
