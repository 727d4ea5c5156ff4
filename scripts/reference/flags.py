"""The page of commands and flags, from what `ratecast --help` prints."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from typer.main import get_command

from scripts.reference.markdown import table
from service.cli import commands

_OPENING = """\
# The command line

Most flags set one field of [the request](requests.md), and `--set FIELD=VALUE` sets any other. A
flag that is marked … can be repeated. Flags override `--request`, and `--set` overrides both. A
file may be a pipe, or `-` for the standard input.

The table goes to standard output, and it withholds nothing. Progress, warnings and errors go to
standard error. The exit status is 0 on success, 1 for refused input or a failed job, 2 for wrong
usage, and 130 after Ctrl+C, which cancels the job. `ratecast --version` prints the version."""


def page() -> Iterator[str]:
    group: Any = get_command(commands())
    yield _OPENING
    rows, users = [], defaultdict(list)
    for name, command in group.commands.items():
        words = ["ratecast", name]
        for flag in command.params:
            if flag.param_type_name == "argument":
                words.append(flag.metavar or flag.name.upper())
            else:
                panel = flag.rich_help_panel or "Flags of single commands"
                users[panel, _spelling(flag), flag.help or ""].append(f"`{name}`")
        rows.append((f"`{' '.join(words)}`", command.help.partition("\n\n")[0]))
    yield table(["command", "does"], rows)
    panels = defaultdict(list)
    for (panel, flag, meaning), names in users.items():
        panels[panel].append((flag, meaning, ", ".join(names)))
    for panel, flags in panels.items():
        yield from (f"## {panel}", table(["flag", "meaning", "commands"], flags))


def _spelling(flag: Any) -> str:
    value = "" if flag.is_flag else f" {flag.metavar or flag.name.upper()}"
    return f"`{flag.opts[0]}{value}`" + (" …" if flag.multiple else "")
