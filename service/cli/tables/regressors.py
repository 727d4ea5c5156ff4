"""The regressors' effects, and what was taken for their values ahead."""

from ratecast._errors import Json
from service.cli.tables.entries import MOST_SERIES, first_levels, main_method, series_of
from service.cli.tables.figures import as_figure, as_share, band_of
from service.cli.tables.layout import print_table
from service.cli.terminal import console, plain
from service.wording import (
    effect_in_words,
    regressors_ahead_in_words,
)


def print_effects(result: Json) -> None:
    """For a curve, the total at each value; for a line, the first series."""
    settings, method = result["settings"], main_method(result)
    for spec in settings.get("regressors", ()):
        own = spec["column"], method
        entries = [it for it in result["effects"] if (it["name"], it["method"]) == own]
        shown = first_levels(entries, max(MOST_SERIES // len(spec["at"]), 1))
        rows = [
            [
                series_of(it),
                *(as_figure(value) for value in (at, it["reference"])),
                _ratio(it["ratio"]["point"][step]),
                *band_of(it["ratio"], step, _ratio),
            ]
            for it in shown
            for step, at in enumerate(it["at"])
        ]
        bands = [f"{it['coverage']}% interval" for it in shown[0]["ratio"]["intervals"][:1]]
        about = f"{effect_in_words(spec, settings)}; {len(shown):,} of {len(entries):,} series"
        print_table(
            f"The effect of {own[0]}", about, ["series"], ["at", "against", "ratio", *bands], rows
        )


def _ratio(value: float | None) -> str:
    return as_share(value, ",.3f")


def print_regressors_ahead(result: Json) -> None:
    if words := regressors_ahead_in_words(result["kind"], result["settings"]):
        console().print(plain(words), end="\n\n")
