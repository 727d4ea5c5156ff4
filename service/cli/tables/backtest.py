"""A backtest's scores."""

from ratecast._errors import Json
from service.cli.tables.figures import as_figure, as_share
from service.cli.tables.layout import print_table, scoped
from service.cli.tables.regressors import print_regressors_ahead
from service.cli.terminal import console, plain
from service.wording import (
    method_to_keep,
    title_of,
    unit_of,
)

# As in the report: a few origins cannot tell methods apart whose scores are this close.
_TOO_CLOSE = 0.05


@scoped
def print_backtest(result: Json) -> None:
    settings, origins, summary = result["settings"], result["origins"], result["summary"]
    by_level = [[row for row in summary if row["level"] == level] for level in result["levels"]]
    stated = [it["coverage"] for it in summary[0]["intervals"][:2]] if summary else []
    headings = ["MAFE", "RMSFE", "MASE", *(f"inside {coverage}%" for coverage in stated)]
    rows = [
        [row["level"], row["method"] + " *" * _wins(row, rivals), *_scores(row)]
        for rivals in by_level
        for row in rivals
    ]
    print_table(
        title_of("backtest", settings),
        f"{unit_of(settings)}; origins {origins[0]} to {origins[-1]}; mean over horizons"
        + f"; * lowest MAFE by over {_TOO_CLOSE:.0%}" * (len(settings["methods"]) > 1)
        + "; base does not add up" * ("base" in settings["methods"]),
        ["level", "method"],
        headings,
        rows,
    )
    if advice := method_to_keep(summary, _TOO_CLOSE):
        console().print(plain(advice), end="\n\n")
    if scored := result.get("indicator_summary"):
        rows = [[row["name"], row["level"], row["method"], *_scores(row)] for row in scored]
        print_table(
            "Indicators", "each in its own unit", ["name", "level", "method"], headings, rows
        )
    print_regressors_ahead(result)


def _wins(row: Json, level: list[Json]) -> bool:
    """`base` does not add up, so it never wins, and is a rival only where there is no other."""
    others = [it for it in level if it is not row]
    rivals = [it for it in others if it["method"] != "base"] or others
    clear = all(it["mafe"] > (1 + _TOO_CLOSE) * row["mafe"] for it in rivals)
    return row["method"] != "base" and bool(rivals) and clear


def _scores(row: Json) -> list[str]:
    errors = [as_figure(row.get(name)) for name in ("mafe", "rmsfe", "mase")]
    return errors + [as_share(it["covered"]) for it in row["intervals"][:2]]
