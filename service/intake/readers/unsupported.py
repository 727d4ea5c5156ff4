"""Formats that are known only so that their refusal can name them."""

import bz2
import lzma
import re
from contextlib import suppress

from service.intake.readers.source import Sheets, Source

_STARTS = {
    rb"RD[ABX][23]\n|[BX]\n(?:\0\0\0[\2\3]|[\2\3]\0\0\0)|A\r?\n[23]\r?\n\d+\r?\n": (
        "is an R data file (rds or RData), which only R can read. In R, export the table as CSV "
        "with `write.csv`, or as Parquet with `arrow::write_parquet`."
    ),
    rb"\*\*COMPRESSED\*\* \*\*|\0{12}\xc2\xea\x81\x63": (
        "is a CPORT file or a catalogue of SAS, which holds no table that can be read. In SAS, "
        "export the table as CSV, or save it as sas7bdat."
    ),
    rb"ARROW1\0|FEA1\0": "is an Arrow or Feather file. Save its table as Parquet or CSV.",
    rb"BZh\d1AY&SY|\xfd7zXZ\0|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": (
        "is packed with bzip2, xz, 7-Zip, RAR or Zstandard. Unpack it, or pack it with gzip or zip."
    ),
}
_XZ_MEMORY = 2**27


def recognises(content: bytes) -> bool:
    return _refusal(content) is not None


def read(source: Source) -> Sheets:
    raise source.unreadable(
        _refusal(_unpacked_start(source.content)) or _refusal(source.content) or ""
    )


def _refusal(content: bytes) -> str | None:
    return next((text for start, text in _STARTS.items() if re.match(start, content)), None)


def _unpacked_start(content: bytes) -> bytes:
    """R also packs its files with bzip2 and xz."""
    for unpacker in (bz2.BZ2Decompressor(), lzma.LZMADecompressor(memlimit=_XZ_MEMORY)):
        with suppress(OSError, lzma.LZMAError):
            return unpacker.decompress(content, 100)
    return b""
