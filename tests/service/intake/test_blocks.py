"""Tables in several blocks, and tables without a header."""

import calendar

import pytest

from tests.service.intake.tables import (
    HEADER,
    SIZES,
    YEARS,
    across,
    as_csv,
    as_parquet,
    as_xlsx,
    assert_adds_up,
    assert_same,
    by,
    look,
    made_up,
    only,
    read,
    refused,
    warned,
)

ROWS = made_up()
WIDE = across(ROWS, "deaths")
SEXES = ("female", "male")
COUNT = {"measure": "count"}
CLEAN, COUNTED = read(ROWS), read(ROWS, **COUNT)
DEATHS = sum(row[3] for row in ROWS[1:])
NAMES = {"period": "year", "events": "deaths", "exposure": "population"}
TOP = ["state", *YEARS]


def of_sex(sex, value="deaths"):
    """A row for each state, with the years across."""
    return [[row[0], *row[2:]] for row in across(ROWS, value)[1:] if row[1] == sex]


def sums(rows):
    return [sum(it) for it in zip(*(row[1:] for row in rows), strict=True)]


def blocks(make, labels=SEXES):
    return [row for label in labels for row in make(label)]


STACKED = {
    "under one header": [["Deaths"], TOP, *blocks(lambda it: [[it], *of_sex(it)])],
    "in the middle": [TOP, *blocks(lambda it: [[], ["", "", "", it], *of_sex(it)])],
    "over a common line": [TOP, *blocks(lambda it: [[it], ["Deaths by state"], *of_sex(it)])],
    "over each header": blocks(lambda it: [[f"Sex: {it}"], TOP, *of_sex(it), []]),
    "among titles and notes": blocks(
        lambda it: [
            *(["Deaths"], ["Sex", it], ["Cause", "All"], []),
            *(TOP, *of_sex(it), [], ["Some figures are rounded."], []),
        ]
    ),
    "with their sums": [TOP, *blocks(lambda it: [[it, *sums(of_sex(it))], *of_sex(it)])],
    "with totals under them": [
        TOP,
        *blocks(lambda it: [[it], *of_sex(it), ["Total", *sums(of_sex(it))]]),
    ],
    "with a total of them all": [
        TOP,
        *blocks(lambda it: [[f"Sex: {it}"], *of_sex(it)]),
        ["Total", *sums(blocks(of_sex))],
    ],
    "in several pages": blocks(
        lambda it: [
            *([it], TOP[:9], *(row[:9] for row in of_sex(it))),
            *([it], TOP[:1] + TOP[9:], *(row[:1] + row[9:] for row in of_sex(it))),
        ]
    ),
}


@pytest.mark.parametrize("save", [as_csv, as_xlsx])
@pytest.mark.parametrize("layout", STACKED)
def test_headings_are_a_column_of_the_name_that_is_given(layout, save):
    assert_same(read(save(STACKED[layout]), columns={"headings": "sex"}, **COUNT), COUNTED)


@pytest.mark.parametrize("layout", STACKED)
def test_headings_are_suggested_where_the_blocks_repeat_their_labels(layout):
    found = look(as_csv(STACKED[layout]))
    assert sorted(found.suggested["hierarchy"]["dimensions"]) == [["heading"], ["state"]]
    assert (found.totals.events, found.doubts) == (DEATHS, [])
    assert "headings_read" in [it.code for it in found.warnings]
    assert_adds_up(found)


def test_a_heading_may_stand_in_the_corner_of_each_header():
    rows = blocks(lambda it: [[it, *YEARS], *of_sex(it), []])
    job = read(as_csv(rows), columns={"headings": "sex"}, **by("sex", "column_1"), **COUNT)
    assert job.panel.hierarchy.bottom == COUNTED.panel.hierarchy.bottom
    assert job.panel.events.tolist() == COUNTED.panel.events.tolist()


def test_blocks_that_are_not_told_apart_are_refused_with_the_ways_out():
    file = as_csv(STACKED["under one header"])
    refused(file, "unsupported_layout", "stacked", "'heading'", **by("state"), **COUNT)
    job = read(file, filter={"heading": ["male"]}, **by("state"), **COUNT)
    assert job.panel.events.tolist() == [row[1:] for row in of_sex("male")]
    assert read(file, **by("state", "heading"), **COUNT).panel.events.sum() == DEATHS


