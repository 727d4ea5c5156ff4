"""Revisions of jobs whose last periods are still being reported."""

import numpy as np
import pytest

from tests.core.surveillance.weeks import counts, late_request, reports_of, week_labels
from tests.revisions.jobs import archive, causes_of, explained, figures, forecast, place
from tests.revisions.test_archives import edited, refusal

WEEKS = week_labels(40)
ROWS = reports_of(counts(0, 30, series=2, mean=80), [0.5, 0.3, 0.2])
PLAIN = {"horizon": 4, "model": {"family": "drift"}, "intervals": {"method": "none"}}


def weekly(week, rows=ROWS, **fields):
    return archive(late_request(rows, as_of=WEEKS[week], **PLAIN | fields))


def test_late_reports_are_revised_data_and_a_new_week_is_a_new_period():
    earlier, later = weekly(25), weekly(26)
    between = figures(weekly(26, last_period=WEEKS[25]))
    result = explained(earlier, later)
    assert causes_of(result) == {"revised_data", "new_periods"}
    for entry in result["revisions"]:
        revised = np.add(entry["earlier"], entry["causes"]["revised_data"])
        assert revised == pytest.approx([between[place(entry)][it] for it in entry["periods"]])


def test_a_later_start_and_a_longest_delay_are_settings():
    later = weekly(25, first_period=WEEKS[4], max_delay=1)
    assert causes_of(explained(weekly(25), later)) == {"settings"}


def test_report_dates_may_come_or_go():
    so_far = ROWS[ROWS.reported <= WEEKS[25]].groupby(["place", "period"], as_index=False)
    shares = {"columns": {}, "completeness": {WEEKS[25]: 0.5}}
    without = archive(late_request(so_far.events.sum(), **PLAIN | shares))
    assert causes_of(explained(without, weekly(25))) == {"revised_data"}
    assert causes_of(explained(weekly(25), without)) == {"revised_data"}


def test_shares_by_node_go_with_the_data_that_they_are_about():
    def shares(year, share):
        return {"completeness": [{"key": {"sex": "F"}, "values": {str(year): [share, 0.95]}}]}

    earlier = forecast(**shares(2017, 0.8))
    assert causes_of(explained(earlier, forecast(**shares(2017, 0.7)))) == {"settings"}
    both = shares(2017, 0.8)["completeness"] + shares(2018, 0.6)["completeness"]
    assert causes_of(explained(earlier, forecast(last=2018, completeness=both))) == {"new_periods"}


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("series", lambda it: it + 2),
        ("date", lambda it: it[1:]),
        ("position", lambda it: it.astype(float)),
        ("as_of", lambda _: 3),
        ("added", lambda it: it * np.nan),
    ],
)
def test_reports_that_do_not_fit_are_damage(name, change):
    job, part = weekly(25), f"reports#{name}"
    damaged = edited(job, "input", lambda stored: {part: change(stored[part])})
    assert refusal(damaged, job)[0] == "bad_archive"
