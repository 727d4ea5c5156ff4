"""Every data folder that a release has recorded still opens, whole, through the API."""

import json
import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest

from core.tables.marks import filled_history
from core.tables.selection import View
from schemas.limits import Limits
from schemas.packing import FORMAT_VERSION
from schemas.results import load_result
from service.intake.preparation import prepare
from tests.jobs.record_folder import ANSWERS, API_KEYS, NORTH, SOUTH, STORED
from tests.servers import Service
from worker.store.backends.sqlite import SQLITE_FILE
from worker.version import release


def assert_holds(now, then, where):
    """Later releases may add fields and reword messages, but change nothing else."""
    if isinstance(then, dict):
        for name in then.keys() - {"detail"}:
            assert name in now, f"{where}/{name}"
            assert_holds(now[name], then[name], f"{where}/{name}")
    elif isinstance(then, list):
        assert len(now) == len(then), where
        for index, (item, recorded) in enumerate(zip(now, then, strict=True)):
            assert_holds(item, recorded, f"{where}/{index}")
    else:
        assert now == then, where


@pytest.fixture(
    scope="module", params=sorted(path.parent.name for path in STORED.glob(f"*/{ANSWERS}"))
)
def opened(request, service, tmp_path_factory):  # `service` has compiled the kernels
    """A service on a copy of a recorded folder, and what was answered from it then."""
    folder = shutil.copytree(STORED / request.param, tmp_path_factory.mktemp("stored") / "data")
    with Service(data_dir=folder, api_keys=API_KEYS) as api:
        api.client.headers.update(NORTH)
        yield api, json.loads((folder / ANSWERS).read_text())


def succeeded(api):
    jobs = api.client.get("/v1/jobs", params={"status": "succeeded"}).json()["jobs"]
    assert len(jobs) >= 3
    return jobs


def test_this_release_has_a_folder():
    assert (STORED / release()).is_dir(), "record it: python -m tests.jobs.record_folder"


def test_every_format_has_a_folder():
    versions = set()
    for path in STORED.glob(f"*/{SQLITE_FILE}"):
        with closing(sqlite3.connect(f"{path.as_uri()}?immutable=1", uri=True)) as database:
            blobs = database.execute("SELECT data FROM blobs WHERE name = 'result'").fetchall()
        versions |= {int.from_bytes(blob[4:8], "little") for (blob,) in blobs}
    assert versions == {*range(1, FORMAT_VERSION + 1)}


def test_a_recorded_folder_opens_whole(opened):
    api, answers = opened
    for path, recorded in answers["north"].items():
        assert_holds(api.client.get(path).json(), recorded, path)
    repeatable = answers["repeatable"]
    again = api.submit(repeatable["request"], headers={"Idempotency-Key": "first"})
    assert again["id"] == repeatable["id"]


def test_its_unfinished_jobs_finish(opened):
    api, answers = opened
    api.client.headers.update(SOUTH)
    try:
        for job in answers["unfinished"]:
            assert api.result(job)["scores" if job["kind"] == "backtest" else "forecasts"]
    finally:
        api.client.headers.update(NORTH)


def test_its_inputs_are_requests_with_the_same_data(opened):
    api, _ = opened
    for job in succeeded(api):
        again = prepare(job["kind"], api.client.get(job["links"]["input"]).content, {}, Limits())
        assert again.sha256 == api.result(job)["provenance"]["input_sha256"]


def test_its_results_can_be_narrowed_and_withheld(opened):
    api, _ = opened
    for job in succeeded(api):
        whole, asked = api.result(job), {"level": "total", "min_events": 1e9}
        part = api.client.get(job["links"]["result"], params=asked).json()
        if job["kind"] == "backtest":
            assert part["scores"] == [it for it in whole["scores"] if it["level"] == "total"]
        elif job["kind"] == "revision":
            assert {value for entry in part["revisions"] for value in entry["later"]} == {None}
        else:
            entries = part["mortality" if job["kind"] == "projection" else "forecasts"]
            assert [set(entry["point"]) for entry in entries] == [{None}]
        if job["label"]:
            assert api.client.get(job["links"]["report"], params=asked).status_code == 200


def test_a_history_whose_events_were_not_stored_is_withheld():
    address = f"file:{STORED}/1.0.0/{SQLITE_FILE}?immutable=1"
    with closing(sqlite3.connect(address, uri=True)) as database:
        blobs = database.execute("SELECT data FROM blobs WHERE name = 'result'").fetchall()
    [whole] = (it for it in (load_result(blob) for (blob,) in blobs) if it.kind == "forecast")
    shown = View(min_events=1)(whole)
    assert np.isfinite(filled_history(whole)[0]).all()
    assert np.isnan(filled_history(shown)[0]).all()
    assert not any(it["coefficients"] for it in shown.rows("models") if it["target"] == "rate")
    np.testing.assert_equal(*([*it.entries("forecasts")] for it in (shown, whole)))
