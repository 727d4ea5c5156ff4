import pytest

from tests.service.http.conftest import KEYS, REQUEST, problem


def guarded_operations(service):
    paths = service.client.get("/openapi.json").json()["paths"]
    return [(method, path) for path in paths if path.startswith("/v1") for method in paths[path]]


@pytest.mark.parametrize(
    "authorization",
    [
        None,
        b"Bearer",
        b"Bearer secret-0-ke",
        b"Bearer user0",
        b"Basic secret-0-key",
        b"Bearer \xe9",
    ],
)
def test_with_keys_every_route_needs_one(idle, authorization):
    headers = {"Authorization": authorization} if authorization else {}
    operations = guarded_operations(idle)
    assert len(operations) >= 10
    for method, path in operations:
        answer = idle.client.request(method, path.format(id="0" * 32), headers=headers)
        problem(answer, 401, "unauthorized")
        assert answer.headers["WWW-Authenticate"] == "Bearer"


def test_a_key_sees_only_its_own_jobs(idle, new_client):
    north, south = new_client(), new_client()
    key = {"Idempotency-Key": "shared"}
    job = north.post("/v1/forecasts", json=REQUEST, headers=key).json()
    for method, path in guarded_operations(idle):
        if "{id}" in path:
            problem(south.request(method, path.format(id=job["id"])), 404, "job_not_found")
    assert south.get("/v1/jobs").json()["jobs"] == []
    assert south.post("/v1/forecasts", json=REQUEST, headers=key).json()["id"] != job["id"]
    assert north.get("/v1/jobs").json()["jobs"] == [job]


def test_no_key_or_data_reaches_the_log(idle, client):
    client.post("/v1/forecasts", json=REQUEST | {"label": "confidential"})
    client.post("/v1/forecasts", json=REQUEST | {"confidential": 1})
    client.get("/v1/jobs", params={"label": "confidential"})
    client.get("/v1/jobs/confidential")
    client.get("/confidential")
    client.get("/v1/jobs", headers={"Authorization": "Bearer confidential"})
    written = idle.log_file.read_text() + idle.client.get("/metrics").text
    assert "job submitted" in written
    assert not [word for word in ("confidential", "North", *KEYS.values()) if word in written]


@pytest.mark.parametrize(
    ("headers", "code"),
    [
        ({"Origin": "https://other.example"}, "cross_site_request"),
        ({"Origin": "http://127.0.0.1:1"}, "cross_site_request"),
        ({"Origin": "null"}, "cross_site_request"),
        ({"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "script"}, "cross_site_request"),
        ({"Sec-Fetch-Site": "same-site", "Sec-Fetch-Dest": "iframe"}, "cross_site_request"),
        ({"Host": "other.example", "Sec-Fetch-Site": "same-origin"}, "unknown_host"),
        ({"Host": "127.0.0.1.other.example"}, "unknown_host"),
        ({"Host": "["}, "unknown_host"),
    ],
)
def test_without_keys_other_sites_get_nothing(service, headers, code):
    for method, path in guarded_operations(service):
        answer = service.client.request(method, path.format(id="0" * 32), headers=headers)
        problem(answer, 403, code)


def test_without_keys_its_own_page_and_plain_links_work_but_foreign_forms_do_not(service):
    navigation = {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}
    for headers in (
        {"Origin": service.url},
        {"Origin": service.url, "Sec-Fetch-Site": "same-origin"},
        {"Host": "localhost:8000"},
        {"Host": "[::1]:8000"},
        navigation,
    ):
        answer = service.client.get("/v1/jobs", headers=headers)
        assert answer.status_code == 200
        assert "Access-Control-Allow-Origin" not in answer.headers
    posted = service.client.post("/v1/forecasts", json=REQUEST, headers=navigation)
    problem(posted, 403, "cross_site_request")
