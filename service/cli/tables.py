"""Results and validations as tables for the terminal."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextvars import ContextVar
from functools import wraps

from rich import box
from rich.table import Table
from rich.text import Text

from ratecast._errors import Json
from service import explanation
from service.cli.terminal import console, plain
from service.wording import (
    alerts_in_words,
    effect_in_words,
    meaning_of,
    method_to_keep,
    regressors_ahead_in_words,
    scope_of,
    title_of,
    unit_of,
)

_MOST_SERIES, _MOST_OF_INDICATOR, _MOST_PARTS, _MOST_NOWCAST = 24, 8, 5, 4
# As in the report: a few origins cannot tell methods apart whose scores are this close.
_TOO_CLOSE = 0.05
_ESTIMATED = ("estimated_cells", "estimated_start", "estimated_end", "estimated_exposure")

Figure = Callable[[float | None], str]

_SCOPE: ContextVar[str | None] = ContextVar("scope", default=None)


def _scoped(printer: Callable[[Json], None]) -> Callable[[Json], None]:
    """Every table that it prints names the job's filter."""

    @wraps(printer)
    def scoped(result: Json) -> None:
        token = _SCOPE.set(scope_of(result))
        try:
            printer(result)
        finally:
            _SCOPE.reset(token)

    return scoped


@_scoped
def print_forecast(result: Json) -> None:
    """The main future, or the scenario that was picked; and then the scenarios side by side."""
    name = result.get("scenario", "main")
    own: Json = next((it for it in result.get("scenarios", ()) if it["name"] == name), {})
    _print_nowcasts(result)
    if not result["periods"]:
        return
    _print_future(result | own, f"; scenario {name}" if "scenarios" in result else "")
    if result.get("scenarios"):
        _print_scenarios(result)
    _print_effects(result)


