"""The queue of shards: claim one, keep its lease, and commit it or give it up."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from core.errors import RatecastError
from core.messages import Message, worded
from schemas.jobs import Status
from schemas.problems import Problem
from worker.logs import log
from worker.settings import Settings
from worker.store import blobs, presence, tallies, transitions
from worker.store.database import Database, Now
from worker.store.tables import jobs, shards
from worker.store.transitions import IS_OPEN, PLANNING

# For each stage, its number of shards and its estimated seconds.
StageSizes = Sequence[tuple[int, float]]
# What a shard stores, by name. None erases a value that no shard will read again.
Values = Mapping[str, bytes | None]

# A job that was served goes behind the others by the worker time that it has had, up to this.
# Taking plain turns, each shard of a small job would wait for a long shard of a large one.
_MAX_YIELD_SECONDS = 60.0

_WAITING = shards.c.holder.is_(None)
_OF_JOB = shards.c.job_id == sa.bindparam("job")
_HELD = sa.and_(
    _OF_JOB,
    shards.c.stage == sa.bindparam("held_stage"),
    shards.c.number == sa.bindparam("held_number"),
    shards.c.attempt == sa.bindparam("held_attempt"),
    shards.c.holder == sa.bindparam("held_by"),
)
_LEASE = Now() + sa.bindparam("lease", type_=sa.Double)
_NEXT_JOB = (
    sa.select(jobs.c.id)
    .where(IS_OPEN, jobs.c.version == sa.bindparam("version"))
    .where(sa.exists().where(shards.c.job_id == jobs.c.id, _WAITING))
    .order_by(jobs.c.turn_at)
    .limit(1)
)
_SERVE = (
    jobs.update()
    .where(jobs.c.id == sa.bindparam("job"), IS_OPEN, jobs.c.version == sa.bindparam("planned_by"))
    .values(status=Status.RUNNING.value, started_at=sa.func.coalesce(jobs.c.started_at, Now()))
)
_FIRST_WAITING = (
    sa.select(shards.c.stage, shards.c.number, shards.c.attempt, jobs.c.spent_seconds)
    .join_from(shards, jobs)
    .where(_OF_JOB, _WAITING)
    .order_by(shards.c.number)
    .limit(1)
)
_TAKE = (
    shards.update()
    .where(_OF_JOB, shards.c.number == sa.bindparam("taken"))
    .values(holder=sa.bindparam("worker"), attempt=shards.c.attempt + 1, leased_until=_LEASE)
)
_RENEW = shards.update().where(_HELD).values(leased_until=_LEASE)
_REMOVE = shards.delete().where(_HELD)
_STANDING = sa.select(
    jobs.c.plan,
    jobs.c.spent_seconds,
    sa.select(sa.func.count()).where(_OF_JOB).scalar_subquery(),
).where(jobs.c.id == sa.bindparam("job"))
_ADVANCE = (
    jobs.update()
    .where(jobs.c.id == sa.bindparam("job"))
    .values(
        progress=sa.bindparam("done"),
        spent_seconds=sa.bindparam("spent"),
        turn_at=Now() + sa.bindparam("behind", type_=sa.Double),
    )
)


@dataclass(frozen=True)
class Claim:
    """One attempt at one shard. It counts only while the shard's row still matches it."""

    job_id: str
    stage: int
    number: int
    attempt: int
    holder: str
    # What is left of the job's run time.
    seconds_left: float = 0

    @property
    def match(self) -> dict[str, Any]:
        return {
            "job": self.job_id,
            "held_stage": self.stage,
            "held_number": self.number,
            "held_attempt": self.attempt,
            "held_by": self.holder,
        }


