"""How flags spell the fields that are lists and objects.

A reader takes the values of a repeated flag. Text is read as on the command line, and a dict or a
list is already in the field's own form.
"""

import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from ratecast._errors import Json, bad_keyword
from ratecast._names import json_or_text

_ASSUMPTION = "OF,YEAR=VALUE,..."
_LISTS = ("levels", "strata", "below", "above", "change")
_NUMBER = re.compile(r"\s*(?:[-+]?(?:\.\d+|\d+\.)|\+\d+(?:\.\d+)?)(?:[eE][-+]?\d+)?\s*", re.ASCII)
_OF_TEXT = ("label", "sheet", "name", "levels", "strata")


def typed(text: str, field: str = "") -> Any:
    """JSON, or a number that JSON would spell otherwise, such as .95; or else text."""
    if _NUMBER.fullmatch(text) and not field.endswith(_OF_TEXT):
        return float(text)
    return json_or_text(text)


def as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def pairs(flag: str, form: str, values: list[Any]) -> Iterator[tuple[str, Any]]:
    """From `NAME=VALUE`, or from a dict."""
    for value in values:
        if isinstance(value, dict):
            yield from value.items()
            continue
        name, equals, text = str(value).partition("=")
        if not (name and equals):
            raise bad_keyword(
                "`{flag}` {it!r} must have the form {form}.", flag=flag, it=value, form=form
            )
        yield name, text


def assignments(flag: str, form: str, values: list[Any]) -> Iterator[tuple[str, Any]]:
    """Like `pairs`, but what was typed after the `=` is JSON, or else text."""
    for value in values:
        for name, it in pairs(flag, form, [value]):
            yield name, it if isinstance(value, dict) else typed(it, name)


def labels_by_column(flag: str, values: list[Any]) -> dict[str, list[Any]]:
    labels: dict[str, list[Any]] = {}
    for column, label in pairs(flag, "COLUMN=LABEL", values):
        labels.setdefault(column, []).extend(as_list(label))
    return labels


def _renamings(values: list[Any]) -> Json:
    new: Json = {}
    for column, pair in pairs("rename", "COLUMN=OLD=NEW", values):
        old, equals, label = str(pair).partition("=")
        if not (equals or isinstance(pair, dict)):
            raise bad_keyword(
                "`rename` {it!r} must have the form COLUMN=OLD=NEW.", it=f"{column}={pair}"
            )
        new.setdefault(column, {}).update(pair if isinstance(pair, dict) else {old: label})
    return new


def _by_period(flag: str, values: list[Any]) -> Json:
    return dict(assignments(flag, "PERIOD=NUMBER", values))


def _shares(values: list[Any]) -> Json | list[Json]:
    """`PERIOD=SHARE` or `PERIOD=LOW..HIGH`; or the entries of a list by node."""
    if values and all(isinstance(it, dict) and "values" in it for it in values):
        return values
    return {
        period: [*map(typed, it.split(".."))] if isinstance(it, str) and ".." in it else it
        for period, it in _by_period("completeness", values).items()
    }


def _each(read: Callable[[str], Json]) -> Callable[[list[Any]], list[Any]]:
    return lambda values: [it if isinstance(it, dict | list) else read(str(it)) for it in values]


def _control_total(values: list[Any]) -> list[Json]:
    """Of the total. `of=events` may stand among the periods."""
    figures = _by_period("control_total", values)
    return [({"of": figures.pop("of")} if "of" in figures else {}) | {"values": figures}]


def _spans(values: list[Any]) -> Any:
    """`auto`, `none`, or spans, which commas may part."""
    spans = [span.strip() for value in values for span in str(value).split(",")]
    return "auto" if spans == ["auto"] else [] if spans in (["none"], ["[]"]) else spans


def _shock(text: str) -> Json:
    """`FIRST..LAST`; in a projection, perhaps with `:births,migration` for what it is of."""
    span, _, of = text.partition(":")
    first, dots, last = span.partition("..")
    return {"first": first, "last": last if dots else first} | ({"of": of.split(",")} if of else {})


def _comparison(text: str) -> Json:
    """`sex=M:sex=F`, or a level in place of the first node. The second is by default the total."""
    first, _, second = text.partition(":")

    def key(node: str) -> Json:
        # A slash may stand in a label too.
        labels = re.split(r"/(?=[^/=]+=)", node) if node not in ("", "total") else []
        return dict(pairs("indicator", "compare=COLUMN=LABEL:COLUMN=LABEL", labels))

    return ({"key": key(first)} if "=" in first else {"level": first}) | {"with": key(second)}


def _indicator(text: str) -> Json:
    """`KIND,FIELD=VALUE,...`, where a list's field may be repeated; or JSON."""
    if isinstance(whole := json_or_text(text), dict):
        return whole
    parts: list[str] = []
    for part in text.split(","):
        starts_field = re.match(r"\s*(\w+\s*=|decompose\s*$)", part)
        if parts and parts[-1].lstrip().startswith("compare=") and not starts_field:
            parts[-1] += f",{part}"  # A comma inside a label.
        else:
            parts.append(part)
    kind, *fields = (part.strip() for part in parts)
    indicator: Json = {"kind": kind}
    fields = [f"{it}=true" if it == "decompose" else it for it in fields]
    for name, value in pairs("indicator", "KIND,FIELD=VALUE,...", fields):
        if name == "compare":
            indicator.setdefault(name, []).append(_comparison(value))
        elif name == "ages":
            indicator[name] = [json_or_text(it or "null") for it in value.split("..")]
        elif name in _LISTS:
            indicator.setdefault(name, []).append(typed(value, name))
        else:
            indicator[name] = json_or_text(value)
    return indicator


