"""Messages that sent the page's users the wrong way, and a year where periods are shorter."""

import orjson
import pandas as pd
import pytest

from core.errors import InputError
from core.reading.periods.span import requested_period
from schemas.limits import Limits
from service.example import AGES_FILE, MONTHS_FILE
from service.intake.preparation import prepare
from tests.pipeline import run

BY_AGE = {"hierarchy": {"dimensions": [["sex"], ["age"]]}, "horizon": 1}
COLUMNS = {"period": "year", "events": "deaths", "exposure": "population"}
MEN = {"key": {"sex": "male"}}


def prepared(request, file):
    return prepare("forecast", orjson.dumps(request), {"file": file.read_bytes()}, Limits())


@pytest.mark.parametrize(
    ("field", "entry", "named"),
    [
        ("shocks", {"first": "2020", "last": "2021"}, "The shock of 2020 to 2021"),
        ("breaks", {"period": "2000"}, "The break at 2000"),
        ("completeness", {"values": {"2023": 0.9}}, "An entry of `completeness`"),
        ("control_totals", {"values": {"2024": 0.01}}, "A control total"),
        ("assumptions", {"of": "life_expectancy", "values": {"2030": 80}}, "The assumed life"),
    ],
)
def test_a_key_that_the_filter_removes_is_named_by_its_owner(field, entry, named):
    request = BY_AGE | {"columns": COLUMNS, "filter": {"sex": ["female"]}, "events_are": "deaths"}
    with pytest.raises(InputError, match=f"^{named}.* is for .*male.*, which `filter` leaves out"):
        prepared(request | {field: [entry | MEN]}, AGES_FILE)


def test_a_year_bounds_monthly_data():
    request = BY_AGE | {"columns": COLUMNS | {"period": "month"}}
    job = prepared(request | {"first_period": "2014", "last_period": "2019"}, MONTHS_FILE)
    assert (job.fields["first_period"], job.fields["last_period"]) == ("2014-01", "2019-12")


@pytest.mark.parametrize(
    ("frequency", "last"),
    [
        ("quarter", "2020-Q4"),
        ("week", "2020-W53"),
        ("mmwr_week", "2021-01-02"),
        ("day", "2020-12-31"),
    ],
)
def test_a_year_ends_with_its_last_period(frequency, last):
    ends = {requested_period(it, "baseline_end", frequency, None) for it in ("2020", last)}
    assert len(ends) == 1


@pytest.mark.parametrize(("gaps", "abolished"), [([2015], True), ([2008, 2015], False)])
def test_a_series_that_ends_early_may_have_been_suppressed(gaps, abolished):
    rows = pd.DataFrame(
        {"area": area, "period": year, "events": size + year % 4}
        for area, size in (("a", 30), ("b", 200))
        for year in range(2000, 2016)
        if area == "b" or year not in gaps
    )
    request = {"hierarchy": {"dimensions": [["area"]]}, "measure": "count", "horizon": 1}
    request |= {"series": rows.to_dict("records"), "model": {"family": "naive"}}
    [said] = (it["detail"] for it in run("forecast", request)["warnings"] if "_end" in it["code"])
    assert ("`suppressed_max`" in said, "abolished" in said) == (True, abolished)
