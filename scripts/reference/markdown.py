"""Tables in Markdown."""

from collections.abc import Iterable


def table(headings: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    """Without the columns that would be empty."""
    lines = ([" ".join(str(cell).split()) for cell in row] for row in [headings, *rows])
    columns = [column for column in zip(*lines, strict=True) if any(column[1:])]
    header, *body = (f"| {' | '.join(row)} |" for row in zip(*columns, strict=True))
    return "\n".join([header, "|---" * len(columns) + "|", *body])
