"""Compiled libraries run in a process of their own, with a cap on its memory and time.

They lay out whatever a file declares, and crash on some damage. No check beforehand can foresee
all of that.
"""

import contextlib
import faulthandler
import gc
import os
import signal
import sys
import warnings
import weakref
from collections.abc import Callable
from functools import partial
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NoReturn, TypeVar, cast

from core.errors import InputError
from core.messages import worded
from core.reading.cells.grid import Grid
from service.intake.readers.source import Sheets, Source

Reader = Callable[[Source], Sheets]
Read = TypeVar("Read")


def isolated(read: Reader, source: Source, damaged: InputError) -> Sheets:
    """The sheets that `read` gives. However it fails, the error is a limit's or else `damaged`."""
    if sys.platform != "linux":
        sheets = _guarded(partial(read, source), damaged)
        return {name: partial(_guarded, sheet, damaged) for name, sheet in sheets.items()}
    child = _Child(read, source, damaged)
    return {name: partial(child.grid, name) for name in child.answer()}


def confined(read: Callable[[], Read], source: Source, damaged: InputError) -> Read:
    """Likewise for a file that gives one value, and no sheets."""
    return cast(Read, isolated(lambda _: {"": cast(Any, read)}, source, damaged)[""]())


def _guarded(work: Callable[[], Any], damaged: InputError) -> Any:
    try:
        return work()
    except (InputError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # A panic in Rust is no `Exception`.
        raise damaged from None


class _Child:
    """Sends the names of the sheets, and then any sheet that is asked for."""

    def __init__(self, read: Reader, source: Source, damaged: InputError) -> None:
        self._source, self._damaged = source, damaged
        self._bytes = int(source.shares * source.limits.max_reader_bytes)
        self._seconds = int(source.shares * source.limits.max_reader_seconds)
        self._status = 0
        self._connection, theirs = Pipe()
        with theirs, warnings.catch_warnings():
            # Of threads, whose locks the child never takes.
            warnings.simplefilter("ignore", DeprecationWarning)
            if not (pid := os.fork()):
                self._serve(read, theirs)
        self._end = weakref.finalize(self, _end, pid, self._connection, os.getpid())

    def grid(self, name: str) -> Grid:
        with contextlib.suppress(OSError):
            self._connection.send(name)
        grid: Grid = self.answer()
        return grid

    def answer(self) -> Any:
        try:
            answer, notices = self._connection.recv()
        except (EOFError, OSError):
            self._status = self._end() or self._status
            raise self._why_it_ended() from None
        if isinstance(answer, InputError):
            raise answer
        self._source.warnings.extend(notices)
        return answer

    def _why_it_ended(self) -> InputError:
        # Rust aborts when it is refused memory.
        if self._status == -signal.SIGABRT:
            spent = worded("phrase.reader_bytes", most=self._bytes)
        elif self._status == -signal.SIGXCPU:
            spent = worded("phrase.reader_seconds", most=self._seconds)
        else:
            return self._damaged
        return self._source.refused("limit_exceeded.opening", spent=spent)

    def _serve(self, read: Reader, parent: Connection) -> NoReturn:
        def reply(work: Callable[[], Any]) -> None:
            self._source.warnings.clear()
            try:
                answer = _guarded(work, self._damaged)
            except InputError as error:
                answer = error
            parent.send((answer, self._source.warnings))

        def names() -> list[str]:
            sheets.update(read(self._source))
            return list(sheets)

        sheets: Sheets = {}
        try:
            self._confine(parent.fileno())
            reply(names)
            while True:
                reply(sheets[parent.recv()])
        except MemoryError:
            os.abort()
        finally:
            os._exit(0)

    def _confine(self, kept: int) -> None:
        import resource

        # The parent's objects are not ours to finalise, nor its pipes ours to keep open.
        gc.freeze()
        faulthandler.disable()
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
        os.closerange(3, kept)
        os.closerange(kept + 1, max(map(int, os.listdir("/proc/self/fd"))) + 1)  # noqa: PTH208
        held = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        for kind, most in (
            (resource.RLIMIT_AS, held + self._bytes),
            (resource.RLIMIT_CPU, self._seconds),
            (resource.RLIMIT_CORE, 0),
        ):
            hard = resource.getrlimit(kind)[1]
            ceiling = sys.maxsize if hard == resource.RLIM_INFINITY else hard
            resource.setrlimit(kind, (min(most, ceiling), hard))


def _end(pid: int, connection: Connection, parent: int) -> int:
    """The child's exit code, or minus the signal that ended it."""
    if os.getpid() != parent:
        return 0
    connection.close()
    os.kill(pid, signal.SIGKILL)
    return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
