"""An API and two Celery workers on real Redis and PostgreSQL, with one thing broken at a time."""

import os
import signal
from contextlib import closing
from dataclasses import dataclass

import psycopg
import pytest

from service.example import EXAMPLE_FILE
from tests.faults.conftest import LAUNCHER, REQUEST, numbers
from tests.servers import Service, Worker, descendants, is_running, until
from worker.settings import Settings
from worker.store import transitions
from worker.store.backends import DatabaseUnavailableError
from worker.store.database import Database

LEASE_SECONDS = 3


@dataclass
class Cluster:
    api: Service
    workers: list[Worker]

    def host_of(self, pid):
        [host] = [w for w in self.workers if w.running and pid in descendants(w.process.pid)]
        return host

    def await_unready(self, code):
        until(lambda: self.api.client.get("/readyz").json().get("code") == code, code)


@pytest.fixture(scope="module")
def shared_cluster(postgres, redis, calm):
    options = {
        "program": LAUNCHER,
        "database_url": postgres.new_database(),
        "broker_url": redis.url,
        "lease_seconds": LEASE_SECONDS,
    }
    with Worker(**options) as first, Worker(**options) as second, Service(**options) as api:
        yield Cluster(api, [first, second])


@pytest.fixture
def cluster(shared_cluster):
    """The cluster, with whatever an earlier test killed started again."""
    for process in (*shared_cluster.workers, shared_cluster.api):
        if not process.running:
            process.start()
    for worker in shared_cluster.workers:
        worker.await_workers()
    shared_cluster.api.await_ready()
    return shared_cluster


def assert_calm(api, calm, *jobs):
    for job in jobs:
        assert numbers(api.result(job)) == calm


def test_the_papers_job_has_the_same_numbers_embedded_and_on_two_workers(cluster, service):
    files = {"file": EXAMPLE_FILE.read_bytes()}
    request = """{"hierarchy": {"dimensions": [["sex"], ["state"]]}, "preset": "paper",
        "columns": {"period": "year", "events": "deaths", "exposure": "population"},
        "horizon": 20}"""
    embedded, distributed = (
        api.result(api.client.post("/v1/forecasts", data={"request": request}, files=files).json())
        for api in (service, cluster.api)
    )
    assert distributed == embedded
    forecasts = embedded["forecasts"]
    assert len({str(forecast["key"]) for forecast in forecasts}) == 21
    assert len(forecasts) == 21 * 4
    for forecast in forecasts:
        [interval] = forecast["intervals"]
        assert interval["coverage"] == 80
        assert len(forecast["point"]) == len(interval["lower"]) == len(interval["upper"]) == 20


def test_a_worker_killed_mid_shard(cluster, hold, calm):
    job = cluster.api.submit(hold.request)
    host = cluster.host_of(hold.reached())
    family = descendants(host.process.pid)
    host.kill()
    until(lambda: not any(map(is_running, family)), "its children to end with it")
    hold.release()
    assert_calm(cluster.api, calm, job)
    assert job["id"] in [record["job_id"] for record in cluster.api.logs("attempt lost")]


def test_a_worker_frozen_past_its_lease_and_then_woken(cluster, hold, calm):
    job = cluster.api.submit(hold.request)
    sleeper = hold.reached()
    with cluster.host_of(sleeper).frozen():
        hold.reached()
        (hold.folder / f"spoil-{sleeper}").touch()
    until(
        lambda: (hold.folder / f"spoilt-{sleeper}").exists() or not is_running(sleeper),
        "the woken worker to offer its spoilt values, or give up",
    )
    # The other worker is still held, so this job shows that the woken one is back at work.
    assert_calm(cluster.api, calm, cluster.api.submit(REQUEST))
    hold.release()
    assert_calm(cluster.api, calm, job)


def test_a_client_frozen_with_a_job_locked_holds_up_no_one_for_good(cluster, hold, calm):
    job = cluster.api.submit(hold.request)
    hold.reached()
    settings = Settings(database_url=cluster.api.settings["database_url"], lease_seconds=1)
    with (
        closing(Database(settings)) as database,
        pytest.raises(DatabaseUnavailableError),
        database.write() as connection,
    ):
        assert transitions.lock(connection, job["id"])
        hold.release()
        assert_calm(cluster.api, calm, job)


def test_redis_flushed_with_the_only_wakeups_in_it(cluster, redis, calm):
    first, second = cluster.workers
    with first.frozen(), second.frozen():
        # A frozen worker's open request to Redis can still take one wake-up each.
        jobs = [cluster.api.submit(REQUEST) for _ in range(4)]
        until(redis.queues, "wake-ups to wait in Redis")
        redis.flush()
    assert_calm(cluster.api, calm, *jobs)


