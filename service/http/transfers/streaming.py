"""Sending a long answer piece by piece, without holding up the event loop."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import chain

from fastapi import Response
from fastapi.responses import StreamingResponse

# Each batch costs a hand-over between threads.
_BATCH_BYTES = 256 * 2**10


def streamed(
    pieces: Iterable[bytes], media_type: str, headers: Mapping[str, str] | None = None
) -> Response:
    """Call from a thread. The first batches are made now, so an early error keeps its status."""
    batches = _batched(pieces)
    first, second = next(batches, b""), next(batches, None)
    if second is None:
        return Response(first, headers=headers, media_type=media_type)
    return StreamingResponse(
        chain([first, second], batches), headers=headers, media_type=media_type
    )


def _batched(pieces: Iterable[bytes]) -> Iterator[bytes]:
    batch = bytearray()
    for piece in pieces:
        batch += piece
        if len(batch) >= _BATCH_BYTES:
            yield bytes(batch)
            batch.clear()
    if batch:
        yield bytes(batch)
