import json

import pytest

from service.http.waiting import preferred_wait
from tests.service.http.conftest import REQUEST, form, problem

JSON = {"Content-Type": "application/json"}


def test_submit_poll_and_fetch(service):
    request = REQUEST | {"label": "night run", "intervals": {"keep_paths": 4}}
    answer = service.client.post("/v1/forecasts", json=request)
    job = answer.json()
    assert (answer.status_code, answer.headers["Location"]) == (202, job["links"]["self"])
    assert (job["kind"], job["label"], job["error"]) == ("forecast", "night run", None)

    assert service.result(job)["periods"] == ["2024", "2025", "2026"]
    polled = service.client.get(job["links"]["self"])
    ended = polled.json()
    assert (ended["status"], ended["progress"]) == ("succeeded", 1)
    assert ended["created_at"] <= ended["finished_at"] < ended["expires_at"]
    assert "Retry-After" not in polled.headers
    paths = service.client.get(job["links"]["paths"]).json()["paths"]
    assert [len(node["values"]) for node in paths] == [4, 4, 4]
    assert service.client.post(f"{job['links']['self']}/cancel").json() == ended


def test_waiting_brings_the_result_with_the_job(service):
    # Large enough to be streamed.
    request = REQUEST | {"horizon": 1000, "methods": ["base", "ols"], "intervals": {"paths": 20}}
    answer = service.client.post("/v1/forecasts", json=request, headers={"Prefer": "wait=60"})
    job = answer.json()
    assert (answer.status_code, answer.headers["Transfer-Encoding"]) == (200, "chunked")
    assert job.pop("result") == service.result(job)
    assert job == service.status(job)
    assert service.client.get(job["links"]["paths"]).json() == {"paths": []}


def test_a_wait_that_runs_out_is_a_202(client):
    answer = client.post("/v1/forecasts", json=REQUEST, headers={"Prefer": "wait=0.2"})
    assert (answer.status_code, answer.json()["status"]) == (202, "queued")
    assert answer.elapsed.total_seconds() >= 0.2


@pytest.mark.parametrize(
    ("header", "seconds"),
    [
        ("wait=5", 5),
        ('respond-async, Wait = "7"; x=1', 7),
        ("wait=" + "9" * 5000, 60),
        ("wait=-1", 0),
        ("wait=soon", 0),
        ("nowait=5", 0),
    ],
    ids=lambda value: str(value)[:20],
)
def test_prefer_is_read_as_the_rfc_has_it(header, seconds):
    assert preferred_wait(header) == seconds


def test_a_form_gives_the_same_numbers_as_json(service):
    as_field = form()
    as_file = {"files": as_field["files"] | {"request": ("r.json", as_field["data"]["request"])}}
    with_empty_input = as_field | {"data": as_field["data"] | {"exposure_file": ""}}
    expected = service.result(service.submit(REQUEST))["forecasts"]
    for body in (as_field, as_file, with_empty_input):
        job = service.client.post("/v1/forecasts", **body).json()
        assert service.result(job)["forecasts"] == expected


def test_bad_input_and_validations_make_no_job(client):
    bad = REQUEST | {"horizon": 0}
    refused = problem(client.post("/v1/forecasts", json=bad), 422, "invalid_request")
    assert refused["errors"][0]["pointer"] == "/horizon"
    assert client.post("/v1/validations", json=bad).json() == refused
    assert client.post("/v1/validations", **form()).json()["periods"]["last"] == "2023"
    assert client.get("/v1/jobs").json()["jobs"] == []


@pytest.mark.parametrize("body", [b"", b"{", b"[]", b"\xff", b'{"horizon": NaN}', b'{"\\ud800":1}'])
def test_a_body_that_is_no_request_is_a_422(client, body):
    assert client.post("/v1/forecasts", content=body, headers=JSON).status_code == 422


@pytest.mark.parametrize(
    "headers", [{}, {"Content-Type": "text/plain"}, JSON | {"Content-Encoding": "gzip"}]
)
def test_other_media_types_are_refused(client, headers):
    answer = client.post("/v1/forecasts", content=json.dumps(REQUEST), headers=headers)
    problem(answer, 415, "unsupported_media_type")


def test_a_form_that_is_cut_short_is_never_read_as_a_shorter_table(client):
    whole = client.build_request("POST", "/v1/forecasts", **form())
    body, content_type = whole.read(), whole.headers["Content-Type"]
    for content, header in (
        (body[:-80], content_type),
        (body, "multipart/form-data"),
        (body, "multipart/form-data; boundary=other"),
    ):
        answer = client.post("/v1/forecasts", content=content, headers={"Content-Type": header})
        problem(answer, 400, "malformed_body")


@pytest.mark.parametrize("name", ["file", "future_exposure"])
def test_a_part_that_would_go_unread_is_refused(client, name):
    body = form()
    files = [*body["files"].items(), (name, ("other.csv", b"a,b"))]
    answer = client.post("/v1/forecasts", data=body["data"], files=files)
    assert name in problem(answer, 422, "unexpected_part")["detail"]


def test_an_idempotency_key_returns_the_first_job_for_the_same_request(client):
    key = {"Idempotency-Key": "night 1"}
    first = client.post("/v1/forecasts", json=REQUEST, headers=key)
    respelt = json.dumps(REQUEST, sort_keys=True, indent=1)
    again = client.post("/v1/forecasts", content=respelt, headers=key | JSON)
    assert (again.status_code, again.json()) == (202, first.json())

    other = REQUEST | {"seed": 1}
    problem(client.post("/v1/forecasts", json=other, headers=key), 422, "idempotency_key_reused")
    problem(client.post("/v1/backtests", json=REQUEST, headers=key), 422, "idempotency_key_reused")
    client.delete(first.headers["Location"])
    assert client.post("/v1/forecasts", json=other, headers=key).status_code == 202


def test_an_idempotency_key_covers_the_files(client):
    key = {"Idempotency-Key": "night 2"}
    first, again = (client.post("/v1/forecasts", **form(), headers=key) for _ in range(2))
    assert again.json()["id"] == first.json()["id"]
    other = form(REQUEST | {"series": REQUEST["series"][1:]})
    problem(client.post("/v1/forecasts", **other, headers=key), 422, "idempotency_key_reused")