def _print_effects(result: Json) -> None:
    """For a curve, the total at each value; for a line, the first series."""
    settings, method = result["settings"], _main_method(result)
    for spec in settings.get("regressors", ()):
        own = spec["column"], method
        entries = [it for it in result["effects"] if (it["name"], it["method"]) == own]
        shown = _first_levels(entries, max(_MOST_SERIES // len(spec["at"]), 1))
        rows = [
            [
                _series(it),
                *(_figure(value) for value in (at, it["reference"])),
                _ratio(it["ratio"]["point"][step]),
                *_band(it["ratio"], step, _ratio),
            ]
            for it in shown
            for step, at in enumerate(it["at"])
        ]
        bands = [f"{it['coverage']}% interval" for it in shown[0]["ratio"]["intervals"][:1]]
        about = f"{effect_in_words(spec, settings)}; {len(shown):,} of {len(entries):,} series"
        _print(
            f"The effect of {own[0]}", about, ["series"], ["at", "against", "ratio", *bands], rows
        )


def _ratio(value: float | None) -> str:
    return _share(value, ",.3f")


def _print_nowcasts(result: Json) -> None:
    """The first series in its last few periods, and the others in the last; then the indicators."""
    method, settings = _main_method(result), result["settings"]
    if not (entries := [it for it in result.get("nowcasts", ()) if it["method"] == method]):
        return
    shown, figure = _first_levels(entries, _MOST_SERIES), _figures("events", settings)
    steps = range(len(shown[0]["periods"]))[-_MOST_NOWCAST:]
    rows = [
        [
            *(_series(it), it["periods"][at], figure(it["reported"][at])),
            *(figure(it["events"]["point"][at]), *_band(it["events"], at, figure)),
        ]
        for it, at in [*((shown[0], at) for at in steps), *((it, -1) for it in shown[1:])]
    ]
    about = settings["columns"]["events"] + (f"; as of {it}" if (it := settings["as_of"]) else "")
    about += f"; {len(shown):,} of {len(entries):,} series"
    bands = [f"{it['coverage']}% interval" for it in shown[0]["events"]["intervals"][:1]]
    _print("Nowcast", about, ["series", "period"], ["reported", "nowcast", *bands], rows)
    for spec, own in _indicators(result) if result["kind"] == "forecast" else ():
        if own[0]["nowcast"]["periods"]:
            figure, shown = _figures(spec["kind"], settings), _first_levels(own, _MOST_OF_INDICATOR)
            rows = [
                [_series(it), now["periods"][-1], figure(now["point"][-1]), *_band(now, -1, figure)]
                for it, now in ((it, it["nowcast"]) for it in shown)
            ]
            about = meaning_of(spec, settings)
            _print(
                f"{spec['name']}, nowcast", about, ["series", "period"], ["nowcast", *bands], rows
            )


def _print_future(result: Json, which: str) -> None:
    settings, method = result["settings"], _main_method(result)
    forecasts = [
        it | {"periods": result["periods"]} for it in result["forecasts"] if it["method"] == method
    ]
    _print_ahead(
        title_of("forecast", settings),
        f"{unit_of(settings)}; method {method}{which}",
        forecasts,
        _MOST_SERIES,
        _figures(settings["measure"], settings),
    )
    for spec, entries in _indicators(result):
        if entries[0]["periods"]:
            about, figure = meaning_of(spec, settings), _figures(spec["kind"], settings)
            _print_ahead(spec["name"], about + which, entries, _MOST_OF_INDICATOR, figure)
            _print_more_of(spec, entries, result, figure, which)


def _print_more_of(
    spec: Json, entries: list[Json], result: Json, figure: Figure, which: str = ""
) -> None:
    """An indicator's comparisons and its decomposition, in the last period."""
    name, own = spec["name"], (spec["name"], entries[0]["method"])
    made = "expected" if "observed" in entries[0] else "forecast"
    when = f"as {made} for {entries[0]['periods'][-1]}{which}"
    if pairs := [it for it in result.get("comparisons", ()) if (it["name"], it["method"]) == own]:
        bands = [f"{it['coverage']}% interval" for it in pairs[0]["ratio"]["intervals"][:1]]
        rows = [
            [
                _series(it),
                _series({"key": it["with"]}),
                *(_figure(it["ratio"]["point"][-1]), *_band(it["ratio"], -1, _figure)),
                *(figure(it["difference"]["point"][-1]), *_band(it["difference"], -1, figure)),
                _share(it["higher"][-1]),
            ]
            for it in pairs[:_MOST_SERIES]
        ]
        about = f"{when}; {len(rows):,} of {len(pairs):,} pairs"
        numbers = ["ratio", *bands, "difference", *bands, "chance higher"]
        _print(f"{name}, compared", about, ["series", "with"], numbers, rows)
    if spec.get("decompose"):
        shown = _first_levels(entries, _MOST_OF_INDICATOR)
        parts = [_last_parts(it["decomposition"]) for it in shown]
        rows = [
            [_series(it), it["since"] or "-", *map(figure, own.values())]
            for it, own in zip(shown, parts, strict=True)
        ]
        about = f"{when}; {len(shown):,} of {len(entries):,} series"
        _print(f"{name}, the parts of its change", about, ["series", "since"], [*parts[0]], rows)


def _last_parts(decomposition: Json) -> dict[str, float | None]:
    """The whole change and its parts. Many age groups are added up to a few."""
    names, size = [*decomposition], -(-len(decomposition) // _MOST_PARTS)
    runs = [names[at : at + size] for at in range(0, len(names), size)]
    named = {"change": names} | {" to ".join(dict.fromkeys([it[0], it[-1]])): it for it in runs}
    last = {name: [decomposition[part][-1] for part in run] for name, run in named.items()}
    return {name: None if None in values else sum(values) for name, values in last.items()}


def _print_scenarios(result: Json) -> None:
    """The first series of the forecasts and of each indicator, in its last period."""
    settings, method, rows = result["settings"], _main_method(result), []
    kinds = {None: settings["measure"]} | {it["name"]: it["kind"] for it in settings["indicators"]}
    futures: list[Json] = [result | {"name": "main"}, *result["scenarios"]]
    for name, kind in kinds.items():
        figure, table = _figures(kind, settings), "indicators" if name else "forecasts"
        for future in futures:
            entry = next(
                it for it in future[table] if (it.get("name"), it["method"]) == (name, method)
            )
            gap = entry.get("difference")
            for period in entry.get("periods", result["periods"])[-1:]:
                what = f"{name or kind}, {' / '.join([*entry['key'].values(), period])}"
                compared = [figure(gap["point"][-1]), *_band(gap, -1, figure)] if gap else []
                rows.append([what, future["name"], figure(entry["point"][-1]), *compared])
    bands = [f"its {it['coverage']}% interval" for it in result["forecasts"][0]["intervals"][:1]]
    about = "each difference is from main, and takes both sets of assumptions as true"
    _print("Scenarios", about, ["of", "scenario"], ["forecast", "difference", *bands], rows)


@_scoped
def print_projection(result: Json) -> None:
    """The main future, or the scenario that was picked; and then the scenarios side by side."""
    name, periods = result.get("scenario", "main"), result["periods"]
    futures = {"main": result} | {it["name"]: it for it in result.get("scenarios", ())}
    own, which = result | futures[name], f"; scenario {name}" if "scenarios" in result else ""
    settings = result["settings"] | {"columns": {"events": "deaths", "exposure": "people"}}
    januaries = [str(int(it) + 1) for it in periods]
    ends = [it | it["end"] | {"periods": januaries} for it in own["components"]]
    title = title_of("projection", settings)
    _print_ahead(title, f"people on 1 January{which}", ends, _MOST_SERIES, _count)
    total, parts = own["components"][0], ["start", "births", "deaths", "net_migration", "end"]
    steps = sorted({0, (len(periods) - 1) // 2, len(periods) - 1})
    rows = [[periods[at], *(_count(total[it]["point"][at]) for it in parts)] for at in steps]
    _print("Components of change", f"all series together{which}", ["year"], parts, rows)
    for spec, entries in _indicators(own):
        if entries[0]["periods"]:
            about, figure = meaning_of(spec, settings), _figures(spec["kind"], settings)
            _print_ahead(spec["name"], about + which, entries, _MOST_OF_INDICATOR, figure)
            _print_more_of(spec, entries, own, figure, which)
    if result.get("scenarios"):
        rows = []
        for future, found in futures.items():
            gap = (end := found["components"][0]["end"]).get("difference")
            compared = [_count(gap["point"][-1]), *_band(gap, -1, _count)] if gap else []
            rows.append([future, _count(end["point"][-1]), *compared])
        bands = [f"its {it['coverage']}% interval" for it in total["end"]["intervals"][:1]]
        about = "each difference is from main, and takes both sets of assumptions as true"
        _print("Scenarios", about, ["scenario"], [januaries[-1], "difference", *bands], rows)


@_scoped
def print_excess(result: Json) -> None:
    """By year and in all, and then any indicators of the caller's own in their last periods."""
    settings = result["settings"]
    found = {spec["name"]: (spec, entries) for spec, entries in _indicators(result)}
    counts = [found.pop(name) for name in ("period", "year", "cumulative")]
    years, whole = counts[1][1], counts[2][1]
    rows = [(it, at, year) for it in years[:1] for at, year in enumerate(it["periods"])]
    span = f"{result['periods'][0]} to {result['periods'][-1]}"
    rows += [(it, -1, span) for it in _first_levels(whole, _MOST_SERIES)]
    about = f"{settings['columns']['events']}; baseline to {settings['baseline_end']}"
    gaps = any(it["code"] in _ESTIMATED for it in result["warnings"])
    _print_compared(title_of("excess", settings), about, rows, _figures("events", settings), gaps)
    for spec, entries in counts:
        if entries[0]["periods"]:
            _print_more_of(spec, entries, result, _figures("events", settings))
    for spec, entries in found.values():
        shown = _first_levels(entries, _MOST_OF_INDICATOR)
        periods = list(enumerate(shown[0]["periods"]))[-_MOST_SERIES:]
        rows = [(shown[0], at, period) for at, period in periods]
        if rows := rows + [(it, -1, last) for it in shown[1:] for last in it["periods"][-1:]]:
            figure = _figures(spec["kind"], settings)
            _print_compared(spec["name"], meaning_of(spec, settings), rows, figure, gaps)
            _print_more_of(spec, entries, result, figure)
    _print_effects(result)
    _print_regressors_ahead(result)
    _print_nowcasts(result)
    if "alerts" in result:
        _print_alerts(result)


def _print_regressors_ahead(result: Json) -> None:
    if words := regressors_ahead_in_words(result["kind"], result["settings"]):
        console().print(plain(words), end="\n\n")


def _print_alerts(result: Json) -> None:
    """The latest first, and within a period the strongest."""
    method, last = _main_method(result), result["periods"][-1]
    found = [it for it in result["alerts"] if it["method"] == method]
    found.sort(key=lambda it: (it["period"], -it["p_value"]), reverse=True)
    figure, figures = _figures("events", result["settings"]), ("observed", "expected", "threshold")
    rows = [
        [_series(it), it["period"], *(figure(it[name]) for name in figures), f"{it['p_value']:.1g}"]
        for it in found[:_MOST_SERIES]
    ]
    if rows:
        about = f"false discovery rate {result['settings']['alert_rate']:g} in each period"
        about += f"; the latest {len(rows):,} of {len(found):,}"
        _print("Alerts", about, ["series", "period"], ["events", *figures[1:], "p-value"], rows)
    now = sum(it["period"] == last for it in found)
    console().print(plain(alerts_in_words(last, now, result["not_assessed"])), end="\n\n")


@_scoped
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
    _print(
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
        _print("Indicators", "each in its own unit", ["name", "level", "method"], headings, rows)
    _print_regressors_ahead(result)


@_scoped
def print_revision(result: Json) -> None:
    """Each figure's causes in its last period, and then the same in sentences."""
    headlines = explanation.headlines(result["revisions"], _methods(result))
    for first in headlines:
        own = [first[name] for name in ("of", "name", "method")]
        entries = [it for it in result["revisions"] if [it["of"], it["name"], it["method"]] == own]
        shown = _first_levels(entries, _MOST_OF_INDICATOR)
        _print(
            first["name"]
            if first["of"] == "indicator"
            else title_of("revision", result["settings"]),
            f"{explanation.unit_text(result, first)}, {first['periods'][-1]}; "
            f"{len(shown):,} of {len(entries):,} series",
            ["series"],
            ["earlier", *(cause.replace("_", " ") for cause in first["causes"]), "later"],
            [[_series(it), *_split(it)] for it in shown],
        )
    paragraphs = [explanation.why(result, entry) for entry in headlines]
    for text in (*paragraphs, " ".join(explanation.what_differs(result, result["changes"]))):
        console().print(plain(text), end="\n\n")


PRINTERS = {
    "forecast": print_forecast,
    "backtest": print_backtest,
    "excess": print_excess,
    "projection": print_projection,
    "revision": print_revision,
}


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


def _wins(row: Json, level: list[Json]) -> bool:
    """`base` does not add up, so it never wins, and is a rival only where there is no other."""
    others = [it for it in level if it is not row]
    rivals = [it for it in others if it["method"] != "base"] or others
    clear = all(it["mafe"] > (1 + _TOO_CLOSE) * row["mafe"] for it in rivals)
    return row["method"] != "base" and bool(rivals) and clear


def _main_method(result: Json) -> str:
    return next((str(it) for it in result["settings"]["methods"] if it != "base"), "base")


def _indicators(result: Json) -> Iterator[tuple[Json, list[Json]]]:
    method = _main_method(result)
    for spec in result["settings"].get("indicators", []):
        own = spec["name"], method
        yield spec, [it for it in result["indicators"] if (it["name"], it["method"]) == own]


def _first_levels(entries: list[Json], most: int) -> list[Json]:
    """Whole levels, unless that leaves the total alone."""
    levels = list(dict.fromkeys(it["level"] for it in entries))
    entries = sorted(entries, key=lambda it: (levels.index(it["level"]), _by_number(_series(it))))
    shown = entries[:most]
    whole = [it for it in shown if entries[most:] and it["level"] != entries[most]["level"]]
    return whole if len(whole) > 1 else shown


def _by_number(text: str) -> list[tuple[int, str]]:
    """An order in which 5-9 comes before 10-14."""
    parts = re.split("([0-9]+)", text)
    return [(len(part) * (at % 2), part) for at, part in enumerate(parts)]


def _series(entry: Json) -> str:
    return " / ".join(entry["key"].values()) or "(all)"


def _band(estimate: Json, at: int, figure: Figure) -> list[str]:
    first = estimate["intervals"][:1]
    return [f"{figure(it['lower'][at])} to {figure(it['upper'][at])}" for it in first]


def _share(value: float | None, form: str = ".0%") -> str:
    return "-" if value is None else format(value, form)


def _methods(revision: Json) -> list[str]:
    return list(dict.fromkeys(it["method"] for it in revision["revisions"]))


def _split(entry: Json) -> list[str]:
    """A revision's figures in its last period, all with the same decimals."""
    earlier, later = entry["earlier"][-1], entry["later"][-1]
    form = f",.{explanation.decimals(earlier or 0, later or 0)}f"
    sizes = (values[-1] for values in entry["causes"].values())
    causes = ["0" if size == 0 else _share(size, f"+{form}") for size in sizes]
    return [_share(earlier, form), *causes, _share(later, form)]


def _scores(row: Json) -> list[str]:
    errors = [_figure(row.get(name)) for name in ("mafe", "rmsfe", "mase")]
    return errors + [_share(it["covered"]) for it in row["intervals"][:2]]


def _print_ahead(title: str, about: str, entries: list[Json], most: int, figure: Figure) -> None:
    shown, periods = _first_levels(entries, most), entries[0]["periods"]
    steps = sorted({0, (len(periods) - 1) // 2, len(periods) - 1})
    bands = [f"{it['coverage']}% interval, {periods[-1]}" for it in shown[0]["intervals"][:1]]
    # A probability's first field is its threshold.
    thresholds = [next(iter(it.items())) for it in shown[0].get("probabilities", [])]
    chances = [
        f"chance of {size:+.0%}" if side == "change" else f"chance {side} {size:g}"
        for side, size in thresholds
    ]
    rows = [
        [
            _series(it),
            it["level"],
            *(figure(it["point"][step]) for step in steps),
            *_band(it, -1, figure),
            *(_share(chance["values"][-1]) for chance in it.get("probabilities", [])),
        ]
        for it in shown
    ]
    about += f"; {len(shown):,} of {len(entries):,} series"
    _print(
        title,
        about,
        ["series", "level"],
        [*(periods[step] for step in steps), *bands, *chances],
        rows,
    )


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
            _series(it),
            period,
            *(
                figure(values[at])
                for values in (it["observed"], it["point"], it["excess"]["point"])
            ),
            *_band(it["excess"], at, figure),
            _share(it["relative_excess"]["point"][at], "+.1%"),
        ]
        for it, at, period in cells
    ]
    _print(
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
    out, title = console(), ", ".join(filter(None, [title, _SCOPE.get()]))
    out.print(Text.assemble("\n", (plain(title), "bold"), "\n", (plain(about), "dim"), "\n"))
    out.print(table)
    out.print()


def _figures(kind: str, settings: Json) -> Figure:
    """How to write the values of a measure, or of a kind of indicator."""
    counted = kind in ("count", "events") and (settings.get("event_size") or 1) >= 1
    return _count if counted else _figure


def _count(value: float | None) -> str:
    """Whole from ten up, and wherever it is whole: six cases are not 6.000."""
    if value is not None and 1 <= abs(value) < 1e15:
        return f"{value:,.{0 if abs(value) >= 10 else 2}f}".removesuffix(".00")
    return _figure(value)


def _figure(value: float | None) -> str:
    """Four significant digits, and all that are before the point."""
    if value is None:
        return "-"
    if not value or not 1e-5 <= abs(value) < 1e15:
        return f"{value:.3g}"
    return f"{value:,.{max(3 - math.floor(math.log10(abs(value))), 0)}f}"
