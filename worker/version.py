"""Which code planned a job. Shards and what they pass on mean something to that code alone."""

import hashlib
from functools import cache
from importlib.metadata import version
from pathlib import Path

_PACKAGES = ("core", "schemas", "worker")


def release() -> str:
    return version("ratecast")


@cache
def planning_version() -> str:
    """The release and a hash of its sources, which also tells apart builds between releases."""
    root = Path(__file__).parents[1]
    digest = hashlib.sha256()
    for package in _PACKAGES:
        for source in sorted((root / package).rglob("*.py")):
            digest.update(source.read_bytes())
    return f"{release()}+{digest.hexdigest()[:12]}"
