"""Which worker processes are alive. Each says so again before its word runs out."""

import socket

import sqlalchemy as sa

from worker.store.database import Now, upsert
from worker.store.tables import workers

ALIVE = workers.c.alive_until > Now()

_COUNT = sa.select(sa.func.count()).where(ALIVE, workers.c.version == sa.bindparam("version"))


def announce(connection: sa.Connection, worker_id: str, version: str, seconds: float) -> None:
    until = Now() + seconds
    connection.execute(
        upsert(connection, workers)
        .values(id=worker_id, host=socket.gethostname(), version=version, alive_until=until)
        .on_conflict_do_update(index_elements=[workers.c.id], set_={"alive_until": until})
    )


def withdraw(connection: sa.Connection, worker_id: str) -> None:
    connection.execute(workers.delete().where(workers.c.id == worker_id))


def count(connection: sa.Connection, version: str, *, on_this_host: bool = False) -> int:
    query = _COUNT.where(workers.c.host == socket.gethostname()) if on_this_host else _COUNT
    return connection.execute(query, {"version": version}).scalar_one()
