"""The stored form of inputs, results and intermediates: a JSON header, then raw arrays.

    b"RCST" | version (u32) | header length (u64) | header | padding | arrays, 8-byte aligned

Everything is little-endian. The header is the packed value, with each array replaced by
`{"$array": [dtype, shape, offset]}`. Nothing is pickled.
"""

import math
import struct
from typing import Any

import numpy as np
import orjson

from core.errors import RatecastError
from core.messages import worded

# 2 added fields, which 1 opens with the defaults of. 3 made a result a set of tables.
FORMAT_VERSION = 3
_MAGIC = b"RCST"
_PREFIX = struct.Struct("<4sIQ")
_ARRAY = "$array"


def pack(values: dict[str, Any], version: int = FORMAT_VERSION) -> bytes:
    """Pack a mapping whose values are arrays or JSON."""
    parts: list[Any] = []
    header, offset = dict(values), 0
    for name, value in values.items():
        if isinstance(value, np.ndarray):
            dtype = value.dtype.newbyteorder("<")
            header[name] = {_ARRAY: [dtype.str, value.shape, offset]}
            # Joined as they lie: a large result is at its peak of memory here.
            raw = np.ascontiguousarray(value, dtype).reshape(-1).view(np.uint8)
            parts += [raw, bytes(-value.nbytes % 8)]
            offset += value.nbytes + len(parts[-1])
    text = orjson.dumps(header, option=orjson.OPT_SERIALIZE_NUMPY)
    prefix = _PREFIX.pack(_MAGIC, version, len(text))
    return b"".join([prefix, text, bytes(-len(text) % 8), *parts])


def version_of(blob: bytes) -> int | None:
    """None for bytes that were not packed."""
    is_packed = blob.startswith(_MAGIC) and len(blob) >= _PREFIX.size
    return _PREFIX.unpack_from(blob)[1] if is_packed else None


def unpack(blob: bytes) -> dict[str, Any]:
    """The mapping that was packed. Its arrays are read-only views of `blob`."""
    magic, version, length = _PREFIX.unpack_from(blob)
    if magic != _MAGIC or version > FORMAT_VERSION:
        raise RatecastError(worded("unreadable_data.stored"))
    values: dict[str, Any] = orjson.loads(blob[_PREFIX.size : _PREFIX.size + length])
    arrays_start = _PREFIX.size + length + -length % 8
    for name, value in values.items():
        if isinstance(value, dict) and _ARRAY in value:
            dtype, shape, offset = value[_ARRAY]
            flat = np.frombuffer(blob, dtype, math.prod(shape), arrays_start + offset)
            values[name] = flat.reshape(shape)
    return values
