"""`ratecast demo`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from service.cli.flags import ExcessFlags, ForecastFlags
from service.cli.project import ProjectFlags, run_projection


def demo(
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="The first report. The others go beside it.")
    ] = Path("ratecast-demo.html"),
) -> None:
    from service.cli.running import connected, run
    from service.cli.terminal import say
    from service.example import AGES_FILE, EXAMPLE_FILE, MONTHS_FILE, POPULATION_FILE

    def report(ending: str) -> list[Path]:
        return [out.absolute().with_stem(out.stem + ending)]

    say("Synthetic data:", "deaths and population in made-up countries, sent to a local service.")
    deaths: dict[str, Any] = {
        "events": "deaths",
        "exposure": "population",
        "measure": "rate",
        "per": 100_000,
    }
    by_state = ForecastFlags(
        file=EXAMPLE_FILE,
        by=["sex", "region/state"],
        period=["year"],
        horizon=10,
        method=["mint_shrink", "bottom_up"],
        label="Deaths by sex and state (synthetic data)",
        out=report(""),
        **deaths,
    )
    by_age = ForecastFlags(
        file=AGES_FILE,
        by=["sex", "age"],
        period=["year"],
        horizon=15,
        shock=["2020..2021"],
        indicator=["standardised_rate,standard=esp2013,change=-0.2", "life_expectancy"],
        label="Deaths by sex and age (synthetic data)",
        out=report("-ages"),
        **deaths,
    )
    by_month = ExcessFlags(
        file=MONTHS_FILE,
        by=["sex", "age"],
        period=["month"],
        baseline_end="2019-12",
        label="Excess deaths in an epidemic (synthetic data)",
        out=report("-excess"),
        **deaths,
    )
    people = ProjectFlags(
        file=POPULATION_FILE,
        by=["region", "sex", "age"],
        horizon=25,
        indicator=["life_expectancy", "total_fertility", "median_age"],
        add_scenario=["closed:net_migration,2030=0"],
        label="Population by region, sex and age (synthetic data)",
        out=report("-population"),
    )
    with connected(None, None) as connection:
        run("forecast", by_state, connection)
        run("forecast", by_age, connection)
        run("excess", by_month, connection)
        run_projection(people, connection)
    say("Next:", "open those in a browser. For a file of your own: ratecast forecast FILE")
