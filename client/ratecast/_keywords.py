"""From keywords, which are the command line's flags, to a request."""

import json
import os
import unicodedata
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

from ratecast._errors import Json, bad_keyword
from ratecast._names import FIELDS, OBJECTS
from ratecast._spelling import READERS, as_list, assignments, with_future_regressors
from ratecast._uploads import as_json, content_of

_ALIASES = {"break": "break_", "regressors": "regressor"}


def given_request(keywords: Mapping[str, Any], columns: Collection[str] = ()) -> Json:
    """`request`, then the flags and fields, then `set`. `columns` are the data's, if known."""
    others = dict(keywords)
    request = _saved_request(others.pop("request", None))
    overrides = as_list(as_json("set", others.pop("set", None) or []))
    set_by: dict[str, str] = {}
    for keyword, value in others.items():
        for field, it in _fields(_ALIASES.get(keyword, keyword), value, columns):
            if it is None:
                _clear(request, field, unless=field in set_by)
            elif set_by.setdefault(field, keyword) != keyword:
                both = {"one": set_by[field], "other": keyword}
                raise bad_keyword("`{one}` and `{other}` set one field. Give one.", **both)
            else:
                put(request, field, it)
    for field, value in assignments("set", "FIELD=VALUE", overrides):
        put(request, field, value)
    if "add_scenario" in others:
        with_future_regressors(request)
    return request


def read_once(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """With a saved request in place of a pipe, which cannot be read again."""
    given = keywords.get("request")
    is_pipe = isinstance(given, str | os.PathLike) and not Path(given).is_file()
    return {**keywords, **({"request": _saved_request(given)} if is_pipe else {})}


def get(request: Json, field: str) -> Any:
    value: Any = request
    for name in field.split("."):
        value = value.get(name) if isinstance(value, dict) else None
    return value


def put(request: Json, field: str, value: Any) -> None:
    *path, last = field.split(".")
    for name in path:
        if not isinstance(request.get(name), dict):
            request[name] = {}
        request = request[name]
    request[last] = value


def comparable(name: Any) -> str:
    """The service matches names whatever their letter case, accents and spaces."""
    letters = unicodedata.normalize("NFKD", str(name).casefold())
    return " ".join("".join(it for it in letters if not unicodedata.combining(it)).split())


def _fields(keyword: str, given: Any, columns: Collection[str]) -> Iterator[tuple[str, Any]]:
    if keyword == "shock" and isinstance(given, tuple) and len(given) == 2:
        raise bad_keyword(
            '`shock` is "{it[0]}..{it[1]}" for a span, or a list for two shocks.', it=given
        )
    value = as_json(keyword, given)
    if keyword in OBJECTS and isinstance(value, dict):
        yield from ((f"{keyword}.{name}", it) for name, it in value.items())
    elif keyword not in FIELDS or value is None:
        yield FIELDS.get(keyword, keyword), value
    else:
        yield FIELDS[keyword], _read(keyword, value, columns)


def _read(flag: str, value: Any, columns: Collection[str]) -> Any:
    if flag == "by":
        return [
            it if isinstance(it, list) else _nested(str(it).split("/"), columns)
            for it in as_list(value)
        ]
    if flag == "actual_exposure":
        return "actual" if value else None
    if flag == "age" and value == "false":
        return False
    return READERS[flag](as_list(value)) if flag in READERS else value


def _nested(parts: list[str], columns: Collection[str]) -> list[str]:
    """The columns in one `by`, split at its slashes but for those in a column's own name."""
    for end in range(len(parts), 0, -1):
        name = "/".join(parts[:end])
        if end == 1 or comparable(name) in map(comparable, columns):
            return [name, *_nested(parts[end:], columns)]
    return []


def _clear(request: Json, field: str, *, unless: bool) -> None:
    within, _, name = field.rpartition(".")
    holder = get(request, within) if within else request
    if isinstance(holder, dict) and not unless:
        holder.pop(name, None)


def _saved_request(given: Any) -> Json:
    if not isinstance(given, str | os.PathLike):
        request = {} if given is None else as_json("request", given)
    else:
        try:
            request = json.loads(content_of("request", Path(given)))
        except ValueError as error:
            raise bad_keyword(
                "`request`: {path} is not JSON. {why}.", path=given, why=error
            ) from None
    if not isinstance(request, dict):
        raise bad_keyword('`request`: {it} must be an object: {{"horizon": 10}}.', it=given)
    return request
