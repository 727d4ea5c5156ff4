"""Results of more than one block of rows, and more than a format holds."""

import numpy as np
import pandas as pd
import pytest

from core.data.hierarchy import Hierarchy
from core.errors import InputError
from core.tables.forecasts import Published
from service.exports.csv import write_csv
from service.exports.parquet import write_parquet
from service.report.payload import payload


def result_of(columns, series, periods):
    labels = tuple((f"s{at:05}",) * len(columns) for at in range(series))
    hierarchy = Hierarchy((columns,), labels)
    point = np.arange(hierarchy.size * periods, dtype=float).reshape(1, -1, periods)
    none = np.empty((1, hierarchy.size, 0, periods))
    names = [f"p{at}" for at in range(periods)]
    return Published(
        hierarchy=hierarchy,
        periods=names,
        point=point,
        lower=none,
        upper=none,
        events=point,
        exposure=None,
        base=point[0],
        warnings=[],
        settings={"methods": ["ols"], "intervals": {"coverage": []}},
    ).result()


def test_blocks_join_up(tmp_path):
    write_csv(result_of(("unit",), 9999, 7), tmp_path / "result.csv")
    table = pd.read_csv(tmp_path / "result.csv")
    assert table["point"].tolist() == list(range(70_000))
    assert table.iloc[-1][["unit", "period"]].tolist() == ["s09998", "p6"]


def test_a_renamed_column_takes_no_other_name(tmp_path):
    write_parquet(result_of(("point", "key_point", "period"), 1, 1), tmp_path / "result")
    names = list(pd.read_parquet(tmp_path / "result"))
    assert names[:4] == ["key_key_point", "key_point", "key_period", "level"]


def test_more_rows_than_a_sheet_holds_are_refused(service):
    methods = ["base", "bottom_up", "ols", "wls_struct"]
    base = [{"key": {"unit": str(at)}, "point": [1] * 1000} for at in range(262)]
    request = {
        "hierarchy": {"dimensions": [["unit"]]},
        "measure": "count",
        "methods": methods,
        "periods": [f"p{at}" for at in range(1000)],
        "base": [{"key": {}, "point": [260] * 1000}, *base],
    }
    job = service.ended(service.submit(request, "/v1/reconciliations"))
    refusal = service.client.get(job["links"]["result"], params={"format": "xlsx"})
    assert (refusal.status_code, refusal.json()["code"]) == (422, "result_too_large")
    assert "1,052,000 rows" in refusal.json()["detail"]
    with service.client.stream("GET", job["links"]["result"], params={"format": "csv"}) as table:
        assert sum(chunk.count(b"\n") for chunk in table.iter_bytes()) == 1 + 1_052_000


def test_a_report_that_no_browser_could_open_is_refused():
    with pytest.raises(InputError, match="Download the result as Parquet"):
        payload(result_of(("unit",), 8400, 1000))
