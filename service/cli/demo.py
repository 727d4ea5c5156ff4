"""`ratecast demo`."""

from pathlib import Path
from typing import Annotated

import typer

from service.cli.flags import ForecastFlags


def demo(
    out: Annotated[Path, typer.Option(metavar="FILE", help="Where to write the report.")] = Path(
        "ratecast-demo.html"
    ),
) -> None:
    """Forecast a synthetic example through a temporary service, and write its report."""
    from service.cli.running import run
    from service.cli.terminal import say
    from service.example import EXAMPLE_FILE

    say("Synthetic data:", "deaths and population in a made-up country, sent to a local service.")
    flags = ForecastFlags(
        file=EXAMPLE_FILE,
        by=["sex", "region/state"],
        period=["year"],
        events="deaths",
        exposure="population",
        measure="rate",
        per=100_000,
        horizon=10,
        method=["mint_shrink", "bottom_up"],
        label="Deaths by sex and state (synthetic data)",
        out=[out.absolute()],
    )
    run("forecast", flags)
    say("Next:", "open that in a browser. For a file of your own: ratecast forecast FILE")
