"""Each piece of advice in a refusal is followed, and leads to a panel."""

import pytest

from tests.service.intake.formats import as_json, as_px, dataset
from tests.service.intake.tables import (
    REQUEST,
    YEARS,
    across,
    as_csv,
    as_parquet,
    as_xlsx,
    look,
    made_up,
    objects,
    only,
    read,
    refused,
)

ROWS = made_up()
HEADER, BODY = ROWS[0], ROWS[1:]
COLUMNS = REQUEST["columns"]
WIDE = across(ROWS, "deaths")
EVENTS = as_csv(only(ROWS, *HEADER[:4]))
PEOPLE = only(ROWS, *HEADER[:3], "population")
AHEAD = [
    PEOPLE[0],
    *([year, *it[1:]] for it in PEOPLE if it[0] == 2012 for year in (2013, 2014, 2015)),
]
OTHER_STATES = {"filter": {"state": ["Côte", "Lakes", "North"]}}
COUNT = {"measure": "count"}
CLEAN = {"file": as_csv(ROWS)}
CLEAN_WIDE = {"file": as_csv(WIDE)}
CUBE = COUNT | {"columns": {"period": "year", "events": "value"}}
FIRST, *REST = objects(ROWS)
MONTHS = [["year", "month", "deaths", "population"], *([2020, it, 9, 99] for it in range(1, 13))]
MONTHLY = {"columns": COLUMNS | {"period": ["year", "month"]}}


def by(*columns, **more):
    return {"hierarchy": {"dimensions": [[it] for it in columns or ("sex", "state")], **more}}


def named(**names):
    return {"columns": COLUMNS | names}


def file(*rows):
    return {"file": as_csv(rows)}


def edited(where, **cells):
    """The file with other cells in its first row, or in every row of a state."""
    rows = objects(ROWS)
    rows = [it | cells if where in (at, it["state"]) else it for at, it in enumerate(rows)]
    return file(HEADER, *(it.values() for it in rows))


def twice(rows, name, *labels):
    return as_csv([[*rows[0], name], *([*row, it] for row in rows[1:] for it in labels)])


def renamed(rows, old, new):
    return as_csv([[new if it == old else it for it in rows[0]], *rows[1:]])


def second_file_faults(prefix, rows):
    part, columns, kept = (prefix + it for it in ("file", "columns", "filter"))
    good, variants = {part: as_csv(rows)}, {part: twice(rows, "variant", "low", "high")}
    low = {kept: {"variant": ["low"]}}
    for old, use in (("year", "period"), ("population", "exposure"), ("state", "state")):
        yield (
            "missing_column",
            {part: renamed(rows, old, "other")},
            {f"`{columns}": {columns: {use: "other"}}},
        )
    yield "duplicate_rows", variants, {f"`{kept}`": low}
    yield "filter_matches_nothing", variants | {kept: {"variant": ["mid"]}}, {f"`{kept}`": low}
    yield (
        "invalid_request",
        good | {columns: {"area": "state"}},
        {"only": {columns: {"state": "state"}}},
    )
    yield (
        "invalid_request",
        good | {columns: {"sex": ["a", "b"]}},
        {"one": {columns: {"sex": "sex"}}},
    )
    yield "invalid_request", good | COUNT, {"Leave": {part: None}, '"rate"': {"measure": "rate"}}


