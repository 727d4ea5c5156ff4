"""What each future of a report rests on."""

from typing import NamedTuple

from core.futures.future import MAIN
from core.study.assumptions import merged
from core.tables.result import Result
from core.tables.table import Json


class Premises(NamedTuple):
    """Each assumption and control total has its node's `key`."""

    assumptions: list[Json]
    controls: list[Json]
    exposure: str | None
    """A sentence, if the projection is a variant or a scenario's own."""


def premises_of(result: Result) -> dict[str, Premises]:
    """The main one, and each scenario that the result has."""
    settings = result.settings
    shown = [it for it in settings.get("scenarios", ()) if it["name"] in result.scenarios]
    return {MAIN: _premises(settings, {})} | {it["name"]: _premises(settings, it) for it in shown}


def _premises(settings: Json, own: Json) -> Premises:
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
    )
