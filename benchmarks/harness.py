"""What the benchmarks share: the data, the peers' processes, jobs over HTTP, and verdicts."""

import argparse
import json
import os
import platform
import re
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import orjson

from tests.panels import REAL
from tests.servers import Service, descendants
from tests.shared import SHARED

Json = dict[str, Any]
Trial = TypeVar("Trial", bound=Callable[..., Any])

HERE = Path(__file__).resolve().parent
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")


def shared_file(name: str) -> Path:
    if not (path := SHARED / name).exists():
        sys.exit(f"needs ../shared/{name}, which is not part of this repository")
    return path


def parse_trials(
    parser: argparse.ArgumentParser, *trials: Trial
) -> tuple[list[Trial], argparse.Namespace]:
    """The functions that the command line names, by default all; and its other arguments."""
    by_name = {trial.__name__: trial for trial in trials}
    parser.add_argument("trials", nargs="*", help=f"of {', '.join(by_name)}; by default all")
    arguments = parser.parse_args()
    if unknown := set(arguments.trials) - set(by_name):
        parser.error(f"no trial is called {min(unknown)}")
    return [by_name[name] for name in arguments.trials or by_name], arguments


def add_peers_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--peers",
        default=sys.executable,
        metavar="PYTHON",
        help="a Python that has benchmarks/requirements.txt installed (default: this one)",
    )


def ask_peer(command: list[str], question: Any) -> Json | str:
    """The JSON that a peer's driver answers, or why it did not run."""
    text = orjson.dumps(question, option=orjson.OPT_SERIALIZE_NUMPY).decode()
    try:
        run = subprocess.run(
            command, input=text, text=True, capture_output=True, env=os.environ | ONE_THREAD
        )
    except OSError as error:
        return f"{command[0]}: {error.strerror}"
    if run.returncode:
        return " ".join(run.stderr.strip().splitlines()[-1:]) or f"exit code {run.returncode}"
    answer: Json = json.loads(run.stdout)
    return answer


def form_of(request: Json, file: bytes) -> Json:
    return {"data": {"request": json.dumps(request)}, "files": {"file": ("panel.csv", file)}}


def run_job(service: Service, request: Json, file: bytes) -> tuple[Json, float]:
    """A job's result, and the seconds from the request's first byte to the result's last."""
    route = "/v1/backtests" if "first_origin" in request else "/v1/forecasts"
    form = form_of(request, file)
    started = time.perf_counter()
    response = service.client.post(route, headers={"Prefer": "wait=60"}, **form)
    response.raise_for_status()
    if response.status_code == 202:
        response = service.client.get(service.ended(response.json())["links"]["result"])
        response.raise_for_status()
    seconds = time.perf_counter() - started
    answer = orjson.loads(response.content)
    if answer.get("error"):
        sys.exit(f"the job failed: {answer['error']}")
    return answer.get("result", answer), seconds


def run_panel(service: Service, panel: str, **fields: Any) -> tuple[Json, float]:
    return run_job(service, REAL[panel] | fields, shared_file(f"data/{panel}.csv").read_bytes())


def median_seconds(service: Service, panel: str, runs: int = 5, **fields: object) -> float:
    return statistics.median(run_panel(service, panel, **fields)[1] for _ in range(runs))


def peak_gigabytes(service: Service) -> float:
    """Of the largest process so far."""
    pids = [service.process.pid, *descendants(service.process.pid)]
    statuses = (Path(f"/proc/{pid}/status").read_text() for pid in pids)
    kibibytes = (int(size) for each in statuses for size in re.findall(r"VmHWM:\s+(\d+)", each))
    return max(kibibytes) * 1024e-9


def by_level(result: Json, method: str, metric: str, interval: int = 0) -> list[float]:
    """A backtest's summary of one metric."""
    rows = (row for row in result["summary"] if row["method"] == method)
    return [row[metric] if metric in row else row["intervals"][interval][metric] for row in rows]


def verdict(met: bool, what: str) -> bool:
    print(f"{'met' if met else 'MISSED':6} {what}", flush=True)
    return met


def hardware() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    fields = {name.strip(): value.strip() for name, _, value in (x.partition(":") for x in lines)}
    flags = fields.get("flags", fields.get("Features", "")).split()
    simd = next((flag for flag in ("avx512f", "avx2", "sse2", "asimd") if flag in flags), "?")
    name = fields.get("model name", platform.processor())
    return f"{name} ({platform.machine()}, SIMD {simd}), Python {platform.python_version()}"
