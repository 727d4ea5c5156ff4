from datetime import date, timedelta

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from core.data.timeline import period_label
from core.reading.periods.column import PeriodError, parse_period, parse_periods
from schemas.inputs import dump_input
from schemas.kinds import load_input
from tests.service.intake.tables import COUNTS, as_csv, as_xlsx, read, refused, warned


def canonical(labels, **options):
    periods = parse_periods(labels, **options)
    return [period_label(periods.frequency, periods.ordinals[label]) for label in labels]


SPELLINGS = {
    "2020": "2020|2020.0|2020 (provisional)|2020*|2020p|2020 [YR2020]|X2020|FY2020"
    "|2020 Year|Año 2020|2020年|2020年度|2020년|2020 г.|2020. év|٢٠٢٠|令和2年|2020 (p)*|2020ᵖ"
    "|2020a|2020 1/|20201)|2020²|2020 provisional|*2020|２０２０年（速報）",
    "2019/20": "2019/20|2019-20|2019/2020|2019–2020|FY2019/20",
    "2020-Q3": "2020Q3|2020-Q3|2020 q3|Q3 2020|Q3/2020|3Q2020|2020K3|3rd quarter 2020|Q3-20"
    "|2020TIII|III trimestre 2020|3º trimestre de 2020|2020年第3季度|2020년 3분기"
    "|Jul-Sep 2020|III квартал 2020 г.",
    "2020-03": "2020-03|2020M03|2020/3|202003|03/2020|Mar 2020|March, 2020|2020 MAR|Mar-20"
    "|März 2020|mars 2020|Mar., 2020|marzo de 2020|2020年3月|2020년 3월|maaliskuu 2020|Март 2020"
    "|2020 III",
    "2020-W53": "2020-W53|2020W53|2020 week 53|W53 2020|2020-KW53|2020SM53|2020U53|2020V53"
    "|2020-S53|2020年第53周",
    "2020-03-31": "2020-03-31|20200331|2020/3/31|31/03/2020|3/31/2020|31.03.20|31 Mar 2020"
    "|March 31st, 2020|31MAR2020|Tue, 31 Mar 2020|2020-03-31T00:00:00.000Z"
    "|2020-03-31 00:00:00+10:00|3/31/2020 12:00:00 AM|43921|2020年3月31日|31 de marzo de 2020"
    "|Week ending 31 March 2020|2020 Week 14 ending March 31, 2020",
}


@pytest.mark.parametrize(
    ("spelling", "label"),
    [(it, label) for label, all_ in SPELLINGS.items() for it in all_.split("|")],
)
def test_spellings(spelling, label):
    assert canonical([spelling]) == [label]


@pytest.mark.parametrize(
    "label",
    [
        "",
        "7",
        "2020.1",
        "2020.25",
        "2020-Q5",
        "2020-13",
        "2021-W53",
        "2021-02-29",
        "2010-2014",
        "2020+",
        "2020 Male",
        "Feb-Apr 2020",
        "2020-H1",
    ],
)
def test_what_is_no_period_is_refused(label):
    with pytest.raises(PeriodError):
        parse_periods([label])


@settings(derandomize=True, database=None, deadline=None, max_examples=60)
@given(st.data(), st.integers(8, 130))
def test_canonical_labels_come_back_as_they_were(data, length):
    day = data.draw(st.dates(date(1800, 1, 1), date(2100, 1, 1)))
    starts = {
        "year": day.year,
        "financial_year": day.year,
        "quarter": 4 * day.year + day.day % 4,
        "month": 12 * day.year + day.month,
        "week": day.toordinal() // 7,
        "day": day.toordinal(),
    }
    for frequency, start in starts.items():
        labels = {period_label(frequency, it): it for it in range(start, start + length)}
        periods = parse_periods(list(labels))
        assert (periods.frequency, periods.ordinals) == (frequency, labels)


def test_the_column_tells_a_financial_year_from_a_month():
    assert canonical(["2003-04", "2004-05", "2005-06"]) == ["2003/04", "2004/05", "2005/06"]
    assert canonical(["2004-04", "2004-05", "2004-06"]) == ["2004-04", "2004-05", "2004-06"]
    assert canonical(["1999-00", "2000-01"]) == ["1999/00", "2000/01"]
    assert parse_period("2004-05", "financial_year") == 2004