# A code, the parts and fields that cause it, and for words of its advice the change they ask for.
REFUSALS = [
    ("invalid_request", {"file": None}, {"`series`": {"series": objects(ROWS)}, "`file`": CLEAN}),
    ("invalid_request", {"series": objects(ROWS)}, {"Send one": {"series": None}}),
    (
        "invalid_request",
        {"kind": "backtest", "first_origin": 2009, "future_exposure": objects(AHEAD)},
        {'"actual"': {"future_exposure": None, "exposure": "actual"}},
    ),
    (
        "invalid_request",
        COUNT | named(rate="deaths"),
        {"Leave": named(), '"rate"': {"measure": "rate"}},
    ),
    (
        "invalid_request",
        {"exposure_filter": {"sex": ["male", "female"]}},
        {"again": {"exposure_file": CLEAN["file"]}},
    ),
    (
        "invalid_request",
        {"exposure_columns": {"period": "year"}},
        {"again": {"exposure_file": CLEAN["file"]}},
    ),
    (
        "invalid_request",
        dict.fromkeys(["file", "exposure_file"], as_xlsx(A=WIDE, B=across(ROWS, "population")))
        | {"sheet": "A", "exposure_sheet": "A"},
        {
            "Send the": {"exposure_file": as_csv(PEOPLE), "exposure_sheet": None},
            "`exposure_sheet`": {"exposure_sheet": "B"},
        },
    ),
    (
        "invalid_request",
        dict.fromkeys(["file", "exposure_file"], twice(WIDE, "what", "a", "b"))
        | {"filter": {"what": ["a"]}},
        {"`exposure_filter`": {"exposure_filter": {"what": ["b"]}}},
    ),
    ("limit_exceeded", {"horizon": 5000}, {"Shorten": {"horizon": 3}}),
    ("bad_hierarchy", by("sex", "state", "SEX"), {"once": by()}),
    (
        "bad_hierarchy",
        {"file": renamed(ROWS, "sex", "total")} | by("total", "state"),
        {"Rename": CLEAN | by(), "'Total'": by("Total", "state")},
    ),
    (
        "bad_hierarchy",
        {"file": twice(ROWS, "unit", "n", "%")} | by(totals={"unit": ["%"]}),
        {"`filter`": by() | {"filter": {"unit": ["n"]}}},
    ),
    (
        "bad_hierarchy",
        by(totals={"state": ["North"]}, members={"state": ["North"]}),
        {"in one": by(members={"state": ["North"]})},
    ),
    (
        "too_few_periods",
        {"kind": "backtest", "first_origin": 2008, "last_period": 2008},
        {"longer": {"last_period": None}},
    ),
    (
        "bad_first_origin",
        {"kind": "backtest", "first_origin": 2003},
        {"from 2008": {"first_origin": 2008}, "to 2011": {"first_origin": 2011}},
    ),
    ("no_data", {"file": as_xlsx([HEADER])}, {"rows": CLEAN}),
    ("no_data", {"series": [], "file": None}, {"row": {"series": objects(ROWS)}}),
    (
        "no_data",
        {"file": twice(ROWS, "age", "")} | by("sex", "state", "age"),
        {"Fill": {"file": twice(ROWS, "age", "any")}, "take it out": by()},
    ),
    ("no_header", {"header_row": 500}, {"`header_row`": {"header_row": 1}}),
    ("no_header", file(*BODY), {"add a row": CLEAN}),
    (
        "no_header",
        file(["state", "sex", "year", 1, 2], *only(ROWS, "state", "sex", "year", *HEADER[3:])[1:]),
        {"`header_row`": {"header_row": 1} | named(events="1", exposure="2")},
    ),
    (
        "ragged_rows",
        {"file": CLEAN["file"].replace(b"North", b"North, far")},
        {"quotes": edited("North", state="North, far")},
    ),
    (
        "ragged_rows",
        COUNT | file(["state,sex\\time", *YEARS], *([it[0], *it[2:]] for it in WIDE[1:])),
        {"of its own": CLEAN_WIDE},
    ),
    (
        "unsupported_layout",
        COUNT | file(*([*it, *it[2:]] for it in WIDE)),
        {
            "one column": CLEAN_WIDE,
            "`exposure_file`": CLEAN_WIDE | {"measure": "rate", "exposure_file": as_csv(PEOPLE)},
        },
    ),
    (
        "unsupported_layout",
        COUNT
        | file(
            ["", "", 2001, "", 2002, ""],
            ["state", "sex", *["a", "b"] * 2],
            *(it[:6] for it in WIDE[1:]),
        ),
        {"one column": CLEAN_WIDE},
    ),
    (
        "unsupported_layout",
        COUNT | file(WIDE[0], ["A"], *WIDE[1:], ["B"], *WIDE[1:]),
        {"add it": by("sex", "state", "heading"), "`filter`": {"filter": {"heading": ["B"]}}},
    ),
    (
        "unsupported_layout",
        COUNT | file(WIDE[0], ["A"], *WIDE[1:], ["A"], *WIDE[1:]),
        {
            "beside": {"file": twice(WIDE, "block", "A", "B")} | by("sex", "state", "block"),
            "`range`": {"range": "A1:N1,A12:N19"},
        },
    ),
    ("missing_column", by("sex", "states"), {"Correct": by()}),
    (
        "missing_column",
        COUNT | by("sex") | file(["year", "f", "m"], *([it, 5, 7] for it in YEARS)),
        {"`columns.across`": named(across="sex")},
    ),
    (
        "missing_column",
        COUNT
        | by("a", "b")
        | named(across=["a", "b"])
        | file(["year", "f", "m"], *([it, 5, 7] for it in YEARS)),
        {
            "one for them all": by("a") | named(across="a"),
            "for each row": file(
                ["", "f", "", "m", ""], ["year", *"xyxy"], *([it, 5, 7, 6, 9] for it in YEARS)
            ),
        },
    ),
    *(("missing_column", named(**{use: "x"}), {f"`columns.{use}`": named()}) for use in COLUMNS),
    ("missing_column", named(rate="x"), {"`columns.rate`": named(rate="deaths")}),
    *(
        (
            "missing_column",
            it,
            {"`exposure_file`": {"exposure_file": as_csv(PEOPLE)}, '"count"': COUNT},
        )
        for it in ({"file": EVENTS}, CLEAN_WIDE)
    ),
    (
        "missing_column",
        {"filter": {"states": ["North"]}},
        {"`filter`": {"filter": {"state": ["North"]}}},
    ),
    (
        "missing_column",
        {"exposure_file": as_csv([it[:2] + it[3:] for it in PEOPLE if it[2] != "male"])},
        {"shared_exposure": by(shared_exposure=["sex"])},
    ),
    (
        "missing_column",
        {"future_exposure": objects(AHEAD), "future_exposure_filter": {"x": [1]}},
        {"`future_exposure_filter`": {"future_exposure_filter": None}},
    ),
    ("column_used_twice", named(exposure="deaths"), {"one use": named()}),
    (
        "ambiguous_column",
        {"file": twice(ROWS, "deaths", 1)},
        {"own name": {"file": twice(ROWS, "more", 1)}},
    ),
    (
        "ambiguous_column",
        COUNT
        | by("a")
        | named(across="a")
        | file(["year", *"xyxy"], *([it, 5, 7, 6, 9] for it in YEARS)),
        {"own name": file(["year", *"wxyz"], *([it, 5, 7, 6, 9] for it in YEARS))},
    ),
    (
        "filter_matches_nothing",
        {"filter": {"state": ["Nort"]}},
        {"'North'": {"filter": {"state": ["North"]}}},
    ),
    (
        "filter_matches_nothing",
        edited("North", deaths=7) | {"filter": {"state": ["Lakes"], "deaths": [7]}},
        {"Widen": {"filter": {"state": ["Lakes"]}}},
    ),
    (
        "duplicate_rows",
        by("state"),
        {"`filter`": {"filter": {"sex": ["male"]}}, "dimensions": by()},
    ),
    (
        "duplicate_rows",
        file(*ROWS, BODY[0]),
        {"Keep one": CLEAN, "add such": edited(0, deaths=2 * BODY[0][3])},
    ),
    (
        "duplicate_rows",
        file(*MONTHS, *([year, *it[1:]] for year in range(2010, 2020) for it in MONTHS[1:]))
        | {"hierarchy": {"dimensions": []}},
        {"`columns.period`": MONTHLY},
    ),
    (
        "mixed_measures",
        COUNT
        | by("unit")
        | file(
            ["year", "unit", "deaths"],
            *([year, *it] for year in YEARS for it in (("Number", 9), ("Rate", 0.5))),
        ),
        {
            "`filter`": {"filter": {"unit": ["Number"]}},
            "members": by("unit", members={"unit": ["Number", "Rate"]}),
        },
    ),
    (
        "mixed_periods",
        {"exposure_file": as_csv([PEOPLE[0], *([f"{it[0]}-Q1", *it[1:]] for it in PEOPLE[1:])])},
        {"same periods": {"exposure_file": as_csv(PEOPLE)}},
    ),
    (
        "inconsistent_labels",
        edited(0, state="Cote"),
        {"one way": CLEAN, "members": by(members={"state": ["Cote", "Côte"]})},
    ),
    ("no_exposure", edited("Wüste", population=""), {"Give it": CLEAN, "`filter`": OTHER_STATES}),
    (
        "no_events",
        edited("Wüste", deaths=""),
        {
            "`filter`": OTHER_STATES,
            "`suppressed_max`": {"suppressed_max": 9},
            '"zero"': {"missing": "zero"},
        },
    ),
    (
        "events_without_exposure",
        edited(0, population="") | {"missing": "zero"},
        {"Give": CLEAN, '"estimate"': {"missing": "estimate"}},
    ),
    (
        "events_above_exposure",
        edited(0, population=1) | {"measure": "proportion"},
        {"Correct": CLEAN, '"rate"': {"measure": "rate"}},
    ),
    (
        "missing_cell",
        edited(0, deaths="") | {"missing": "error"},
        {"Give": CLEAN, '"estimate"': {"missing": "estimate"}, '"zero"': {"missing": "zero"}},
    ),
    (
        "shared_exposure_differs",
        by(shared_exposure=["sex"]),
        {"equal": file(HEADER, *([*it[:4], 10**6] for it in BODY)), "correct": by()},
    ),
    (
        "future_exposure_incomplete",
        {"future_exposure": objects(AHEAD[:-1])},
        {"add the rows": {"future_exposure": objects(AHEAD)}, "`horizon`": {"horizon": 2}},
    ),
    (
        "bad_first_origin",
        {"kind": "backtest", "first_origin": "soon"},
        {"from 2008": {"first_origin": 2008}},
    ),
    ("no_data", {"file": b" "}, {"empty": CLEAN}),
    ("no_data", by(totals={"sex": ["female", "male"]}), {"`hierarchy`": by()}),
    ("too_few_periods", {"first_period": 2030}, {"from 2001": {"first_period": 2001}}),
    ("mixed_periods", {"frequency": "month"}, {"is a year": {"frequency": "year"}}),
    ("sheet_not_found", {"file": as_xlsx(A=ROWS, B=ROWS), "sheet": "C"}, {"'B'": {"sheet": "B"}}),
    ("invalid_request", {"file": None, "series": {"a": 1}}, {"a list": {"series": objects(ROWS)}}),
    ("invalid_request", {"file": None, "series": [1]}, {"an object": {"series": objects(ROWS)}}),
    (
        "invalid_json",
        {"file": as_json(objects(ROWS))[:-9]},
        {"at line": {"file": as_json(objects(ROWS))}},
    ),
    (
        "bad_value",
        {"file": None, "series": [FIRST | {"deaths": float("nan")}, *REST]},
        {"null": {"series": [FIRST | {"deaths": None}, *REST]}},
    ),
    (
        "unreadable_file",
        {"file": as_parquet(ROWS)[:-30] + b"PAR1"},
        {"Write it again": {"file": as_parquet(ROWS)}},
    ),
    (
        "unreadable_file",
        {"file": as_csv(ROWS, encoding="utf-16") + b"\0\xd8"},
        {"Save it again": CLEAN},
    ),
    (
        "unreadable_file",
        CUBE | {"file": as_px(data="1 2 3")},
        {"again": {"file": as_px()}, "as CSV": CLEAN | named()},
    ),
    (
        "unreadable_file",
        CUBE | {"file": as_json(dataset(value=[1]))},
        {"again": {"file": as_json(dataset())}, "as CSV": CLEAN | named()},
    ),
    *second_file_faults("exposure_", PEOPLE),
    *second_file_faults("future_exposure_", AHEAD),
]


