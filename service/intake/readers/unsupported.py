"""Formats that are known only so that their refusal can name them."""

import bz2
import lzma
import re
from contextlib import suppress

from service.intake.readers.source import Sheets, Source

_STARTS = {
    "unreadable_file.r_data": (
        rb"RD[ABX][23]\n|[BX]\n(?:\0\0\0[\2\3]|[\2\3]\0\0\0)|A\r?\n[23]\r?\n\d+\r?\n"
    ),
    "unreadable_file.cport": rb"\*\*COMPRESSED\*\* \*\*|\0{12}\xc2\xea\x81\x63",
    "unreadable_file.arrow": rb"ARROW1\0|FEA1\0",
    "unreadable_file.packed": rb"BZh\d1AY&SY|\xfd7zXZ\0|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd",
}
_XZ_MEMORY = 2**27


def recognises(content: bytes) -> bool:
    return _refusal(content) is not None


def read(source: Source) -> Sheets:
    raise source.refused(
        _refusal(_unpacked_start(source.content)) or _refusal(source.content) or ""
    )


def _refusal(content: bytes) -> str | None:
    return next((entry for entry, start in _STARTS.items() if re.match(start, content)), None)


def _unpacked_start(content: bytes) -> bytes:
    """R also packs its files with bzip2 and xz."""
    for unpacker in (bz2.BZ2Decompressor(), lzma.LZMADecompressor(memlimit=_XZ_MEMORY)):
        with suppress(OSError, lzma.LZMAError):
            return unpacker.decompress(content, 100)
    return b""
