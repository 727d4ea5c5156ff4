"""Weeks that count from 1 January, as Stata's and SPSS's do."""

from datetime import date, timedelta

import numpy as np
import pytest

from tests.pipeline import run
from tests.service.intake.formats import as_package
from tests.service.intake.tables import COUNTS, as_csv, objects, read, warned

HEADER = ["period", "unit", "events"]


def daily(years, last_week=52):
    """The year, week and events of each week, with ten events on every day."""
    for year in years:
        days = np.arange((date(year + 1, 1, 1) - date(year, 1, 1)).days)
        for at, count in enumerate(np.bincount(np.minimum(days // 7, last_week - 1)).tolist()):
            yield year, at + 1, 10 * count


def stata(years):
    rows = [[52 * (year - 1960) + week - 1, "a", it] for year, week, it in daily(years)]
    return as_package("dta", [HEADER, *rows], variable_format={"period": "%tw"})


def spss(years, last_week):
    rows = [
        [(date(year, 1, 1) + timedelta(weeks=week - 1) - date(1582, 10, 14)).days * 86_400, "a", it]
        for year, week, it in daily(years, last_week)
    ]
    return as_package("sav", [HEADER, *rows], variable_format={"period": "WKYR10"})


def labelled(years):
    return [HEADER, *([f"{year}-W{week:02}", "a", it] for year, week, it in daily(years))]


@pytest.mark.parametrize(
    "save", [stata, lambda years: spss(years, 52), lambda years: spss(years, 53)]
)
def test_a_package_s_weeks_have_each_day_s_events_and_no_week_53(save):
    job = read(save(range(2019, 2022)), **COUNTS)
    assert job.panel.timeline.labels == [row[0] for row in labelled(range(2019, 2022))[1:]]
    assert job.panel.events.sum() == 10 * (365 + 366 + 365)
    assert job.panel.events[0, [51, 103]].tolist() == [80, 90]


def test_a_package_s_weeks_stay_iso_weeks_if_asked_or_if_no_week_53_comes_between():
    job = read(stata([2017, 2018]), **COUNTS)
    assert job.settings.frequency == "week"
    assert [it.suggested for it in job.warnings] == [{"frequency": "week_of_52"}]
    job = read(stata([2020, 2021]), frequency="week", **COUNTS)
    assert "2020-W53" in warned(job)["periods_absent"]


def test_a_further_file_takes_the_weeks_of_the_first():
    people = [
        ["period", "unit", "exposure"],
        *([it[0], "a", 5000] for it in labelled([2020, 2021])[1:]),
    ]
    job = read(stata([2020, 2021]), exposure_file=as_csv(people), **COUNTS | {"measure": "rate"})
    assert job.panel.exposure.tolist() == [[5000] * 104]


def test_text_that_lacks_week_53_is_offered_52_weeks_a_year():
    file = as_csv(labelled([2020, 2021]))
    [remedy] = [it.suggested for it in read(file, **COUNTS).warnings if it.suggested]
    job = read(file, **COUNTS, **remedy)
    assert (job.panel.timeline.length, job.warnings) == (104, ())


def test_the_baseline_expects_each_week_s_own_days():
    request = {"series": objects(labelled(range(2017, 2023))), "frequency": "week_of_52", **COUNTS}
    result = run("forecast", request | {"horizon": 104, "model": {"family": "baseline"}})
    ahead = labelled([2023, 2024])[1:]
    assert result["periods"] == [row[0] for row in ahead]
    assert result["forecasts"][0]["point"] == pytest.approx([row[2] for row in ahead], rel=2e-3)
