"""Every format holds the numbers of the JSON result, and labels as text."""

import csv
import io
import shutil
import subprocess
import zipfile
from functools import partial

import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

from service.example import example_request
from tests import awkward

READERS = {
    "csv": pd.read_csv,
    "parquet": pd.read_parquet,
    # pandas' default engine is no dependency of ours.
    "xlsx": partial(pd.read_excel, engine="calamine"),
}


def finished(service, request, kind="forecast"):
    job = service.submit(request, f"/v1/{kind}s")
    return job, service.result(job)


def download(service, job, form):
    response = service.client.get(job["links"]["result"], params={"format": form})
    assert response.status_code == 200, response.text
    name = f"{job['kind']}-{job['id'][:8]}.{form}"
    assert response.headers["content-disposition"] == f'attachment; filename="{name}"'
    return io.BytesIO(response.content)


def assert_same(table, rows):
    expected = pd.DataFrame(rows)
    assert list(table) == list(expected)
    # Before pandas 3, a missing label is None or NaN.
    table, expected = (it.astype(object).where(it.notna(), None) for it in (table, expected))
    pd.testing.assert_frame_equal(table, expected, check_dtype=False, rtol=1e-14)


def forecast_rows(result):
    return [
        {"region": it["key"].get("region"), "level": it["level"], "method": it["method"]}
        | {"period": period}
        | {name: it[name][at] for name in ("point", "exposure", "events") if name in it}
        | {
            f"{side}_{interval['coverage']}": interval[side][at]
            for interval in it["intervals"]
            for side in ("lower", "upper")
        }
        for it in result["forecasts"]
        for at, period in enumerate(result["periods"])
    ]


def score_rows(scores):
    names = ["level", "method", "h", "n", "mfe", "mafe", "rmsfe", "rmsfe_pooled", "mase", "crps"]
    return [
        {name: score[name] for name in names if name in score}
        | {
            f"{column}_{interval['coverage']}": interval[field]
            for interval in score["intervals"]
            for column, field in (("interval_score", "score"), ("covered", "covered"))
        }
        for score in scores
    ]


@pytest.mark.parametrize(
    ("kind", "changes"),
    [
        ("forecast", {"methods": ["base", "ols"], "intervals": {"coverage": [50, 97.5]}}),
        ("forecast", {"measure": "count", "per": 1, "intervals": {"method": "none"}}),
        ("reconciliation", {}),
    ],
)
def test_a_forecast_table_is_the_result(service, kind, changes):
    job, result = finished(service, example_request(kind) | changes, kind)
    for form, read in READERS.items():
        table = read(download(service, job, form)).astype({"period": str})
        assert_same(table, forecast_rows(result))


def test_a_backtest_table_is_its_scores(service):
    job, result = finished(service, example_request("backtest"), "backtest")
    for form, read in READERS.items():
        assert_same(read(download(service, job, form)), score_rows(result["scores"]))
    summary = READERS["xlsx"](download(service, job, "xlsx"), sheet_name="summary")
    assert_same(summary, score_rows(result["summary"]))


@pytest.fixture(scope="module")
def labelled(service):
    return finished(service, awkward.REQUEST)[0]


def test_parquet_keeps_labels_and_renames_a_clashing_column(service, labelled):
    table = pd.read_parquet(download(service, labelled, "parquet"))
    assert list(table)[:3] == [awkward.COLUMN, "key_level", "level"]
    assert set(table[awkward.COLUMN].dropna()) == set(awkward.LABELS)
    assert table.query("level == 'total'")[awkward.COLUMN].isna().all()


def test_xlsx_keeps_labels_and_has_no_formula(service, labelled):
    file = download(service, labelled, "xlsx")
    with zipfile.ZipFile(file) as archive:
        assert b"<f>" not in archive.read("xl/worksheets/sheet1.xml")
    file.seek(0)
    header, *rows = CalamineWorkbook.from_filelike(file).get_sheet_by_index(0).to_python()
    assert header[0] == awkward.COLUMN
    assert {row[0] for row in rows} == {"", *awkward.LABELS}


def test_csv_defuses_formulas_and_nothing_else(service, labelled):
    text = download(service, labelled, "csv").read().decode()
    header, *rows = csv.reader(io.StringIO(text))
    assert header[0] == f"'{awkward.COLUMN}"
    assert {row[0] for row in rows} == {"", *awkward.LABELS, "''=1+1"} - {"=1+1"}


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
def test_r_reads_the_csv_with_no_options(service, labelled, tmp_path):
    (tmp_path / "result.csv").write_bytes(download(service, labelled, "csv").read())
    script = 'x <- read.csv("result.csv"); cat(dim(x), sprintf("%.9f", sum(x$point)))'
    said = subprocess.check_output(["Rscript", "-e", script], cwd=tmp_path, text=True).split()
    table = pd.read_parquet(download(service, labelled, "parquet"))
    assert list(map(float, said)) == pytest.approx([*table.shape, table["point"].sum()])
