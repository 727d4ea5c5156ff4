"""The periods ahead, of any kind of job; and an indicator's comparisons and parts."""

from ratecast._errors import Json
from service.cli.tables.entries import (
    MOST_OF_INDICATOR,
    MOST_SERIES,
    first_levels,
    indicators_of,
    series_of,
)
from service.cli.tables.figures import Figure, as_figure, as_share, band_of, figures_of
from service.cli.tables.layout import print_table
from service.wording import meaning_of

_MOST_PARTS = 5


def print_ahead(title: str, about: str, entries: list[Json], most: int, figure: Figure) -> None:
    shown, periods = first_levels(entries, most), entries[0]["periods"]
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
            series_of(it),
            it["level"],
            *(figure(it["point"][step]) for step in steps),
            *band_of(it, -1, figure),
            *(as_share(chance["values"][-1]) for chance in it.get("probabilities", [])),
        ]
        for it in shown
    ]
    about += f"; {len(shown):,} of {len(entries):,} series"
    print_table(
        title,
        about,
        ["series", "level"],
        [*(periods[step] for step in steps), *bands, *chances],
        rows,
    )


def print_indicators(result: Json, settings: Json, which: str) -> None:
    """Those that have periods ahead. `which` names the future."""
    for spec, entries in indicators_of(result):
        if entries[0]["periods"]:
            about, figure = meaning_of(spec, settings), figures_of(spec["kind"], settings)
            print_ahead(spec["name"], about + which, entries, MOST_OF_INDICATOR, figure)
            print_more_of(spec, entries, result, figure, which)


def print_more_of(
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
                series_of(it),
                series_of({"key": it["with"]}),
                *(as_figure(it["ratio"]["point"][-1]), *band_of(it["ratio"], -1, as_figure)),
                *(figure(it["difference"]["point"][-1]), *band_of(it["difference"], -1, figure)),
                as_share(it["higher"][-1]),
            ]
            for it in pairs[:MOST_SERIES]
        ]
        about = f"{when}; {len(rows):,} of {len(pairs):,} pairs"
        numbers = ["ratio", *bands, "difference", *bands, "chance higher"]
        print_table(f"{name}, compared", about, ["series", "with"], numbers, rows)
    if spec.get("decompose"):
        shown = first_levels(entries, MOST_OF_INDICATOR)
        parts = [_last_parts(it["decomposition"]) for it in shown]
        rows = [
            [series_of(it), it["since"] or "-", *map(figure, own.values())]
            for it, own in zip(shown, parts, strict=True)
        ]
        about = f"{when}; {len(shown):,} of {len(entries):,} series"
        print_table(
            f"{name}, the parts of its change", about, ["series", "since"], [*parts[0]], rows
        )


def _last_parts(decomposition: Json) -> dict[str, float | None]:
    """The whole change and its parts. Many age groups are added up to a few."""
    names, size = [*decomposition], -(-len(decomposition) // _MOST_PARTS)
    runs = [names[at : at + size] for at in range(0, len(names), size)]
    named = {"change": names} | {" to ".join(dict.fromkeys([it[0], it[-1]])): it for it in runs}
    last = {name: [decomposition[part][-1] for part in run] for name, run in named.items()}
    return {name: None if None in values else sum(values) for name, values in last.items()}
