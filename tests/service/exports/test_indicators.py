"""The table of indicators, and what a stored result keeps beside its forecasts."""

from dataclasses import replace

import numpy as np
import orjson
import pandas as pd
import pytest

from core.errors import InputError
from core.tables.marks import filled_history
from schemas.results import load_result, result_json
from service.exports import FORMATS
from tests.panels import SEX_BY_STATE, rows, simulated
from tests.pipeline import stored_blobs
from worker import stages

ASKED = [{"kind": "rate", "below": [0.002]}, {"kind": "events", "over": 2, "levels": ["sex"]}]


def stored(kind="forecast", **fields):
    request = {
        "hierarchy": SEX_BY_STATE,
        "horizon": 3,
        "model": {"family": "drift"},
        "intervals": {"paths": 20, "calibrate": False},
        "indicators": ASKED,
        "series": simulated(1),
    }
    return stored_blobs(kind, request | fields)[stages.RESULT]


def as_json(blob):
    return orjson.loads(b"".join(result_json(load_result(blob))))


def table(blob, folder, name="indicators"):
    replace(FORMATS["parquet"], table=name).write(blob, folder / "table")
    return pd.read_parquet(folder / "table")


def test_the_table_has_the_numbers_of_the_json(tmp_path):
    blob = stored("excess", baseline_end=1996, methods=["base", "ols"])
    found, entries = table(blob, tmp_path), as_json(blob)["indicators"]
    for column, values in {
        "name": lambda it: [it["name"]] * 3,
        "level": lambda it: [it["level"]] * 3,
        "point": lambda it: it["point"],
        "upper_95": lambda it: it["intervals"][1]["upper"],
        "observed": lambda it: it["observed"],
        "relative_excess_lower_80": lambda it: it["relative_excess"]["intervals"][0]["lower"],
        "probability_below_0.002": lambda it: [*it["probabilities"], {"values": [np.nan] * 3}][0][
            "values"
        ],
    }.items():
        np.testing.assert_array_equal(found[column], [x for it in entries for x in values(it)])
    main = table(blob, tmp_path, None)
    assert main.columns[-1] == "observed"
    np.testing.assert_allclose(main["observed"][:3], entries[0]["observed"])


@pytest.mark.parametrize(
    ("kind", "fields", "sheets"),
    [
        ("forecast", {}, ["settings", "indicators"]),
        ("backtest", {"first_origin": 1997}, ["indicators", "indicator_summary"]),
    ],
)
def test_a_workbook_has_them_after_the_sheets_of_release_1_0(tmp_path, kind, fields, sheets):
    blob = stored(kind, **fields)
    FORMATS["xlsx"].write(blob, tmp_path / "book.xlsx")
    book = pd.read_excel(tmp_path / "book.xlsx", sheet_name=None, engine="calamine")
    assert list(book)[-3:] == [*sheets, "ledger"]
    assert list(book["indicators"]["name"]) == list(table(blob, tmp_path)["name"])


def test_a_job_without_indicators_has_no_such_table(tmp_path):
    with pytest.raises(InputError, match="no indicators"):
        table(stored(indicators=[]), tmp_path)


def test_a_result_keeps_its_estimates_shocks_and_breaks():
    series = simulated(1)
    del series[5]
    past = {"shocks": [{"first": 1980}], "breaks": [{"period": 1990, "key": {"sex": "F"}}]}
    result = load_result(stored(series=series, per=1000, **past))
    node = result.hierarchy.find({"sex": "F", "state": "S0"})
    filled, estimated = filled_history(result)
    assert np.flatnonzero(estimated[node]).tolist() == [5]
    assert np.isfinite(filled).all()
    observed = result.blocks("history")[0].entry["observed"].values[0]
    np.testing.assert_allclose(filled[~estimated], observed[~estimated])
    assert {"first": "1980", "last": "1980", "key": {}, "declared": True} in result.marks["shocks"]
    assert result.marks["breaks"] == [{"period": "1990", "key": {"sex": "F"}}]


def test_weeks_that_were_sent_as_dates_come_back_as_dates(tmp_path):
    fridays = [str(day.date()) for day in pd.date_range("2024-01-05", periods=13, freq="7D")]
    series = rows([{}], [np.arange(10) % 3 + 20], 1000, fridays[:10])
    blob = stored(hierarchy={"dimensions": []}, series=series, indicators=[])
    assert as_json(blob)["dates"] == list(table(blob, tmp_path, None)["date"]) == fridays[10:]
    assert "dates" not in as_json(stored(indicators=[]))
