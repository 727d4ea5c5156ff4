"""A DataFrame means to the service what it means to pandas."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from ratecast import RatecastError

COUNTS = [31, 35, 29, 40, 38, 33, 41, 36, 44, 39, 42, 47]
COUNTED = {"by": [], "events": "cases", "measure": "count", "horizon": 1}


def dates(start, unit, **more):
    return pd.date_range(start, periods=len(COUNTS), freq=unit, **more)


def periods(start, unit):
    return pd.period_range(start, periods=len(COUNTS), freq=unit)


@pytest.mark.parametrize(
    ("index", "first", "frequency"),
    [
        (periods("2001", "Y"), "2001", "year"),
        (periods("2001", "Y-JUN"), "2000/01", "financial_year"),
        (periods("2020Q1", "Q"), "2020-Q1", "quarter"),
        (periods("2020Q1", "Q-JUN"), "2019-Q3", "quarter"),
        (periods("2020-02", "M"), "2020-02", "month"),
        (periods("2020-01-06", "W"), "2020-W02", "week"),
        (periods("2020-01-02", "D"), "2020-01-02", "day"),
        (dates("2020-01-31", "ME"), "2020-01", "month"),
        (dates("2020-01-01", "MS", tz="Australia/Sydney"), "2020-01", "month"),
        (periods("2020-02", "M").to_timestamp(how="end"), "2020-02", "month"),
        (pd.Index(dates("2001", "YS").date, name="when"), "2001", "year"),
        (pd.CategoricalIndex(periods("2020-02", "M"), name="when"), "2020-02", "month"),
        (pd.RangeIndex(2001, 2013, name="year"), "2001", "year"),
    ],
)
def test_an_index_may_hold_the_periods(client, index, first, frequency):
    read = client.validate(pd.DataFrame({"cases": COUNTS}, index), **COUNTED)["periods"]
    assert (read["first"], read["frequency"], read["count"]) == (first, frequency, len(COUNTS))


@pytest.mark.parametrize(
    ("values", "total", "gaps"),
    [
        (pd.array([*COUNTS[:5], None, *COUNTS[6:]], "Int64"), sum(COUNTS) - COUNTS[5], 1),
        (np.full(12, 0.1, np.float32), 1.2, 0),
        (np.full(12, 1.234), 14.808, 0),
        (list(map(Decimal, COUNTS)), sum(COUNTS), 0),
    ],
)
def test_numbers_keep_their_values(client, values, total, gaps):
    found = client.validate(pd.DataFrame({"year": range(2001, 2013), "cases": values}), **COUNTED)
    assert found["totals"]["events"] == pytest.approx(total, rel=1e-12)
    assert found["missing_cells"] == gaps
    assert "decimal_mark_assumed" not in {it["code"] for it in found.warnings}


def test_labels_come_from_categories_and_an_index_but_row_numbers_stay_behind(client, deaths):
    plain = client.validate(deaths)
    unused = pd.CategoricalDtype(["male", "female", "other"])
    for frame in (
        deaths.astype({"sex": unused, "year": float}).sample(frac=1, random_state=0),
        deaths.set_index(["year", "state"]),
        deaths.set_index("year", drop=False),
    ):
        found = client.validate(frame)
        assert {it["name"] for it in found["columns"]} == set(deaths)
        assert found["totals"] == plain["totals"]
        assert sorted(it["nodes"] for it in found["levels"]) == [1, 2, 2, 4, 6, 12]


def test_a_pivot_and_a_series_are_read_too(client, deaths):
    series = deaths.groupby(["state", "year"])["deaths"].sum()
    for data in (series, series.unstack()):
        found = client.validate(data)
        assert found["totals"]["events"] == deaths["deaths"].sum()
        assert found["levels"][-1] == {"name": "state", "nodes": 6}


@pytest.mark.parametrize(
    ("change", "code", "message"),
    [
        (
            lambda it: it.assign(deaths=np.where(it.index == 2, np.inf, it["deaths"])),
            "bad_value",
            "3",
        ),
        (lambda it: it.rename(columns={"region": "state"}), "ambiguous_column", "'state'"),
        (
            lambda it: it.set_index(["year", "sex", "state"]).unstack(),
            "unsupported_layout",
            "stack",
        ),
        (lambda it: it[:0], "no_data", "is empty"),
        (lambda it: it.to_dict(), "bad_flag", "not a dict"),
        (lambda it: "nowhere.csv", "bad_flag", "no file nowhere.csv"),
    ],
)
def test_data_that_cannot_be_read_are_refused(client, deaths, change, code, message):
    with pytest.raises(RatecastError, match=message) as refused:
        client.validate(change(deaths), events="deaths")
    assert refused.value.code == code