def test_redis_killed_mid_job_and_down_at_submission(cluster, redis, hold, calm):
    running = cluster.api.submit(hold.request)
    hold.reached()
    with redis.stopped(signal.SIGKILL):
        cluster.await_unready("broker_unavailable")
        waiting = cluster.api.submit(REQUEST)
        hold.release()
        assert cluster.api.status(waiting)["status"] == "queued"
    assert_calm(cluster.api, calm, running, waiting)


def test_redis_frozen_at_submission(cluster, redis, calm):
    with redis.frozen():
        job = cluster.api.submit(REQUEST)
        cluster.await_unready("broker_unavailable")
    assert_calm(cluster.api, calm, job)


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGQUIT], ids=["shut down", "crashed"])
def test_postgres_restarted(cluster, postgres, hold, calm, how):
    api = cluster.api
    running = api.submit(hold.request)
    hold.reached()
    last = api.submit(REQUEST)
    with postgres.stopped(how):
        hold.release()
        for refused in (
            api.client.post("/v1/forecasts", json=REQUEST),
            api.client.get(last["links"]["self"]),
            api.client.get("/readyz"),
        ):
            assert (refused.status_code, refused.json()["code"]) == (503, "database_unavailable")
            assert int(refused.headers["Retry-After"]) > 0
        assert api.client.get("/healthz").status_code == 200
        assert "ratecast_database_up 0.0" in api.client.get("/metrics").text
    assert_calm(api, calm, running, last)


def test_postgres_frozen(cluster, postgres, hold, calm, monkeypatch):
    monkeypatch.setattr("worker.store.backends.postgres._SILENCE_SECONDS", 1)
    job = cluster.api.submit(hold.request)
    hold.reached()
    with closing(Database(Settings(database_url=cluster.api.settings["database_url"]))) as database:
        with (
            pytest.raises(DatabaseUnavailableError) as raised,
            database.read() as connection,
            postgres.frozen(),
        ):
            hold.release()
            connection.exec_driver_sql("SELECT 1")
        assert raised.value.reason == "no answer in 1 s"
        with database.read() as connection:
            assert connection.exec_driver_sql("SELECT 1").scalar() == 1
    assert_calm(cluster.api, calm, job)


def test_the_api_killed(cluster, hold, calm):
    running = cluster.api.submit(hold.request)
    hold.reached()
    last = cluster.api.submit(REQUEST)
    with cluster.api.stopped(signal.SIGKILL):
        hold.release()
    assert_calm(cluster.api, calm, running, last)


def test_a_shard_that_always_kills_its_process_fails_only_its_own_job(cluster, calm):
    poison = cluster.api.submit(REQUEST | {"label": "crash"})
    others = [cluster.api.submit(REQUEST) for _ in range(3)]
    error = cluster.api.ended(poison)["error"]
    assert error["code"] == "attempts_exhausted"
    assert "5 times" in error["detail"]
    assert "SIGKILL" in error["detail"]
    assert_calm(cluster.api, calm, *others, cluster.api.submit(REQUEST))


def test_cancelling_ends_the_process_that_computes(cluster, hold, calm):
    job = cluster.api.submit(hold.request)
    pid = hold.reached()
    cluster.api.client.post(f"{job['links']['self']}/cancel")
    until(lambda: not is_running(pid), "the work to stop")
    assert_calm(cluster.api, calm, cluster.api.submit(REQUEST))


def test_workers_drain_and_an_upgrade_plans_their_job_again(cluster, hold, calm):
    api = cluster.api
    job = api.submit(hold.request)
    host = cluster.host_of(hold.reached())
    for worker in cluster.workers:
        os.kill(worker.process.pid, signal.SIGTERM)
    [idle] = [worker for worker in cluster.workers if worker is not host]
    assert idle.process.wait(60) == 0
    assert host.running
    hold.release()
    assert host.process.wait(60) == 0
    cluster.await_unready("no_workers")
    assert api.status(job)["status"] == "running"
    assert job["id"] not in [record["job_id"] for record in host.logs("attempt lost")]

    with psycopg.connect(api.settings["database_url"]) as connection:
        connection.execute("UPDATE jobs SET version = 'earlier'")
        connection.execute("UPDATE blobs SET data = 'unreadable' WHERE name LIKE 'stage/%'")
    host.start()
    assert_calm(api, calm, job)
