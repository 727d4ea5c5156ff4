"""Writing a result's file in a child process, where it holds neither the GIL nor our memory."""

import tempfile
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path

import anyio
from fastapi import Request, Response
from starlette.concurrency import run_in_threadpool

from core.errors import RatecastError
from service.exports import Format
from service.http.errors import internal_error
from service.http.streaming import streamed
from worker.logs import configure_logs, log
from worker.processes.children import Child

_CHUNK_BYTES = 2**18
_TICK_SECONDS = 0.02
# Each holds a whole result in memory. Others wait their turn.
_AT_ONCE = anyio.Semaphore(4)


async def rendered(
    request: Request, form: Format, read: Callable[[], bytes], headers: Mapping[str, str]
) -> Response:
    """The file is whole before the answer begins, so a slow download holds no process."""
    with tempfile.TemporaryDirectory(prefix="ratecast-", ignore_cleanup_errors=True) as folder:
        path = Path(folder, "result")
        async with _AT_ONCE:
            await _write_apart(request, form, await run_in_threadpool(read), path)
        headers = {**headers, "Content-Length": str(path.stat().st_size)}
        # This opens the file, which then outlasts its folder.
        return await run_in_threadpool(streamed, _chunks(path), form.media_type, headers)


async def _write_apart(request: Request, form: Format, blob: bytes, path: Path) -> None:
    log_level = request.app.state.runtime.settings.log_level
    child = await run_in_threadpool(Child, _write, form, path, log_level)
    try:
        await run_in_threadpool(child.connection.send_bytes, blob)
        while not child.connection.poll():
            if await request.is_disconnected():
                raise RatecastError("malformed_body", "The request broke off.")
            await anyio.sleep(_TICK_SECONDS)
        if error := child.connection.recv():
            raise error
    finally:
        await run_in_threadpool(child.stop)


def _write(parent: Connection, form: Format, path: Path, log_level: str) -> None:
    configure_logs(log_level)
    try:
        form.write(parent.recv_bytes(), path)
    except RatecastError as error:
        parent.send(error)
    except Exception:
        log.exception("writer raised")
        parent.send(internal_error())
    else:
        parent.send(None)


def _chunks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        yield from iter(partial(file.read, _CHUNK_BYTES), b"")
