"""Results and validations as tables for the terminal."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from rich import box
from rich.table import Table
from rich.text import Text

from service.cli.terminal import console, plain
from service.wording import title_of, unit_of

Json = dict[str, Any]

_MOST_SERIES = 24


def print_forecast(result: Json) -> None:
    settings, periods = result["settings"], result["periods"]
    method = next((it for it in settings["methods"] if it != "base"), "base")
    forecasts = [it for it in result["forecasts"] if it["method"] == method]
    shown = forecasts[:_MOST_SERIES]
    # Whole levels, unless that leaves the total alone.
    if len(forecasts) > len(shown):
        whole = [it for it in shown if it["level"] != forecasts[len(shown)]["level"]]
        shown = whole if len(whole) > 1 else shown
    steps = sorted({0, (len(periods) - 1) // 2, len(periods) - 1})
    bands = [f"{it['coverage']}% interval, {periods[-1]}" for it in shown[0]["intervals"][:1]]
    rows = [
        [
            " / ".join(it["key"].values()) or "(all)",
            it["level"],
            *(_figure(it["point"][step]) for step in steps),
            *(
                f"{_figure(b['lower'][-1])} to {_figure(b['upper'][-1])}"
                for b in it["intervals"][:1]
            ),
        ]
        for it in shown
    ]
    _print(
        title_of("forecast", settings),
        f"{unit_of(settings)}; method {method}; {len(shown):,} of {len(forecasts):,} series",
        ["series", "level"],
        [*(periods[step] for step in steps), *bands],
        rows,
    )


def print_backtest(result: Json) -> None:
    settings, origins, summary = result["settings"], result["origins"], result["summary"]
    best = {it["level"]: it["methods"][0] for it in result["ranking"] if it["metric"] == "mafe"}
    stated = [it["coverage"] for it in summary[0]["intervals"][:2]] if summary else []
    rows = [
        [
            level,
            row["method"] + " *" * (row["method"] == best[level] and len(settings["methods"]) > 1),
            *(_figure(row[name]) if name in row else "-" for name in ("mafe", "rmsfe", "mase")),
            *(f"{it['covered']:.0%}" for it in row["intervals"][:2]),
        ]
        for level in result["levels"]
        for row in summary
        if row["level"] == level
    ]
    _print(
        title_of("backtest", settings),
        f"{unit_of(settings)}; origins {origins[0]} to {origins[-1]}; mean over horizons"
        + "; * lowest MAFE" * (len(settings["methods"]) > 1),
        ["level", "method"],
        ["MAFE", "RMSFE", "MASE", *(f"inside {coverage}%" for coverage in stated)],
        rows,
    )


def print_validation(validation: Json) -> None:
    periods, totals = validation["periods"], validation["totals"]
    _print(
        "Columns",
        f"{periods['count']:,} periods ({periods['frequency']}), {periods['first']} to "
        f"{periods['last']}; {validation['missing_cells']:,} missing cells",
        ["column", "used as", "first values"],
        ["distinct"],
        [
            [it["name"], it["role"], ", ".join(it["values"][:3])[:40], f"{it['distinct']:,}"]
            for it in validation["columns"]
        ],
    )
    sums = (f"{name} {value:,.0f}" for name, value in totals.items() if value is not None)
    rows = [[level["name"], f"{level['nodes']:,}"] for level in validation["levels"]]
    _print("Levels", f"in all: {', '.join(sums)}", ["level"], ["series"], rows)


def _print(
    title: str,
    about: str,
    texts: Sequence[str],
    numbers: Sequence[str],
    rows: Iterable[Sequence[str]],
) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for name in texts:
        table.add_column(plain(name), overflow="fold")
    for name in numbers:
        table.add_column(plain(name), justify="right", no_wrap=True)
    for row in rows:
        table.add_row(*(Text(plain(cell)) for cell in row))
    out = console()
    out.print(Text.assemble("\n", (plain(title), "bold"), "\n", (plain(about), "dim"), "\n"))
    out.print(table)
    out.print()


def _figure(value: float) -> str:
    """Four significant digits, and all that are before the point."""
    if not value or not 1e-5 <= abs(value) < 1e15:
        return f"{value:.3g}"
    return f"{value:,.{max(3 - math.floor(math.log10(abs(value))), 0)}f}"
