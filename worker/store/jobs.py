"""Jobs as their owners see them: submit, look up, list, cancel and erase."""

import re
import struct
import unicodedata
import uuid
from collections.abc import Collection, Iterator
from dataclasses import KW_ONLY, dataclass
from itertools import islice
from typing import Any

import sqlalchemy as sa

from core.errors import RatecastError, refused
from core.messages import Message, together, worded
from schemas.archives import Archive
from schemas.jobs import Callback, Job, JobLinks, JobPage, Status
from worker.logs import log
from worker.settings import Settings
from worker.store import blobs, transitions
from worker.store.database import Database, Now, take_turn, upsert
from worker.store.tables import jobs
from worker.store.transitions import IS_OPEN, PLANNING

JOB_ID = re.compile(r"[0-9a-f]{32}")
CURSOR_PATTERN = r"^[0-9a-f]{48}$"

_Row = sa.Row[*tuple[Any, ...]]

_CURSOR = struct.Struct(">d16s")
_SEARCHED_ROWS = 1000
# Less of an id than the page shows might be a year in a label.
_SHOWN_OF_ID = 8
SHOWN = sa.select(
    *(column for column in jobs.c if column.name in Job.model_fields),
    *(jobs.c[f"callback_{name}"] for name in Callback.model_fields),
    jobs.c.owner,
)
# An expired job is gone at once, though the sweep erases it a moment later.
_UNEXPIRED = sa.or_(jobs.c.expires_at.is_(None), jobs.c.expires_at > Now())
_GET = SHOWN.where(
    jobs.c.id == sa.bindparam("job"), jobs.c.owner == sa.bindparam("owner"), _UNEXPIRED
)
_STILL_OPEN = sa.select(jobs.c.id).where(
    jobs.c.id.in_(sa.bindparam("jobs", expanding=True)), IS_OPEN
)


@dataclass(frozen=True)
class NewJob:
    """A checked request. `fingerprint` tells whether a later request is the same one."""

    kind: str
    label: str | None
    input: bytes
    fingerprint: str | None = None
    _: KW_ONLY
    keep: bool = False
    has_indicators: bool = False
    callback_url: str | None = None


@dataclass(frozen=True)
class Earlier:
    """The job that an idempotency key already stands for."""

    job: Job
    fingerprint: str

    def repeated_by(self, fingerprint: str | None) -> Job:
        if fingerprint != self.fingerprint:
            raise refused(
                "Idempotency-Key", "idempotency_key_reused.other_request", job=self.job.id
            )
        return self.job


