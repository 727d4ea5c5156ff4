"""Filling the report's templates."""

from collections.abc import Iterator
from pathlib import Path

import orjson
from jinja2 import Environment, PackageLoader, StrictUndefined

from schemas.results import Json, StoredBacktest, StoredForecast
from service.report import assets
from service.report.payload import payload
from service.wording import title_of, unit_of


def write_report(result: StoredForecast | StoredBacktest, path: Path) -> None:
    templates = Environment(
        loader=PackageLoader("service.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    name = "backtest.html" if isinstance(result, StoredBacktest) else "forecast.html"
    plotly, script = assets.scripts()
    document = templates.get_template(name).stream(
        result=result,
        title=title_of(result.kind, result.settings),
        unit=unit_of(result.settings),
        settings=list(_flattened(result.settings)),
        request=orjson.dumps(result.settings, option=orjson.OPT_INDENT_2).decode(),
        payload=payload(result),
        policy=assets.policy(),
        styles=assets.styles(),
        plotly=plotly,
        script=script,
    )
    document.dump(str(path), encoding="utf-8")


def _flattened(settings: Json, prefix: str = "") -> Iterator[tuple[str, str]]:
    """Each setting that is in use, by its dotted name."""
    for name, value in settings.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        elif value not in (None, []):
            yield prefix + name, _shown(value)


def _shown(value: object) -> str:
    if isinstance(value, list):
        return ", ".join(f"[{_shown(it)}]" if isinstance(it, list) else _shown(it) for it in value)
    return value if isinstance(value, str) else orjson.dumps(value).decode().removesuffix(".0")
