"""Large jobs, and small requests that ask for much, through HTTP with two workers (Linux).

    python -m benchmarks.scale [counties] [crossed] [limits]

Times are in units of the default job on aus_deaths_age.csv, in the same run. Every process has a
cap on its memory and its time. A missed target gives exit status 1.
"""

import argparse
import os
import resource
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import large
from benchmarks.harness import (
    Json,
    form_of,
    hardware,
    median_seconds,
    parse_trials,
    peak_gigabytes,
    verdict,
)
from service.example import example_request
from tests.panels import rows
from tests.servers import Service

_CAP_BYTES, _CAP_SECONDS = 8 * 2**30, 3600
_MINE, _OTHERS = "a" * 32, "b" * 32


def _service() -> Service:
    service = Service(workers=2, api_keys=f"mine:{_MINE},others:{_OTHERS}")
    service.client.headers["Authorization"] = f"Bearer {_MINE}"
    return service


def _post(service: Service, route: str, request: Json, file: bytes) -> Json:
    answer: Json = service.client.post(route, timeout=600, **form_of(request, file)).json()
    return answer


def _ended(service: Service, job: Json) -> Json:
    while not (ended := service.status(job))["finished_at"]:
        time.sleep(0.5)
    if ended["status"] != "succeeded":
        sys.exit(f"the job failed: {ended['error']}")
    return dict(ended)


def _estimate(estimated: float, seconds: float) -> bool:
    """Two workers share the processor time that is estimated."""
    what = f"estimated {estimated:.0f} s of processor time, for {seconds:.0f} s on two workers"
    return verdict(1 / 3 <= estimated / (2 * seconds) <= 3, what)


def _whole_job(name: str, request: Json, file: bytes, unit: float, most: float) -> Iterator[bool]:
    with _service() as service:
        service.await_ready().await_workers()
        started = time.perf_counter()
        job = _post(service, "/v1/forecasts", request, file)
        accepted = time.perf_counter()
        links = _ended(service, job)["links"]
        worked = time.perf_counter() - accepted
        table = service.client.get(links["result"], params={"format": "parquet"}, timeout=600)
        table.raise_for_status()
        seconds, peak = time.perf_counter() - started, peak_gigabytes(service)
        yield verdict(
            seconds <= most * unit and peak <= 4,
            f"{name}: {seconds:.0f} s, {seconds / unit:.1f} units ({most}); {peak:.2f} GB in the "
            f"largest process (4); {len(table.content) / 1e6:.0f} MB of Parquet",
        )
        estimated = _post(service, "/v1/validations", request, file)["estimated_seconds"]
        yield _estimate(estimated, worked)


def counties(unit: float) -> Iterator[bool]:
    return _whole_job("176,757 nodes", *large.counties(), unit, 100)


def crossed(unit: float) -> Iterator[bool]:
    return _whole_job("five crossed columns", *large.crossed(), unit, 6)


def _awkward() -> Iterator[tuple[str, Json, list[Json]]]:
    rng = np.random.default_rng(0)
    for count in (13, 10):
        columns = [f"c{at}" for at in range(count)]
        keys = [dict.fromkeys(columns, label) for label in "ab"]
        request = {"hierarchy": {"dimensions": [[it] for it in columns]}, "horizon": 10}
        yield f"{count} crossed columns", request, rows(keys, rng.poisson(99, (2, 10)), 1e4)
    by_area = {"hierarchy": {"dimensions": [["area"]]}}
    far = by_area | {"horizon": 1000, "intervals": {"paths": 50_000}}
    people = 1e5 * np.exp(rng.normal(0, 0.01, (1, 30)).cumsum(1))
    yield (
        "horizon 1,000 with 50,000 paths",
        far,
        rows([{"area": "a"}], rng.poisson(people / 100), people),
    )
    days = pd.date_range("2010-01-01", periods=3650).strftime("%Y-%m-%d").tolist()
    daily = rows([{"area": str(at)} for at in range(100)], rng.poisson(50, (100, 3650)), None, days)
    study = by_area | {"measure": "count", "horizon": 14, "first_origin": days[364]}
    yield "3,285 origins", study, daily


def limits(_: float) -> Iterator[bool]:
    """Each is refused, or runs for up to two minutes, while another key's small job goes by."""
    for name, request, series in _awkward():
        route = "/v1/backtests" if "first_origin" in request else "/v1/forecasts"
        file = pd.DataFrame(series).to_csv(index=False).encode()
        with _service() as service:
            service.await_ready().await_workers()
            started = time.perf_counter()
            job = _post(service, route, request, file)
            accepted = time.perf_counter()
            if "links" not in job:
                yield verdict(
                    accepted - started <= 10, f"{name}: refused in {accepted - started:.1f} s"
                )
                continue
            waits, stored = [], 0
            while (
                not (now := service.status(job))["finished_at"]
                and time.perf_counter() < accepted + 120
            ):
                waits.append(_small_job(service))
                stored = max(
                    stored, sum(it.stat().st_size for it in Path(service.folder).rglob("*"))
                )
                time.sleep(3)
            seconds, peak = time.perf_counter() - accepted, peak_gigabytes(service)
            yield verdict(
                max(waits) <= 10 and peak <= 1 and not now["error"],
                f"{name}: {now['progress']:.0%} in {seconds:.0f} s, {peak:.2f} GB, "
                f"{stored / 1e6:.0f} MB on disk; another key waited at most {max(waits):.1f} s",
            )
            estimated = _post(service, "/v1/validations", request, file)["estimated_seconds"]
            yield _estimate(estimated, seconds / now["progress"])


def _small_job(service: Service) -> float:
    headers = {"Authorization": f"Bearer {_OTHERS}", "Prefer": "wait=60"}
    started = time.perf_counter()
    service.client.post(
        "/v1/forecasts", json=example_request("forecast"), headers=headers
    ).raise_for_status()
    return time.perf_counter() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    trials, _ = parse_trials(parser, counties, crossed, limits)
    resource.setrlimit(resource.RLIMIT_AS, (_CAP_BYTES, _CAP_BYTES))
    resource.setrlimit(resource.RLIMIT_CPU, (_CAP_SECONDS, _CAP_SECONDS))
    print(f"{hardware()}, {os.cpu_count()} cores, load average {os.getloadavg()[0]:.1f}")
    with _service() as service:
        service.await_ready().await_workers()
        unit = median_seconds(service, "aus_deaths_age", 3, horizon=10)
    print(f"the unit: {unit:.1f} s", flush=True)
    met = [each for trial in trials for each in trial(unit)]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
