"""`ratecast serve` alone, on SQLite with its own workers, with one thing broken at a time."""

import http.client
import json
import os
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.faults.conftest import LAUNCHER, REQUEST, numbers
from tests.servers import Service, descendants, is_running, until


@pytest.fixture(scope="module")
def shared_api(calm):
    with Service(program=LAUNCHER, workers=2, lease_seconds=3, max_attempts=3) as api:
        yield api


@pytest.fixture
def api(shared_api):
    if not shared_api.running:
        shared_api.start()
    return shared_api.await_workers()


def retries(api):
    [line] = [
        line
        for line in api.client.get("/metrics").text.splitlines()
        if line.startswith('ratecast_shard_retries_total{kind="forecast"}')
    ]
    return float(line.split()[1])


def test_one_of_its_workers_killed(api, hold, calm):
    before = retries(api)
    job = api.submit(hold.request)
    os.kill(hold.reached(), signal.SIGKILL)
    hold.release()
    assert numbers(api.result(job)) == calm
    assert retries(api) > before


def test_all_of_its_children_killed(api, hold, calm):
    job = api.submit(hold.request)
    hold.reached()
    for pid in descendants(api.process.pid):
        os.kill(pid, signal.SIGKILL)
    hold.release()
    assert numbers(api.result(job)) == calm
    assert numbers(api.result(api.submit(REQUEST))) == calm
    # Python warns in plain text that its resource tracker was killed.
    api.stop()
    api.log_file.unlink()


def test_killed_and_restarted(api, hold, calm):
    running = api.submit(hold.request)
    hold.reached()
    family = descendants(api.process.pid)
    last = api.submit(REQUEST)
    with api.stopped(signal.SIGKILL):
        until(lambda: not any(map(is_running, family)), "its children to end with it")
        hold.release()
    assert numbers(api.result(running)) == numbers(api.result(last)) == calm


def test_sigterm_answers_those_who_wait_and_finishes_the_shard(api, hold, calm):
    before = retries(api)
    with ThreadPoolExecutor() as threads:
        waiting = threads.submit(api.submit, hold.request, headers={"Prefer": "wait=60"})
        pid = hold.reached()
        api.process.terminate()
        job = waiting.result(timeout=50)
    assert is_running(pid)
    hold.release()
    assert api.process.wait(60) == 0
    api.start()
    assert numbers(api.result(job)) == calm
    assert retries(api) == before


def test_a_shard_that_always_kills_its_process_fails_only_its_own_job(api, calm):
    poison, other = api.submit(REQUEST | {"label": "crash"}), api.submit(REQUEST)
    assert api.ended(poison)["error"]["code"] == "attempts_exhausted"
    assert [r["attempt"] for r in api.logs("attempt lost") if r["job_id"] == poison["id"]] == [
        1,
        2,
        3,
    ]
    refused = api.client.get(poison["links"]["result"])
    assert (refused.status_code, refused.json()["code"]) == (409, "job_failed")
    assert numbers(api.result(other)) == calm


def test_a_refusal_fails_the_job_at_once_with_its_faults(api):
    answer = api.client.post(
        "/v1/forecasts", json=REQUEST | {"label": "refuse"}, headers={"Prefer": "wait=60"}
    )
    job = answer.json()
    assert (answer.status_code, job["status"], job["error"]["code"]) == (200, "failed", "made_up")
    detail = "This cannot be done."
    message = {"problem": [{"text": detail}], "remedy": []}
    assert job["error"]["errors"] == [{"pointer": "/fixed/0", "detail": detail, "message": message}]
    assert "result" not in job
    assert job["id"] not in [record["job_id"] for record in api.logs("attempt lost")]


def test_exceptions_are_logged_with_their_ids_but_not_their_messages(api):
    job = api.ended(api.submit(REQUEST | {"label": "raise confidential"}))
    assert "ValueError" in job["error"]["detail"]
    assert until(lambda: api.logs("shard raised"), "the log")[-1]["job_id"] == job["id"]

    answer = api.client.post("/v1/forecasts", json=REQUEST | {"label": "check:raise confidential"})
    assert (answer.status_code, answer.json()["code"]) == (500, "internal_error")
    [record] = api.logs("check raised")
    assert record["request_id"] == answer.headers["X-Request-ID"]
    assert record["exceptions"][0]["type"] == "builtins.ValueError"
    assert "confidential" not in api.log_file.read_text() + answer.text + str(job["error"])


@pytest.mark.parametrize("method, suffix", [("POST", "/cancel"), ("DELETE", "")])
def test_cancelling_or_deleting_ends_the_process_that_computes(api, hold, calm, method, suffix):
    job = api.submit(hold.request)
    pid = hold.reached()
    assert 0 < api.status(job)["progress"] < 1
    assert api.client.request(method, job["links"]["self"] + suffix).is_success
    until(lambda: not is_running(pid), "the work to stop")
    assert numbers(api.result(api.submit(REQUEST))) == calm


def test_a_checker_killed_mid_check_costs_the_request_nothing(api, hold):
    with ThreadPoolExecutor() as threads:
        job = threads.submit(api.submit, REQUEST | {"label": f"check:hold {hold.folder}"})
        os.kill(hold.reached(), signal.SIGKILL)
        hold.release()
        assert api.result(job.result())


def test_a_body_that_always_kills_its_checker_is_refused(api):
    answer = api.client.post("/v1/forecasts", json=REQUEST | {"label": "check:crash"})
    assert (answer.status_code, answer.json()["code"]) == (422, "check_failed")
    api.submit(REQUEST)


def test_a_small_request_does_not_wait_behind_large_ones(api, hold, calm):
    large = json.dumps(REQUEST | {"label": f"check:hold {hold.folder}"}) + " " * 2**21
    options = {"content": large, "headers": {"Content-Type": "application/json"}}
    with ThreadPoolExecutor() as threads:
        answers = [threads.submit(api.client.post, "/v1/forecasts", **options) for _ in range(3)]
        try:
            hold.reached()
            for _ in range(3):
                assert numbers(api.result(api.submit(REQUEST))) == calm
        finally:
            hold.release()
    assert [answer.result().status_code for answer in answers] == [202] * 3


def test_validations_end_when_their_clients_hang_up(api, hold):
    body = json.dumps(REQUEST | {"label": f"check:hold {hold.folder}"})
    clients = [http.client.HTTPConnection(api.url.removeprefix("http://")) for _ in range(6)]
    for client in clients:
        client.request("POST", "/v1/validations", body, {"Content-Type": "application/json"})
    checkers = [hold.reached(), hold.reached()]
    for client in reversed(clients):
        client.close()
    assert api.client.post("/v1/validations", json=REQUEST).status_code == 200
    until(lambda: not any(map(is_running, checkers)), "both checks to stop")


def test_work_that_never_ends_meets_its_limits(hold, calm):
    limits = {"max_run_seconds": 4, "max_check_seconds": 4}
    with Service(program=LAUNCHER, lease_seconds=3, **limits) as api:
        job = api.await_ready().submit(hold.request)
        pid = hold.reached()
        stuck = REQUEST | {"label": f"check:hold {hold.folder}"}
        refused = api.client.post("/v1/forecasts", json=stuck)
        assert refused.status_code == 422
        assert "RATECAST_MAX_CHECK_SECONDS" in refused.json()["detail"]
        assert not is_running(hold.reached())

        assert api.ended(job)["error"]["code"] == "time_limit_exceeded"
        until(lambda: not is_running(pid), "the work to stop")
        # The shard outlasted its lease, which was renewed.
        assert not api.logs("attempt lost")
        api.submit(REQUEST)
