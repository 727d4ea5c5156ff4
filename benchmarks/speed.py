"""Whole jobs beside release 1.1.0, from the upload to the download, with two workers (Linux).

    python -m benchmarks.speed [counties] [tenth] [ages] [paper] [scores]

The targets are for processor time, of all the service's processes. Clock times are shown too, but
they say little on a busy machine. A missed target gives exit status 1.
"""

import argparse
import os
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

from benchmarks import large
from benchmarks.harness import (
    HERE,
    Json,
    by_level,
    form_of,
    hardware,
    parse_trials,
    peak_gigabytes,
    run_job,
    shared_file,
    verdict,
)
from benchmarks.released import LAST_RELEASE, current, released, released_tree
from benchmarks.studies import relative
from benchmarks.unchanged import served_from
from tests.panels import REAL
from tests.servers import Service, descendants

UNTUNED = "1c6460a"


class Taken(NamedTuple):
    processor: float
    clock: float
    gigabytes: float
    """Of the largest process."""


def _processor_seconds(service: Service) -> float:
    """With that of the children that have ended."""
    ticks = 0
    for pid in (service.process.pid, *descendants(service.process.pid)):
        with suppress(FileNotFoundError):
            fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
            ticks += sum(map(int, fields[11:15]))
    return ticks / os.sysconf("SC_CLK_TCK")


def _as_json(service: Service, request: Json, file: bytes) -> float:
    return run_job(service, request, file)[1]


def _as_parquet(service: Service, request: Json, file: bytes) -> float:
    started = time.perf_counter()
    answer = service.client.post("/v1/forecasts", timeout=600, **form_of(request, file))
    job = answer.raise_for_status().json()
    while not (job := service.status(job))["finished_at"]:
        time.sleep(2)
    if job["error"]:
        sys.exit(f"the job failed: {job['error']}")
    link = job["links"]["result"]
    service.client.get(link, params={"format": "parquet"}, timeout=600).raise_for_status()
    return time.perf_counter() - started


def _timed(fetch: Callable[..., float], service: Service, request: Json, file: bytes) -> Taken:
    before, peak = _processor_seconds(service), 0.0
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(fetch, service, request, file)
        # The process that reads a large file ends with it, so its peak is taken on the way.
        while not wait([running], 2).done:
            with suppress(OSError):
                peak = max(peak, peak_gigabytes(service))
    clock, processor = running.result(), _processor_seconds(service) - before
    return Taken(processor, clock, max(peak, peak_gigabytes(service)))


def _serving(root: Path) -> AbstractContextManager[Service]:
    service: AbstractContextManager[Service] = served_from(root, workers=2)
    return service


def _compared(name: str, now: Taken, then: Taken, most: float) -> bool:
    return verdict(
        now.processor <= most * then.processor,
        f"{name}: {now.processor / then.processor:.2f} of 1.1.0's processor time ({most}), "
        f"{now.processor:.2f} s for {then.processor:.2f}; "
        f"{now.clock / then.clock:.2f} on the clock, {now.clock:.2f} s for {then.clock:.2f}; "
        f"{now.gigabytes:.2f} GB for {then.gigabytes:.2f}",
    )


def once(root: Path, request: Json, file: bytes) -> Taken:
    with _serving(root) as service:
        service.await_ready().await_workers()
        taken = _timed(_as_parquet, service, request, file)
    print(taken, flush=True)
    return taken


def counties(release: Path) -> bool:
    """Once each, and one after the other, since each takes minutes and gigabytes."""
    job = large.counties()
    now, then = (once(root, *job) for root in (HERE.parent, release))
    is_quick = _compared("176,757 nodes", now, then, 0.5)
    return verdict(now.gigabytes <= 2.7, f"{now.gigabytes:.2f} GB (2.7)") and is_quick


def tenth(release: Path) -> bool:
    job = large.counties(310)
    now, then = (once(root, *job) for root in (HERE.parent, release))
    return _compared("a tenth of the counties", now, then, 0.5)


def _in_turns(release: Path, panel: str, fields: Json, runs: int) -> tuple[Taken, Taken]:
    """The medians of this checkout and of the release, after a run that warms each."""
    job = REAL[panel] | fields, shared_file(f"data/{panel}.csv").read_bytes()
    with _serving(HERE.parent) as ours, _serving(release) as theirs:
        for service in (ours, theirs):
            service.await_ready().await_workers()
        turns = [[_timed(_as_json, it, *job) for it in (ours, theirs)] for _ in range(runs + 1)]
    now, then = np.median(turns[1:], axis=0).tolist()
    return Taken(*now), Taken(*then)


def ages(release: Path) -> bool:
    taken = _in_turns(release, "aus_deaths_age", {"horizon": 10}, 3)
    return _compared("2,673 nodes", *taken, 0.7)


def paper(release: Path) -> bool:
    taken = _in_turns(release, "australia_infant", {"preset": "paper", "horizon": 20}, 7)
    return _compared("the paper's job", *taken, 1.0)


def scores(_: Path) -> bool:
    """Backtests of large panels, beside the code that had not been tuned for speed."""
    request, file = large.counties(62)
    with current() as now, released(UNTUNED) as then, TemporaryDirectory() as folder:
        Path(folder, "counties.csv").write_bytes(file)
        studies = {
            shared_file("data/aus_deaths_age.csv"): REAL["aus_deaths_age"] | {"first_origin": 2005},
            Path(folder, "counties.csv"): request | {"first_origin": 2014},
        }
        met = []
        for path, own in studies.items():
            asked = own | {"horizon": 10, "step": 3, "intervals": {"paths": 200}}
            ours, theirs = (it.run("backtest", asked, path) for it in (now, then))
            for name, result in (("now", ours), ("untuned", theirs)):
                print(f"{name:8} covers", np.round(by_level(result, "mint_shrink", "covered"), 2))
            crps = relative(ours, theirs, "crps")
            met.append(verdict(crps <= 1.01, f"{path.stem}: {crps:.3f} of the untuned CRPS (1.01)"))
    return all(met)


def main() -> None:
    trials, _ = parse_trials(
        argparse.ArgumentParser(description=__doc__), counties, tenth, ages, paper, scores
    )
    print(f"{hardware()}, {os.cpu_count()} cores, load average {os.getloadavg()[0]:.1f}")
    with released_tree(LAST_RELEASE) as release:
        met = [trial(release) for trial in trials]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
