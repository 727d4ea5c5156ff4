"""Every data folder that a release has recorded still opens, whole, through the API."""

import json
import shutil

import pytest

from tests.jobs.record_folder import ANSWERS, API_KEYS, NORTH, SOUTH, STORED
from tests.servers import Service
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


@pytest.mark.usefixtures("service")  # which has compiled the kernels
@pytest.mark.parametrize(
    "name", sorted({release(), *(path.name for path in STORED.glob("[0-9]*"))})
)
def test_a_recorded_folder_opens_whole(name, tmp_path):
    assert (STORED / name).is_dir(), "record it: python -m tests.jobs.record_folder"
    folder = shutil.copytree(STORED / name, tmp_path / "data")
    answers = json.loads((folder / ANSWERS).read_text())
    with Service(data_dir=folder, api_keys=API_KEYS) as api:
        api.client.headers.update(NORTH)
        for path, recorded in answers["north"].items():
            assert_holds(api.client.get(path).json(), recorded, path)
        repeatable = answers["repeatable"]
        again = api.submit(repeatable["request"], headers={"Idempotency-Key": "first"})
        assert again["id"] == repeatable["id"]

        api.client.headers.update(SOUTH)
        for job in answers["unfinished"]:
            result = api.result(job)
            assert result["scores" if job["kind"] == "backtest" else "forecasts"]
