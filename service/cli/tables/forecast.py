"""A forecast and its scenarios."""

from ratecast._errors import Json
from service.cli.tables.entries import MOST_SERIES, main_method
from service.cli.tables.estimates import print_ahead, print_indicators
from service.cli.tables.figures import band_of, figures_of
from service.cli.tables.layout import print_table, scoped
from service.cli.tables.nowcasts import print_nowcasts
from service.cli.tables.regressors import print_effects
from service.wording import (
    title_of,
    unit_of,
)


@scoped
def print_forecast(result: Json) -> None:
    """The main future, or the scenario that was picked; and then the scenarios side by side."""
    name = result.get("scenario", "main")
    own: Json = next((it for it in result.get("scenarios", ()) if it["name"] == name), {})
    print_nowcasts(result)
    if not result["periods"]:
        return
    _print_future(result | own, f"; scenario {name}" if "scenarios" in result else "")
    if result.get("scenarios"):
        _print_scenarios(result)
    print_effects(result)


def _print_future(result: Json, which: str) -> None:
    settings, method = result["settings"], main_method(result)
    forecasts = [
        it | {"periods": result["periods"]} for it in result["forecasts"] if it["method"] == method
    ]
    print_ahead(
        title_of("forecast", settings),
        f"{unit_of(settings)}; method {method}{which}",
        forecasts,
        MOST_SERIES,
        figures_of(settings["measure"], settings),
    )
    print_indicators(result, settings, which)


def _print_scenarios(result: Json) -> None:
    """The first series of the forecasts and of each indicator, in its last period."""
    settings, method, rows = result["settings"], main_method(result), []
    kinds = {None: settings["measure"]} | {it["name"]: it["kind"] for it in settings["indicators"]}
    futures: list[Json] = [result | {"name": "main"}, *result["scenarios"]]
    for name, kind in kinds.items():
        figure, table = figures_of(kind, settings), "indicators" if name else "forecasts"
        for future in futures:
            entry = next(
                it for it in future[table] if (it.get("name"), it["method"]) == (name, method)
            )
            gap = entry.get("difference")
            for period in entry.get("periods", result["periods"])[-1:]:
                what = f"{name or kind}, {' / '.join([*entry['key'].values(), period])}"
                compared = [figure(gap["point"][-1]), *band_of(gap, -1, figure)] if gap else []
                rows.append([what, future["name"], figure(entry["point"][-1]), *compared])
    bands = [f"its {it['coverage']}% interval" for it in result["forecasts"][0]["intervals"][:1]]
    about = "each difference is from main, and takes both sets of assumptions as true"
    print_table("Scenarios", about, ["of", "scenario"], ["forecast", "difference", *bands], rows)
