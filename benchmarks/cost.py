"""What requests cost, beside what the service estimates. Linux only.

    python -m benchmarks.cost [requests] [sweep] [--seed 0] [--rounds 2]

`requests` sends small requests that are hard to check. `sweep` runs invented jobs of every kind,
shard by shard, in this process. Times are of the processor. A missed target gives exit status 1.
"""

import argparse
import os
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import orjson
import pandas as pd

from benchmarks.harness import Json, hardware, parse_trials, peak_gigabytes, verdict
from benchmarks.random_jobs import SETTINGS, Invented, Setting, base_forecasts, invent
from core.errors import InputError
from schemas.archives import Archive
from schemas.inputs import JobInput, dump_input
from schemas.kinds import KINDS, load_input
from schemas.limits import Limits
from service.intake.preparation import prepare
from tests import costly
from tests.servers import Service, descendants
from worker import stages

# Jobs that are estimated at more are drawn again, smaller, so that the sweep is short.
MOST_SECONDS = dict.fromkeys(KINDS, 4) | {"projection": 6, "reconciliation": 20}
DRAWS = 12
_MOST_ROWS = 60_000


def requests(_: argparse.Namespace) -> Iterator[bool]:
    sent: dict[str, tuple[Json, tuple[int, ...]]] = {
        "6,000 copies of a control total": ({"json": costly.repeated_control_total()}, (202, 422)),
        "1,000 shocks as years, on days": ({"json": costly.shocks_as_years()}, (202,)),
        "ten windows, 1,000 years ahead": ({"json": costly.windows_far_ahead()}, (202,)),
        "300 breaks in one series": ({"json": costly.many_breaks()}, (202,)),
    }
    for variables, plain in ((16, 0), (16, 40), (14, 0), (12, 40), (12, 0)):
        form = {"files": {"file": costly.keyed_pc_axis(variables, plain)}}
        sent[f"PC-Axis, {variables} keyed variables and {plain} more"] = form, (200, 422)
    # Without workers, so that all the time and the memory are those of the answer.
    with Service(workers=0) as service:
        service.submit(costly.one_series("year", 1990, 20))
        for name, (body, statuses) in sent.items():
            before, started = _processor_seconds(service), time.perf_counter()
            route = "/v1/forecasts" if "json" in body else "/v1/validations"
            status = service.client.post(route, **body).status_code
            clock, used = time.perf_counter() - started, _processor_seconds(service) - before
            megabytes = 1000 * peak_gigabytes(service)
            yield verdict(
                status in statuses and used <= 2 and megabytes <= 300,
                f"{name}: {status} after {used:.2f} s (2), {clock:.2f} s on the clock; "
                f"{megabytes:.0f} MB in the largest process so far (300)",
            )


def _processor_seconds(service: Service) -> float:
    pids = [service.process.pid, *descendants(service.process.pid)]
    stats = (Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split() for pid in pids)
    return sum(int(ticks) for it in stats for ticks in it[11:15]) / os.sysconf("SC_CLK_TCK")


def sweep(arguments: argparse.Namespace) -> Iterator[bool]:
    assert SETTINGS.keys() == KINDS.keys()
    stages.warm()
    ratios, count = [], 0
    for seed in range(arguments.seed, arguments.seed + arguments.rounds):
        for kind, settings in SETTINGS.items():
            for setting in settings:
                if (job := drawn(kind, setting, seed)) is None:
                    continue
                taken, estimate = run(job)[1], sum(it.seconds for it in stages.plan(job))
                print(f"{sum(taken):6.2f} s for {estimate:5.2f}  {job.settings.label}", flush=True)
                count += 1
                if sum(taken) > 1:
                    ratios.append(sum(taken) / estimate)
    yield verdict(
        max(ratios) <= 3,
        f"{len(ratios)} of {count} jobs took over a second: {min(ratios):.2f} to "
        f"{max(ratios):.2f} times their estimates (3), and {np.median(ratios):.2f} in the median",
    )


def drawn(kind: str, setting: Setting, seed: int) -> JobInput | None:
    """The first that is not refused."""
    for draw in range(DRAWS):
        rng = np.random.default_rng([seed, draw, *f"{kind}{setting.__name__}".encode()])
        job, names = invent(kind, setting, rng, _MOST_ROWS / (1 + draw) ** 2)
        shape = f"{len(job.keys)} series of {job.timeline.length} {job.timeline.frequency}s"
        label = f"{kind} with {' and '.join(names)}, {shape}"
        try:
            return load_input(dump_input(_prepared(job, label)))
        except InputError as error:
            reason = str(error)
    print(f"refused {label}: {reason[:100]}")
    return None


def _prepared(job: Invented, label: str) -> JobInput:
    def of(kind: str, request: Json, **uploads: bytes) -> JobInput:
        body = orjson.dumps(request | {"label": label}, option=orjson.OPT_SERIALIZE_NUMPY)
        return prepare(kind, body, uploads, Limits(max_work_seconds=MOST_SECONDS[kind]))

    def archive(table: pd.DataFrame, **fields: object) -> bytes:
        request = job.request | {"intervals": {"paths": 10, "calibrate": False}} | fields
        forecast = of("forecast", request, file=table.to_csv(index=False).encode())
        return Archive("0", dump_input(forecast), run(forecast)[0]).dump()

    if job.kind == "reconciliation":
        return of(job.kind, base_forecasts(job))
    if job.kind != "revision":
        return of(job.kind, job.request, file=job.table.to_csv(index=False).encode())
    # A period less, every count revised, and another setting.
    earlier = job.table[job.table["period"] != job.timeline.labels[-1]].eval("events = events + 1")
    then = archive(earlier, methods=["bottom_up"], breaks=[], horizon=job.request["horizon"])
    return of(job.kind, {}, earlier_file=then, later_file=archive(job.table))


def run(job: JobInput) -> tuple[bytes, list[float]]:
    """Its stored result, and the seconds of each stage."""
    blobs: dict[str, bytes] = {}
    seconds, started = [], time.process_time()
    for number, stage in enumerate(stages.plan(job)):
        for index in range(stage.shards):
            stored = stages.run_shard(job, number, index, blobs.__getitem__)
            blobs |= {name: it or b"" for name, it in stored.items()}
        seconds.append(time.process_time() - started - sum(seconds))
    return blobs[stages.RESULT], seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--rounds", type=int, default=2, help="each has a seed of its own")
    trials, arguments = parse_trials(parser, requests, sweep)
    print(hardware())
    verdicts = [met for trial in trials for met in trial(arguments)]
    sys.exit(not all(verdicts))


if __name__ == "__main__":
    main()
