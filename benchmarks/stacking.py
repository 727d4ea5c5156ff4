"""A table's rows as blocks under headings, in the ways that yearbooks print them."""

from random import Random
from typing import Any

Rows = list[list[Any]]

STYLES = ("heading rows", "centred headings", "titled headers", "labelled titles")


def stacked(rows: Rows, column: str, style: str, random: Random) -> Rows:
    """The labels of `column` become headings."""
    at = rows[0].index(column)
    header, *body = ([*row[:at], *row[at + 1 :]] for row in rows)
    blocks: dict[Any, Rows] = {}
    for whole, row in zip(rows[1:], body, strict=True):
        blocks.setdefault(whole[at], []).append(row)
    gap, note = ([line] * (random.random() < 0.5) for line in ([], ["Figures are rounded."]))
    lines = [header] if style in STYLES[:2] else []
    for label, own in blocks.items():
        above: dict[str, Rows] = {
            "heading rows": [*gap, [label]],
            "centred headings": [*gap, [*[""] * (len(header) // 2), label]],
            "titled headers": [[f"Table 2: {label}"], *gap, header],
            "labelled titles": [["Deaths"], [column, label], ["Cause", "All"], *gap, header],
        }
        lines += [*above[style], *own, *([] if style in STYLES[:2] else [*note, []])]
    return lines
