"""A table's title, its columns and its rows."""

from collections.abc import Callable, Iterable, Sequence
from contextvars import ContextVar
from functools import wraps

from rich import box
from rich.table import Table
from rich.text import Text

from ratecast._errors import Json
from service.cli.terminal import console, plain
from service.wording import (
    scope_of,
)

_SCOPE: ContextVar[str | None] = ContextVar("scope", default=None)


def scoped(printer: Callable[[Json], None]) -> Callable[[Json], None]:
    """Every table that it prints names the job's filter."""

    @wraps(printer)
    def scoped(result: Json) -> None:
        token = _SCOPE.set(scope_of(result))
        try:
            printer(result)
        finally:
            _SCOPE.reset(token)

    return scoped


def print_table(
    title: str,
    about: str,
    texts: Sequence[str],
    numbers: Sequence[str],
    rows: Iterable[Sequence[str]],
) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for name in texts:
        table.add_column(plain(name), overflow="fold")
    for name in numbers:
        table.add_column(plain(name), justify="right", no_wrap=True)
    for row in rows:
        table.add_row(*(Text(plain(cell)) for cell in row))
    out, title = console(), ", ".join(filter(None, [title, _SCOPE.get()]))
    out.print(Text.assemble("\n", (plain(title), "bold"), "\n", (plain(about), "dim"), "\n"))
    out.print(table)
    out.print()
