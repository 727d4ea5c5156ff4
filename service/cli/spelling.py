"""How flags spell the fields that are lists and objects, in both directions."""

import json
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from core.errors import RatecastError

Json = dict[str, Any]

_LISTS = ("levels", "below", "above", "change")


class Spelling(NamedTuple):
    read: Callable[[Sequence[str]], Any]
    """From the values of a repeated flag to its field."""
    write: Callable[[Any], list[str]] | None = None
    """And back, where a warning or a guess may suggest it."""


def pair(flag: str, form: str, text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not (name and equals):
        raise RatecastError("bad_flag", f"{flag} {text!r} must have the form {form}.")
    return name, value


def json_or_text(text: str) -> Any:
    try:
        return json.loads(text)
    except ValueError:
        return text


def _labels(flag: str) -> Spelling:
    def read(texts: Sequence[str]) -> dict[str, list[str]]:
        labels: dict[str, list[str]] = {}
        for column, label in (pair(flag, "COLUMN=LABEL", text) for text in texts):
            labels.setdefault(column, []).append(label)
        return labels

    return Spelling(read, lambda by: [f"{name}={it}" for name, own in by.items() for it in own])


def _by_period(flag: str, texts: Sequence[str]) -> Json:
    pairs = (pair(flag, "PERIOD=NUMBER", text) for text in texts)
    return {period: json_or_text(number) for period, number in pairs}


def _shock(text: str) -> Json:
    first, dots, last = text.partition("..")
    return {"first": first, "last": last if dots else first}


def _indicator(text: str) -> Json:
    """`KIND,FIELD=VALUE,...`, where a list's field may be repeated; or JSON."""
    if isinstance(whole := json_or_text(text), dict):
        return whole
    kind, *fields = (part.strip() for part in text.split(","))
    indicator: Json = {"kind": kind}
    for name, value in (pair("--indicator", "KIND,FIELD=VALUE,...", it) for it in fields):
        if name == "ages":
            indicator[name] = [json_or_text(it or "null") for it in value.split("..")]
        elif name in _LISTS:
            indicator.setdefault(name, []).append(json_or_text(value))
        else:
            indicator[name] = json_or_text(value)
    return indicator


SPELLINGS = {
    "total": _labels("--total"),
    "filter": _labels("--filter"),
    "shock": Spelling(
        lambda texts: [_shock(text) for text in texts],
        lambda shocks: [
            "..".join(dict.fromkeys([it["first"], it.get("last") or it["first"]])) for it in shocks
        ],
    ),
    "break_": Spelling(
        lambda texts: [{"period": text} for text in texts],
        lambda breaks: [it["period"] for it in breaks],
    ),
    "completeness": Spelling(
        lambda texts: _by_period("--completeness", texts),
        lambda shares: [f"{period}={share}" for period, share in shares.items()],
    ),
    "control_total": Spelling(lambda texts: [{"values": _by_period("--control-total", texts)}]),
    "indicator": Spelling(lambda texts: [_indicator(text) for text in texts]),
}