def test_numbered_periods_that_may_be_quarters_need_the_frequency():
    labels = [f"{year}-{n}" for year in (2019, 2020) for n in range(1, 5)]
    with pytest.raises(PeriodError, match="`frequency`"):
        parse_periods(labels)
    assert canonical(labels, frequency="quarter")[-1] == "2020-Q4"
    assert canonical([label.replace("-", "") for label in labels])[-1] == "2020-Q4"
    assert canonical([f"2020{week:02d}" for week in range(1, 54)])[-1] == "2020-W53"


@pytest.mark.parametrize(
    ("days", "expected"),
    [
        (["2020-01-31", "2020-02-29", "2020-03-31"], ["2020-01", "2020-02", "2020-03"]),
        (["2020-01-01", "2020-02-01", "2020-05-01"], ["2020-01", "2020-02", "2020-05"]),
        (["2020-03-01", "2020-06-01", "2020-09-01"], ["2020-Q1", "2020-Q2", "2020-Q3"]),
        (["2018-06-30", "2019-06-30", "2020-06-30"], ["2018", "2019", "2020"]),
        (["2020-12-25", "2021-01-01", "2021-01-08"], ["2020-W52", "2020-W53", "2021-W01"]),
        (["2020-02-28", "2020-02-29", "2020-03-01"], ["2020-02-28", "2020-02-29", "2020-03-01"]),
    ],
)
def test_dates_have_the_frequency_of_their_spacing(days, expected):
    assert canonical(days) == expected


@pytest.mark.parametrize("pattern", ["01/{m:02d}/{y}", "{m}/1/{y}"])
def test_firsts_of_the_month_settle_the_order_only_over_a_years_end(pattern):
    labels = [pattern.format(m=m, y=y) for y in (2019, 2020) for m in range(1, 13)]
    assert canonical(labels)[1::11] == ["2019-02", "2020-01", "2020-12"]
    with pytest.raises(PeriodError, match="`date_order`"):
        parse_periods(labels[:12])


@pytest.mark.parametrize("frequency", [None, "quarter"])
def test_quarters_named_by_a_month(frequency):
    for labels in (
        ["Mar-2020", "Jun-2020", "Sep-2020", "Dec-2020"],
        ["2020-01", "2020-04", "2020-07", "2020-10"],
    ):
        assert canonical(labels, frequency=frequency) == [f"2020-Q{n}" for n in range(1, 5)]
    with pytest.raises(PeriodError, match="may be a month"):
        parse_period("2020-03", "quarter")


def test_date_order_is_obeyed_and_never_mixed():
    labels = ["01/02/2020", "01/03/2020", "01/04/2020"]
    assert canonical(labels, order="day_first")[0] == "2020-02"
    assert canonical(labels, order="month_first")[0] == "2020-01-02"
    with pytest.raises(PeriodError, match="another order"):
        parse_periods(["13/01/2020", "14/01/2020", "01/15/2020"])


def test_two_digit_years_run_over_a_century_and_say_so():
    labels = [f"Jan-{year % 100:02d}" for year in range(1933, 2004)]
    assert canonical(labels)[::70] == ["1933", "2003"]
    assert "1933 to 2003" in parse_periods(labels).warnings[0].detail


def test_local_midnights_written_in_utc_are_not_taken_for_the_month_before():
    with pytest.raises(PeriodError, match="local midnight"):
        parse_periods(["2019-12-31T23:00:00Z", "2020-01-31T23:00:00Z", "2020-02-29T23:00:00Z"])
    assert canonical(["2020-01-31T23:59:59Z", "2020-02-29T23:59:59Z"]) == ["2020-01", "2020-02"]


def table(periods):
    return [["period", "unit", "events"], *([it, "a", at] for at, it in enumerate(periods))]


def test_a_bad_period_names_its_row():
    error = refused(table([*range(2001, 2011), "20ll"]), "bad_period", "Row 11", "'20ll'", **COUNTS)
    assert error.faults[0].pointer == "/series/10/period"


def test_a_first_row_with_a_bad_period_is_not_taken_for_a_note():
    refused(as_csv(table(["unknown", *range(2001, 2011)])), "bad_period", "Row 2", **COUNTS)


def test_mixed_frequencies_are_settled_by_the_request():
    rows = table([2020, *(f"2020-{month:02d}" for month in range(1, 13))])
    refused(rows, "mixed_periods", "'2020'", "`frequency`", **COUNTS)
    job = read(rows, frequency="month", **COUNTS)
    assert job.panel.events.tolist() == [list(range(1, 13))]
    assert "'2020'" in warned(job)["periods_set_aside"]


