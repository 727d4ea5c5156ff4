"""The periods whose reports are still coming in."""

from ratecast._errors import Json
from service.cli.tables.entries import (
    MOST_OF_INDICATOR,
    MOST_SERIES,
    first_levels,
    indicators_of,
    main_method,
    series_of,
)
from service.cli.tables.figures import band_of, figures_of
from service.cli.tables.layout import print_table
from service.wording import (
    meaning_of,
)

_MOST_NOWCAST = 4


def print_nowcasts(result: Json) -> None:
    """The first series in its last few periods, and the others in the last; then the indicators."""
    method, settings = main_method(result), result["settings"]
    if not (entries := [it for it in result.get("nowcasts", ()) if it["method"] == method]):
        return
    shown, figure = first_levels(entries, MOST_SERIES), figures_of("events", settings)
    steps = range(len(shown[0]["periods"]))[-_MOST_NOWCAST:]
    rows = [
        [
            *(series_of(it), it["periods"][at], figure(it["reported"][at])),
            *(figure(it["events"]["point"][at]), *band_of(it["events"], at, figure)),
        ]
        for it, at in [*((shown[0], at) for at in steps), *((it, -1) for it in shown[1:])]
    ]
    about = settings["columns"]["events"] + (f"; as of {it}" if (it := settings["as_of"]) else "")
    about += f"; {len(shown):,} of {len(entries):,} series"
    bands = [f"{it['coverage']}% interval" for it in shown[0]["events"]["intervals"][:1]]
    print_table("Nowcast", about, ["series", "period"], ["reported", "nowcast", *bands], rows)
    for spec, own in indicators_of(result) if result["kind"] == "forecast" else ():
        if own[0]["nowcast"]["periods"]:
            figure, shown = figures_of(spec["kind"], settings), first_levels(own, MOST_OF_INDICATOR)
            rows = [
                [
                    series_of(it),
                    now["periods"][-1],
                    figure(now["point"][-1]),
                    *band_of(now, -1, figure),
                ]
                for it, now in ((it, it["nowcast"]) for it in shown)
            ]
            about = meaning_of(spec, settings)
            print_table(
                f"{spec['name']}, nowcast", about, ["series", "period"], ["nowcast", *bands], rows
            )
