"""The job system under load, on real Redis and PostgreSQL that this script starts on loopback.

    python -m benchmarks.load [kills] [polls] [overtaking] [scaling]

Each trial prints its figure beside its target. The exit status is 1 if any target is missed.
"""

import argparse
import contextlib
import os
import random
import signal
import sys
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
import orjson

from benchmarks.harness import Json, parse_trials, verdict
from tests.servers import Postgres, Redis, Service, Worker, until

JOBS, CLIENTS = 200, 20
UPLOAD_BYTES = 50 * 2**20
LEASE_SECONDS = 5


@dataclass
class Cluster:
    api: Service
    workers: list[Worker]


@contextlib.contextmanager
def cluster() -> Iterator[Cluster]:
    with Redis() as redis, Postgres() as postgres:
        settings = {
            "database_url": postgres.new_database(),
            "broker_url": redis.url,
            "lease_seconds": LEASE_SECONDS,
        }
        with Worker(**settings) as one, Worker(**settings) as two, Service(**settings) as api:
            yield Cluster(api, [one, two])


def request(regions: int, years: int = 50, **fields: Any) -> Json:
    """A forecast of a synthetic panel: falling rates that wander, by sex and region."""
    rng = np.random.default_rng(regions)
    shape = (2, regions, years)
    exposure = (
        rng.uniform(2e4, 2e5, (*shape[:2], 1)) * rng.normal(1.01, 0.01, shape).cumprod(2)
    ).round()
    events = rng.poisson(exposure * 0.03 * np.exp(rng.normal(-0.02, 0.03, shape).cumsum(2)))
    series = [
        {
            "sex": "FM"[cell[0]],
            "region": f"region {cell[1]}",
            "period": 1970 + cell[2],
            "events": int(events[cell]),
            "exposure": int(exposure[cell]),
        }
        for cell in np.ndindex(shape)
    ]
    return {
        "hierarchy": {"dimensions": [["sex"], ["region"]]},
        "horizon": 10,
        "series": series,
        **fields,
    }


def large_request(replicates: int) -> Json:
    return request(40, preset="paper", intervals={"replicates": replicates, "paths": 10})


def duration(job: Json) -> float:
    assert job["status"] == "succeeded", job
    start, end = (datetime.fromisoformat(job[name]) for name in ("created_at", "finished_at"))
    return (end - start).total_seconds()


def run(api: Service, body: Json) -> Json:
    """Submit a job and wait for its end, with few enough polls to leave the cores to it."""
    job = api.submit(body)
    while not (job := api.status(job))["finished_at"]:
        time.sleep(0.25)
    return job


@contextlib.contextmanager
def busy(api: Service) -> Iterator[Json]:
    """A large job that keeps every worker busy for the length of the block."""
    job = api.submit(large_request(5000))
    until(lambda: api.status(job)["progress"] > 0.002, "the large job to get going", 600)
    try:
        yield job
    finally:
        api.client.delete(job["links"]["self"])


def kills(system: Cluster, jobs: int = JOBS) -> tuple[str, bool]:
    api = system.api
    bodies = [request(4, preset="paper", intervals={"replicates": 20}, seed=n) for n in range(5)]
    calm = [api.result(run(api, body))["forecasts"] for body in bodies]
    done = threading.Event()

    def kill_at_random() -> int:
        rng, count = random.Random(1), 0
        while not done.wait(rng.uniform(0.3, 1.5)) and count < 1000:
            worker = rng.choice(system.workers)
            if pids := worker.worker_pids():
                count += 1
                if rng.random() < 0.25:
                    worker.kill()
                    worker.start()
                else:
                    with contextlib.suppress(ProcessLookupError):
                        os.kill(pids[0], signal.SIGKILL)
        return count

    def is_right(number: int) -> bool:
        job = run(api, bodies[number % len(bodies)])
        expected = calm[number % len(bodies)]
        return job["status"] == "succeeded" and api.result(job)["forecasts"] == expected

    with ThreadPoolExecutor(1) as killer, ThreadPoolExecutor(CLIENTS) as clients:
        killed = killer.submit(kill_at_random)
        try:
            right = sum(clients.map(is_right, range(jobs)))
        finally:
            done.set()
    lost = sum(len(process.logs("attempt lost")) for process in (api, *system.workers))
    return (
        f"{right} of {jobs} jobs from {CLIENTS} clients have a calm run's numbers, after "
        f"{killed.result()} kills that cost {lost} attempts (target: all)",
        right == jobs and lost > 0,
    )


def polls(system: Cluster) -> tuple[str, bool]:
    api = system.api
    per_region = len(orjson.dumps(request(100))) / 100
    body = orjson.dumps(request(int(UPLOAD_BYTES / per_region) + 1, intervals={"method": "none"}))

    def upload() -> None:
        for _ in range(3):
            pieces = (body[start : start + 2**20] for start in range(0, len(body), 2**20))
            headers = {"Content-Type": "application/json"}
            answer = api.client.post("/v1/forecasts", content=pieces, headers=headers)
            assert answer.status_code == 202, answer.text
            api.client.delete(answer.headers["Location"])

    seconds = []
    with busy(api) as job, ThreadPoolExecutor(1) as uploader:
        uploads = uploader.submit(upload)
        while not uploads.done():
            started = time.perf_counter()
            assert api.status(job)["status"] == "running"
            seconds.append(time.perf_counter() - started)
            time.sleep(0.01)
        uploads.result()
    median, p99, worst = np.percentile(seconds, [50, 99, 100]) * 1000
    return (
        f"{len(seconds)} polls beside busy workers and three uploads of {len(body) / 2**20:.0f} "
        f"MiB: median {median:.0f} ms, p99 {p99:.0f} ms, worst {worst:.0f} ms (target: p99 < 100)",
        p99 < 100,
    )


def overtaking(system: Cluster) -> tuple[str, bool]:
    api, small = system.api, request(8)
    run(api, small)
    alone = duration(run(api, small))
    with busy(api) as large:
        beside = duration(run(api, small))
        behind = api.status(large)
    return (
        f"a small job takes {alone:.2f} s alone, and {beside:.2f} s behind a large one that is "
        f"then {behind['progress']:.0%} done (target: it ends first)",
        behind["status"] == "running",
    )


def scaling(system: Cluster) -> tuple[str, bool]:
    api, body = system.api, large_request(500)
    run(api, large_request(20))
    job = run(api, body)
    two = duration(job)
    [computing] = [
        record["worker_seconds"]
        for worker in system.workers
        for record in worker.logs("job succeeded")
        if record["job_id"] == job["id"]
    ]
    with system.workers[1].stopped():
        one = duration(run(api, body))
    return (
        f"a large job takes {one:.1f} s on one worker and {two:.1f} s on two, which compute for "
        f"{computing / (2 * two):.0%} of that time: {one / two:.2f} times as fast (target: 1.7)",
        one / two >= 1.7,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=JOBS, help="how many `kills` submits")
    trials, arguments = parse_trials(parser, kills, polls, overtaking, scaling)
    print(f"{os.cpu_count()} cores, load average {os.getloadavg()[0]:.1f}", flush=True)
    all_met = True
    for trial in trials:
        with cluster() as system:
            for worker in system.workers:
                worker.await_workers()
            figure, met = kills(system, arguments.jobs) if trial is kills else trial(system)
        all_met &= verdict(met, f"{trial.__name__}: {figure}")
    sys.exit(not all_met)


if __name__ == "__main__":
    main()