class JobStore:
    """Every method that takes an `owner` sees that owner's jobs alone."""

    def __init__(self, database: Database, settings: Settings, version: str) -> None:
        self._database = database
        self._settings = settings
        self._version = version

    def admit(self, owner: str, idempotency_key: str | None) -> Earlier | None:
        """What can be said before the body is read: it is a repeat, or there is no room."""
        with self._database.read() as connection:
            earlier = _earlier(connection, owner, idempotency_key)
            if earlier is None:
                self._check_room(connection, owner, arriving=1)
            return earlier

    def submit(self, owner: str, new: NewJob, idempotency_key: str | None = None) -> Job:
        job_id = uuid.uuid4().hex
        with self._database.write(storing=len(new.input)) as connection:
            while not self._insert(connection, job_id, owner, new, idempotency_key):
                if earlier := _earlier(connection, owner, idempotency_key):
                    return earlier.repeated_by(new.fingerprint)
                connection.execute(jobs.delete().where(_keyed(owner, idempotency_key), ~_UNEXPIRED))
            blobs.put(connection, job_id, blobs.INPUT, new.input)
            transitions.queue_stage(connection, job_id, PLANNING, 1)
            # Last, so that a large input does not hold up the owner's other submissions.
            take_turn(connection, f"submissions of {owner}")
            self._check_room(connection, owner, arriving=0)
            job = _get(connection, owner, job_id)
        log.info("job submitted", job_id=job_id, kind=job.kind)
        return job

    def get(self, owner: str, job_id: str) -> Job:
        with self._database.read() as connection:
            return _get(connection, owner, job_id)

    def page(
        self,
        owner: str,
        status: Status | None,
        label: str | None,
        limit: int,
        cursor: str | None,
        search: str | None = None,
    ) -> JobPage:
        """Newest first. A cursor is a place in time, so it outlives the job that it came from."""
        query = SHOWN.where(jobs.c.owner == owner, _UNEXPIRED)
        if status is not None:
            query = query.where(jobs.c.status == status.value)
        if label is not None:
            query = query.where(jobs.c.label == label)
        after = None
        if cursor is not None:
            created_at, last_id = _CURSOR.unpack(bytes.fromhex(cursor))
            after = created_at, last_id.hex()
        if search:
            # Here and not in SQL, where letter case may be known for ASCII alone.
            part = _folded(search)
            is_id = len(part) >= _SHOWN_OF_ID and set(part) <= set("0123456789abcdef")
            query = query if is_id else query.where(jobs.c.label.is_not(None))
            found: Iterator[_Row] = (
                row
                for row in self._newest(query, after, _SEARCHED_ROWS)
                if part in _folded(row.label or "") or (is_id and row.id.startswith(part))
            )
        else:
            found = self._newest(query, after, limit + 1)
        rows, following = list(islice(found, limit + 1)), None
        if len(rows) > limit:
            last = rows[limit - 1]
            following = _CURSOR.pack(last.created_at, bytes.fromhex(last.id)).hex()
        return JobPage(jobs=[job_of(row) for row in rows[:limit]], next=following)

    def still_open(self, job_ids: Collection[str]) -> set[str]:
        with self._database.read() as connection:
            return set(connection.scalars(_STILL_OPEN, {"jobs": list(job_ids)}))

    def succeeded(self, owner: str, job_id: str) -> Job:
        """The job if it has a result, or else the reason why not."""
        job = self.get(owner, job_id)
        if job.error is not None:
            why = Message.from_json(job.error.model_dump())
            raise RatecastError(together([worded("job_failed.no_result"), why]))
        if job.status is Status.CANCELLED:
            raise RatecastError(worded("job_cancelled.no_result"))
        if not job.status.ended:
            raise RatecastError(
                worded("job_not_finished.open", status=job.status, link=job.links.self)
            )
        return job

    def read(self, job: Job, name: str) -> bytes:
        """The `INPUT`, `RESULT` or `PATHS` of `blobs`. Paths are empty if none were kept."""
        with self._database.read() as connection:
            value = blobs.get(connection, job.id, name)
            if value is None and not connection.scalar(
                sa.exists().where(jobs.c.id == job.id).select()
            ):
                raise _not_found()
            return value or b""

    def archive(self, job: Job) -> Archive:
        """Of a job that succeeded."""
        return Archive(job.id, self.read(job, blobs.INPUT), self.read(job, blobs.RESULT))

    def cancel(self, owner: str, job_id: str) -> Job:
        """Stop a job. One that has ended stays as it is."""
        with self._database.write() as connection:
            _get(connection, owner, job_id)
            if transitions.lock(connection, job_id):
                transitions.end(connection, job_id, Status.CANCELLED)
            job = _get(connection, owner, job_id)
        self._database.reclaim()
        return job

    def delete(self, owner: str, job_id: str) -> None:
        with self._database.write() as connection:
            _get(connection, owner, job_id)
            connection.execute(jobs.delete().where(jobs.c.id == job_id))
        self._database.reclaim()

    def _newest(
        self, query: sa.Select[Any], after: tuple[float, str] | None, batch: int
    ) -> Iterator[_Row]:
        query = query.order_by(jobs.c.created_at.desc(), jobs.c.id.desc()).limit(batch)
        place = sa.tuple_(jobs.c.created_at, jobs.c.id)
        while True:
            with self._database.read() as connection:
                rows = connection.execute(query.where(place < after) if after else query).all()
            yield from rows
            if len(rows) < batch:
                return
            after = rows[-1].created_at, rows[-1].id

    def _insert(
        self,
        connection: sa.Connection,
        job_id: str,
        owner: str,
        new: NewJob,
        idempotency_key: str | None,
    ) -> bool:
        """False if the idempotency key is taken."""
        statement = upsert(connection, jobs).values(
            id=job_id,
            owner=owner,
            kind=new.kind,
            label=new.label,
            idempotency_key=idempotency_key,
            fingerprint=new.fingerprint,
            status=Status.QUEUED.value,
            progress=0,
            version=self._version,
            spent_seconds=0,
            keep_seconds=self._settings.retention_days * 86_400,
            turn_at=Now(),
            created_at=Now(),
            keep=new.keep,
            has_indicators=new.has_indicators,
            callback_url=new.callback_url,
            callback_status=new.callback_url and "pending",
        )
        counted = statement.on_conflict_do_nothing().execution_options(preserve_rowcount=True)
        return connection.execute(counted).rowcount == 1

    def _check_room(self, connection: sa.Connection, owner: str, arriving: int) -> None:
        limit = self._settings.max_open_jobs
        query = sa.select(sa.func.count()).where(jobs.c.owner == owner, IS_OPEN)
        if connection.execute(query).scalar_one() + arriving > limit:
            raise RatecastError(worded("too_many_jobs.open", limit=limit))


def _get(connection: sa.Connection, owner: str, job_id: str) -> Job:
    if JOB_ID.fullmatch(job_id):
        row = connection.execute(_GET, {"job": job_id, "owner": owner}).one_or_none()
        if row is not None:
            return job_of(row)
    raise _not_found()


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold()


def _keyed(owner: str, idempotency_key: str | None) -> sa.ColumnElement[bool]:
    return sa.and_(jobs.c.owner == owner, jobs.c.idempotency_key == idempotency_key)


def _earlier(connection: sa.Connection, owner: str, idempotency_key: str | None) -> Earlier | None:
    if idempotency_key is None:
        return None
    query = SHOWN.add_columns(jobs.c.fingerprint).where(_keyed(owner, idempotency_key), _UNEXPIRED)
    row = connection.execute(query).one_or_none()
    return None if row is None else Earlier(job_of(row), row.fingerprint)


def job_of(row: _Row) -> Job:
    path, stored = f"/v1/jobs/{row.id}", row._asdict()
    links = {name: f"{path}/{name}" for name in JobLinks.model_fields} | {"self": path}
    callback = {name: stored[f"callback_{name}"] for name in Callback.model_fields}
    stored |= {"links": links, "submitted_by": row.owner or None}
    return Job.model_validate(stored | {"callback": callback if row.callback_url else None})


def _not_found() -> RatecastError:
    return RatecastError(worded("job_not_found.unknown"))
