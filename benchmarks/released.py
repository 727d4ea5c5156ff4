"""Jobs run in one process, by this checkout or by a release, for comparisons side by side."""

import argparse
import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from benchmarks.harness import HERE, ONE_THREAD, Json, parse_trials

RELEASE, LAST_RELEASE = "c5a1af3", "c8599ab"  # 1.0.0 and 1.1.0

# Both checkouts have this helper, which takes a request through their intake and stages.
_DRIVER = """
import json, pathlib, sys, time
from tests.pipeline import run
from worker.stages import warm
warm()
for line in sys.stdin:
    kind, request, file = json.loads(line)
    began = time.process_time()
    try:
        result = run(kind, request, file and pathlib.Path(file))
    except Exception as error:
        result = {"error": repr(error)}
    print(json.dumps(result | {"seconds": time.process_time() - began}), flush=True)
"""


class Checkout:
    def __init__(self, process: "subprocess.Popen[str]") -> None:
        self._process = process

    def run(self, kind: str, request: Json, file: Path | None = None) -> Json:
        """The result, with the processor's `seconds` from the request's bytes to the result's."""
        assert self._process.stdin and self._process.stdout
        print(json.dumps([kind, request, file and str(file)]), file=self._process.stdin, flush=True)
        result: Json = json.loads(self._process.stdout.readline())
        if "error" in result:
            raise RuntimeError(result["error"])
        return result


def side_by_side(about: str, *trials: Callable[[Checkout, Checkout], bool]) -> None:
    """Run the trials that the command line names. A missed target gives exit status 1."""
    chosen, _ = parse_trials(argparse.ArgumentParser(description=about), *trials)
    with current() as now, released() as before:
        met = [trial(now, before) for trial in chosen]
    sys.exit(not all(met))


@contextmanager
def current() -> Iterator[Checkout]:
    with started(HERE.parent) as checkout:
        yield checkout


@contextmanager
def released(commit: str = RELEASE) -> Iterator[Checkout]:
    with released_tree(commit) as root, started(root) as checkout:
        yield checkout


@contextmanager
def released_tree(commit: str = RELEASE) -> Iterator[Path]:
    archive = subprocess.check_output(["git", "archive", commit], cwd=HERE.parent)
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(folder, filter="data")
        yield Path(folder)


@contextmanager
def started(root: Path) -> Iterator[Checkout]:
    with subprocess.Popen(
        [sys.executable, "-c", _DRIVER],
        cwd=root,
        env=os.environ | ONE_THREAD | {"PYTHONPATH": str(root)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as process:
        yield Checkout(process)
