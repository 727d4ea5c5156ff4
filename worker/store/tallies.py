"""Counting how jobs ended and how often shards were retried, across all processes."""

import math
from dataclasses import dataclass

import sqlalchemy as sa

from worker.store.database import upsert
from worker.store.tables import tallies

# An event is this, or the status in which a job ended.
RETRIED = "retried"

BUCKETS = (0.25, 1.0, 2.5, 10.0, 30.0, 120.0, 600.0, 3600.0, 14_400.0, math.inf)


@dataclass(frozen=True)
class Tally:
    event: str
    kind: str
    up_to_seconds: float
    times: int
    seconds: float


def add(connection: sa.Connection, event: str, kind: str, seconds: float = 0) -> None:
    bucket = next(bound for bound in BUCKETS if seconds <= bound)
    connection.execute(
        upsert(connection, tallies)
        .values(event=event, kind=kind, up_to_seconds=bucket, times=1, seconds=seconds)
        .on_conflict_do_update(
            index_elements=list(tallies.primary_key),
            set_={"times": tallies.c.times + 1, "seconds": tallies.c.seconds + seconds},
        )
    )


def read(connection: sa.Connection) -> list[Tally]:
    return [Tally(*row) for row in connection.execute(tallies.select())]
