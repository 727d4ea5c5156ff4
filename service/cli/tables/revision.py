"""Why a forecast changed."""

from ratecast._errors import Json
from service import explanation
from service.cli.tables.entries import MOST_OF_INDICATOR, first_levels, series_of
from service.cli.tables.figures import as_share
from service.cli.tables.layout import print_table, scoped
from service.cli.terminal import console, plain
from service.wording import (
    title_of,
)


@scoped
def print_revision(result: Json) -> None:
    """Each figure's causes in its last period, and then the same in sentences."""
    headlines = explanation.headlines(result["revisions"], _methods(result))
    for first in headlines:
        own = [first[name] for name in ("of", "name", "method")]
        entries = [it for it in result["revisions"] if [it["of"], it["name"], it["method"]] == own]
        shown = first_levels(entries, MOST_OF_INDICATOR)
        print_table(
            first["name"]
            if first["of"] == "indicator"
            else title_of("revision", result["settings"]),
            f"{explanation.unit_text(result, first)}, {first['periods'][-1]}; "
            f"{len(shown):,} of {len(entries):,} series",
            ["series"],
            ["earlier", *(cause.replace("_", " ") for cause in first["causes"]), "later"],
            [[series_of(it), *_split(it)] for it in shown],
        )
    paragraphs = [explanation.why(result, entry) for entry in headlines]
    for text in (*paragraphs, " ".join(explanation.what_differs(result, result["changes"]))):
        console().print(plain(text), end="\n\n")


def _methods(revision: Json) -> list[str]:
    return list(dict.fromkeys(it["method"] for it in revision["revisions"]))


def _split(entry: Json) -> list[str]:
    """A revision's figures in its last period, all with the same decimals."""
    earlier, later = entry["earlier"][-1], entry["later"][-1]
    form = f",.{explanation.decimals(earlier or 0, later or 0)}f"
    sizes = (values[-1] for values in entry["causes"].values())
    causes = ["0" if size == 0 else as_share(size, f"+{form}") for size in sizes]
    return [as_share(earlier, form), *causes, as_share(later, form)]
