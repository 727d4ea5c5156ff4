"""What each future of a report rests on."""

from typing import NamedTuple

from core.futures.future import MAIN
from core.reading.cells.text import fold
from core.study.assumptions import merged
from core.tables.result import Result
from core.tables.table import Json


class Premises(NamedTuple):
    """Each assumption and control total has its node's `key`."""

    assumptions: list[Json]
    controls: list[Json]
    exposure: str | None
    """A sentence, if the projection is a variant or a scenario's own."""
    regressors: str | None
    """Likewise, if regressors have given values, or a scenario its own."""


def premises_of(result: Result) -> dict[str, Premises]:
    """The main one, and each scenario that the result has."""
    settings = result.settings
    shown = [it for it in settings.get("scenarios", ()) if it["name"] in result.scenarios]
    given = [it.labels["name"] for it in result.blocks("effects") if it.entry["ahead"] == "given"]
    usual = f"The given values of {' and '.join(given)}." if given else None
    futures: dict[str, Json] = {MAIN: {}} | {it["name"]: it for it in shown}
    return {name: _premises(settings, own, usual) for name, own in futures.items()}


def _premises(settings: Json, own: Json, regressors: str | None) -> Premises:
    asked = settings | {name: value for name, value in own.items() if value is not None}
    assumed = merged(own.get("assumptions", ()), settings.get("assumptions", ()))
    variant = (
        f"{column} {' and '.join(labels)}"
        for column, labels in asked.get("future_exposure_filter", {}).items()
    )
    exposure = f"The projection's {words}." if (words := ", ".join(variant)) else None
    return Premises(
        [{**it, "labels": list(it["key"].items())} for it in assumed],
        [{"key": it["key"], "periods": [*it["values"]]} for it in asked.get("control_totals", ())],
        "A projection of its own." if own.get("future_exposure") else exposure,
        _regressors(own.get("future_regressors"), settings) or regressors,
    )


def _regressors(rows: list[Json] | None, settings: Json) -> str | None:
    if rows is None:
        return None
    said = []
    for column in (it["column"] for it in settings["regressors"]):
        cells = (it for row in rows for name, it in row.items() if fold(name) == fold(column))
        values = {str(it).removesuffix(".0") for it in cells if it is not None}
        own = f"stays at {min(values)}" if len(values) == 1 else "has values of its own"
        said.append(f"{column} {own if values else 'is forecast'}")
    return f"Here {', and '.join(said)}."
