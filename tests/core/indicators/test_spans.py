"""Years on every kind of calendar, and where sums over time let work be parted."""

import itertools
from datetime import date

import pytest

from core.data.timeline import Timeline
from core.indicators.spans import cuts, spans


@pytest.mark.parametrize(
    ("frequency", "start", "length", "whole"),
    [
        ("quarter", 4 * 2019 + 1, 9, {"2020": ("2020-Q1", "2020-Q4")}),
        ("week", date(2019, 12, 2).toordinal() // 7, 70, {"2020": ("2020-W01", "2020-W53")}),
        # The CDC's year 2014 has 53 weeks, and ends in January.
        (
            "mmwr_week",
            date(2013, 12, 1).toordinal() // 7,
            70,
            {"2014": ("2014-01-04", "2015-01-03")},
        ),
        ("day", date(2020, 1, 1).toordinal(), 366, {"2020": ("2020-01-01", "2020-12-31")}),
        ("financial_year", 2019, 1, {"2019/20": ("2019/20", "2019/20")}),
    ],
)
def test_only_whole_years_are_given(frequency, start, length, whole):
    timeline = Timeline(frequency, start, length)
    found = spans("year", timeline, 0)
    assert {it.label: (timeline.label(it.first), timeline.label(it.last)) for it in found} == whole


@pytest.mark.parametrize(("over", "longest"), [(1, 1), (4, 6), ("year", 12), ("cumulative", 120)])
def test_work_is_parted_wherever_the_sums_allow(over, longest):
    ahead = [it for it in spans(over, Timeline("month", 12 * 2000, 150), 30) if it.last >= 30]
    found = cuts(ahead, 30, 120)
    assert max(b - a for a, b in itertools.pairwise(found)) == longest
