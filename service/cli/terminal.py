"""Writing to the terminal. Labels pass through `plain`, and Rich is told to read no markup."""

import io
import re
import sys

from rich.console import Console
from rich.text import Text

# Control characters, and those that turn the direction of the text around.
_ACTIVE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def console(*, stderr: bool = False) -> Console:
    stream = sys.stderr if stderr else sys.stdout
    if isinstance(stream, io.TextIOWrapper):
        stream.reconfigure(errors="backslashreplace")
    # In a file or a pipe, there is no edge to wrap a table at.
    width = None if stream.isatty() else 160
    return Console(stderr=stderr, width=width, markup=False, emoji=False, highlight=False)


def plain(text: object) -> str:
    return _ACTIVE.sub(lambda found: ascii(found[0])[1:-1], str(text))


def say(heading: str, text: str, style: str = "bold") -> None:
    """One line for the person at the terminal, apart from the tables on standard output."""
    console(stderr=True).print(Text.assemble((heading, style), " ", plain(text)), soft_wrap=True)
