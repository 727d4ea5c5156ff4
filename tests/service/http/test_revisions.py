"""What a revision refuses before it runs. tests/revisions has the rest."""

from tests.service.http.conftest import MAX_BODY_BYTES, REQUEST, problem

ROUTE = "/v1/revisions"


def test_another_keys_job_is_not_found(client, new_client):
    job = client.post("/v1/forecasts", json=REQUEST).json()
    pair, other = {"earlier": job["id"], "later": job["id"]}, new_client()
    detail = problem(other.post(ROUTE, json=pair), 404, "job_not_found")["detail"]
    assert (
        detail
        == problem(other.post(ROUTE, json=pair | {"earlier": "0" * 32}), 404, "job_not_found")[
            "detail"
        ]
    )
    assert detail.startswith("The earlier job")
    problem(other.get(job["links"]["archive"]), 404, "job_not_found")
    # Its own key finds it, though this service never runs it.
    problem(client.post(ROUTE, json=pair), 409, "job_not_finished")


def test_each_job_is_given_once_and_within_the_limit(client):
    twice = {"earlier": "a", "later": "b", "later_archive": ""}
    problem(client.post(ROUTE, json=twice), 422, "invalid_request")
    problem(client.post(ROUTE, json={"earlier": "a"}), 422, "invalid_request")
    problem(client.post(ROUTE, files={"file": b"a,b"}), 422, "unexpected_part")
    problem(client.post(ROUTE, files={"later_file": bytes(MAX_BODY_BYTES)}), 413, "too_large")
