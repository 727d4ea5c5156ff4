"""How much work there is and who does it, over all owners."""

from dataclasses import dataclass

import sqlalchemy as sa

from schemas.jobs import OPEN, Status
from worker.store import presence, tallies
from worker.store.database import Database, Now
from worker.store.tables import jobs, shards
from worker.store.transitions import IS_OPEN


@dataclass(frozen=True)
class Census:
    open_jobs: dict[Status, int]
    oldest_open_seconds: float
    waiting_shards: int
    held_shards: int
    workers: int
    tallies: list[tallies.Tally]


def take_census(database: Database, version: str) -> Census:
    by_status = sa.select(jobs.c.status, sa.func.count()).where(IS_OPEN).group_by(jobs.c.status)
    oldest = sa.select(Now() - sa.func.min(jobs.c.created_at)).where(IS_OPEN)
    shard_counts = sa.select(sa.func.count(), sa.func.count(shards.c.holder))
    with database.read() as connection:
        counts = dict(connection.execute(by_status).all())
        unfinished, held = connection.execute(shard_counts).one()
        return Census(
            open_jobs={status: counts.get(status.value, 0) for status in OPEN},
            oldest_open_seconds=connection.scalar(oldest) or 0,
            waiting_shards=unfinished - held,
            held_shards=held,
            workers=presence.count(connection, version),
            tallies=tallies.read(connection),
        )


def live_workers(database: Database, version: str, *, on_this_host: bool = False) -> int:
    with database.read() as connection:
        return presence.count(connection, version, on_this_host=on_this_host)
