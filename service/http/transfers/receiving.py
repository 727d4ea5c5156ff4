"""Receiving a request's body, within its limit and without parsing it."""

import asyncio
import threading
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass
from tempfile import SpooledTemporaryFile
from typing import IO

from fastapi import Request
from python_multipart.multipart import parse_options_header
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect

from core.errors import RatecastError
from core.messages import worded
from schemas.limits import Limits
from service.http.transfers.temporary import writing_temporary_files

JSON = "application/json"
MULTIPART = "multipart/form-data"

# Larger bodies wait on disk for their check, so that many at once do not fill the memory.
SMALL_BYTES = 2**20


@dataclass(frozen=True)
class Body:
    file: IO[bytes]
    size: int
    # Of a multipart body; None for JSON.
    boundary: bytes | None
    # Set once the client has hung up.
    abandoned: threading.Event


@asynccontextmanager
async def received(request: Request, limits: Limits, *accepted: str) -> AsyncIterator[Body]:
    boundary = _boundary(request, accepted)
    _check_size(int(request.headers.get("content-length", 0)), limits)
    with writing_temporary_files(), SpooledTemporaryFile(max_size=SMALL_BYTES) as file:
        size = 0
        try:
            async for chunk in request.stream():
                size += len(chunk)
                _check_size(size, limits)
                if size <= SMALL_BYTES:
                    file.write(chunk)
                else:
                    await run_in_threadpool(file.write, chunk)
        except ClientDisconnect:
            raise RatecastError(worded("malformed_body.body_broke_off")) from None
        file.flush()
        body = Body(file, size, boundary, threading.Event())
        watching = asyncio.create_task(_watch(request, body.abandoned))
        try:
            yield body
        finally:
            watching.cancel()


async def _watch(request: Request, abandoned: threading.Event) -> None:
    while (await request.receive())["type"] != "http.disconnect":
        pass
    abandoned.set()


def _boundary(request: Request, accepted: tuple[str, ...]) -> bytes | None:
    given, options = parse_options_header(request.headers.get("content-type"))
    media_type = given.decode("latin-1").lower()
    if media_type not in accepted:
        entry = (
            "unsupported_media_type.two_types"
            if accepted[1:]
            else "unsupported_media_type.one_type"
        )
        raise RatecastError(worded(entry, first=accepted[0], last=accepted[-1]))
    if request.headers.get("content-encoding", "identity").lower() != "identity":
        raise RatecastError(worded("unsupported_media_type.encoded"))
    return options.get(b"boundary", b"") if media_type == MULTIPART else None


def _check_size(size: int, limits: Limits) -> None:
    limits.check("max_body_bytes", size, "", "too_large.body")
