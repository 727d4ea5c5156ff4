"""Write the manual's page of codes from core/messages/codes.toml.

python -m scripts.write_codes
"""

import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
PAGE = ROOT / "docs/reference/codes.md"

_OPENING = """\
<!-- Edit core/messages/codes.toml, and run `python -m scripts.write_codes`. -->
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


def page() -> str:
    blocks = [_OPENING]
    for topic, codes in topics().items():
        blocks.append(f"## {topic}")
        rows = [_row(code, facts) for code, facts in codes.items()]
        for kind, headings in _HEADINGS.items():
            if own := [row for row in rows if kind in row]:
                blocks.append("\n".join(_table(headings, own)))
    return "\n\n".join(blocks) + "\n"


def _row(code: str, facts: dict[str, Any]) -> dict[str, Any]:
    status = _WITHOUT_STATUS[facts["only_in"]] if "only_in" in facts else 422
    return {"code": f"`{code}`", "status": status} | facts


def _table(headings: dict[str, str], rows: list[dict[str, Any]]) -> Iterator[str]:
    """Without the columns that would be empty."""
    used = [name for name in headings if any(name in row for row in rows)]
    yield f"| {' | '.join(headings[name] for name in used)} |"
    yield "|---" * len(used) + "|"
    for row in rows:
        yield f"| {' | '.join(' '.join(str(row.get(name, '')).split()) for name in used)} |"


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
