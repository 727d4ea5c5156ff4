import pytest

from tests.servers import Service, until
from tests.service.http.conftest import KEYS, REQUEST, problem


def submit(client, **fields):
    return client.post("/v1/forecasts", json=REQUEST | fields).json()


def test_a_job_from_queued_to_cancelled_to_erased(client):
    links = submit(client)["links"]
    assert client.get(links["self"]).headers["Retry-After"] == "1"
    for link in ("result", "paths"):
        problem(client.get(links[link]), 409, "job_not_finished")

    assert client.post(f"{links['self']}/cancel").json()["status"] == "cancelled"
    problem(client.get(links["result"]), 409, "job_cancelled")

    erased = client.delete(links["self"])
    assert (erased.status_code, erased.content) == (204, b"")
    for answer in (
        client.get(links["self"]),
        client.get(links["result"]),
        client.delete(links["self"]),
    ):
        problem(answer, 404, "job_not_found")


def test_the_list_is_newest_first_paged_and_filtered(client):
    ids = [submit(client, label=label)["id"] for label in "ababa"]
    client.post(f"/v1/jobs/{ids[2]}/cancel")

    def listed(**params):
        page = client.get("/v1/jobs", params=params).json()
        return [ids.index(job["id"]) for job in page["jobs"]], page["next"]

    assert listed() == listed(limit=5) == ([4, 3, 2, 1, 0], None)
    first, cursor = listed(label="a", limit=2)
    assert (first, listed(label="a", limit=2, cursor=cursor)) == ([4, 2], ([0], None))
    assert listed(status="cancelled") == ([2], None)
    assert listed(status="queued", label="a") == ([4, 0], None)


@pytest.mark.parametrize(
    ("name", "value"), [("status", "done"), ("limit", "0"), ("cursor", "x"), ("label", "\x00")]
)
def test_a_bad_parameter_is_named(client, name, value):
    refused = problem(client.get("/v1/jobs", params={name: value}), 422, "invalid_parameter")
    assert refused["errors"][0]["pointer"] == name


def test_unknown_paths_and_methods_are_problems_too(client):
    problem(client.get("/v1/nothing"), 404, "route_not_found")
    answer = client.get("/v1/forecasts")
    problem(answer, 405, "method_not_allowed")
    assert answer.headers["Allow"] == "POST"


def test_a_job_is_gone_after_its_retention():
    with Service(workers=0, retention_days=0.5 / 86_400) as api:
        waiting, ended = api.submit(REQUEST), api.submit(REQUEST)
        api.client.post(f"{ended['links']['self']}/cancel")
        until(lambda: api.client.get(ended["links"]["self"]).status_code == 404, "it to expire")
        assert api.client.get("/v1/jobs").json()["jobs"] == [waiting]


def test_a_job_names_its_key_is_kept_and_is_found_by_a_part_of_its_label(client):
    kept, other = (
        client.post("/v1/forecasts", json=REQUEST | fields).json()
        for fields in ({"keep": True, "label": "Île 100%"}, {"indicators": [{"kind": "rate"}]})
    )
    kept, other = (client.post(it["links"]["self"] + "/cancel").json() for it in (kept, other))
    assert f"Bearer {KEYS[kept['submitted_by']]}" == client.headers["Authorization"]
    assert (kept["keep"], kept["expires_at"], kept["has_indicators"]) == (True, None, False)
    assert (other["keep"], bool(other["expires_at"]), other["has_indicators"]) == (
        False,
        True,
        True,
    )
    assert client.get("/v1/jobs", params={"search": "îLE 100%"}).json()["jobs"] == [kept]
    assert client.get("/v1/jobs", params={"search": "l_ "}).json()["jobs"] == []
