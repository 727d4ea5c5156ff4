"""What happened beside what was to be expected, and the alerts."""

from ratecast._errors import Json
from service.cli.tables.entries import (
    MOST_OF_INDICATOR,
    MOST_SERIES,
    first_levels,
    indicators_of,
    main_method,
    series_of,
)
from service.cli.tables.estimates import print_more_of
from service.cli.tables.figures import Figure, as_share, band_of, figures_of
from service.cli.tables.layout import print_table, scoped
from service.cli.tables.nowcasts import print_nowcasts
from service.cli.tables.regressors import print_effects, print_regressors_ahead
from service.cli.terminal import console, plain
from service.wording import (
    alerts_in_words,
    meaning_of,
    title_of,
)

_ESTIMATED = ("estimated_cells", "estimated_start", "estimated_end", "estimated_exposure")


@scoped
def print_excess(result: Json) -> None:
    """By year and in all, and then any indicators of the caller's own in their last periods."""
    settings = result["settings"]
    found = {spec["name"]: (spec, entries) for spec, entries in indicators_of(result)}
    counts = [found.pop(name) for name in ("period", "year", "cumulative")]
    years, whole = counts[1][1], counts[2][1]
    rows = [(it, at, year) for it in years[:1] for at, year in enumerate(it["periods"])]
    span = f"{result['periods'][0]} to {result['periods'][-1]}"
    rows += [(it, -1, span) for it in first_levels(whole, MOST_SERIES)]
    about = f"{settings['columns']['events']}; baseline to {settings['baseline_end']}"
    gaps = any(it["code"] in _ESTIMATED for it in result["warnings"])
    _print_compared(title_of("excess", settings), about, rows, figures_of("events", settings), gaps)
    for spec, entries in counts:
        if entries[0]["periods"]:
            print_more_of(spec, entries, result, figures_of("events", settings))
    for spec, entries in found.values():
        shown = first_levels(entries, MOST_OF_INDICATOR)
        periods = list(enumerate(shown[0]["periods"]))[-MOST_SERIES:]
        rows = [(shown[0], at, period) for at, period in periods]
        if rows := rows + [(it, -1, last) for it in shown[1:] for last in it["periods"][-1:]]:
            figure = figures_of(spec["kind"], settings)
            _print_compared(spec["name"], meaning_of(spec, settings), rows, figure, gaps)
            print_more_of(spec, entries, result, figure)
    print_effects(result)
    print_regressors_ahead(result)
    print_nowcasts(result)
    if "alerts" in result:
        _print_alerts(result)


def _print_compared(
    title: str, about: str, cells: list[tuple[Json, int, str]], figure: Figure, gaps: bool
) -> None:
    """Each cell is an indicator's entry, a position in its periods, and what to call that.

    With `gaps` in the data, a sum may hold estimates of them.
    """
    late = any(it["periods"][at] in it.get("nowcast", {}).get("periods", ()) for it, at, _ in cells)
    about += "; the last periods are nowcast" * late
    about += "; a sum may hold estimates of gaps in the data" * gaps
    if any(it["observed"][at] is None for it, at, _ in cells):
        about += "; - is withheld, absent, or 1% or more an estimate"
    bands = [f"{it['coverage']}% interval" for it in cells[0][0]["intervals"][:1]]
    rows = [
        [
            series_of(it),
            period,
            *(
                figure(values[at])
                for values in (it["observed"], it["point"], it["excess"]["point"])
            ),
            *band_of(it["excess"], at, figure),
            as_share(it["relative_excess"]["point"][at], "+.1%"),
        ]
        for it, at, period in cells
    ]
    print_table(
        title,
        about,
        ["series", "period"],
        [
            "observed or estimated" if late or gaps else "observed",
            "expected",
            "excess",
            *bands,
            "P-score",
        ],
        rows,
    )


def _print_alerts(result: Json) -> None:
    """The latest first, and within a period the strongest."""
    method, last = main_method(result), result["periods"][-1]
    found = [it for it in result["alerts"] if it["method"] == method]
    found.sort(key=lambda it: (it["period"], -it["p_value"]), reverse=True)
    figure, figures = (
        figures_of("events", result["settings"]),
        ("observed", "expected", "threshold"),
    )
    rows = [
        [
            series_of(it),
            it["period"],
            *(figure(it[name]) for name in figures),
            f"{it['p_value']:.1g}",
        ]
        for it in found[:MOST_SERIES]
    ]
    if rows:
        about = f"false discovery rate {result['settings']['alert_rate']:g} in each period"
        about += f"; the latest {len(rows):,} of {len(found):,}"
        print_table(
            "Alerts", about, ["series", "period"], ["events", *figures[1:], "p-value"], rows
        )
    now = sum(it["period"] == last for it in found)
    console().print(plain(alerts_in_words(last, now, result["not_assessed"])), end="\n\n")
