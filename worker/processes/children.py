"""Child processes that start quickly, use one thread for algebra, and die with their parent."""

import contextlib
import gc
import importlib
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from multiprocessing.connection import Connection
from pkgutil import resolve_name
from typing import Any

_ENVIRONMENT = {
    # Parallelism comes from processes, and threads would make sums depend on their number.
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
    # Or else a `core.py` in the current folder would shadow our package in a child.
    "PYTHONSAFEPATH": "1",
}

# Ctrl+C and service managers send these to the whole group. The parent decides what follows.
_GROUP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


def prepare_children(*modules: str, shared: Sequence[str] = ()) -> None:
    """Call first, before NumPy is imported. `modules` load for all children in the background.

    `shared` are modules that this process needs too. It imports them once for all, if it can.
    """
    os.environ.update(_ENVIRONMENT)
    if sys.platform != "linux":
        return
    multiprocessing.set_forkserver_preload([*shared, *modules])
    if shared and "numpy" not in sys.modules and threading.active_count() == 1:
        from multiprocessing import resource_tracker

        with _helpers_forked():
            # While this process is small.
            resource_tracker.ensure_running()
        for name in shared:
            importlib.import_module(name)
        with _helpers_forked():
            _context()
    _context()


@contextlib.contextmanager
def _helpers_forked() -> Iterator[None]:
    """Have multiprocessing's helpers begin as copies of this process, not as new interpreters.

    A plain fork server imports every library again: a small `ratecast forecast` then takes 1.8
    times the processor time. No public call does this, and a fork server's child would start
    another.
    """
    from multiprocessing import util

    def fork(_path: Any, arguments: Any, keep: Sequence[int]) -> int:
        if pid := os.fork():
            return pid
        try:
            for descriptor in set(map(int, os.listdir("/proc/self/fd"))) - {0, 1, 2, *keep}:  # noqa: PTH208
                with contextlib.suppress(OSError):
                    os.close(descriptor)
            exec(arguments[arguments.index("-c") + 1], {})
        finally:
            os._exit(0)

    sys.stdout.flush()
    spawn, util.spawnv_passfds = util.spawnv_passfds, fork  # type: ignore[assignment]
    try:
        yield
    finally:
        util.spawnv_passfds = spawn


@cache
def _context() -> Any:
    """A fork server imports the libraries once, and has no threads or connections to pass on."""
    if sys.platform == "linux":
        from multiprocessing import forkserver, resource_tracker

        # First, because starting it clears the signal mask that the fork server is to inherit.
        resource_tracker.ensure_running()
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, _GROUP_SIGNALS)
        try:
            # Its socket lies in TMPDIR, whose path can be too long for one.
            with contextlib.suppress(OSError):
                forkserver.ensure_running()
                return multiprocessing.get_context("forkserver")
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    return multiprocessing.get_context("spawn")


class Child:
    """A process that runs `target(connection, *args)`. `connection` ends when the process does.

    A target given as `module:name` is imported in the child alone.
    """

    def __init__(self, target: Callable[..., None] | str, *args: Any) -> None:
        self.connection, theirs = multiprocessing.Pipe()
        with theirs:
            self._process = _context().Process(target=_run, args=(target, theirs, *args))
            self._process.start()
        self.pid = self._process.pid

    def stop(self, grace_seconds: float = 0) -> str:
        """Kill the process unless it has ended by then, and say how it ended."""
        self._process.join(grace_seconds)
        self._process.kill()
        self._process.join()
        code = self._process.exitcode or 0
        self._process.close()
        self.connection.close()
        if code < 0:
            with contextlib.suppress(ValueError):
                return f"was killed by {signal.Signals(-code).name}"
        return f"exited with status {code}"


def _run(target: Callable[..., None] | str, connection: Connection, *args: Any) -> None:
    # Walking what the fork server imported would copy its pages.
    gc.freeze()
    gc.enable()
    for number in _GROUP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, name="orphan watch", daemon=True).start()
    (resolve_name(target) if isinstance(target, str) else target)(connection, *args)


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
