"""The callbacks that are due. Any API process may claim one, and a claim runs out by itself."""

import random
from dataclasses import dataclass

from schemas.jobs import Job
from worker.store.database import Database, Now
from worker.store.jobs import SHOWN, job_of
from worker.store.tables import jobs

# After each attempt but the last: ten attempts in a little over a day.
PAUSES = (2, 10, 60, 300, 1800, 7200, 18_000, 36_000, 36_000)
MAX_ATTEMPTS = len(PAUSES) + 1
ATTEMPT_SECONDS = 15
# A pause is longer by up to this share, so that jobs which failed together do not return together.
JITTER = 0.2

_CLAIM_SECONDS = ATTEMPT_SECONDS + 5
_DUE = jobs.c.callback_next_attempt_at <= Now()


@dataclass(frozen=True)
class Attempt:
    job: Job
    url: str
    number: int  # from 1


class CallbackQueue:
    def __init__(self, database: Database) -> None:
        self._database = database

    def claim(self) -> Attempt | None:
        """The callback that has been due for longest. It is due again unless it is recorded."""
        oldest = SHOWN.where(_DUE).order_by(jobs.c.callback_next_attempt_at).limit(1)
        while True:
            with self._database.read() as connection:
                row = connection.execute(oldest).one_or_none()
            if row is None:
                return None
            # An attempt counts once it is recorded, so a crash never uses one up.
            claim = jobs.update().where(jobs.c.id == row.id, _DUE)
            claim = claim.where(jobs.c.callback_attempts == row.callback_attempts)
            with self._database.write() as connection:
                leased = claim.values(callback_next_attempt_at=Now() + _CLAIM_SECONDS)
                if connection.execute(leased).rowcount:
                    return Attempt(job_of(row), row.callback_url, row.callback_attempts + 1)

    def record(
        self, attempt: Attempt, error: str | None, *, final: bool = False, asked: float = 0
    ) -> None:
        """It was delivered, unless there is an `error`. None follows one that is `final`.

        The receiver may have `asked` for more seconds before the next, up to the longest pause.
        """
        again = error is not None and not final and attempt.number < MAX_ATTEMPTS
        pause = max(PAUSES[attempt.number - 1], min(asked, PAUSES[-1])) if again else 0
        pause *= random.uniform(1, 1 + JITTER)
        outcome = jobs.update().values(
            callback_status="pending" if again else "failed" if error else "delivered",
            callback_attempts=attempt.number,
            callback_last_error=error,
            callback_next_attempt_at=Now() + pause if again else None,
        )
        unrecorded = jobs.c.callback_attempts == attempt.number - 1
        with self._database.write() as connection:
            connection.execute(outcome.where(jobs.c.id == attempt.job.id, unrecorded))
