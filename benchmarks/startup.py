"""The start of the commands, warm, beside release 1.1.0's. Linux only.

    python -m benchmarks.startup

A missed target gives exit status 1.
"""

import argparse
import contextlib
import ctypes
import http.client
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import partial
from pathlib import Path

from benchmarks.harness import HERE, hardware, parse_trials, verdict
from benchmarks.released import LAST_RELEASE, released_tree
from tests.servers import RATECAST, START_SECONDS, environment, free_port

_PR_SET_CHILD_SUBREAPER = 36
_QUIET = subprocess.DEVNULL

Timing = Callable[[], tuple[float, float]]
"""Gives seconds on the clock, and of the processor."""
Trial = Callable[[Path], AbstractContextManager[Timing]]


@contextmanager
def forecast(root: Path) -> Iterator[Timing]:
    yield partial(_timed, root, *_forecast(root))


@contextmanager
def dry_run(root: Path) -> Iterator[Timing]:
    yield partial(_timed, root, *_forecast(root), "--dry-run")


@contextmanager
def usage(root: Path) -> Iterator[Timing]:
    yield partial(_timed, root, *RATECAST, "--help")


@contextmanager
def remote(root: Path) -> Iterator[Timing]:
    """A forecast on a server that runs already, whose processor time is not counted."""
    with _served(root) as port:
        command = *_forecast(root), "--server", f"http://127.0.0.1:{port}"
        yield partial(_timed, root, *command, alone=True)


@contextmanager
def serve(root: Path) -> Iterator[Timing]:
    """On the clock until it is ready for a job. The processor time includes its stop."""

    def timed() -> tuple[float, float]:
        before, started = _processor_seconds(), time.perf_counter()
        with _served(root):
            clock = time.perf_counter() - started
        _wait_for_orphans()
        return clock, _processor_seconds() - before

    yield timed


def _forecast(root: Path) -> list[str]:
    return [*RATECAST, "forecast", str(root / "service/example/synthetic_deaths.csv")]


def _variables(root: Path, **settings: object) -> dict[str, str]:
    return environment(**settings) | {"PYTHONPATH": f"{root}:{root / 'client'}"}


def _timed(root: Path, *command: str, alone: bool = False) -> tuple[float, float]:
    """Until the command ends. Unless it works `alone`, all that it started counts too."""
    before, started = _processor_seconds(), time.perf_counter()
    subprocess.run(command, env=_variables(root), stdout=_QUIET, stderr=_QUIET, check=True)
    clock = time.perf_counter() - started
    if not alone:
        _wait_for_orphans()
    return clock, _processor_seconds() - before


@contextmanager
def _served(root: Path) -> Iterator[int]:
    port, deadline = free_port(), time.monotonic() + START_SECONDS
    command = [*RATECAST, "serve", "--port", str(port)]
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(command, env=_variables(root, data_dir=folder), stderr=_QUIET) as server,
    ):
        try:
            while not _is_ready(port):
                if server.poll() is not None or time.monotonic() > deadline:
                    raise RuntimeError(f"`ratecast serve` of {root} did not become ready")
                time.sleep(0.02)
            yield port
        finally:
            server.terminate()


def _is_ready(port: int) -> bool:
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=START_SECONDS)
    with contextlib.suppress(OSError), contextlib.closing(connection):
        connection.request("GET", "/readyz")
        return connection.getresponse().status == 200
    return False


def _wait_for_orphans() -> None:
    with contextlib.suppress(ChildProcessError):
        while True:
            os.wait()


def _processor_seconds() -> float:
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime


def _compared(trial: Trial, released: Path, rounds: int) -> bool:
    with ExitStack() as stack:
        timings = [stack.enter_context(trial(root)) for root in (released, HERE.parent)]
        # In turns, so that both meet the same load. The first round warms the caches.
        runs = [[timing() for timing in timings] for _ in range(rounds + 1)][1:]
    _wait_for_orphans()
    ratios, figures = [], []
    for index, measure in enumerate(("clock", "processor")):
        then, now = (statistics.median(run[tree][index] for run in runs) for tree in (0, 1))
        ratios.append(now / then)
        figures.append(f"{measure} {now:.3f} s against {then:.3f} s: {now / then:.2f}")
    print(f"{trial.__name__:9}", "; ".join(figures), flush=True)
    return max(ratios) <= 1


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    trials, arguments = parse_trials(parser, forecast, dry_run, remote, serve, usage)
    # So that processes which outlive the command become ours, and are counted.
    ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1)
    print(hardware())
    with released_tree(LAST_RELEASE) as released:
        met = [_compared(trial, released, arguments.rounds) for trial in trials]
    sys.exit(not verdict(all(met), "no slower than 1.1.0"))


if __name__ == "__main__":
    main()
