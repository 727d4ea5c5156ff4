"""Unpacking gzip and zip, never past the limit on the unpacked size."""

import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Iterator

from service.intake.readers.source import Source

_CHUNK = 2**20
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    OSError,
    EOFError,
    RuntimeError,
    ValueError,
    OverflowError,
)


def is_gzip(content: bytes) -> bool:
    return content.startswith(b"\x1f\x8b")


def is_zip(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def gunzip(source: Source) -> bytes:
    """Measured first and then kept, so that a bomb takes no memory."""
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(source.content)) as stream:
            while stream.read(_CHUNK):
                source.admit("unpacked_bytes", stream.tell())
            stream.seek(0)
            return stream.read()
    except _DAMAGE:
        raise source.refused("unreadable_file.gzip") from None


def member_names(content: bytes) -> list[str]:
    if not is_zip(content):
        return []
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return archive.namelist()
    except _DAMAGE:
        return []


def members(source: Source) -> Iterator[tuple[str, bytes]]:
    """The files in a zip. One that is longer than it declares fails its checksum."""
    try:
        with zipfile.ZipFile(io.BytesIO(source.content)) as archive:
            files = [info for info in archive.infolist() if not info.is_dir()]
            source.admit("unpacked_bytes", sum(info.file_size for info in files))
            for info in files:
                if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise zipfile.BadZipFile  # Other methods are unpacked without a bound.
                with archive.open(info) as stream:
                    yield info.filename, stream.read(info.file_size + 1)
    except _DAMAGE:
        raise source.refused("unreadable_file.zip") from None
