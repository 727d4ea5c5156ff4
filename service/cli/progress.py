"""Waiting for a job, with a progress bar."""

import time
from contextlib import suppress

from rich import progress

from core.errors import RatecastError
from service.cli.client import Client, Json, refusal
from service.cli.terminal import console

# Kernels that were compiled before are loaded sooner than this.
_SLOW_START_SECONDS = 8
_COMPILING = "On a first start, the kernels are compiled. That takes a minute or two, once."
_NO_WORKER = "The service has no worker ready. A new one compiles its kernels for a minute or two."


def await_success(client: Client, job: Json, *, local: bool) -> None:
    try:
        job = _follow(client, job, _COMPILING if local else _NO_WORKER)
    except KeyboardInterrupt:
        with suppress(RatecastError):
            client.cancel(job)
        raise
    if job["status"] != "succeeded":
        cancelled = RatecastError("job_cancelled", "The job was cancelled on the server.")
        raise refusal(job["error"]) if job["error"] else cancelled


def _follow(client: Client, job: Json, slow_start: str | None) -> Json:
    bar = progress.Progress(
        progress.TextColumn("{task.description:<9}"),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        console=console(stderr=True),
    )
    started = time.monotonic()
    with bar:
        task = bar.add_task("Queued", total=None)
        while not job["finished_at"]:
            waited = time.monotonic() - started
            time.sleep(min(0.1 + waited / 50, 1))
            job = client.status(job)
            if job["status"] != "queued":
                bar.update(task, description=job["status"].title(), total=1)
                bar.update(task, completed=job["progress"])
            elif slow_start and waited > _SLOW_START_SECONDS and not client.has_workers():
                bar.console.print(slow_start, soft_wrap=True)
                slow_start = None
    return job
