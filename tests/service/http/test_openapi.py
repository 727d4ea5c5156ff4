import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.servers import ROUTES, Service

SUBMISSIONS = list(ROUTES.values())
CHECKS = [
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
    "use_after_free",
    "ignored_auth",
]


def run_example(service, path):
    operation = service.client.get("/openapi.json").json()["paths"][path]["post"]
    example = operation["requestBody"]["content"]["application/json"]["example"]
    return service.client.post(path, json=example, headers={"Prefer": "wait=60"})


@pytest.mark.parametrize("path", [*SUBMISSIONS, "/v1/validations"])
def test_each_example_runs(service, path):
    answer = run_example(service, path)
    assert answer.status_code == 200, answer.text
    assert "warnings" in answer.json().get("result", answer.json())


def test_the_viewer_loads_nothing_from_outside(service):
    page = service.client.get("/docs").text
    assert "//" not in re.sub(r"<!--.*?-->", "", page)
    addresses = re.findall(r'(?:src|href)="([^"]+)"', page)
    assert len(addresses) >= 2
    assert {service.client.get(address).status_code for address in addresses} == {200}


@pytest.mark.usefixtures("service")  # which has compiled the kernels
def test_schemathesis_finds_no_500_and_nothing_outside_the_document(tmp_path):
    with Service(api_keys="north:key", max_work_seconds=5) as api:
        api.await_ready().client.headers["Authorization"] = "Bearer key"
        # Left alone it would guess ids, and never see a result.
        job_ids = [run_example(api, path).json()["id"] for path in SUBMISSIONS]
        (tmp_path / "schemathesis.toml").write_text(
            f"[dictionaries.jobs]\nvalues = {job_ids}\n"
            '[[operations]]\ninclude-method = "GET"\n'
            'parameters = { "path.id" = { dictionary = "jobs", probability = 0.7 } }\n'
        )
        found = subprocess.run(
            [
                Path(sys.executable).with_name("schemathesis"),
                *("run", f"{api.url}/openapi.json", "--header", "Authorization: Bearer key"),
                *("--seed", "1", "--max-examples", "25", "--checks", ",".join(CHECKS)),
                *("--phases", "examples,fuzzing", "--suppress-health-check", "all"),
                *("--request-timeout", "120", "--generation-database", "none", "--no-color"),
            ],
            cwd=tmp_path,
            capture_output=True,
            text=True,
        )
        assert found.returncode == 0, found.stdout + found.stderr
        answered = {(r["route"], r["status"]) for r in api.logs("request")}
        assert ("/v1/jobs/{id}/result", 200) in answered
        assert not [record for record in api.logs() if record["level"] == "error"]
