"""The report's scripts and styles, and the policy that lets a browser run those and no others."""

import base64
import hashlib
import posixpath
import re
from functools import cache
from importlib.resources import files
from pathlib import Path

STATIC = Path(__file__).with_name("static")

_IMPORT = re.compile(r'^import .* from "(.*)";\n', re.MULTILINE)


def scripts() -> tuple[str, str]:
    """Plotly, and our modules as one. They are the same in every report."""
    plotly = (files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8")
    return plotly, _joined("main.js", set())


def _joined(name: str, done: set[str]) -> str:
    """A module after those that it imports. They share one scope, so their names must differ."""
    if name in done:
        return ""
    done.add(name)
    source = _read(name)
    imported = (posixpath.normpath(f"{name}/../{it}") for it in _IMPORT.findall(source))
    return "".join(_joined(it, done) for it in imported) + _IMPORT.sub("", source)


def styles() -> str:
    return "".join(_read(f"{name}.css") for name in ("theme", "report", "print"))


@cache
def policy(*script_sources: str) -> str:
    """A Content-Security-Policy. Plotly writes its styles inline."""
    digests = (hashlib.sha256(script.encode()).digest() for script in scripts())
    hashes = (f"'sha256-{base64.b64encode(digest).decode()}'" for digest in digests)
    return (
        f"default-src 'none'; script-src {' '.join([*script_sources, *hashes])}; "
        "style-src 'unsafe-inline'; img-src data:; base-uri 'none'; form-action 'none'"
    )


def _read(name: str) -> str:
    return (STATIC / name).read_text(encoding="utf-8")
