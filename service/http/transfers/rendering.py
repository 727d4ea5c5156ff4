"""Writing a job's file in a child process, where it holds neither the GIL nor our memory."""

import tempfile
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import anyio
from fastapi import Request, Response
from fastapi.responses import StreamingResponse
from starlette.concurrency import run_in_threadpool
from starlette.types import Receive, Scope, Send

from core.errors import RatecastError
from core.messages import worded
from service.exports import Kept, Written
from service.http.transfers.temporary import write_export, writing_temporary_files
from worker.processes.children import Child

_CHUNK_BYTES = 2**18
_TICK_SECONDS = 0.02
# Each holds a whole result in memory. Others wait their turn.
_AT_ONCE = anyio.Semaphore(4)


async def rendered(
    request: Request,
    form: Written,
    read: Callable[[], bytes],
    headers: Callable[[Kept], Mapping[str, str]],
) -> Response:
    """The file is whole before the answer begins, so a slow download holds no process."""
    with writing_temporary_files(), ExitStack() as stack:
        folder = tempfile.TemporaryDirectory(prefix="ratecast-", ignore_cleanup_errors=True)
        path = Path(stack.enter_context(folder), "result")
        async with _AT_ONCE:
            kept = await _write_apart(request, form, await run_in_threadpool(read), path)
        return Download(path, form.media_type, headers(kept), stack.pop_all())


class Download(StreamingResponse):
    """Sends a file, closes it, and only then runs `cleanup`: Windows deletes no open file."""

    def __init__(
        self, path: Path, media_type: str, headers: Mapping[str, str], cleanup: ExitStack
    ) -> None:
        self._cleanup = cleanup
        file = cleanup.enter_context(path.open("rb"))
        headers = {**headers, "Content-Length": str(path.stat().st_size)}
        super().__init__(iter(partial(file.read, _CHUNK_BYTES), b""), 200, headers, media_type)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        with self._cleanup:
            await super().__call__(scope, receive, send)


async def _write_apart(request: Request, form: Written, blob: bytes, path: Path) -> Kept:
    log_level = request.app.state.runtime.settings.log_level
    child = await run_in_threadpool(Child, write_export, form, path, log_level)
    try:
        await run_in_threadpool(child.connection.send_bytes, blob)
        while not child.connection.poll():
            if await request.is_disconnected():
                raise RatecastError(worded("malformed_body.request_broke_off"))
            await anyio.sleep(_TICK_SECONDS)
        outcome: Kept | RatecastError = child.connection.recv()
        if isinstance(outcome, RatecastError):
            raise outcome
        return outcome
    finally:
        await run_in_threadpool(child.stop)
