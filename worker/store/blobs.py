"""A job's stored values, in chunks: both databases cap one value near a gigabyte."""

import sqlalchemy as sa

from worker.store.tables import blobs

INPUT = "input"
RESULT = "result"
PATHS = "paths"

CHUNK_BYTES = 2**20

_INSERT = blobs.insert()
_SELECT = (
    sa.select(blobs.c.data)
    .where(blobs.c.job_id == sa.bindparam("job"), blobs.c.name == sa.bindparam("blob"))
    .order_by(blobs.c.chunk)
)


def put(connection: sa.Connection, job_id: str, name: str, value: bytes) -> None:
    for chunk, start in enumerate(range(0, len(value) or 1, CHUNK_BYTES)):
        data = value[start : start + CHUNK_BYTES]
        connection.execute(_INSERT, {"job_id": job_id, "name": name, "chunk": chunk, "data": data})


def get(connection: sa.Connection, job_id: str, name: str) -> bytes | None:
    """The whole value or none of it: one statement reads it, whatever is erased meanwhile."""
    chunks = connection.scalars(_SELECT, {"job": job_id, "blob": name}).all()
    return b"".join(chunks) if chunks else None


def erase(connection: sa.Connection, job_id: str, name: str) -> None:
    connection.execute(blobs.delete().where(blobs.c.job_id == job_id, blobs.c.name == name))


def keep_only(connection: sa.Connection, job_id: str, *names: str) -> None:
    connection.execute(blobs.delete().where(blobs.c.job_id == job_id, blobs.c.name.not_in(names)))