@pytest.mark.parametrize("title", ["{}", "Table 3. Deaths in {}, by state and sex"])
@pytest.mark.parametrize("repeated", [False, True])
def test_one_block_for_each_year(title, repeated):
    def block(year):
        own = [row[1:] for row in ROWS if row[0] == year]
        return [[title.format(year)], *[HEADER[1:]] * repeated, *own, []]

    file = as_csv([*[HEADER[1:]] * (not repeated), *blocks(block, YEARS)])
    assert_same(read(file), CLEAN)
    assert look(file).totals.events == DEATHS


def test_titles_in_two_cells_over_a_table_of_two_columns():
    def block(year):
        own = [[row[1], row[3]] for row in ROWS if row[0] == year and row[2] == "male"]
        return [["Date", year], ["Cause", "All"], ["state", "deaths"], *own, []]

    job = read(as_csv(blocks(block, YEARS)), **by("state"), **COUNT)
    assert job.panel.events.tolist() == [row[1:] for row in of_sex("male")]


def test_a_last_row_with_one_count_like_a_year_is_no_heading():
    rare = ["Isles", 2010, *[""] * 11]
    file = as_csv([["female"], TOP, *of_sex("female"), rare, ["male"], TOP, *of_sex("male")])
    job = read(file, columns={"headings": "sex"}, missing="zero", **COUNT)
    assert job.ledger["read"] == DEATHS + 2010


def test_the_separator_is_found_though_every_twentieth_line_is_a_heading():
    years = range(2001, 2020)
    rows = blocks(lambda it: [[f"Area {it}"], *([year, 50 + it] for year in years)], range(20))
    assert look(as_csv([["year", "deaths"], *rows], ";")).totals.events == 19 * sum(range(50, 70))


def test_headings_within_headings_are_a_column_each():
    def block(year):
        own = [row for row in ROWS if row[0] == year]
        return [[year], *blocks(lambda it: [[it], *([r[1], *r[3:]] for r in own if r[2] == it)])]

    file = as_csv([["state", *HEADER[3:]], *blocks(block, YEARS)])
    assert_same(read(file, columns=NAMES | {"headings": ["year", "sex"]}), CLEAN)
    refused(file, "missing_column", "number 2", columns=NAMES | {"headings": "sex"})


def test_a_block_for_each_year_with_the_months_across():
    years, months = {2019: "female", 2020: "male"}, calendar.month_abbr[1:]
    rows = blocks(lambda it: [[it], ["state", *months], *of_sex(years[it])], years)
    job = read(as_csv(rows), **by("state"), **COUNT)
    assert job.panel.timeline.labels[::23] == ["2019-01", "2020-12"]
    assert job.panel.events[:, 12:].tolist() == [row[1:] for row in of_sex("male")]


def test_events_and_exposure_may_be_two_blocks():
    people = across(ROWS, "population")
    file = as_csv([WIDE[0], ["Deaths"], *WIDE[1:], ["Population"], *people[1:]])
    picks = {"filter": {"heading": ["Deaths"]}, "exposure_filter": {"heading": ["Population"]}}
    assert_same(read(file, exposure_file=file, **picks), CLEAN)
    found = look(file)
    assert found.doubts or found.totals.events == DEATHS


def test_a_second_file_may_have_headings_or_a_column_for_them():
    events, fields = as_csv(STACKED["under one header"]), {"columns": NAMES | {"headings": "sex"}}
    stacked = [TOP, *blocks(lambda it: [[it], *of_sex(it, "population")])]
    for people in (stacked, only(ROWS, *HEADER[:3], "population")):
        assert_same(read(events, exposure_file=as_csv(people), **fields), CLEAN)


def test_headings_over_blocks_with_labels_of_their_own_are_no_column_unless_asked_for():
    own = of_sex("male")
    file = as_csv([TOP, ["West"], *own[:2], ["East"], *own[2:]])
    assert look(file).suggested["hierarchy"]["dimensions"] == [["state"]]
    nested = {"hierarchy": {"dimensions": [["part", "state"]]}, "columns": {"headings": "part"}}
    parts = dict(it[::-1] for it in read(file, **nested, **COUNT).panel.hierarchy.bottom)
    assert parts == dict(zip(SIZES, ["West", "West", "East", "East"], strict=True))


def test_a_block_with_other_rows_than_the_rest_is_a_doubt():
    causes = [["Cancer", *range(50, 62)], ["Stroke", *range(70, 82)]]
    file = as_csv([*STACKED["under one header"], ["By cause"], *causes])
    assert any("'By cause'" in it.detail for it in look(file).doubts)
    found = look(file, filter={"heading": list(SEXES)})
    assert (found.totals.events, found.doubts) == (DEATHS, [])