def test_periods_that_are_no_run_are_refused():
    refused(table(range(1950, 2020, 5)), "irregular_periods", "5 years apart", **COUNTS)
    stray = table([*range(1970, 2011), 2101])
    refused(stray, "irregular_periods", "Row 42", "2010 and 2101", "`last_period`", **COUNTS)
    assert read(stray, last_period="2010", **COUNTS).panel.timeline.length == 41


def test_a_period_without_rows_is_a_gap():
    weekdays = [it for n in range(28) if (it := date(2024, 1, 1) + timedelta(n)).weekday() < 5]
    job = read(as_xlsx(table(weekdays)), **COUNTS)
    assert (job.panel.timeline.frequency, job.panel.timeline.length) == ("day", 26)
    assert "2024-01-06" in warned(job)["periods_absent"]


def test_the_span_takes_any_spelling_and_is_resolved():
    rows = table(f"{year}Q{n}" for year in range(2015, 2021) for n in range(1, 5))
    job = read(rows, first_period="Q3 2016", last_period="2020-06-30", **COUNTS)
    assert (job.settings.first_period, job.settings.last_period) == ("2016-Q3", "2020-Q2")
    assert job.panel.events[0, 0] == 6
    assert job.settings.model.season_length == job.settings.exposure_model.season_length == 4
    refused(rows, "too_few_periods", "2015-Q1 to 2020-Q4", first_period="2030Q1", **COUNTS)
    assert read(rows, first_period="2016", **COUNTS).settings.first_period == "2016-Q1"
    refused(rows, "mixed_periods", "`first_period`", first_period="2016-W03", **COUNTS)


