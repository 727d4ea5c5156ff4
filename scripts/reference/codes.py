"""The page of errors and warnings, from core/messages/codes.toml."""

import tomllib
from collections.abc import Iterator
from typing import Any

from scripts.reference import ROOT
from scripts.reference.markdown import table

_OPENING = """\
# Errors and warnings

Every error and warning has a `code`, which stays the same in later releases.
[The API](api.md#errors) describes their fields. A failed job's `error` may also have the code of a
fault in the data that only computing shows. A warning about models or gaps stands once, for all the
series that it names."""
_WITHOUT_STATUS = {"job": "a failed job", "command": "none", "client": "none"}
_HEADINGS = {
    "error": {"code": "error", "status": "status", "error": "cause", "remedy": "remedy"},
    "warning": {"code": "warning", "warning": "says", "suggested": "`suggested`"},
}


def topics() -> dict[str, dict[str, dict[str, Any]]]:
    return tomllib.loads((ROOT / "core/messages/codes.toml").read_text("utf-8"))


def page() -> Iterator[str]:
    yield _OPENING
    for topic, codes in topics().items():
        yield f"## {topic}"
        rows = [_row(code, facts) for code, facts in codes.items()]
        for kind, headings in _HEADINGS.items():
            if own := [[row.get(name, "") for name in headings] for row in rows if kind in row]:
                yield table(headings.values(), own)


def _row(code: str, facts: dict[str, Any]) -> dict[str, Any]:
    status = _WITHOUT_STATUS[facts["only_in"]] if "only_in" in facts else 422
    return {"code": f"`{code}`", "status": status} | facts
