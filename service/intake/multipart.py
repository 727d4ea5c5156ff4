"""Splitting a body into its request and its uploads."""

import contextlib
import hashlib
import math
from collections.abc import Iterable
from dataclasses import dataclass

import orjson
from python_multipart import FormParser
from python_multipart.multipart import Field, File

from core.errors import RatecastError, refused
from core.messages import worded


@dataclass(frozen=True)
class Parts:
    request: bytes | None
    uploads: dict[str, bytes]

    def fingerprint(self, kind: str) -> str:
        """Equal for a repeat, though clients vary the boundary, spacing and order of keys."""
        request = self.request or b""
        with contextlib.suppress(orjson.JSONDecodeError, orjson.JSONEncodeError):
            request = orjson.dumps(orjson.loads(request), option=orjson.OPT_SORT_KEYS)
        contents = {kind: request} | self.uploads
        digest = hashlib.sha256()
        for name, content in sorted(contents.items()):
            digest.update(name.encode() + hashlib.sha256(content).digest())
        return digest.hexdigest()


def split(body: bytes, boundary: bytes | None, files: Iterable[str]) -> Parts:
    if boundary is None:
        return Parts(body, {})
    uploads = _read_multipart(body, boundary, ("request", *files))
    request = uploads.pop("request", None)
    return Parts(request, uploads)


def _read_multipart(body: bytes, boundary: bytes, parts: tuple[str, ...]) -> dict[str, bytes]:
    found: dict[str, bytes] = {}
    seen: set[str] = set()
    complete = False

    def add(name: bytes | None, file_name: bytes | None, content: bytes) -> None:
        part = (name or b"").decode(errors="replace")
        if part not in parts or part in seen:
            entry = "unexpected_part.repeated" if part in seen else "unexpected_part.unknown"
            raise refused("", entry, part=part[:80], parts=", ".join(parts))
        seen.add(part)
        # Forms send an input that was left empty as a part with no name and no content.
        if content or file_name:
            found[part] = content

    def on_field(field: Field) -> None:
        add(field.field_name, None, field.value or b"")

    def on_file(file: File) -> None:
        file.file_object.seek(0)
        add(file.field_name, file.file_name, file.file_object.read())

    def on_end() -> None:
        nonlocal complete
        complete = True

    # The parser's errors are all ValueErrors.
    with contextlib.suppress(ValueError):
        config = {"MAX_MEMORY_FILE_SIZE": math.inf}
        FormParser("multipart/form-data", on_field, on_file, on_end, boundary, config=config).write(
            body
        )
    if not complete:
        raise RatecastError(worded("malformed_body.multipart"))
    return found