def given(*parts):
    merged = {name: value for part in (CLEAN, *parts) for name, value in part.items()}
    return {name: value for name, value in merged.items() if value is not None}


@pytest.mark.parametrize(("code", "fault", "remedies"), REFUSALS, ids=[it[0] for it in REFUSALS])
def test_following_the_advice_gives_a_panel(code, fault, remedies):
    refused(None, code, *remedies, **given(fault))
    for remedy in remedies.values():
        assert read(None, **given(fault, remedy)).panel.timeline.length >= 8


def test_naming_the_columns_shows_why_nothing_is_suggested():
    text = as_csv([HEADER, *([f"wave {it[0] - 2000}", *it[1:]] for it in BODY)])
    assert "`columns`" in look(text).problem.detail
    refused(text, "bad_period", "'wave 1'")


@pytest.mark.parametrize("labels_first", [True, False])
def test_naming_the_labels_under_each_period_reads_them(labels_first):
    header = [
        ["", *(it for year in YEARS for it in (year, year))],
        ["state", *["women", "men"] * 12],
    ]
    text = as_csv([*header[:: -1 if labels_first else 1], ["N", *range(24)], ["S", *range(9, 33)]])
    refused(text, "unsupported_layout", "`columns.across`", **COUNT)
    assert read(text, **COUNT | named(across="sex")).panel.events.shape == (4, 12)


def test_the_variant_is_named_even_in_a_projection_of_few_rows():
    variants = twice([["year", "population"], [2013, 99]], "variant", "low", "mid", "high")
    fields = {"future_exposure_file": variants, "horizon": 1, "hierarchy": {"dimensions": []}}
    data = as_csv([HEADER, *BODY[:12]])
    refused(data, "duplicate_rows", "'variant'", "`future_exposure_filter`", **fields)
    job = read(data, future_exposure_filter={"variant": ["mid"]}, **fields)
    assert job.panel.future_exposure.tolist() == [[99]]
