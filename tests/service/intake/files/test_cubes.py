"""PC-Axis and JSON-stat give the panel that the same table gives as CSV."""

import gzip

import numpy as np
import pytest

from schemas.limits import Limits
from service.intake.readers import open_sheets
from service.intake.readers.source import Source
from tests.service.intake.formats import (
    CUBE,
    DEATHS,
    ROWS,
    SEXES,
    STATES,
    as_json,
    as_px,
    dataset,
    dimension,
    quote,
)
from tests.service.intake.tables import YEARS, as_csv, assert_same, look, read, refused, warned
from tests.shared import shared

CLEAN = read(as_csv(ROWS), measure="count")
BY_SERIES = np.reshape(DEATHS, (8, 12)).tolist()
KEYS = ('CODES("sex")="2","1"', 'KEYS("state")=VALUES', 'KEYS("sex")=CODES')
KEYED = [
    f'"{STATES[at // 2]}","{2 - at % 2}",{" ".join(map(str, values))}'
    for at, values in enumerate(BY_SERIES)
]
DAYS = [f"Period {at}" for at in range(12)]


def declared(content):
    return open_sheets(Source("file", content, Limits(), []))[""]().declared


def version_1(**changes):
    new = dataset(**changes)
    moved = {key: new[key] for key in ("id", "size", "role")}
    return {"value": new["value"], "dimension": new["dimension"] | moved}


SAME = {
    "px": as_px(),
    "px with a mark of UTF-8": as_px(encoding="utf-8-sig"),
    "px in UTF-16": as_px(encoding="utf-16"),
    "px in its code page": as_px('CODEPAGE="ibm850"', encoding="cp850"),
    "px in UTF-8 against its word": as_px('CODEPAGE="iso-8859-1"'),
    "px in gzip": gzip.compress(as_px()),
    "px in two languages": as_px('VALUES[fi]("sex")="naiset","miehet"', 'STUB[fi]="alue"'),
    "px with notes": as_px('NOTE("sex","male")="a; DATA=1 (b"\r\n"c"', 'NOTE=""'),
    "px with a label in pieces": as_px('VALUES("sex")="fe"\r\n"male",\r\n"male"'),
    "px with mixed separators": as_px(
        data=";\n".join(",\t".join(map(str, it)) for it in BY_SERIES)
    ),
    "px without its last semicolon": as_px().rstrip(b";\r\n") + b"\x1a",
    "px with keys": as_px(*KEYS, data="\n".join(KEYED[::-1])),
    "px with a range of time": as_px('TIMEVAL("year")=TLIST(A1, "2001"-"2012")', years=None),
    "px with a list of time": as_px(f'TIMEVAL("year")=TLIST(A1),{quote(YEARS)}', years=DAYS),
    "json": as_json(dataset()),
    "json in UTF-16": as_json(dataset(), "utf-16"),
    "json with a mark of UTF-8": as_json(dataset(), "utf-8-sig"),
    "json 1": as_json({"dataset": version_1()}),
    "json in a collection": as_json({"class": "collection", "link": {"item": [dataset()]}}),
    "json sparse": as_json(dataset(value={str(at): DEATHS[at] for at in range(95, -1, -1)})),
    "json with numbers as text": as_json(dataset(value=list(map(str, DEATHS)))),
    "json with an index out of order": as_json(
        dataset(dimension={"sex": {"category": {"index": {"male": 1, "female": 0}}}})
    ),
    "json with periods in its codes": as_json(
        dataset(
            dimension={
                "year": {
                    "category": {
                        "index": list(map(str, YEARS)),
                        "label": dict(zip(YEARS, DAYS, strict=True)),
                    }
                }
            }
        )
    ),
    "json with a lone category": as_json(
        dataset(
            id=["what", "state", "sex", "year"],
            size=[1, 4, 2, 12],
            dimension={"what": {"category": {"label": {"D": "Deaths"}}}},
        )
    ),
}


@pytest.mark.parametrize("name", SAME)
def test_a_cube_reads_as_its_csv(name):
    job = read(SAME[name], **CUBE)
    assert_same(job, CLEAN)
    assert warned(job) == warned(CLEAN)


def test_dots_are_gaps_a_dash_is_zero_and_a_point_is_decimal():
    cells = ["7", '"."', '".."', '"......"', '"-"', "1.234", *map(str, DEATHS[6:])]
    job = read(as_px(data=" ".join(cells)), **CUBE)
    np.testing.assert_array_equal(job.panel.events[0, :6], [7, *[np.nan] * 3, 0, 1.234])
    assert "decimal_mark_assumed" not in warned(job)


def test_a_row_that_keyed_data_leave_out_is_zeros():
    events = read(as_px(*KEYS, data="\n".join(KEYED[1:])), **CUBE).panel.events
    assert events[0].tolist() == [0] * 12
    assert events[1:].tolist() == CLEAN.panel.events[1:].tolist()


@pytest.mark.parametrize(("scale", "last"), [("M1", "2020-12"), ("W1", "2020-W12")])
def test_timeval_tells_months_from_weeks(scale, last):
    codes = range(202001, 202013)
    file = as_px(f'TIMEVAL("year")=TLIST({scale}),{quote(codes)}', years=codes)
    assert read(file, **CUBE).panel.timeline.labels[-1] == last


