"""Loading the kernels from the disk cache, but never compiling them."""

import contextlib
from collections.abc import Iterator

from numba.core import event

from worker.processes.runner import warm_once


class _NotCached(BaseException):
    pass


class _RefuseToCompile(event.Listener):  # type: ignore[misc]
    """That takes a minute, in which no child could start. So it is left to the workers."""

    def on_start(self, _event: object) -> None:
        raise _NotCached

    def on_end(self, _event: object) -> None:
        pass


@contextlib.contextmanager
def never_compiling() -> Iterator[None]:
    """The block ends at the first kernel that is not in the cache."""
    # A child meets any other fault again, and logs it.
    with (
        contextlib.suppress(_NotCached, Exception),
        event.install_listener("numba:compile", _RefuseToCompile()),
    ):
        yield


def preload(*, every_kernel: bool) -> None:
    with never_compiling():
        warm_once(every_kernel=every_kernel)
