"""Record a data folder of this release, for every later release to open.

    python -m tests.jobs.record_folder [NAME]

writes `stored/<NAME>/`, by default the release's number. Once it is out, a folder never changes.
"""

import json
import shutil
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd

from service.example import REPORTS_FILE, example_request
from tests.panels import rows
from tests.receiver import SECRET, Receiver
from tests.servers import ROUTES, Service, until
from worker.store.backends.sqlite import SQLITE_FILE
from worker.version import release

STORED = Path(__file__).with_name("stored")
ANSWERS = "answers.json"
API_KEYS = "north:north-key,south:south-key"
NORTH, SOUTH = ({"Authorization": f"Bearer {name}-key"} for name in ("north", "south"))
BY_REGION = {"level": "region", "with": {}}


def by_age():
    """A small request with ages, weeks as dates, a gap, indicators, a shock and a break."""
    keys = [{"age": age} for age in ("0-39", "40-64", "65-84", "85+")]
    events = np.random.default_rng(0).poisson([[3], [20], [90], [150]], (4, 16)).astype(float)
    events[0, 5] = np.nan
    weeks = [str(np.datetime64("2023-01-02") + 7 * week) for week in range(16)]
    return {
        "hierarchy": {"dimensions": [["age"]], "open_age": 65},
        "per": 100_000,
        "shocks": [{"first": weeks[2]}],
        "breaks": [{"period": weeks[7]}],
        "completeness": {weeks[-1]: 0.9},
        "indicators": [
            {"kind": "standardised_rate", "standard": "who", "change": [-0.1]},
            {"kind": "events", "over": 2, "levels": ["total"], "above": [500]},
        ],
        "intervals": {"coverage": [80], "paths": 50},
        "series": rows(keys, events, 1e5, weeks),
    }


def submit_the_newer_kinds(api, earlier):
    """Scenarios and regressors from a file, late reports with alerts, a projection, a revision."""
    small = {"intervals": {"coverage": [80], "paths": 50}, "horizon": 2}
    request = example_request("forecast") | small
    table = pd.DataFrame(request.pop("series")).eval("law = 1 * (year > 2018)")
    request |= {
        "regressors": [{"column": "law"}],
        "scenarios": [{"name": "repeal", "future_regressors": [{"law": 0}]}],
        "indicators": [{"kind": "rate", "decompose": True, "compare": [BY_REGION]}],
    }
    form = {"data": {"request": json.dumps(request)}, "files": {"file": table.to_csv(index=False)}}
    later = api.client.post(ROUTES["forecast"], **form).raise_for_status().json()
    api.result(later)
    api.result(api.submit({"earlier": earlier["id"], "later": later["id"]}, "/v1/revisions"))

    late = {
        "hierarchy": {"dimensions": [["district"]]},
        "measure": "count",
        "columns": {"period": "week", "events": "cases", "reported": "reported"},
        "baseline_end": "2024-W37",
        "intervals": small["intervals"],
        "series": pd.read_csv(REPORTS_FILE).query("week > '2024-W20'").to_dict("records"),
    }
    api.result(api.submit(late, ROUTES["excess"]))

    closed = {"name": "closed", "assumptions": [{"of": "net_migration", "values": {"2030": 0}}]}
    projection = example_request("projection") | small | {"scenarios": [closed]}
    api.result(api.submit(projection, "/v1/projections"))


def record(folder):
    forecast = example_request("forecast") | {"label": "Zürich", "intervals": {"keep_paths": 2}}
    # A thousand years, so that no job in the folder expires.
    settings = {"api_keys": API_KEYS, "retention_days": 365_000}
    with (
        Receiver() as receiver,
        Service(callback_hosts="127.0.0.1", callback_secret=SECRET, **settings) as api,
    ):
        api.client.headers.update(NORTH)
        repeatable = api.submit(forecast, headers={"Idempotency-Key": "first"})
        api.result(repeatable)
        api.result(api.submit(example_request("reconciliation"), ROUTES["reconciliation"]))
        controlled = {"horizon": 2, "control_totals": [{"values": {"2023-W17": 66.0}}]}
        for kind, fields in (
            ("backtest", {"horizon": 2, "first_origin": "2023-W14"}),
            ("excess", {"baseline_end": "2023-W14"}),
            ("forecast", controlled | {"keep": True, "callback_url": receiver.url}),
        ):
            job = api.submit(by_age() | fields, ROUTES[kind])
            api.result(job)
        until(lambda: api.status(job)["callback"]["status"] == "delivered", "the callback")
        submit_the_newer_kinds(api, repeatable)
        with api.stopped():
            api.settings["max_run_seconds"] = 1e-9
        assert api.ended(api.submit(forecast))["status"] == "failed"
        with api.stopped():
            api.settings["workers"] = 0
        api.client.post(api.submit(forecast)["links"]["self"] + "/cancel")
        unfinished = [
            api.submit(example_request(kind), route, headers=SOUTH)
            for kind, route in ROUTES.items()
        ]

        paths = ["/v1/jobs"]
        for job in api.client.get("/v1/jobs").json()["jobs"]:
            paths += [job["links"][link] for link in ("self", "result", "paths", "input")]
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
    record(STORED / (sys.argv[1] if sys.argv[1:] else release()))
