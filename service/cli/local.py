"""A service of one's own for the length of a command, or of the Python that uses the client."""

import json
import os
import signal
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from core.errors import RatecastError
from service.cli.interpreter import collector_paused


@contextmanager
def local_service(*, for_jobs: bool = True) -> Iterator[str]:
    """Serve on a free loopback port, with a temporary data folder, and yield the URL.

    It takes requests at once; jobs stay `queued` until a worker has loaded its kernels. The limits
    and `RATECAST_WORKERS` apply, but never a deployment's database, broker or keys. Children import
    the main script again, so a script must call this under `if __name__ == "__main__"`.
    Unless it is `for_jobs`, it has no workers, and only validates.
    """
    with ExitStack() as stack:
        stack.enter_context(_exiting_on_signals())
        with collector_paused():
            url = _start(stack, for_jobs)
        yield url


def serve_parent() -> None:
    """For the Python client: answer with a line of JSON, and serve until input comes or ends."""
    # Children must not inherit the two pipes, nor write to them.
    with os.fdopen(os.dup(0), "rb") as parent, os.fdopen(os.dup(1), "wb", 0) as answer:
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)
        try:
            with local_service() as url, suppress(BrokenPipeError):
                answer.write(json.dumps({"url": url}).encode() + b"\n")
                parent.readline()
        except RatecastError as error:
            answer.write(json.dumps({"code": error.code, "detail": error.detail}).encode() + b"\n")


def _start(stack: ExitStack, for_jobs: bool) -> str:
    from service.cli.startup import prepare_service, read_settings

    deployed = read_settings(log_level="error")
    prepare_service(*(["worker.processes.preloaded_usual"] if for_jobs else []))

    from service.http.listening import listen, url_of
    from service.http.runtime import open_runtime
    from service.http.server import Server
    from service.http.transfers.temporary import temporary_folder_full, writing_temporary_files
    from worker.store.backends import DiskFullError

    with writing_temporary_files():
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="ratecast-"))
    own: dict[str, object] = {
        "data_dir": Path(folder),
        "database_url": None,
        "broker_url": None,
        "api_keys": {},
        "workers": (deployed.workers or 1) if for_jobs else 0,
        "drain_seconds": 0,
    }
    settings = deployed.model_copy(update=own)
    try:
        runtime = stack.enter_context(open_runtime(settings))
        runtime.jobs.database.check_writable()
    except DiskFullError as error:
        raise temporary_folder_full() from error
    server = Server(runtime)
    # The server closes it.
    listener = listen("127.0.0.1", 0, settings)
    thread = threading.Thread(target=server.run, args=([listener],), name="server", daemon=True)
    url = url_of(listener)
    thread.start()

    @stack.push
    def stop(interruption: type[BaseException] | None, *_: object) -> None:
        server.should_exit = True
        # Otherwise no request is under way, and uvicorn would only pause for 0.2 s.
        if interruption:
            thread.join()

    return url


@contextmanager
def _exiting_on_signals() -> Iterator[None]:
    """Left alone, these end the process on the spot, and the user's data stay in the folder."""

    def leave(number: int, _frame: object) -> None:
        # A second signal must not cut the cleaning short.
        for each in taken:
            signal.signal(each, signal.SIG_IGN)
        sys.exit(128 + number)

    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    in_main = threading.current_thread() is threading.main_thread()
    taken = [n for n in numbers if in_main and signal.getsignal(n) == signal.SIG_DFL]
    for number in taken:
        signal.signal(number, leave)
    try:
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)
