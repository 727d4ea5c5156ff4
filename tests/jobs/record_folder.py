"""Record a data folder of this release, for every later release to open.

    python -m tests.jobs.record_folder

writes `stored/<release>/`. Once a release is out, its folder never changes.
"""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

from service.example import example_request
from tests.servers import Service
from worker.store.database import SQLITE_FILE
from worker.version import release

STORED = Path(__file__).with_name("stored")
ANSWERS = "answers.json"
API_KEYS = "north:north-key,south:south-key"
NORTH, SOUTH = ({"Authorization": f"Bearer {name}-key"} for name in ("north", "south"))


def record(folder):
    forecast = example_request("forecast") | {"label": "Zürich", "intervals": {"keep_paths": 2}}
    # A thousand years, so that no job in the folder expires.
    with Service(api_keys=API_KEYS, retention_days=365_000) as api:
        api.client.headers.update(NORTH)
        repeatable = api.submit(forecast, headers={"Idempotency-Key": "first"})
        api.result(repeatable)
        for kind in ("backtest", "reconciliation"):
            api.result(api.submit(example_request(kind), f"/v1/{kind}s"))
        with api.stopped():
            api.settings["max_run_seconds"] = 1e-9
        assert api.ended(api.submit(forecast))["status"] == "failed"
        with api.stopped():
            api.settings["workers"] = 0
        api.client.post(api.submit(forecast)["links"]["self"] + "/cancel")
        unfinished = [
            api.submit(example_request(kind), f"/v1/{kind}s", headers=SOUTH)
            for kind in ("forecast", "backtest", "reconciliation")
        ]

        paths = ["/v1/jobs"]
        for job in api.client.get("/v1/jobs").json()["jobs"]:
            paths += [job["links"][link] for link in ("self", "result", "paths")]
        answers = {
            "north": {path: api.client.get(path).json() for path in paths},
            "repeatable": {"request": forecast, "id": repeatable["id"]},
            "unfinished": unfinished,
        }
        api.stop()
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        with closing(sqlite3.connect(api.settings["data_dir"] / SQLITE_FILE)) as database:
            database.execute("VACUUM INTO ?", [str(folder / SQLITE_FILE)])
    (folder / ANSWERS).write_text(json.dumps(answers) + "\n")


if __name__ == "__main__":
    record(STORED / release())
