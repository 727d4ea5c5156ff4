"""A population by year, for events by month or week."""

import numpy as np
import pytest

from tests.service.intake.tables import (
    as_csv,
    assert_same,
    look,
    made_up,
    only,
    read,
    refused,
    warned,
)

AREAS, YEARS = {"North": 40_000, "South": 90_000}, range(2018, 2022)
FIELDS = {
    "hierarchy": {"dimensions": [["area"]]},
    "columns": {"period": ["year", "month"], "events": "deaths", "exposure": "population"},
}
RANDOM = np.random.default_rng(0)


def people(area, year):
    return AREAS[area] + 500 * (year - 2018)


ROWS = [
    [year, month, area, int(RANDOM.poisson(AREAS[area] / 1200)), people(area, year)]
    for area in AREAS
    for year in YEARS
    for month in range(1, 13)
]
HEADER = ["year", "month", "area", "deaths", "population"]
EVENTS = as_csv([row[:-1] for row in [HEADER, *ROWS]])


def yearly(years, label=str):
    rows = ([label(year), area, people(area, year)] for area in AREAS for year in years)
    return as_csv([["year", "area", "population"], *rows])


@pytest.mark.parametrize(
    "file",
    [
        yearly(range(2010, 2025)),
        yearly(YEARS, "{}-06-30".format),
        as_csv([["area", *YEARS], *([it, *(people(it, y) for y in YEARS)] for it in AREAS)]),
    ],
)
def test_each_month_has_its_year_s_population(file):
    job = read(EVENTS, exposure_file=file, **FIELDS)
    assert_same(job, read([HEADER, *ROWS], **FIELDS))
    assert "every month" in warned(job)["exposure_by_year"]
    found = look(EVENTS, exposure_file=file)
    assert (found.totals.exposure, found.doubts) == (sum(row[-1] for row in ROWS), [])


def test_a_projection_by_year_serves_the_months_ahead():
    files = {"exposure_file": yearly(YEARS), "future_exposure_file": yearly([2022, 2023])}
    job = read(EVENTS, **files, **FIELDS | {"horizon": 14})
    assert job.panel.future_exposure[0].tolist() == [42_000] * 12 + [42_500] * 2


def test_a_week_goes_with_the_year_that_has_most_of_its_days():
    weeks = [*(f"2020-W{it}" for it in range(48, 54)), "2021-W01", "2021-W02"]
    events = as_csv([["year", "area", "deaths"], *([it, "North", 9] for it in weeks)])
    names = FIELDS["columns"] | {"period": "year"}
    job = read(events, exposure_file=yearly(YEARS), **FIELDS | {"columns": names})
    assert job.panel.exposure[0].tolist() == [41_000] * 6 + [41_500] * 2


def test_a_year_that_the_population_lacks_is_named():
    job = read(EVENTS, exposure_file=yearly(YEARS[:-1]), **FIELDS)
    assert "2020-12" in warned(job)["exposure_too_short"]


@pytest.mark.parametrize("other", [{"measure": "proportion"}, {"exposure_is": "person_years"}])
def test_trials_and_person_years_must_be_given_for_the_same_periods(other):
    own = {"exposure_file": yearly(YEARS), "exposure_columns": {"period": "year"}}
    refused(EVENTS, "mixed_periods", "same periods", **own, **FIELDS, **other)


def test_one_quarter_s_population_may_stand_for_its_year():
    rows = made_up()
    events = as_csv(only(rows, *rows[0][:4]))
    quarterly = [
        [f"{year}Q{quarter}", state, sex, people + 100 * (quarter - 3)]
        for year, state, sex, _, people in rows[1:]
        for quarter in range(1, 5)
    ]
    file = as_csv([["year", "state", "sex", "population"], *quarterly])
    refused(events, "mixed_periods", "`exposure_period_format`, as in {year}Q3", exposure_file=file)
    remedy = {"exposure_period_format": "{year}Q3", "frequency": "year"}
    assert_same(read(events, exposure_file=file, **remedy), read(rows))
