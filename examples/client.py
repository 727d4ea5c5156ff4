"""Forecast a file through the API: submit, poll, and save forecast.csv.

python examples/client.py service/example/synthetic_deaths.csv
"""

import json
import os
import sys
import time
from pathlib import Path
from typing import Any

import httpx2
import pandas as pd

REQUEST = {
    "hierarchy": {"dimensions": [["sex"], ["region", "state"]]},
    "columns": {"period": "year", "events": "deaths", "exposure": "population"},
    "per": 100_000,
    "horizon": 10,
}


def call(api: httpx2.Client, method: str, path: str, **options: Any) -> httpx2.Response:
    response = api.request(method, path, **options)
    if response.is_error:
        sys.exit(response.json()["detail"])
    return response


def main(path: Path) -> None:
    server = os.environ.get("RATECAST_SERVER", "http://localhost:8000")
    headers = {"Authorization": f"Bearer {os.environ.get('RATECAST_KEY', 'none')}"}
    with httpx2.Client(base_url=server, headers=headers, timeout=120) as api:
        form, files = {"request": json.dumps(REQUEST)}, {"file": path.read_bytes()}
        response = call(api, "POST", "/v1/forecasts", data=form, files=files)
        while (job := response.json())["finished_at"] is None:
            time.sleep(int(response.headers["Retry-After"]))
            response = call(api, "GET", job["links"]["self"])
        if job["status"] != "succeeded":
            sys.exit(job["error"]["detail"] if job["error"] else "The job was cancelled.")
        table = call(api, "GET", job["links"]["result"], params={"format": "csv"})
    Path("forecast.csv").write_bytes(table.content)
    print(pd.read_csv("forecast.csv").query("level == 'total'")[["period", "point"]])


if __name__ == "__main__":
    main(Path(sys.argv[1]))
