"""`ratecast project`."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from service.cli.flags import EXISTING_FILE, OutputFlags, flag, taking

if TYPE_CHECKING:
    from ratecast._connection import Connection

_DATA, _FILES, _PAST = "The data", "Further files", "What you know of the past"
_MODEL, _FUTURE, _ANY = "The projection", "Assumptions and scenarios", "Any other field"
_Text = str | None
_Texts = list[str] | None


@dataclass(kw_only=True)
class _ProjectionFlags:
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE",
            help="The population by year, sex and age, with its deaths and births.",
            **EXISTING_FILE,
        ),
    ]
    by: Annotated[_Texts, flag(_DATA, "COLUMN", "Sex, age and any places; region/town nests.")] = (
        None
    )
    period: Annotated[_Texts, flag(_DATA, "COLUMN", "The years.")] = None
    population: Annotated[_Text, flag(_DATA, "COLUMN", "The number of people.")] = None
    deaths: Annotated[_Text, flag(_DATA, "COLUMN", "By age at death.")] = None
    births: Annotated[_Text, flag(_DATA, "COLUMN", "By the mother's age, on her rows.")] = None
    net_migration: Annotated[_Text, flag(_DATA, "COLUMN", "If it was observed.")] = None
    immigration: Annotated[_Text, flag(_DATA, "COLUMN", "With --emigration, in its place.")] = None
    emigration: Annotated[_Text, flag(_DATA, "COLUMN", "With --immigration.")] = None
    population_at: Annotated[_Text, flag(_DATA, "NAME", "start, middle or end of its year.")] = None
    sex: Annotated[_Text, flag(_DATA, "COLUMN", "The sexes, if they are not found.")] = None
    female: Annotated[_Text, flag(_DATA, "LABEL", "The women, if they are not found.")] = None
    age: Annotated[_Text, flag(_DATA, "COLUMN", "The ages, if they are not found.")] = None
    open_age: Annotated[int | None, flag(_DATA, "N", "Add up all ages from this one.")] = None
    total: Annotated[_Texts, flag(_DATA, "COLUMN=LABEL", "A published total, to set aside.")] = None
    filter: Annotated[_Texts, flag(_DATA, "COLUMN=LABEL", "Keep these rows.")] = None
    rename: Annotated[_Texts, flag(_DATA, "COLUMN=OLD=NEW", "Read a label as another.")] = None
    first_period: Annotated[_Text, flag(_DATA, "YEAR", "The first to use.")] = None
    last_period: Annotated[_Text, flag(_DATA, "YEAR", "The last to use.")] = None
    missing: Annotated[_Text, flag(_DATA, "NAME", "For gaps: estimate, zero or error.")] = None
    suppressed_max: Annotated[
        float | None, flag(_DATA, "N", "The largest count that a suppressed cell can hide.")
    ] = None
    sheet: Annotated[_Text, flag(_DATA, "NAME", "The sheet of a workbook.")] = None
    range: Annotated[_Text, flag(_DATA, "CELLS", "The table, if it is not found: A5:M40.")] = None

    deaths_file: Annotated[
        Path | None, flag(_FILES, "FILE", "If FILE lacks the deaths.", **EXISTING_FILE)
    ] = None
    births_file: Annotated[
        Path | None, flag(_FILES, "FILE", "If FILE lacks the births.", **EXISTING_FILE)
    ] = None
    migration_file: Annotated[
        Path | None, flag(_FILES, "FILE", "Observed migration.", **EXISTING_FILE)
    ] = None
    population_totals_file: Annotated[
        Path | None, flag(_FILES, "FILE", "A published projection to add up to.", **EXISTING_FILE)
    ] = None

    shock: Annotated[
        _Texts,
        flag(_PAST, "FIRST..LAST:OF", "Unusual years: 2020..2021 of deaths, or 2022:migration."),
    ] = None
    break_: Annotated[_Texts, flag(_PAST, "YEAR", "A census, or new boundaries.", "--break")] = None

    horizon: Annotated[int | None, flag(_MODEL, "N", "How many years ahead.")] = None
    per: Annotated[float | None, flag(_MODEL, "NUMBER", "The unit of rates: 1000, say.")] = None
    indicator: Annotated[
        _Texts,
        flag(_MODEL, "KIND,FIELD=VALUE", "Such as life_expectancy, total_fertility, median_age."),
    ] = None
    sex_ratio_at_birth: Annotated[float | None, flag(_MODEL, "NUMBER", "Boys for each girl.")] = (
        None
    )
    intervals: Annotated[_Text, flag(_MODEL, "NAME", "joint or none.")] = None
    coverage: Annotated[list[float] | None, flag(_MODEL, "PERCENT", "Of an interval.")] = None
    seed: Annotated[int | None, flag(_MODEL, "N", "Of the simulated paths.")] = None
    label: Annotated[_Text, flag(_MODEL, "TEXT", "The job's name and report's title.")] = None

    assumption: Annotated[
        _Texts,
        flag(_FUTURE, "OF,YEAR=VALUE", "Such as total_fertility,2040=1.6 or net_migration,2030=0."),
    ] = None
    add_scenario: Annotated[
        _Texts, flag(_FUTURE, "NAME:CHANGE", "Another future: low:total_fertility,2040=1.3.")
    ] = None
    scenario: Annotated[_Text, flag(_FUTURE, "NAME", "Show and write only this one.")] = None

    set: Annotated[_Texts, flag(_ANY, "FIELD=VALUE", "Such as intervals.paths=5000.")] = None
    request: Annotated[Path | None, flag(_ANY, "FILE", "A request in JSON.", **EXISTING_FILE)] = (
        None
    )


@dataclass(kw_only=True)
class ProjectFlags(OutputFlags, _ProjectionFlags):
    pass


@taking(ProjectFlags)
def project(flags: ProjectFlags) -> None:
    """Groups that no flag names are picked from the file, and printed.

    ratecast project population.csv --by region --by sex --by age --horizon 25 --out report.html
    """
    run_projection(flags)


def run_projection(flags: ProjectFlags, connection: "Connection | None" = None) -> None:
    from ratecast._projections import ProjectionDraft
    from service.cli.running import run_job

    run_job(partial(ProjectionDraft, flags.file), flags, connection)
