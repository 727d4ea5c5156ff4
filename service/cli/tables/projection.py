"""A projected population and its components of change."""

from ratecast._errors import Json
from service.cli.tables.entries import MOST_SERIES
from service.cli.tables.estimates import print_ahead, print_indicators
from service.cli.tables.figures import as_count, band_of
from service.cli.tables.layout import print_table, scoped
from service.wording import (
    title_of,
)


@scoped
def print_projection(result: Json) -> None:
    """The main future, or the scenario that was picked; and then the scenarios side by side."""
    name, periods = result.get("scenario", "main"), result["periods"]
    futures = {"main": result} | {it["name"]: it for it in result.get("scenarios", ())}
    own, which = result | futures[name], f"; scenario {name}" if "scenarios" in result else ""
    settings = result["settings"] | {"columns": {"events": "deaths", "exposure": "people"}}
    januaries = [str(int(it) + 1) for it in periods]
    ends = [it | it["end"] | {"periods": januaries} for it in own["components"]]
    title = title_of("projection", settings)
    print_ahead(title, f"people on 1 January{which}", ends, MOST_SERIES, as_count)
    total, parts = own["components"][0], ["start", "births", "deaths", "net_migration", "end"]
    steps = sorted({0, (len(periods) - 1) // 2, len(periods) - 1})
    rows = [[periods[at], *(as_count(total[it]["point"][at]) for it in parts)] for at in steps]
    print_table("Components of change", f"all series together{which}", ["year"], parts, rows)
    print_indicators(own, settings, which)
    if result.get("scenarios"):
        rows = []
        for future, found in futures.items():
            gap = (end := found["components"][0]["end"]).get("difference")
            compared = [as_count(gap["point"][-1]), *band_of(gap, -1, as_count)] if gap else []
            rows.append([future, as_count(end["point"][-1]), *compared])
        bands = [f"its {it['coverage']}% interval" for it in total["end"]["intervals"][:1]]
        about = "each difference is from main, and takes both sets of assumptions as true"
        print_table("Scenarios", about, ["scenario"], [januaries[-1], "difference", *bands], rows)
