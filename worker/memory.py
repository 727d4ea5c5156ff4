"""How a worker holds on to memory while it works, and gives it back when it has nothing to do."""

import ctypes
import gc
import platform
from functools import cache

_TRIM_THRESHOLD, _MOST_MAPPINGS = -1, -4  # of mallopt
# A process that was never larger keeps its memory, which the next job would only fault in again.
_KEPT_KIBIBYTES = 600_000


def keep_freed() -> None:
    """glibc hands each block of paths back to the system, and then faults it in again."""
    if glibc := _glibc():
        glibc.mallopt(_MOST_MAPPINGS, 0)
        glibc.mallopt(_TRIM_THRESHOLD, 2**30)


def give_back() -> None:
    if glibc := _glibc():
        import resource  # which Windows lacks

        if resource.getrusage(resource.RUSAGE_SELF).ru_maxrss > _KEPT_KIBIBYTES:
            glibc.malloc_trim(0)


def collect_seldom() -> None:
    """A large job has millions of labels and summaries, which each full collection would walk."""
    gc.set_threshold(50_000)


@cache
def _glibc() -> ctypes.CDLL | None:
    return ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None
