"""The steps in a job's life. Each runs in a transaction that has locked the job's row.

Locking that row before any shard makes the steps of one job take turns, and rules out deadlock.
"""

import sqlalchemy as sa

from schemas.jobs import OPEN, Status
from schemas.problems import Problem
from worker.store import blobs, tallies
from worker.store.database import Now
from worker.store.tables import jobs, shards

# The stage before a job's own: a single shard, which cuts the job into the others.
PLANNING = -1

IS_OPEN = sa.or_(*(jobs.c.status == status.value for status in OPEN))

_LOCK = jobs.update().where(jobs.c.id == sa.bindparam("job"), IS_OPEN).values(status=jobs.c.status)


def lock(connection: sa.Connection, job_id: str) -> bool:
    """Lock a job's row until the transaction ends. False if it has ended or is gone."""
    return connection.execute(_LOCK, {"job": job_id}).rowcount == 1


def queue_stage(connection: sa.Connection, job_id: str, stage: int, count: int) -> None:
    connection.execute(
        shards.insert(),
        [{"job_id": job_id, "stage": stage, "number": n, "attempt": 0} for n in range(count)],
    )


def start_over(connection: sa.Connection, job_id: str, version: str) -> None:
    """Drop all but the input, for workers of `version` to plan the job again."""
    connection.execute(shards.delete().where(shards.c.job_id == job_id))
    blobs.keep_only(connection, job_id, blobs.INPUT)
    connection.execute(
        jobs.update()
        .where(jobs.c.id == job_id)
        .values(version=version, plan=None, progress=0, spent_seconds=0)
    )
    queue_stage(connection, job_id, PLANNING, 1)


def end(
    connection: sa.Connection, job_id: str, status: Status, error: Problem | None = None
) -> None:
    """Record the outcome. Without their rows, shards that still run can commit nothing."""
    succeeded = status is Status.SUCCEEDED
    connection.execute(shards.delete().where(shards.c.job_id == job_id))
    outputs = (blobs.RESULT, blobs.PATHS) if succeeded else ()
    blobs.keep_only(connection, job_id, blobs.INPUT, *outputs)
    connection.execute(
        jobs.update()
        .where(jobs.c.id == job_id)
        .values(
            status=status.value,
            progress=1 if succeeded else jobs.c.progress,
            error=error and error.model_dump(),
            finished_at=Now(),
            expires_at=sa.case((~jobs.c.keep, Now() + jobs.c.keep_seconds)),
            callback_next_attempt_at=sa.case((jobs.c.callback_url.is_not(None), Now())),
        )
    )
    lasted = sa.select(jobs.c.kind, jobs.c.finished_at - jobs.c.created_at)
    kind, seconds = connection.execute(lasted.where(jobs.c.id == job_id)).one()
    tallies.add(connection, status.value, kind, seconds)
