"""Waiting for a job, with a progress bar for whoever is watching."""

import shutil
import sys
import time
from typing import Protocol, Self

from ratecast._connection import Connection
from ratecast._errors import Json, RatecastError

# Kernels that were compiled before are loaded sooner than this.
_SLOW_START_SECONDS = 8
_COMPILING = "On a first start, the kernels are compiled. That takes a minute or two, once."
_NO_WORKER = "The service has no worker ready. A new one compiles its kernels for a minute or two."
_WIDTH = 30


class Bar(Protocol):
    def show(self, job: Json) -> None: ...

    def say(self, text: str) -> None: ...


class TextBar:
    """One line that rewrites itself in a terminal or a notebook, and nothing anywhere else."""

    def __init__(self) -> None:
        # A notebook paints standard error red.
        in_notebook = type(sys.stdout).__module__.startswith("ipykernel")
        in_terminal = sys.stderr is not None and sys.stderr.isatty()
        self._stream = sys.stdout if in_notebook else sys.stderr if in_terminal else None
        self._started = time.monotonic()
        self._line = ""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._erase()

    def show(self, job: Json) -> None:
        done = "#" * int(job["progress"] * _WIDTH)
        minutes, seconds = divmod(int(time.monotonic() - self._started), 60)
        line = f"{job['status'].title():<9} [{done:<{_WIDTH}}] {job['progress']:4.0%}"
        line = f"{line} {minutes}:{seconds:02}"[: shutil.get_terminal_size().columns - 1]
        if line != self._line:
            self._line = line
            self._write(f"\r{line}")

    def say(self, text: str) -> None:
        self._erase()
        self._write(f"{text}\n")

    def _erase(self) -> None:
        self._write(f"\r{' ' * len(self._line)}\r")
        self._line = ""

    def _write(self, text: str) -> None:
        if self._stream:
            print(text, end="", file=self._stream, flush=True)


def follow(connection: Connection, job: Json, bar: Bar, timeout: float | None = None) -> Json:
    """Poll until the job has ended, or the time is up, and return its last state."""
    started = time.monotonic()
    slow_start: str | None = _COMPILING if connection.local else _NO_WORKER
    # A service of our own has no other callers to spare.
    pause = 0.03 if connection.local else 0.1
    while not job["finished_at"]:
        waited = time.monotonic() - started
        time.sleep(min(pause + waited / 50, 1))
        job = connection.json("GET", job["links"]["self"])
        bar.show(job)
        if timeout is not None and time.monotonic() - started > timeout:
            break
        late = job["status"] == "queued" and waited > _SLOW_START_SECONDS
        if late and slow_start and not _has_workers(connection):
            bar.say(slow_start)
            slow_start = None
    return job


def _has_workers(connection: Connection) -> bool:
    try:
        connection.json("GET", "/readyz", patient=False)
    except RatecastError as error:
        return error.code != "no_workers"
    return True