@pytest.mark.parametrize(
    ("name", "parts", "last"),
    [
        ("month", range(1, 13), "2020-12"),
        ("month", ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug"], "2020-08"),
        ("quarter", range(1, 5), "2020-Q4"),
        ("week", range(1, 53), "2020-W52"),
    ],
)
def test_a_period_in_two_columns(name, parts, last):
    body = [[year, part, "a", 1] for year in (2019, 2020) for part in parts]
    rows = as_csv([["year", name, "unit", "events"], *body])
    fields = COUNTS | {"columns": {"period": ["year", name]}}
    assert read(rows, **fields).settings.last_period == last


def suggested(job, code):
    return next(notice.suggested for notice in job.warnings if notice.code == code)


def test_kw_is_a_quarter_where_it_runs_to_four():
    labels = [f"{year}KW0{n}" for year in (2019, 2020) for n in range(1, 5)]
    assert canonical(labels)[-1] == "2020-Q4"
    assert canonical(labels[:4])[-1] == "2019-W04"


@pytest.mark.parametrize(
    ("labels", "says"),
    [
        ([f"{y}-{y + 4}" for y in range(1960, 2020, 5)], "five years"),
        ([f"{y}–{(y + 4) % 100:02d}" for y in range(1960, 2020, 5)], "five years"),
        ([f"{y} to {y + 5}" for y in range(1960, 2020, 5)], "five years"),
        ([f"{y}-{y % 100 + 2:02d}" for y in range(2001, 2011)], "three years"),
        ([f"{y}S{n}" for y in range(2010, 2020) for n in (1, 2)], "half a year"),
    ],
)
def test_periods_of_other_lengths_are_refused_as_that(labels, says):
    refused(as_csv(table(labels)), "bad_period", says, "not supported", **COUNTS)


def test_of_a_year_before_and_after_a_new_border_the_later_is_used():
    file = as_csv(table([2001, 2002, "2003-", "2003+", *range(2004, 2014)]))
    job = read(file, **COUNTS)
    assert job.panel.events[0, :4].tolist() == [0, 1, 3, 4]
    assert set(warned(job)) == {"territory_changed"}
    assert read(file, **COUNTS, **suggested(job, "territory_changed")).settings.breaks
    assert "territory_changed" not in warned(read(file, first_period="2003", **COUNTS))


def test_labels_that_are_no_periods_do_no_harm_outside_the_span():
    rows = table(["1990-1994", "1999+", *range(2001, 2011)])
    refused(rows, "bad_period", "'1999+'", "open span", **COUNTS)
    assert read(rows, first_period="2001", **COUNTS).panel.timeline.length == 10
    refused(rows, "bad_period", "'1999+'", first_period="1995", **COUNTS)


@pytest.mark.parametrize(
    "label",
    [
        "2011p",
        "2011 (provisional and partial)",
        "2011*",
        "2011 [P]",
        "2011 vorläufig",
        "2011 (Jan-Jun)",
    ],
)
def test_a_provisional_period_is_warned_of(label):
    rows = table([*range(2001, 2011), label])
    job = read(rows, **COUNTS)
    assert "2011" in warned(job)["provisional_periods"]
    assert suggested(job, "provisional_periods") == {"last_period": "2010"}
    assert "provisional_periods" not in warned(read(rows, last_period="2010", **COUNTS))


def test_other_footnotes_are_not_called_provisional():
    rows = table(["2001*", "2002 (r)", *range(2003, 2011), "2011 [note 2]"])
    assert not read(rows, **COUNTS).warnings


def weeks(lengths, name="week"):
    body = [[year, n, "a", 1] for year, length in lengths.items() for n in range(1, length + 1)]
    fields = COUNTS | {"columns": {"period": ["year", name]}}
    return as_csv([["year", name, "unit", "events"], *body]), fields


@pytest.mark.parametrize(
    ("label", "saturday"),
    [
        ("2014-W53", "2015-01-03"),
        ("2015-W01", "2015-01-10"),
        ("202001", "2020-01-04"),
        ("2020-W53", "2021-01-02"),
        ("2025-W53", "2026-01-03"),
        ("2025-12-28", "2026-01-03"),
    ],
)
def test_mmwr_weeks_come_back_as_their_saturdays(label, saturday):
    assert canonical([label], frequency="mmwr_week") == [saturday]


def test_a_provisional_year_in_a_column_of_its_own():
    file, fields = weeks({2022: 52, "2023 (provisional)": 9})
    assert suggested(read(file, **fields), "provisional_periods") == {"last_period": "2022-W52"}


def test_mmwr_weeks_that_iso_lacks_are_refused_with_the_way_out():
    file, fields = weeks({2024: 52, 2025: 53})
    refused(file, "bad_period", '"mmwr_week"', **fields)
    job = read(file, frequency="mmwr_week", **fields)
    assert job.panel.timeline.labels[::104] == ["2024-01-06", "2026-01-03"]
    assert job.settings.model.season_length == 52
    again = read(file, **job.settings.model_dump(mode="json"))
    assert again.panel.timeline == job.panel.timeline
    file, fields = weeks({2015: 53})
    refused(file, "bad_period", "not an MMWR week: 2015 has 52", frequency="mmwr_week", **fields)


def test_weeks_that_look_like_mmwr_weeks_are_warned_of():
    file, fields = weeks({2015: 52, 2016: 52})
    job = read(file, **fields)
    job = read(file, **fields, **suggested(job, "weeks_may_be_mmwr"))
    assert (job.panel.timeline.length, job.warnings) == (104, ())
    file, fields = weeks({2017: 52}, "MMWR Week")
    assert "weeks_may_be_mmwr" in warned(read(file, **fields))
    assert not read(file, frequency="week", **fields).warnings
    file, fields = weeks({2015: 53, 2016: 52})
    assert not read(file, **fields).warnings


@pytest.mark.parametrize("frequency", [None, "mmwr_week"])
@pytest.mark.parametrize("first", range(1, 8))
def test_weeks_sent_as_dates_keep_their_weekday(first, frequency):
    days = [str(date(2025, 11, first) + timedelta(7 * n)) for n in range(12)]
    job = load_input(dump_input(read(table(days[:10]), frequency=frequency, **COUNTS)))
    assert job.panel.timeline.dates + job.panel.timeline.ahead(2).dates == days


def test_numbered_weeks_have_no_dates():
    file, fields = weeks({2017: 52})
    assert read(file, **fields).panel.timeline.dates is None


@pytest.mark.parametrize(
    ("unit", "first"),
    [("Q-JUN", "2019-Q3"), ("Q-MAR", "2019-Q2"), ("Q-SEP", "2019-Q4"), ("Y-JUN", "2019/20")],
)
def test_fiscal_periods_in_parquet_are_named_by_the_calendar(unit, first):
    start = pd.Period("2020Q1" if unit[0] == "Q" else "2020", unit)
    frame = pd.DataFrame({"period": pd.period_range(start, periods=9), "unit": "a", "events": 1})
    job = read(frame.to_parquet(), **COUNTS)
    assert job.panel.timeline.label(0) == first
    assert unit in warned(job)["periods_interpreted"]