def test_a_label_that_is_written_once_beside_its_total_is_no_heading():
    def block(state):
        own = [row[1:] for row in WIDE[1:] if row[0] == state]
        return [[state, "Total", *sums(own)], *(["", *row] for row in own)]

    assert_same(read(as_csv([WIDE[0], *blocks(block, SIZES)]), **COUNT), COUNTED)
    file = as_csv([["", "", *YEARS], *blocks(block, SIZES)])
    assert read(file, **by("column_1", "column_2"), **COUNT).ledger["read"] == DEATHS


def test_a_member_without_values_is_no_heading():
    first = [of_sex("female")[0], ["Lakes"], *of_sex("female")[2:]]
    file = as_csv([TOP, ["female"], *first, ["male"], *of_sex("male")])
    job = read(file, columns={"headings": "sex"}, **COUNT)
    assert job.panel.hierarchy.labels_of("sex") == COUNTED.panel.hierarchy.labels_of("sex")


def test_a_block_with_its_columns_in_another_order_is_refused():
    def block(sex, *names):
        return [[sex], *only([HEADER, *(it for it in ROWS if it[2] == sex)], *names)]

    rows = block("female", *HEADER[:2], *HEADER[3:]) + block("male", *HEADER[:2], *HEADER[:2:-1])
    refused(as_csv(rows), "bad_period", columns=NAMES | {"headings": "sex"})


def test_later_blocks_may_go_on_with_other_periods():
    rows = blocks(lambda it: [*(row[:2] + row[it : it + 5] for row in WIDE), []], (2, 7, 12))
    for save in (as_csv, as_xlsx):
        assert_same(read(save(rows), **COUNT), COUNTED)
        assert_adds_up(look(save(rows)))


def test_a_repeated_header_of_numbers_holds_no_events():
    top = ["year", "state", *range(1, 13)]
    years = {2019: "female", 2020: "male"}
    file = as_csv(blocks(lambda it: [top, *([it, *row] for row in of_sex(years[it]))], years))
    job = read(file, period_format="{month}", **by("state"), **COUNT)
    assert (job.panel.events.sum(), job.ledger["in_file"]) == (DEATHS, DEATHS)


def test_a_line_keeps_its_values_under_one_label_where_it_has_none_under_another():
    female, male = of_sex("female"), of_sex("male")
    male[0][1:] = [""] * len(YEARS)
    top = ["state", *(f"{sex} {year}" for sex in SEXES for year in YEARS)]
    file = as_csv([top, *(one + other[1:] for one, other in zip(female, male, strict=True))])
    refused(file, "no_events", "'male'", columns={"across": "sex"}, **COUNT)
    job = read(file, columns={"across": "sex"}, missing="zero", **COUNT)
    assert job.ledger["read"] == DEATHS - sum(of_sex("male")[0][1:])


def test_several_ranges_are_read_one_under_another():
    left, right = ([[it], TOP, *of_sex(it)] for it in SEXES)
    rows = [[*one, *[""] * (14 - len(one)), *other] for one, other in zip(left, right, strict=True)]
    job = read(as_xlsx(rows), range="A1:M6, O1:AA6", columns={"headings": "sex"}, **COUNT)
    assert_same(job, COUNTED)
    rows = [ROWS[0], ["", "", "", 17, 5], *ROWS[1:]]
    assert_same(read(as_csv(rows), range="A1:E1,A3"), CLEAN)
    refused(as_csv(rows), "invalid_request", "equally wide", range="A1:E1,A3:D9")


NUMBERED = by("column_3", "column_2") | {
    "columns": {"period": "column_1", "events": "column_4", "exposure": "column_5"}
}


@pytest.mark.parametrize("save", [as_csv, as_xlsx])
@pytest.mark.parametrize("above", [[], [["Deaths by state"], []]])
def test_a_table_without_a_header_is_read_from_its_first_row(save, above):
    file = save([*above, *ROWS[1:], [], ["Source: the register"]])
    fields = {"range": "A3"} if above else {}
    job = read(file, header_height=0, **NUMBERED, **fields)
    assert job.panel.events.tolist() == CLEAN.panel.events.tolist()
    assert job.panel.exposure.tolist() == CLEAN.panel.exposure.tolist()
    assert (job.ledger, warned(job)) == (CLEAN.ledger, {})


def test_a_missing_header_is_named_as_the_remedy():
    file = as_csv(ROWS[1:])
    refused(file, "no_header", "`header_height`", **NUMBERED)
    assert look(file, header_height=0).table.header_row is None
    refused(file, "invalid_request", "`header_row`", header_height=0, header_row=1)
    refused(as_parquet(ROWS), "invalid_request", "names its columns", header_height=0)
