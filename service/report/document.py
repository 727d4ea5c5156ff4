"""Filling the report's templates."""

from collections.abc import Iterator
from pathlib import Path

import orjson
from jinja2 import Environment, PackageLoader, StrictUndefined

from core.errors import refused
from core.tables.ledger import ledger_of
from core.tables.result import Result
from core.tables.table import Json
from schemas.projections import OF_FORECASTS
from service import kinds
from service.report import assets
from service.report.payload import payload
from service.report.projection import projection_payload
from service.report.revision import revision_payload
from service.wording import LEDGER_TITLES, regressors_ahead_in_words, scope_of, title_of, which_of

_PAYLOADS = {
    "forecast": payload,
    "backtest": payload,
    "projection": projection_payload,
    "revision": revision_payload,
}


def write_report(result: Result, path: Path) -> None:
    templates = Environment(
        loader=PackageLoader("service.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    if (view := kinds.shown(result.kind).report) is None:
        raise refused("", "invalid_parameter.no_report")
    scope = scope_of(result.about | {"settings": result.settings})
    data, settings = _PAYLOADS[view](result) | {"view": view, "scope": scope}, _settings(result)
    plotly, script = assets.scripts()
    document = templates.get_template(f"{view}.html").stream(
        result=result,
        periods=result.about.get("periods"),
        origins=result.about.get("origins"),
        shown=_shown_series(result),
        title=title_of(result.kind, result.settings),
        data=data,
        regressors_ahead=regressors_ahead_in_words(result.kind, result.settings),
        ledger=_ledger(result),
        settings=list(_flattened(settings)),
        request=orjson.dumps(settings, option=orjson.OPT_INDENT_2).decode(),
        # Safe inside a script element, whatever the labels.
        payload=orjson.dumps(data).decode().replace("<", "\\u003c"),
        policy=assets.policy(),
        styles=assets.styles(),
        plotly=plotly,
        script=script,
    )
    document.dump(str(path), encoding="utf-8")


def _ledger(result: Result) -> list[tuple[str, str, str]]:
    """What became of which of the file's events, and how many they are."""
    if (ledger := ledger_of(result.rows("ledger"))) is None:
        return []
    left_out = [(it["reason"], which_of(it), it["events"]) for it in ledger["left_out"]]
    rows = [("read", "", ledger["read"]), *left_out, ("in_file", "", ledger["in_file"])]
    return [
        (LEDGER_TITLES[reason], which, "withheld" if events is None else f"{events:,.0f}")
        for reason, which, events in rows
    ]


def _shown_series(result: Result) -> int | None:
    """How many, if only some were selected."""
    for block in result.blocks("forecasts") + result.blocks("components"):
        if result.hierarchy and len(block.nodes) < result.hierarchy.size:
            return len(block.nodes)
    return None


def _settings(result: Result) -> Json:
    """A report is passed on: a callback's address may hold a token, and a control total is a
    value of its node."""
    settings = {name: value for name, value in result.settings.items() if name != "callback_url"}
    if result.kind == "projection":
        settings = {name: it for name, it in settings.items() if name not in OF_FORECASTS}
    if settings.get("scenarios"):
        own = (it for it in settings["scenarios"] if it["name"] in result.scenarios)
        settings["scenarios"] = [_of_future(result, it) for it in own]
    return _of_future(result, settings)


def _of_future(result: Result, asked: Json) -> Json:
    """A scenario's own projection is data, of which a report has only what it draws."""
    if result.hierarchy and (totals := asked.get("control_totals")):
        shown = set(result.blocks("forecasts")[0].nodes.tolist())
        kept = [total for total in totals if result.hierarchy.find(total["key"]) in shown]
        asked = asked | {"control_totals": kept}
    for field in ("future_exposure", "population_totals", "future_regressors"):
        if rows := asked.get(field):
            asked = asked | {field: f"{len(rows):,} rows"}
    return asked


def _flattened(settings: Json, prefix: str = "") -> Iterator[tuple[str, str]]:
    """Each setting that is in use, by its dotted name."""
    for name, value in settings.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        elif value not in (None, []):
            yield prefix + name, _shown(value)


def _shown(value: object) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name}: {shown}" for name, shown in _flattened(value))
    if isinstance(value, list):
        return ", ".join(
            f"[{_shown(it)}]" if isinstance(it, list | dict) else _shown(it) for it in value
        )
    return value if isinstance(value, str) else orjson.dumps(value).decode().removesuffix(".0")
