import gzip
import http.client
import json

import pytest

from tests.service.http.conftest import MAX_BODY_BYTES, REQUEST, form, problem

JSON = {"Content-Type": "application/json"}
MANY_REPLICATES = {"method": "meboot", "replicates": 10_000, "paths": 10_000}


def answer_to_head_alone(client, length):
    """The status and body that a POST gets when its body is announced but never sent."""
    connection = http.client.HTTPConnection(client.base_url.host, client.base_url.port, timeout=60)
    try:
        headers = {**client.headers, **JSON, "Content-Length": str(length)}
        connection.request("POST", "/v1/forecasts", headers=headers)
        answer = connection.getresponse()
        return answer.status, json.load(answer)
    finally:
        connection.close()


def test_a_body_that_announces_too_much_is_refused_unread(client):
    status, body = answer_to_head_alone(client, MAX_BODY_BYTES + 1)
    assert (status, body["code"]) == (413, "too_large")
    assert "RATECAST_MAX_BODY_BYTES" in body["detail"]


@pytest.mark.parametrize(("extra", "status"), [(0, 202), (1, 413)])
def test_a_chunked_body_is_counted_as_it_comes(client, extra, status):
    body = json.dumps(REQUEST).ljust(MAX_BODY_BYTES + extra).encode()
    assert client.post("/v1/forecasts", content=iter([body]), headers=JSON).status_code == status


def regions(count, years=12):
    rows = [
        REQUEST["series"][0] | {"region": f"r{region}", "year": 1900 + year}
        for region in range(count)
        for year in range(years)
    ]
    return {"json": REQUEST | {"series": rows}}


@pytest.mark.parametrize(
    ("setting", "status", "body"),
    [
        ("UNPACKED_BYTES", 413, form() | {"files": {"file": gzip.compress(b"a,b\n" * 10**6)}}),
        ("JSON_DEPTH", 422, {"content": "[" * 100_000, "headers": JSON}),
        ("ROWS", 422, regions(100)),
        ("TABLE_CELLS", 422, {"json": REQUEST | {"series": [dict.fromkeys(range(999), 1)] * 30}}),
        ("CELLS", 422, regions(9, years=100)),
        (
            "VALUES",
            422,
            {"json": REQUEST | {"intervals": {"paths": 100_000, "keep_paths": 100_000}}},
        ),
        ("NODES", 422, regions(30)),
        ("HORIZON", 422, {"json": REQUEST | {"horizon": 51}}),
        ("WORK_SECONDS", 422, {"json": REQUEST | {"intervals": MANY_REPLICATES}}),
    ],
)
def test_each_limit_is_a_setting_that_its_refusal_names(client, setting, status, body):
    code = "too_large" if status == 413 else "limit_exceeded"
    refused = problem(client.post("/v1/forecasts", **body), status, code)
    assert f"RATECAST_MAX_{setting}" in refused["detail"]


def test_open_jobs_are_limited_for_each_key(new_client):
    north, south = new_client(), new_client()

    def submit(client, key):
        return client.post("/v1/forecasts", json=REQUEST, headers={"Idempotency-Key": key})

    jobs = [submit(north, key).json() for key in "abcde"]
    refused = submit(north, "f")
    assert "RATECAST_MAX_OPEN_JOBS" in problem(refused, 429, "too_many_jobs")["detail"]
    assert int(refused.headers["Retry-After"]) > 0
    assert answer_to_head_alone(north, 1000)[0] == 429
    assert submit(north, "a").json() == jobs[0]
    assert submit(south, "f").status_code == 202
    north.post(f"{jobs[0]['links']['self']}/cancel")
    assert submit(north, "f").status_code == 202
