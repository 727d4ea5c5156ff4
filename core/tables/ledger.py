"""The account of a file's events, as a table of a result."""

from collections.abc import Sequence

from core.tables.table import Json, Records

_HEADERS = {"reason": "string", "column": "string", "labels": "string", "events": "float64"}


def ledger_table(ledger: Json) -> Records:
    """Its sums could give a small count away, so `min_events` withholds them all."""
    sums = [
        {"reason": it, "column": None, "labels": [], "events": ledger[it]}
        for it in ("in_file", "read")
    ]
    rows = [
        row | {"labels": "; ".join(row["labels"]), "listed": row["labels"]}
        for row in (*sums, *ledger["left_out"])
    ]
    public = ("reason", "column", "labels", "listed")
    return Records(
        rows, _HEADERS, public=public, blank={"events": None}, file="ledger", in_json=False
    )


def ledger_of(rows: Sequence[Json]) -> Json | None:
    """From the table's rows, as JSON has it. A result of release 1.1.0 or before has none."""
    if not rows:
        return None
    in_file, read, *others = rows
    left_out = [
        {name: row[name] for name in _HEADERS} | {"labels": row["listed"]} for row in others
    ]
    return {"in_file": in_file["events"], "read": read["events"], "left_out": left_out}
