"""A file in, and a table and files out: the steps that the commands which run a job share."""

import os
import re
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Literal, get_args

import typer

from core.errors import Fault, InputError, RatecastError
from service.cli import tables
from service.cli.client import Client, Json, connected, refusal
from service.cli.flags import SUFFIXES, Flags
from service.cli.progress import await_success
from service.cli.request import UPLOADS, as_flags, completed, flag_of, given_request, is_given
from service.cli.terminal import say
from service.exports import TableName

# One cause often has many places, and they would push the first off the screen.
_MOST_FAULTS = 4
_ROUTES = {"forecast": "/v1/forecasts", "backtest": "/v1/backtests", "excess": "/v1/excess"}
_NEEDS = {
    "backtest": ("first_origin", "A backtest", "the last period that its first window trains on"),
    "excess": ("baseline_end", "An excess job", "the last period to learn from"),
}


def run(
    kind: Literal["forecast", "backtest", "excess"], flags: Flags, client: Client | None = None
) -> None:
    """Without a `client`, it connects as the flags say."""
    try:
        _run(kind, flags, nullcontext(client) if client else connected(flags.server, flags.key))
    except RatecastError as error:
        _explain(error)
        raise typer.Exit(1) from None


def _run(kind: str, flags: Flags, connection: AbstractContextManager[Client]) -> None:
    files = {part: path for part in UPLOADS if (path := vars(flags).get(part))}
    given = given_request(flags)
    for path in flags.out or ():
        _check_output(path, [*files.values(), *filter(None, [flags.request])])
    if kind in _NEEDS and _NEEDS[kind][0] not in given:
        field, what, meaning = _NEEDS[kind]
        raise RatecastError("bad_flag", f"{what} needs {flag_of(field)}: {meaning}.")
    _check_table(flags.table, kind == "excess" or bool(given.get("indicators")))

    with connection as client:
        # A saved request is run as it stands.
        whole = flags.request and _is_whole(given)
        request = given if whole else _with_suggestion(client, flags, files)
        if flags.dry_run:
            validation = client.post("/v1/validations", request, files)
            tables.print_validation(validation)
            _warn(validation)
            return
        job = client.post(_ROUTES[kind], request, files)
        if flags.server:
            say("Job", job["id"])
        await_success(client, job, local=not flags.server)
        # Before anything is printed, since `| head` would end the command there.
        saved = {path: _save(client, job, path, flags.table) for path in flags.out or ()}
        result = client.result(job)

    tables.PRINTERS[kind](result)
    _warn(result)
    for path in filter(saved.get, saved):
        say("Wrote", str(path), "bold green")
    if not saved:
        say("No file was written.", "Add --out result.xlsx for every number, or --out report.html.")
    if not all(saved.values()):
        raise typer.Exit(1)


def _is_whole(request: Json) -> bool:
    return "hierarchy" in request and not {"horizon", "baseline_end"}.isdisjoint(request)


def _with_suggestion(client: Client, flags: Flags, files: dict[str, Path]) -> Json:
    # Without the first two, a validation answers with a suggestion. The others depend on them.
    later = ("hierarchy", "horizon", "baseline_end", "indicators", "control_totals")
    open_ended = {k: v for k, v in given_request(flags).items() if k not in later}
    found = client.post("/v1/validations", open_ended, files)
    given = given_request(flags, [column["name"] for column in found["columns"]])
    if not found["suggested"] and not _is_whole(given):
        raise refusal(found["problem"])
    suggested = found["suggested"] or {}
    if "baseline_end" in given:
        suggested.pop("horizon", None)
    request, picked = completed(given, suggested)
    if words := as_flags(picked):
        say("Picked from the file:", words)
    doubts = [
        doubt["detail"]
        for doubt in found.get("doubts", [])
        if not any(is_given(given, field) for field in doubt["settled_by"])
    ]
    if doubts and not flags.dry_run:
        raise InputError("doubtful_guess", doubts[0], [Fault("", detail) for detail in doubts])
    _warn({"warnings": [{"detail": detail} for detail in doubts]})
    return request


def _check_table(table: str | None, has_indicators: bool) -> None:
    if table not in (None, *get_args(TableName)):
        raise RatecastError("bad_flag", f"--table may be {', '.join(get_args(TableName))}.")
    if table == "indicators" and not has_indicators:
        raise RatecastError("bad_flag", "--table indicators needs an --indicator.")


def _check_output(path: Path, inputs: list[Path]) -> None:
    """Before the job, so that its result is not lost to a slip."""
    if path.suffix[1:].lower() not in SUFFIXES:
        fault = f"its name must end in .{', .'.join(SUFFIXES)}"
    elif path.is_dir():
        fault = "that is a folder. Name a file"
    elif not (path.parent.is_dir() and os.access(path.parent, os.W_OK)):
        fault = f"{path.parent} is not a folder that you can write to. Choose another"
    elif path.exists() and any(map(path.samefile, inputs)):
        fault = "that would overwrite an input. Choose another name"
    else:
        return
    raise RatecastError("bad_flag", f"--out {path}: {fault}.")


def _save(client: Client, job: Json, path: Path, table: str | None) -> bool:
    """A temporary service takes the result with it, so one failure does not stop the rest."""
    try:
        client.download(job, path, table)
    except RatecastError as error:
        say("Error:", f"{path} was not written. {error.detail}", "bold red")
        return False
    return True


def _warn(answer: Json) -> None:
    for warning in answer["warnings"]:
        say("Warning:", warning["detail"], "bold yellow")
        if suggested := warning.get("suggested"):
            say("To follow it, add:", as_flags(suggested))


def _explain(error: RatecastError) -> None:
    """The service's messages name fields of the request, so say which flags those are."""
    faults = error.faults if isinstance(error, InputError) else ()
    details = [fault.detail for fault in faults] or [error.detail]
    if not any(detail in error.detail for detail in details):
        details.insert(0, error.detail)
    for detail in details[:_MOST_FAULTS]:
        say("Error:", detail, "bold red")
    if details[_MOST_FAULTS:]:
        say("Error:", f"And at least {len(details) - _MOST_FAULTS} more.", "bold red")
    named = re.findall(r'`([a-z_.]+)`|"([a-z_]+)":', " ".join(details))
    fields = dict.fromkeys(ticked or quoted for ticked, quoted in named)
    if hints := [f"`{field}` is {flag}" for field in fields if (flag := flag_of(field))]:
        say("As flags:", f"{'; '.join(hints)}. For other fields: --set FIELD=VALUE.")