def test_the_encoding_of_the_request_overrules_the_code_page():
    file = as_px('CODEPAGE="windows-1252"', encoding="mac_roman")
    assert_same(read(file, encoding="mac_roman", **CUBE), CLEAN)


def test_members_with_one_name_are_told_apart_by_their_codes():
    file = as_px('VALUES("state")="Os","Os","Bo","Ek"', 'CODES("state")="04","12","18","19"')
    states = {state for _, state in read(file, **CUBE).panel.hierarchy.bottom}
    assert states == {"Os (04)", "Os (12)", "Bo", "Ek"}


def test_what_a_cube_says_of_its_dimensions_is_passed_on():
    px = as_px(
        'TITLE="Deaths"',
        'UNITS="per 1,000"',
        'CONTVARIABLE="sex"',
        'ELIMINATION("state")="North"',
        'ELIMINATION("sex")=YES',
        'TIMEVAL("year")=TLIST(A1,"2001"-"2012")',
    )
    units = dict.fromkeys(("c0", "c1"), {"label": "per 1,000"})  # noqa: RUF024
    dimensions = {
        "state": dimension(STATES, child={"c2": ["c0", "c1"], "c3": ["absent"]}),
        "sex": dimension(SEXES, unit=units),
    }
    for content in (px, as_json(dataset(label="Deaths", dimension=dimensions))):
        said = declared(content)
        assert (said.period, said.values, said.measures) == ("year", "value", ("sex",))
        assert (said.totals, said.titles) == ({"state": ("North",)}, ("Deaths", "per 1,000"))


def test_the_suggestion_adds_up_neither_measures_nor_a_total_that_the_file_names():
    state = dimension(STATES) | {"extension": {"eliminationValueCode": "c0"}}
    roles = {"time": ["year"], "metric": ["sex"]}
    request = look(as_json(dataset(role=roles, dimension={"state": state}))).suggested
    assert request["hierarchy"] == {"dimensions": [["state"]], "totals": {"state": ["Côte"]}}
    assert len(request["filter"]["sex"]) == 1


def test_a_sparse_cube_has_gaps_and_its_statuses_are_reported():
    values = {str(at): value for at, value in enumerate(DEATHS) if at not in (3, 4)}
    job = read(as_json(dataset(value=values, status={"3": ":", "11": "p", "23": "b"})), **CUBE)
    assert np.isnan(job.panel.events).nonzero()[1].tolist() == [3, 4]
    detail = warned(job)["flags_dropped"]
    assert "2 values" in detail
    assert "provisional, in '2012'" in detail


def test_the_datasets_of_a_bundle_are_sheets():
    file = as_json({"deaths": version_1(), "births": version_1(value=[1] * 96)})
    refused(file, "sheet_needed", "'deaths', 'births'", **CUBE)
    refused(file, "sheet_not_found", "Did you mean 'deaths'?", sheet="death", **CUBE)
    assert_same(read(file, sheet="deaths", **CUBE), CLEAN)


DAMAGED = {
    "DATA has only 95": as_px(data=" ".join(map(str, DEATHS[1:]))),
    "DATA has more": as_px(data=" ".join(f"{it},5" for it in DEATHS)),
    "stray quote": as_px()[:150],
    "'year' has no VALUES": as_px(years=None),
    "it is cut short": as_px(*KEYS, data="\n".join(KEYED[:3])).rstrip(b";\r\n"),
    "twice": as_px(*KEYS, data="\n".join(KEYED * 2)),
    "does not fit": as_px(*KEYS, data="\n".join(KEYED).replace("North", "South")),
    "96 cells, and it has 95": as_json(dataset(value=DEATHS[1:])),
    "`size` differs": as_json(dataset(size=[2, 4, 12])),
    "position of none": as_json(dataset(value={"96": 1})),
    "no whole `index`": as_json(dataset(dimension={"sex": {"href": "elsewhere"}})),
    "only links": as_json({"class": "collection", "link": {"item": [{"href": "elsewhere"}]}}),
}


@pytest.mark.parametrize("says", DAMAGED)
def test_a_cube_that_does_not_add_up_is_refused(says):
    refused(DAMAGED[says], "unreadable_file", says, **CUBE)


def test_a_published_px_file():
    job = read(
        shared("data/as_published/ine_labour.px").read_bytes(),
        hierarchy={"dimensions": [["Sexo"], ["Edad"]]},
        columns={"period": "Periodo", "events": "value"},
        filter={"Relacion con la actividad economica": ["Parados"]},
        measure="count",
    )
    assert job.panel.timeline.labels[::25] == ["2005-Q1", "2011-Q2"]
    assert len(job.panel.hierarchy.bottom) == 8
    # The file's own totals, to their rounding.
    np.testing.assert_allclose(job.panel.events.sum(axis=0)[::25], [2099, 4833.7], atol=0.4)


def test_a_published_bundle():
    file = shared("data/as_published/oecd_jsonstat.json").read_bytes()
    assert look(file).sheets == ["oecd", "canada"]
    first = look(file, sheet="oecd").table.preview[0]
    assert first[1:] == ["Australia", "2003", "5.943826289"]
    assert look(file, sheet="canada").table.last_row == 120
