"""A job's input and result as one file, which outlives the job. Both keep their stored format."""

import hashlib
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from schemas.packing import pack, unpack

_VERSION = 1


@dataclass(frozen=True)
class Archive:
    job: str
    """The id that the job had."""
    input: bytes
    result: bytes

    def dump(self) -> bytes:
        parts = {name: as_array(getattr(self, name)) for name in ("input", "result")}
        return pack({"archive": _VERSION, "job": self.job, "sha256": self._digest(), **parts})

    @classmethod
    def load(cls, blob: bytes) -> "Archive":
        """Raises `ValueError` if a byte of the input or the result has changed."""
        stored = unpack(blob)
        archive = cls(stored["job"], stored["input"].tobytes(), stored["result"].tobytes())
        if (stored["archive"], stored["sha256"]) != (_VERSION, archive._digest()):
            raise ValueError("not the archive that was written")
        return archive

    def without_callback(self) -> "Archive":
        """Its address may hold a token, and an archive is passed on."""
        return replace(self, input=_uncalled(self.input), result=_uncalled(self.result))

    def _digest(self) -> str:
        digest = hashlib.sha256(self.input)
        digest.update(self.result)
        return digest.hexdigest()


class JobsNeeded(Exception):
    """A request names other jobs, and cannot be checked without their archives."""

    def __init__(self, ids: dict[str, str]) -> None:
        super().__init__(ids)
        self.ids = ids
        """By the field that holds each."""


def as_array(blob: bytes) -> Any:
    """So that one packed value can stand inside another."""
    return np.frombuffer(blob, np.uint8)


def _uncalled(blob: bytes) -> bytes:
    stored = unpack(blob)
    if stored["settings"].get("callback_url") is None:
        return blob
    return pack(stored | {"settings": stored["settings"] | {"callback_url": None}})
