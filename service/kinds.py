"""How each kind of job is shown. One without an entry has its plain name, and no report."""

from dataclasses import dataclass, field


@dataclass(frozen=True, kw_only=True)
class Shown:
    name: str
    """In a sentence."""
    report: str | None = "forecast"
    """Names its template, its entry in `_PAYLOADS` of `report/document.py`, and its view in
    `report/static/main.js`."""
    main_table: str = "Forecasts"
    indicators: str = "Indicators"
    more_tables: dict[str, str] = field(default_factory=dict)
    """Those that the page offers beside these two, with their titles."""
    input_format: str | None = "csv"
    """In which the page offers its data."""
    next_steps: dict[str, str] = field(default_factory=dict)
    """The views of the page that can start from a finished job, with the words of their links."""


SHOWN = {
    "forecast": Shown(name="forecast", next_steps={"explain": "Compare with an earlier forecast"}),
    "backtest": Shown(name="backtest", report="backtest", main_table="Scores"),
    "reconciliation": Shown(name="reconciliation"),
    "excess": Shown(
        name="excess job",
        main_table="Expected and observed",
        indicators="Excess events and other indicators",
        more_tables={"alerts": "Alerts"},
    ),
    "projection": Shown(
        name="projection",
        report="projection",
        main_table="Population, births, deaths and migration",
        more_tables={"mortality": "Death rates", "fertility": "Fertility rates"},
    ),
    "revision": Shown(
        name="revision",
        report="revision",
        main_table="Causes of the change",
        more_tables={"changes": "Cells and settings that differ"},
        input_format=None,
    ),
}


def shown(kind: str) -> Shown:
    return SHOWN.get(kind) or Shown(name=kind, report=None, main_table="Result")
