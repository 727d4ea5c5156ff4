"""PostgreSQL connections that give up on a silent server.

A frozen server, or one stuck on its disk, still acknowledges packets, so no TCP timeout ends
the wait, and its own statement timeout never fires.
"""

import time
from typing import Any, TypeVar

import psycopg
from psycopg.abc import PQGen

T = TypeVar("T")


class Connection(psycopg.Connection[Any]):
    longest_silence = float("inf")

    def wait(self, gen: PQGen[T], *args: Any, **kwargs: Any) -> T:
        return super().wait(self._until_silent(gen), *args, **kwargs)

    def _until_silent(self, exchange: PQGen[T]) -> PQGen[T]:
        """psycopg resumes an exchange several times a second, even if nothing has come."""
        heard = time.monotonic()
        try:
            awaited = next(exchange)
            while True:
                if ready := (yield awaited):
                    heard = time.monotonic()
                elif time.monotonic() - heard > self.longest_silence:
                    self.close()
                    raise psycopg.OperationalError(f"no answer in {self.longest_silence:g} s")
                awaited = exchange.send(ready)
        except StopIteration as end:
            result: T = end.value
            return result
