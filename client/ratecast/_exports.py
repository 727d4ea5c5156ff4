"""A result's files: which part to ask for, where it may go, and its table as a DataFrame."""

import io
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict

from ratecast._errors import Json, bad_keyword
from ratecast._spelling import as_list, labels_by_column
from ratecast._uploads import as_json

if TYPE_CHECKING:
    import pandas as pd

TABLE_SUFFIXES = ("csv", "xlsx", "parquet")
ARCHIVE = "ratecast"
INPUT_SUFFIXES = (*TABLE_SUFFIXES, "json", ARCHIVE)
SUFFIXES = (*INPUT_SUFFIXES, "html")

# CSV writes 1.0 as 1, so whole numbers are known only by their column.
_COUNTS = ("h", "n")
_BOOLEANS = {"true": True, "false": False}
_QUOTED = re.compile(rb'(?:"[^"]*")+')
# In CSV, the service puts an apostrophe before what a spreadsheet would run.
_DEFUSED = re.compile(rb"\"'['\t\n\f\r ]*[=+\-@]")
# Labels are trimmed, so none is this.
_EMPTY_LABEL = " "


class Selection(TypedDict, total=False):
    """A part of a result."""

    level: str | Sequence[str] | None
    method: str | Sequence[str] | None
    where: Mapping[str, Any] | str | Sequence[str] | None
    """Column → labels, or `COLUMN=LABEL`. It is the API's `?key=`."""
    min_events: float | None
    scenario: str | None
    """One of the job's scenarios, or `main`."""
    secondary: bool | None
    """Beside `min_events`: withhold further values, so that no small count follows."""


def query_of(selection: Mapping[str, Any]) -> Json:
    if unknown := selection.keys() - Selection.__annotations__.keys():
        known = ", ".join(Selection.__annotations__)
        raise bad_keyword(
            "`{it}` selects nothing. These do: {known}.", it=min(unknown), known=known
        )
    query = {name: as_json(name, it) for name, it in selection.items() if it is not None}
    if isinstance(query.get("scenario"), list | dict):
        raise bad_keyword("`scenario` picks one by its name. To define some, use `scenarios`.")
    if not query.get("secondary"):
        query.pop("secondary", None)
    labels = labels_by_column("where", as_list(query.pop("where", [])))
    if [] in (*query.values(), *labels.values()):
        raise bad_keyword("An empty list selects nothing. Name a value, or leave it out for all.")
    keys = [f"{name}={_label(it)}" for name, own in labels.items() for it in own]
    return query | {"key": keys} if keys else query


def narrowed(query: Json, further: Json) -> Json:
    """What both select. A result that was asked for in part never gives out more."""
    both = query | further
    if "min_events" in query and "min_events" in further:
        both["min_events"] = max(query["min_events"], further["min_events"])
    if query.get("secondary") and both["min_events"] != query["min_events"]:
        raise bad_keyword(
            "This result is protected at `min_events` {least}. A table at another limit could "
            "fill its blanks, so leave `min_events` out.",
            least=query["min_events"],
        )
    for name in {"level", "method", "scenario"} & query.keys() & further.keys():
        _check_within(name, as_list(further[name]), as_list(query[name]))
    if "key" in query and "key" in further:
        before, now = (labels_by_column("where", it["key"]) for it in (query, further))
        for column in before.keys() & now.keys():
            _check_within("where", now[column], before[column])
        both["key"] = [f"{name}={it}" for name, own in (before | now).items() for it in own]
    return both


def _check_within(keyword: str, asked: list[Any], held: list[Any]) -> None:
    if outside := [it for it in asked if it not in held]:
        detail = (
            "`{keyword}` {it!r} is not in this result, which was asked for with {held}. "
            "For the whole, take result.job.wait()."
        )
        raise bad_keyword(detail, keyword=keyword, it=outside[0], held=held)


def check_indicators(table: str | None, indicators: object) -> None:
    if table == "indicators" and not indicators:
        raise bad_keyword("`table` indicators needs an `indicator`.")


def check_whole(path: Path, query: Json, other_way: str) -> None:
    """An archive holds the input, so it would give out what the caller believes is left out."""
    if query and path.suffix[1:].lower() == ARCHIVE:
        detail = (
            "{path} would be an archive, which holds all the data and withholds nothing. "
            f"To keep it beside a selection, write it with {other_way}."
        )
        raise bad_keyword(detail, path=path)


def check_output(
    keyword: str, path: Path, inputs: Iterable[Path] = (), suffixes: Sequence[str] = SUFFIXES
) -> None:
    if path.suffix[1:].lower() not in suffixes:
        fault = f"its name must end in .{', .'.join(suffixes)}"
    elif path.is_dir():
        fault = "that is a folder. Name a file"
    elif not (path.parent.is_dir() and os.access(path.parent, os.W_OK)):
        fault = f"{path.parent} is not a folder that you can write to. Choose another"
    elif path.exists() and any(map(path.samefile, inputs)):
        fault = "that would overwrite an input. Choose another name"
    else:
        return
    raise bad_keyword("`{keyword}` {path}: {fault}.", keyword=keyword, path=path, fault=fault)


def write(path: Path, chunks: Iterable[bytes]) -> None:
    """An older file stays until the new one is whole."""
    draft = path.with_name(f"{path.name}.part")
    try:
        with draft.open("wb") as file:
            file.writelines(chunks)
        draft.replace(path)
    except OSError as error:
        raise bad_keyword("{path} was not written: {why}.", path=path, why=error.strerror) from None
    finally:
        draft.unlink(missing_ok=True)


def read_table(csv: bytes) -> "pd.DataFrame":
    """The table that Parquet would give, from the one format that needs no other library."""
    import pandas as pd

    if b'""' in csv or b"\"'" in csv:
        csv = _QUOTED.sub(_as_typed, csv)
    # Numbers are read as text too, since the parser of pandas 2 can miss a float's last digit.
    frame = pd.read_csv(io.BytesIO(csv), dtype=str, keep_default_na=False, na_values=[""])
    # Blank columns show no type. Labels come before `level`, and all text before the first value.
    ends = ("level",) if len(frame) else ("point", "h")
    labels = max((at for at, name in enumerate(frame) if name in ends), default=0)
    texts = {*range(labels), *_quoted_columns(csv)}
    for at, (name, column) in enumerate(frame.items()):
        if at in texts:
            frame[name] = column.mask(column == _EMPTY_LABEL, "")
        elif column.get(column.first_valid_index()) in _BOOLEANS:
            frame[name] = column.map(_BOOLEANS)
        else:
            whole = name in _COUNTS and column.fillna("").str.isdecimal().all()
            frame[name] = column.astype("int64" if whole else "float64")
    return frame


def _quoted_columns(csv: bytes) -> set[int]:
    """The service quotes every text, and never a number."""
    # Without the numbers and what is inside quotes, the rows have only a few shapes.
    shapes = b'"'.join(csv.translate(None, b"0123456789.+-e").split(b'"')[::2])
    rows = (row.split(b",") for row in set(shapes.splitlines()[1:]))
    return {at for row in rows for at, cell in enumerate(row) if cell.startswith(b'"')}


def _as_typed(quoted: re.Match[bytes]) -> bytes:
    # pandas would take an empty label for a missing one, which marks a sum.
    if quoted[0] == b'""':
        return f'"{_EMPTY_LABEL}"'.encode()
    return b'"' + quoted[0][2:] if _DEFUSED.match(quoted[0]) else quoted[0]


def _label(value: Any) -> str:
    """As the service spells a cell."""
    return value if isinstance(value, str) else str(value).lower().removesuffix(".0")
