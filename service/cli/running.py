"""A file in, and a table and files out: the steps that the commands which run a job share."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from pathlib import Path

import typer

from core import errors
from ratecast import Job, RatecastError
from ratecast._client import Kind
from ratecast._connection import Connection
from ratecast._errors import Json, bad_keyword, sentences
from ratecast._jobs import wait_or_cancel
from ratecast._names import in_words
from ratecast._outputs import Outputs
from ratecast._requests import Draft, Sendable
from service.cli import alerts, tables
from service.cli.flags import ExcessFlags, Flags, OutputFlags
from service.cli.hints import as_flags, in_flags
from service.cli.local import local_service
from service.cli.progress import progress_bar
from service.cli.terminal import say
from service.wording import ledger_in_words

_NOT_KEYWORDS = ("file", "dry_run", "server", "key", "fail_on_alert")
_PROTECTED = (
    "They are withheld from the files of --out, and not from what is printed here. Publish every "
    "table from this one job at this limit, since the blanks of another can fill these."
)
_NOT_PROTECTED = (
    "They are withheld from the files of --out, and not from what is printed here. A blank often "
    "follows from the totals, so add --secondary before you publish."
)


def run(kind: Kind, flags: Flags, connection: Connection | None = None) -> None:
    """A job on a file of data."""
    run_job(partial(Draft, kind, flags.file), flags, connection, dry_run=flags.dry_run)


def run_job(
    drafted: Callable[[Json], Sendable],
    flags: OutputFlags,
    connection: Connection | None = None,
    dry_run: bool = False,
) -> None:
    """Of any kind, `drafted` from the keywords. Without a `connection`, the flags name one."""
    connecting = (
        nullcontext(connection)
        if connection
        else connected(flags.server, flags.key, for_jobs=not dry_run)
    )
    try:
        _run(drafted, flags, connecting, dry_run)
    except RatecastError as error:
        for sentence in sentences(error, in_flags):
            say("Error:", sentence, "bold red")
        raise typer.Exit(1) from None


@contextmanager
def connected(server: str | None, key: str | None, for_jobs: bool = True) -> Iterator[Connection]:
    """To `server`, or else to a service in this process, which starts sooner than the client's."""
    if server:
        yield Connection(server, key)
        return
    try:
        with local_service(for_jobs=for_jobs) as url:
            yield Connection(url, key, local=True)
    except errors.RatecastError as error:
        say("Error:", error.detail, "bold red")
        raise typer.Exit(1) from None


def keywords_of(flags: OutputFlags) -> Json:
    """The flags that were given, as the client takes them."""
    return {
        name: value
        for name, value in vars(flags).items()
        if name not in _NOT_KEYWORDS and value not in (None, []) and value is not False
    }


def _run(
    drafted: Callable[[Json], Sendable],
    flags: OutputFlags,
    connecting: AbstractContextManager[Connection],
    dry_run: bool,
) -> None:
    outputs, keywords = Outputs.among(keywords_of(flags))
    draft = drafted(keywords)
    outputs.check(draft)
    picked = {name: it for name, it in outputs.selection.items() if name == "scenario"}
    if (of_files := outputs.selection.keys() - picked) and not outputs.paths:
        raise bad_keyword("`{it}` is for the files of `out`. Name one.", it=min(of_files))

    with connecting as connection:
        connection.check_table(outputs.table)
        completed = draft.complete(connection)
        if words := as_flags(completed.picked):
            say("Picked from the file:", words)
        if dry_run:
            validation = connection.validate(completed.request, draft.files)
            tables.print_validation(validation)
            _account(validation)
            said = [it["detail"] for it in validation["warnings"]]
            _warn(
                [
                    *(it for it in completed.doubts if it["detail"] not in said),
                    *validation["warnings"],
                ]
            )
            return
        completed.refuse_doubts()
        job = Job(connection, connection.submit(draft.route, completed.request, draft.files))
        if flags.server:
            say("Job", job.id)
        with progress_bar() as bar:
            result = wait_or_cancel(job, bar, picked)
        # Before anything is printed, since `| head` would end the command there.
        saved = {path: _saved(path, write) for path, write in outputs.writers(result)}

    tables.PRINTERS[job.kind](result)
    _account(result)
    _warn(result.warnings)
    for path in filter(saved.get, saved):
        say("Wrote", str(path), "bold green")
    if outputs.min_events:
        say("Small numbers:", _PROTECTED if outputs.secondary else _NOT_PROTECTED, "bold yellow")
    if not saved:
        say("No file was written.", "Add --out result.xlsx for every number, or --out report.html.")
    if not all(saved.values()):
        raise typer.Exit(1)
    if isinstance(flags, ExcessFlags) and flags.fail_on_alert:
        raise typer.Exit(alerts.exit_status(result))


def _saved(path: Path, write: Callable[[Path], Path]) -> bool:
    """A temporary service takes the result with it, so one failure does not stop the rest."""
    try:
        write(path)
    except RatecastError as error:
        detail, failure = " ".join(sentences(error, in_flags)), f"{path} was not written"
        say("Error:", detail if failure in detail else f"{failure}. {detail}", "bold red")
        return False
    return True


def _account(answer: Json) -> None:
    """A server of release 1.1 keeps no ledger."""
    if ledger := answer.get("ledger"):
        say("Read", ledger_in_words(ledger))


def _warn(warnings: list[Json]) -> None:
    for warning in warnings:
        say("Warning:", in_words(warning, in_flags), "bold yellow")
        if suggested := warning.get("suggested"):
            say("Suggested:", as_flags(suggested))
