"""Pipes in place of files, and numbers as people type them."""

import json
import shlex
import sys

import pytest

from core.errors import InputError
from ratecast._keywords import given_request
from service.example import example_request
from tests.pipeline import stored_blobs
from tests.servers import RATECAST

COMMAND = shlex.join(map(str, RATECAST))


@pytest.mark.parametrize("file", ["/dev/stdin", "-"])
def test_the_data_and_the_request_may_come_through_pipes(run, service, tmp_path, file):
    request = """<(echo '{"horizon": 2, "model": {"family": "drift"}}')"""
    flags = f"--request {request} --completeness 2023=.95 --suppressed-max 9 --out a.json"
    line = f"cat deaths.csv | {COMMAND} forecast {file} {flags}"
    done = run("bash", "-c", line, RATECAST_SERVER=service.url)
    assert done.returncode == 0, done.stderr
    settings = json.loads((tmp_path / "a.json").read_text())["settings"]
    asked = {"horizon": 2, "completeness": {"2023": 0.95}, "suppressed_max": 9}
    assert {name: settings[name] for name in asked} == asked


def test_one_pipe_cannot_be_two_files(run):
    done = run("bash", "-c", f"cat deaths.csv | {COMMAND} forecast - --exposure-file -")
    assert (done.returncode, "nothing came through -" in done.stderr) == (1, True)


@pytest.mark.parametrize(
    ("keyword", "typed", "as_json"),
    [
        ("completeness", "2025=.95", "2025=0.95"),
        ("completeness", "2025=.9...95", "2025=0.9..0.95"),
        ("control_total", "2030=12.", "2030=12"),
        ("indicator", "rate,change=-.1,change=+0.1", "rate,change=-0.1,change=0.1"),
        ("assumption", "total_fertility,2040=.9", "total_fertility,2040=0.9"),
        ("regressor", "law,at=.5", "law,at=0.5"),
        ("future_regressor", "law=.5", "law=0.5"),
        ("set", "alert_rate=.01", "alert_rate=0.01"),
        ("set", "label=1.", 'label="1."'),
    ],
)
def test_a_number_need_not_be_spelled_as_in_json(keyword, typed, as_json):
    assert given_request({keyword: typed}) == given_request({keyword: as_json})


def test_where_pmdarima_is_not_installed_only_its_engine_is_refused(monkeypatch):
    monkeypatch.setitem(sys.modules, "pmdarima", None)
    request = example_request("forecast")
    with pytest.raises(InputError, match="pmdarima is not installed"):
        stored_blobs("forecast", request | {"model": {"engine": "pmdarima"}})
    assert stored_blobs("forecast", request | {"model": {"family": "arima"}})
