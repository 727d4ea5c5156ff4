"""Headers of periods as agencies write them, and the columns that stand beside those."""

import calendar
from datetime import date, timedelta

import numpy as np
import pytest

from core.reading.periods.words import OTHER_MONTHS, ROMAN
from tests.service.intake.tables import YEARS, as_csv, look, read
from tests.service.intake.test_ledger import left_out
from tests.service.intake.test_suggestions import codes, doubted, draw, sure

CELLS = np.random.default_rng(0).poisson(400, (3, 52))
MONTHS = [*calendar.month_abbr[1:]]
DAYS = {date(2019, 1, 1) + timedelta(at): 20 + at % 11 for at in range(730)}


def by_year(header, years=(2016, 2017, 2018), beside=()):
    body = zip(years, CELLS[:, : len(header) - len(beside)], strict=True)
    return as_csv(
        [["Year", *header], *([year, *row, *(it(row) for it in beside)] for year, row in body)]
    )


def in_order(file, **fields):
    job = read(file, **{"columns": {}} | look(file, **fields).suggested)
    return job.panel.timeline.label(0), job.panel.events[0].tolist()


@pytest.mark.parametrize(
    "header",
    [
        range(1, 13),
        [it.upper() for it in ROMAN],
        [it.split()[2 - (at == 4) - (at == 10)] for at, it in enumerate(OTHER_MONTHS)],
        [*MONTHS[:11], "Aralık"],
    ],
)
def test_months_across(header):
    assert in_order(by_year(header)) == ("2016-01", CELLS[:, :12].ravel().tolist())


def test_numbers_across_are_groups_if_the_request_says_so_or_they_start_as_ages_do():
    assert "periods_interpreted" in codes(sure(by_year(range(1, 13))))
    for first, fields in ((1, {"columns": {"across": "district"}}), (15, {})):
        values = draw(*range(100, 1300, 100))
        rows = [["Year", *range(first, first + 12)], *zip(YEARS, *values, strict=True)]
        found = sure(as_csv(rows), **fields)
        assert (found.periods.count, found.totals.events) == (12, values.sum())


@pytest.mark.parametrize(
    ("header", "first"),
    [(MONTHS[3:] + MONTHS[:3], "2016-04"), ([*range(27, 53), *range(1, 27)], "2016-W27")],
)
def test_a_row_may_run_into_the_next_year(header, first):
    file = by_year(header, ("2016/17", "2017/18", "2018/19"))
    assert in_order(file) == (first, CELLS[:, : len(header)].ravel().tolist())
    doubted(by_year(header), "each row names one year")


def test_days_across_beside_their_months_and_days_down_under_their_years():
    months = dict.fromkeys((it.year, it.month) for it in DAYS)
    rows = [
        [y, m, *(n for it, n in DAYS.items() if (it.year, it.month) == (y, m))] for y, m in months
    ]
    across = as_csv([["Year", "Month", *range(1, 32)], *([*it, "", "", ""][:33] for it in rows)])
    rows = [
        [f"{it:%d.%m.}", *(DAYS.get(it.replace(y), "") for y in (2019, 2020))]
        for it in [*DAYS][:365]
    ]
    down = as_csv([["Day", 2019, 2020], *rows, ["29.02.", "", DAYS[date(2020, 2, 29)]]], ";")
    right = "2019-01-01", [*DAYS.values()]
    assert in_order(across) == in_order(down, period_format="{day}.{month}.") == right


@pytest.mark.parametrize("spell", ["{1} {0}", "{0};{1};[persons]"])
def test_a_label_may_stand_on_either_side_of_its_year(spell):
    women, men = draw(300, 400)
    header = [spell.format(sex, year) for sex in ("total", "women", "men") for year in YEARS]
    found = sure(as_csv([["area", *header], ["a", *(women + men), *women, *men]]))
    assert (found.periods.count, found.totals.events) == (12, (women + men).sum())


def test_whole_numbers_beside_the_periods_are_events_unless_named_otherwise():
    total = CELLS[:, :12].sum()
    file = by_year([*MONTHS, "Not stated", "Total"], beside=(lambda _: 90, lambda it: sum(it) + 90))
    assert left_out(doubted(file, "'Not stated'")) == {
        ("period", "Not stated"): 270,
        ("total", "Total"): total + 270,
    }
    doubted(by_year([*MONTHS, "Total"], beside=(lambda it: sum(it) + 90,)), "270 in all")
    assert left_out(sure(by_year([*MONTHS, "Highest", "Change"], beside=(max, min)))) == {}


def test_a_marked_table_without_a_header_does_not_lose_its_first_row():
    [values] = draw(20_000)
    doubted(as_csv(zip(YEARS, values, strict=True)), f"{values[0]:,} in all", range="A1")


def test_a_last_row_of_totals_takes_no_label_from_above():
    a, b, c = draw(300, 400, 500)
    rows = [["area", "sex", *YEARS], ["x", "F", *a], ["x", "M", *b], ["y", "F", *c]]
    found = sure(as_csv([*rows, ["Total", "", *(a + b + c)]]))
    assert [*left_out(found).values()] == [found.totals.events] == [(a + b + c).sum()]


def test_a_first_column_of_earlier_years_is_a_doubt():
    a, b = draw(300, 400)
    doubted(as_csv([["area", "Before 2001", *YEARS], ["x", 70, *a], ["y", 9, *b]]), "79 in all")
