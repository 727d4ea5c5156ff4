"""A warm `ratecast forecast` on the example, beside release 1.1.0's. Linux only.

    python -m benchmarks.startup

A missed target gives exit status 1.
"""

import argparse
import contextlib
import ctypes
import os
import resource
import statistics
import subprocess
import sys
import time
from pathlib import Path

from benchmarks.harness import HERE, hardware, verdict
from benchmarks.released import LAST_RELEASE, released_tree
from tests.servers import RATECAST, environment

_PR_SET_CHILD_SUBREAPER = 36


def timed(root: Path) -> tuple[float, float]:
    """Seconds on the clock until the command ends, and of the processor for all that it started."""
    variables = environment() | {"PYTHONPATH": f"{root}:{root / 'client'}"}
    command = [*RATECAST, "forecast", str(root / "service/example/synthetic_deaths.csv")]
    before, started = _processor_seconds(), time.perf_counter()
    quiet = subprocess.DEVNULL
    subprocess.run(command, env=variables, stdout=quiet, stderr=quiet, check=True)
    clock = time.perf_counter() - started
    with contextlib.suppress(ChildProcessError):
        while True:
            os.wait()
    return clock, _processor_seconds() - before


def _processor_seconds() -> float:
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    rounds = parser.parse_args().rounds
    # So that processes which outlive the command become ours, and are counted.
    ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1)
    with released_tree(LAST_RELEASE) as released:
        roots = {"1.1.0": released, "now": HERE.parent}
        # In turns, so that both meet the same load. The first round warms the caches.
        runs = [{name: timed(root) for name, root in roots.items()} for _ in range(rounds + 1)][1:]
    print(hardware())
    ratios = []
    for index, measure in enumerate(("clock", "processor")):
        then, now = (statistics.median(run[name][index] for run in runs) for name in roots)
        ratios.append(now / then)
        print(f"{measure:9} {now:.2f} s against {then:.2f} s: {now / then:.2f}")
    sys.exit(not verdict(max(ratios) <= 1, "no slower than 1.1.0"))


if __name__ == "__main__":
    main()