class ShardQueue:
    def __init__(self, database: Database, settings: Settings, version: str) -> None:
        self._database = database
        self._settings = settings
        self._version = version

    def claim(self, worker_id: str) -> Claim | None:
        """Lease a shard of the job whose turn it is."""
        while True:
            with self._database.read() as connection:
                job_id = connection.scalar(_NEXT_JOB, {"version": self._version})
            if job_id is None:
                return None
            with self._database.write() as connection:
                job = {"job": job_id}
                # This locks the job's row, so no other worker takes the same shard.
                if not connection.execute(_SERVE, job | {"planned_by": self._version}).rowcount:
                    continue
                if shard := connection.execute(_FIRST_WAITING, job).one_or_none():
                    stage, number, attempts, spent = shard
                    lease = {"worker": worker_id, "lease": self._settings.lease_seconds}
                    connection.execute(_TAKE, {**job, **lease, "taken": number})
                    left = self._settings.max_run_seconds - spent
                    return Claim(job_id, stage, number, attempts + 1, worker_id, left)

    def renew(self, claim: Claim) -> bool:
        """False once the shard is another's, or its job has ended."""
        with self._database.write() as connection:
            lease = claim.match | {"lease": self._settings.lease_seconds}
            return connection.execute(_RENEW, lease).rowcount == 1

    def commit(
        self, claim: Claim, values: Values, seconds: float, plan: StageSizes | None = None
    ) -> int:
        """Record a shard's values, or the plan. Returns how many workers to wake for what follows.

        The last shard of a stage queues the next stage, or ends the job. A late one writes nothing.
        """
        job_id = claim.job_id
        size = sum(len(value) for value in values.values() if value)
        with self._database.write(storing=size) as connection:
            if not _remove(connection, claim):
                return 0
            for name, value in values.items():
                if value is None:
                    blobs.erase(connection, job_id, name)
                else:
                    blobs.put(connection, job_id, name, value)
            if claim.stage == PLANNING:
                connection.execute(jobs.update().where(jobs.c.id == job_id).values(plan=plan))
            stages, spent, remaining = connection.execute(_STANDING, {"job": job_id}).one()
            spent += seconds
            done, behind = _progress(stages, claim.stage, remaining), min(spent, _MAX_YIELD_SECONDS)
            connection.execute(
                _ADVANCE, {"job": job_id, "done": done, "spent": spent, "behind": behind}
            )
            following = claim.stage + 1
            if not remaining and following == len(stages):
                transitions.end(connection, job_id, Status.SUCCEEDED)
                log.info("job succeeded", job_id=job_id, worker_seconds=round(spent, 3))
            elif spent > self._settings.max_run_seconds:
                _fail(connection, job_id, self.out_of_time())
            elif not remaining:
                count: int = stages[following][0]
                transitions.queue_stage(connection, job_id, following, count)
                return 1 if count == 1 else min(count, presence.count(connection, self._version))
            return 0

    def fail(self, claim: Claim, problem: Problem) -> None:
        """End the job for a reason that another attempt would meet again."""
        with self._database.write() as connection:
            if _remove(connection, claim):
                _fail(connection, claim.job_id, problem)
        self._database.reclaim()

    def give_up(self, claim: Claim, reason: Message, *, only_if_expired: bool = False) -> bool:
        """Put a shard back in the queue, or fail its job if that was the last attempt."""
        free = shards.update().where(_HELD).values(holder=None, leased_until=None)
        if only_if_expired:
            free = free.where(shards.c.leased_until < Now())
        job_id = claim.job_id
        with self._database.write() as connection:
            if not transitions.lock(connection, job_id):
                return False
            if not connection.execute(free, claim.match).rowcount:
                return False
            log.warning("attempt lost", job_id=job_id, attempt=claim.attempt, reason=str(reason))
            if claim.attempt < self._settings.max_attempts:
                kind = connection.execute(sa.select(jobs.c.kind).where(jobs.c.id == job_id))
                tallies.add(connection, tallies.RETRIED, kind.scalar_one())
            else:
                message = worded("attempts_exhausted.shard", attempts=claim.attempt, reason=reason)
                _fail(connection, job_id, Problem.of(RatecastError(message), 500))
            return True

    def release(self, worker_id: str, ending: str) -> None:
        """Give up what a dead worker held, without waiting for its lease."""
        with self._database.write() as connection:
            presence.withdraw(connection, worker_id)
        for claim in self._claims(shards.c.holder == worker_id):
            self.give_up(claim, worded("phrase.process_ended", ending=ending))

    def release_expired(self) -> None:
        for claim in self._claims(shards.c.leased_until < Now()):
            self.give_up(claim, worded("phrase.worker_silent"), only_if_expired=True)

    def has_waiting(self) -> bool:
        with self._database.read() as connection:
            return connection.scalar(_NEXT_JOB, {"version": self._version}) is not None

    def out_of_time(self) -> Problem:
        message = worded("time_limit_exceeded.run", limit=self._settings.max_run_seconds)
        return Problem.of(RatecastError(message), 422)

    def _claims(self, condition: sa.ColumnElement[bool]) -> list[Claim]:
        columns = [shards.c[name] for name in ("job_id", "stage", "number", "attempt", "holder")]
        with self._database.read() as connection:
            return [Claim(*row) for row in connection.execute(sa.select(*columns).where(condition))]


def _remove(connection: sa.Connection, claim: Claim) -> bool:
    """Lock the job and take the shard off the queue, if this attempt is still the one."""
    return (
        transitions.lock(connection, claim.job_id)
        and connection.execute(_REMOVE, claim.match).rowcount == 1
    )


def _fail(connection: sa.Connection, job_id: str, problem: Problem) -> None:
    transitions.end(connection, job_id, Status.FAILED, problem)
    log.warning("job failed", job_id=job_id, code=problem.code)


def _progress(plan: StageSizes, stage: int, remaining: int) -> float:
    """The share of the estimated seconds that is done. Only success makes it 1."""
    total = sum(seconds for _, seconds in plan)
    if stage == PLANNING or total <= 0:
        return 0
    count, seconds = plan[stage]
    done = sum(earlier for _, earlier in plan[:stage]) + seconds * (1 - remaining / count)
    return min(round(done / total, 4), 0.9999)