def _assumption(text: str) -> Json:
    """`OF,YEAR=VALUE,...`, with any `COLUMN=LABEL` of its node among them; or JSON."""
    if isinstance(whole := json_or_text(text), dict):
        return whole
    # A comma inside a label is followed by no further `=`.
    of, *fields = (part.strip() for part in re.split(r",(?=[^,]*=)", text))
    assumption: Json = {"of": of, "key": {}, "values": {}}
    for name, value in pairs("assumption", _ASSUMPTION, fields):
        is_year = name[0].isdecimal()
        own = assumption["values" if is_year else "key"]
        if name.strip() in own:
            raise bad_keyword("`assumption` {it!r} has {name} twice.", it=text, name=name)
        own[name.strip()] = typed(value) if is_year else value.strip()
    if not assumption["values"]:
        raise bad_keyword(
            "An assumption has the form {form}, not {it!r}.", form=_ASSUMPTION, it=text
        )
    return assumption


def _scenarios(values: list[Any]) -> list[Any]:
    """Each `NAME:` and an assumption, or the `COLUMN=LABEL` of a variant, adds to its scenario."""
    scenarios: list[Any] = []
    named: dict[str, Json] = {}
    for value in values:
        if isinstance(whole := json_or_text(value) if isinstance(value, str) else value, dict):
            scenarios.append(whole)
            continue
        name, colon, change = (part.strip() for part in str(value).partition(":"))
        if not (name and colon and "=" in change):
            detail = "`add_scenario` {it!r} must have the form NAME:{form} or NAME:COLUMN=LABEL."
            raise bad_keyword(detail, it=value, form=_ASSUMPTION)
        if name not in named:
            scenarios.append(named.setdefault(name, {"name": name}))
        column, _, label = change.partition("=")
        if "," in column:
            named[name].setdefault("assumptions", []).append(_assumption(change))
        else:
            named[name].setdefault("future_exposure_filter", {}).setdefault(column, []).append(
                label
            )
    return scenarios


def _regressor(text: str) -> Json:
    """`COLUMN`, and then any of `curve` and `FIELD=VALUE`, where `at` may be repeated; or JSON."""
    if isinstance(whole := json_or_text(text), dict):
        return whole
    # A comma inside the column's name is followed by neither.
    column, *fields = re.split(r",\s*(?=(?:curve|linear)\s*(?:,|$)|\w+=)", text)
    regressor: Json = {"column": column.strip()}
    for name, value in assignments(
        "regressor",
        "COLUMN,FIELD=VALUE",
        [it if "=" in it else f"shape={it.strip()}" for it in fields],
    ):
        if name == "at":
            regressor.setdefault(name, []).append(value)
        else:
            regressor[name] = value
    return regressor


def with_future_regressors(request: Json) -> None:
    """In `NAME:COLUMN=LABEL`, a regressor's column stands for the value that it stays at.

    A scenario's rows replace the request's, so the other values that stay are copied.
    """
    asked = (it.get("column") for it in as_list(request.get("regressors")) if isinstance(it, dict))
    columns, usual = {str(it).casefold() for it in asked}, as_list(request.get("future_regressors"))
    for scenario in (it for it in as_list(request.get("scenarios")) if isinstance(it, dict)):
        variant = scenario.get("future_exposure_filter") or {}
        if names := [it for it in variant if str(it).casefold() in columns]:
            row = {it: typed(str(as_list(variant.pop(it))[-1])) for it in names}
            is_held = len(usual) == 1 and isinstance(usual[0], dict)
            kept = usual[0] if is_held and columns.issuperset(map(str.casefold, usual[0])) else {}
            changed = {it.casefold() for it in row}
            kept = {name: it for name, it in kept.items() if name.casefold() not in changed}
            scenario["future_regressors"] = [kept | row]
            if not variant:
                del scenario["future_exposure_filter"]


READERS: dict[str, Callable[[list[Any]], Any]] = {
    "period": lambda names: names[0] if len(names) == 1 else names,
    "shared_exposure": list,
    "method": list,
    "coverage": list,
    "temporal": _spans,
    "total": partial(labels_by_column, "total"),
    "rename": _renamings,
    "filter": partial(labels_by_column, "filter"),
    "shock": _each(_shock),
    "break_": _each(lambda text: {"period": text}),
    "completeness": _shares,
    "control_total": _control_total,
    "assumption": _each(_assumption),
    "add_scenario": _scenarios,
    "indicator": _each(_indicator),
    "regressor": _each(_regressor),
    "future_regressor": lambda values: [
        dict(assignments("future_regressor", "COLUMN=NUMBER", values))
    ],
}
