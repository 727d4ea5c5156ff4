"""A user's program on a generated client. It runs in the generator's environment.

python through_generated.py URL FILE
"""

import csv
import importlib
import io
import json
import pkgutil
import sys
from pathlib import Path

import generated
from generated import models
from generated.api.jobs import get_job
from generated.api.results import get_input, get_result, get_table
from generated.api.submit import backtest, excess, forecast, reconcile, validate
from generated.types import File

for module in pkgutil.walk_packages(generated.__path__, "generated."):
    importlib.import_module(module.name)

url, path = sys.argv[1], Path(sys.argv[2])
client = generated.AuthenticatedClient(url, token="none", raise_on_unexpected_status=True)
rows = [row for row in csv.DictReader(path.open()) if row["state"] == "Alder"]
common = {
    "hierarchy": models.HierarchySpec(dimensions=[["sex"]]),
    "columns": models.ColumnNames(period="year", events="deaths", exposure="population"),
}

upload = models.ValidateFilesBody(file=File(io.BytesIO(path.read_bytes()), path.name))
suggested = validate.sync(client=client, body=upload).suggested

paper = models.ForecastRequest(
    **common,
    series=[models.ForecastRequestSeriesItem.from_dict(row) for row in rows],
    horizon=2,
    preset="paper",
    model=models.ModelSpec(max_p=1),
    exposure_model=models.ExposureModelSpec(max_p=1),
    intervals=models.IntervalSpec(replicates=2),
)
job = forecast.sync(client=client, body=paper, prefer="wait=60")
result = get_result.sync(job.id, client=client)
tables = {
    form: get_table.sync(job.id, client=client, format_=models.TableFormat(form)).payload.read()
    for form in ("csv", "parquet", "xlsx")
}

compared = models.ExcessRequest(
    **common,
    series=[models.ExcessRequestSeriesItem.from_dict(row) for row in rows],
    baseline_end="2020",
)
ended = excess.sync(client=client, body=compared, prefer="wait=60")

scored = models.BacktestRequest(
    **common,
    series=[models.BacktestRequestSeriesItem.from_dict(row) for row in rows],
    horizon=1,
    first_origin="2022",
    indicators=[models.IndicatorSpec(kind=models.IndicatorSpecKind.EVENTS)],
)
given = models.ReconciliationRequest.from_dict(
    {
        "hierarchy": {"dimensions": []},
        "measure": "count",
        "methods": ["ols"],
        "periods": ["2030"],
        "base": [{"key": {}, "point": [3]}],
    }
)
jobs = [
    job,
    ended,
    backtest.sync(client=client, body=scored, prefer="wait=60"),
    reconcile.sync(client=client, body=given, prefer="wait=60"),
]
# Withheld values are null, which each type must take too.
results = {it.kind.value: get_result.sync(it.id, client=client, min_events=1e9) for it in jobs}

print(
    json.dumps(
        {
            "suggested": suggested.to_dict(),
            "status": get_job.sync(job.id, client=client).status.value,
            "sent": paper.to_dict(),
            "settings": result.settings.to_dict(),
            "point": result.forecasts[0].point,
            "starts": {form: table[:2].decode() for form, table in tables.items()},
            "input": json.load(get_input.sync(job.id, client=client).payload)["horizon"],
            "excess": ended.result.periods,
            "types": {kind: type(it).__name__ for kind, it in results.items()},
            "untyped": [name for it in results.values() for name in it.additional_keys],
            "observed": get_result.sync(ended.id, client=client).indicators[0].observed,
        }
    )
)
