"""Clients that are generated from the OpenAPI document."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest

from service.example import EXAMPLE_FILE

HERE = Path(__file__).parent
# Where `make test` installs it.
GENERATOR = shutil.which("openapi-python-client", path=HERE.parents[1] / ".venv/generator/bin")


def test_no_request_schema_has_a_default_that_a_client_would_send(service):
    document = service.client.get("/openapi.json").json()
    schemas = document["components"]["schemas"]

    def defaults(value, place):
        if isinstance(value, dict):
            if "default" in value:
                yield place
            if name := value.get("$ref", "").rpartition("/")[2]:
                yield from defaults(schemas[name], name)
        if isinstance(value, dict | list):
            for step, inner in value.items() if isinstance(value, dict) else enumerate(value):
                yield from defaults(inner, f"{place}.{step}")

    bodies = [it.get("requestBody") for path in document["paths"].values() for it in path.values()]
    assert set(defaults(bodies, "")) == set()
    assert "joint" in schemas["IntervalSpec"]["properties"]["method"]["description"]


def test_a_generated_client_runs_each_kind_of_job_and_keeps_the_preset(service, tmp_path):
    generator = GENERATOR or shutil.which("openapi-python-client")
    if not generator:
        pytest.skip("needs openapi-python-client, which `make test` installs")

    def run(*command):
        variables = os.environ | {"PYTHONPATH": str(tmp_path), "no_proxy": "127.0.0.1"}
        done = subprocess.run(command, cwd=tmp_path, env=variables, capture_output=True, text=True)
        assert (done.returncode, done.stderr) == (0, ""), done.stdout + done.stderr
        return done.stdout

    (tmp_path / "openapi.json").write_bytes(service.client.get("/openapi.json").content)
    # The hooks would only format it.
    (tmp_path / "config.json").write_text('{"post_hooks": []}')
    options = "--path openapi.json --config config.json --meta none --output-path generated"
    run(generator, "generate", "--fail-on-warning", *options.split())
    python = Path(generator).resolve().with_name("python")
    seen = json.loads(run(python, "-P", HERE / "through_generated.py", service.url, EXAMPLE_FILE))

    assert seen["suggested"]["columns"]["events"] == "deaths"
    assert seen["status"] == "succeeded"
    settings = seen["settings"]
    assert (settings["intervals"]["method"], settings["intervals"]["paths"]) == ("meboot", 100)
    assert (settings["model"]["family"], settings["model"]["transform"]) == ("arima", "log")
    assert settings["exposure_model"]["max_d"] == 2
    assert seen["point"] == service.result(service.submit(seen["sent"]))["forecasts"][0]["point"]
    assert seen["starts"] == {"csv": '"s', "parquet": "PA", "xlsx": "PK"}
    assert (seen["input"], seen["excess"]) == (2, ["2021", "2022", "2023"])
    kinds = ("forecast", "excess", "backtest", "reconciliation")
    assert (seen["types"], seen["untyped"]) == ({it: f"{it.title()}Result" for it in kinds}, [])
    deaths = pd.read_csv(EXAMPLE_FILE).query("state == 'Alder' and year > 2020")
    assert seen["observed"] == pytest.approx(deaths.groupby("year")["deaths"].sum().tolist())
