"""Sparing a command the time that Python spends on the objects of all that it has imported."""

import atexit
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress


@contextmanager
def collector_paused() -> Iterator[None]:
    """Imports make little garbage, and each full collection, now or later, would walk them all."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


@contextmanager
def leaving_quickly() -> Iterator[None]:
    """After a success, end the process without taking its modules apart one by one.

    Exit handlers that are registered in the block still run, since the last one comes first.
    """
    succeeded = False

    @atexit.register
    def leave() -> None:
        # Python itself reports output that could not be written.
        with suppress(OSError, ValueError):
            if succeeded:
                for stream in filter(None, (sys.stdout, sys.stderr)):
                    stream.flush()
                os._exit(0)

    try:
        yield
    except SystemExit as ending:
        succeeded = not ending.code
        raise
