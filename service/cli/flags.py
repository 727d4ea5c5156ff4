"""The flags of `ratecast forecast`, `backtest` and `excess`."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args, get_type_hints

import typer

from core.options import EventsAre, FamilyName, IntervalMethod, Measure, Method, Missing
from service.exports import FORMATS

SUFFIXES = (*FORMATS, "json", "html")

_DATA, _MODEL, _ANY, _RUN = "The data", "The forecast", "Any other field", "Running"
_PAST, _INDICATORS = "What you know of the past", "Indicators"
_REGRESSORS = "Regressors"
_FUTURE, _LATE, _ALERTS = "Assumptions and scenarios", "Late reports", "Alerts"
EXISTING_FILE: dict[str, Any] = {"exists": True, "dir_okay": False, "allow_dash": True}


def flag(panel: str, metavar: str | None, about: str, *names: str, **more: Any) -> Any:
    return typer.Option(
        *names, metavar=metavar, help=about, rich_help_panel=panel, show_default=False, **more
    )


def _one_of(choices: Any) -> str:
    return ", ".join(get_args(choices))


@dataclass(kw_only=True)
class _RequestFlags:
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE",
            help="CSV, Excel, OpenDocument, Parquet, PC-Axis, JSON-stat, Stata, SPSS or SAS. "
            "Give - for the standard input.",
            **EXISTING_FILE,
        ),
    ]
    by: Annotated[
        list[str] | None,
        flag(_DATA, "COLUMN", "Group by this. Repeat it to cross; region/state nests."),
    ] = None
    period: Annotated[
        list[str] | None,
        flag(_DATA, "COLUMN", "The periods. Repeat it for a year and a month in two columns."),
    ] = None
    events: Annotated[str | None, flag(_DATA, "COLUMN", "What is counted: deaths, say.")] = None
    exposure: Annotated[str | None, flag(_DATA, "COLUMN", "The denominator: population, say.")] = (
        None
    )
    rate: Annotated[
        str | None, flag(_DATA, "COLUMN", "Rates in the unit of --per, where there are no counts.")
    ] = None
    measure: Annotated[str | None, flag(_DATA, "NAME", f"One of {_one_of(Measure)}.")] = None
    per: Annotated[float | None, flag(_DATA, "NUMBER", "The unit of rates: 100000, say.")] = None
    shared_exposure: Annotated[
        list[str] | None, flag(_DATA, "COLUMN", "The exposure repeats over this column.")
    ] = None
    age: Annotated[str | None, flag(_DATA, "COLUMN", "The ages, if they are not found.")] = None
    open_age: Annotated[int | None, flag(_DATA, "N", "Add up all ages from this one.")] = None
    total: Annotated[
        list[str] | None, flag(_DATA, "COLUMN=LABEL", "A published total, to set aside.")
    ] = None
    filter: Annotated[
        list[str] | None, flag(_DATA, "COLUMN=LABEL", "Keep these rows. Repeat it to keep more.")
    ] = None
    first_period: Annotated[str | None, flag(_DATA, "PERIOD", "The first to use.")] = None
    last_period: Annotated[str | None, flag(_DATA, "PERIOD", "The last to use.")] = None
    missing: Annotated[str | None, flag(_DATA, "NAME", f"For gaps: {_one_of(Missing)}.")] = None
    suppressed_max: Annotated[
        float | None, flag(_DATA, "N", "The largest count that a suppressed cell can hide.")
    ] = None
    sheet: Annotated[str | None, flag(_DATA, "NAME", "The sheet of a workbook.")] = None
    range: Annotated[
        str | None, flag(_DATA, "CELLS", "The table with its header, if it is not found: A5:M40.")
    ] = None
    header_height: Annotated[int | None, flag(_DATA, "N", "The rows of its header, or 0.")] = None
    period_format: Annotated[
        str | None, flag(_DATA, "TEXT", "How periods are written: POP{year}, or {day}.{month}.")
    ] = None
    events_scale: Annotated[
        float | None, flag(_DATA, "NUMBER", "1000, if the events are in thousands.")
    ] = None
    exposure_scale: Annotated[
        float | None, flag(_DATA, "NUMBER", "1000, if the exposure is in thousands.")
    ] = None
    rename: Annotated[
        list[str] | None, flag(_DATA, "COLUMN=OLD=NEW", "Read a label as another, in every file.")
    ] = None
    exposure_file: Annotated[
        Path | None, flag(_DATA, "FILE", "Past exposure, if FILE has only events.", **EXISTING_FILE)
    ] = None

    shock: Annotated[
        list[str] | None,
        flag(_PAST, "FIRST..LAST", "Learn nothing from these: 2020..2021, or 2003."),
    ] = None
    break_: Annotated[
        list[str] | None, flag(_PAST, "PERIOD", "The level may jump here, for good.", "--break")
    ] = None
    completeness: Annotated[
        list[str] | None,
        flag(_PAST, "PERIOD=SHARE", "How much was reported: 2024=0.92, or 2024=0.9..0.95."),
    ] = None
    reported: Annotated[
        str | None, flag(_LATE, "COLUMN", "When each row's events were reported.")
    ] = None
    reported_as: Annotated[
        str | None, flag(_LATE, "NAME", "added, or cumulative for counts as they then stood.")
    ] = None
    as_of: Annotated[str | None, flag(_LATE, "DATE", "Ignore later reports.")] = None
    max_delay: Annotated[
        int | None, flag(_LATE, "N", "The periods of delay that are modelled one by one.")
    ] = None

    regressor: Annotated[
        list[str] | None,
        flag(
            _REGRESSORS,
            "COLUMN,FIELD=VALUE",
            "Such as law or temperature,curve,lags=21,at=-15,at=30. Repeat it for more.",
        ),
    ] = None
    regressor_file: Annotated[
        Path | None, flag(_REGRESSORS, "FILE", "The regressors that FILE lacks.", **EXISTING_FILE)
    ] = None

    indicator: Annotated[
        list[str] | None,
        flag(
            _INDICATORS,
            "KIND,FIELD=VALUE",
            "Such as life_expectancy,age=65 or standardised_rate,standard=esp2013,ages=0..74 or "
            "events,decompose,since=2015 or rate,compare=sex=M:sex=F. Repeat it for more.",
        ),
    ] = None
    exposure_is: Annotated[str | None, flag(_INDICATORS, "NAME", "population or person_years.")] = (
        None
    )

    method: Annotated[
        list[str] | None,
        flag(_MODEL, "NAME", f"How to reconcile; repeat it to compare: {_one_of(Method)}."),
    ] = None
    model: Annotated[str | None, flag(_MODEL, "NAME", f"One of {_one_of(FamilyName)}.")] = None
    events_are: Annotated[
        str | None, flag(_MODEL, "NAME", f"Picks the long-run prior: {_one_of(EventsAre)}.")
    ] = None
    temporal: Annotated[
        list[str] | None,
        flag(
            _MODEL, "SPAN", "Also fit by quarter or by year; repeat it for both. Or auto, or none."
        ),
    ] = None
    intervals: Annotated[str | None, flag(_MODEL, "NAME", f"One of {_one_of(IntervalMethod)}.")] = (
        None
    )
    coverage: Annotated[
        list[float] | None, flag(_MODEL, "PERCENT", "Of an interval. Repeat it for more.")
    ] = None
    preset: Annotated[str | None, flag(_MODEL, "NAME", "paper: as in Shang (2017).")] = None
    seed: Annotated[int | None, flag(_MODEL, "N", "Of the simulated paths.")] = None
    label: Annotated[str | None, flag(_MODEL, "TEXT", "The job's name and report's title.")] = None

    set: Annotated[
        list[str] | None,
        flag(_ANY, "FIELD=VALUE", "Such as intervals.paths=5000. A value is JSON, or text."),
    ] = None
    request: Annotated[
        Path | None, flag(_ANY, "FILE", "A request in JSON. Flags override it.", **EXISTING_FILE)
    ] = None
    dry_run: Annotated[
        bool, flag(_RUN, None, "Show how the file is read, and stop.", "--dry-run")
    ] = False


@dataclass(kw_only=True)
class OutputFlags:
    """Those of any command that runs a job."""

    out: Annotated[
        list[Path] | None,
        flag(
            _RUN,
            "FILE",
            f"Write this; repeat it for more: .{', .'.join(SUFFIXES)} (report), or .ratecast "
            "(an archive of the data and the result).",
        ),
    ] = None
    table: Annotated[
        str | None, flag(_RUN, "NAME", "The table for .csv and .parquet: indicators, say.")
    ] = None
    history: Annotated[
        bool, flag(_RUN, None, "Add the observed periods to the indicators' tables.", "--history")
    ] = False
    provenance: Annotated[
        bool, flag(_RUN, None, "End a CSV's rows with the job and the version.", "--provenance")
    ] = False
    level: Annotated[
        list[str] | None, flag(_RUN, "NAME", "Write only this level. Repeat it for more.")
    ] = None
    where: Annotated[
        list[str] | None,
        flag(_RUN, "COLUMN=LABEL", "Write only these series; repeat it."),
    ] = None
    min_events: Annotated[
        float | None, flag(_RUN, "N", "In what --out writes, withhold values with fewer events.")
    ] = None
    secondary: Annotated[
        bool, flag(_RUN, None, "Withhold more, so that no small count follows.", "--secondary")
    ] = False
    save_input: Annotated[
        Path | None, flag(_RUN, "FILE", "Write the data as they were read; .json repeats the run.")
    ] = None
    server: Annotated[
        str | None,
        flag(_RUN, "URL", "Use this service, not a temporary one.", envvar="RATECAST_SERVER"),
    ] = None
    key: Annotated[
        str | None, flag(_RUN, "TEXT", "The server's API key.", envvar="RATECAST_KEY")
    ] = None


@dataclass(kw_only=True)
class Flags(OutputFlags, _RequestFlags):
    pass


@dataclass(kw_only=True)
class _AheadFlags(Flags):
    horizon: Annotated[int | None, flag(_MODEL, "N", "How many periods ahead.")] = None


@dataclass(kw_only=True)
class ForecastFlags(_AheadFlags):
    control_total: Annotated[
        list[str] | None,
        flag(
            _MODEL,
            "PERIOD=VALUE",
            "A published figure for the total to meet, in a period, a quarter or a year. "
            "Add of=events for numbers of events.",
        ),
    ] = None
    future_exposure_file: Annotated[
        Path | None, flag(_DATA, "FILE", "A projection of the exposure.", **EXISTING_FILE)
    ] = None
    future_regressors_file: Annotated[
        Path | None,
        flag(_REGRESSORS, "FILE", "Their values ahead, if they are known.", **EXISTING_FILE),
    ] = None
    future_regressor: Annotated[
        list[str] | None, flag(_REGRESSORS, "COLUMN=NUMBER", "The value that one stays at: law=1.")
    ] = None
    assumption: Annotated[
        list[str] | None,
        flag(
            _FUTURE,
            "OF,YEAR=VALUE",
            "Such as total_fertility,2040=1.6 or life_expectancy,sex=F,2035=86,2050=88.",
        ),
    ] = None
    add_scenario: Annotated[
        list[str] | None,
        flag(
            _FUTURE,
            "NAME:CHANGE",
            "Another future, with an assumption (low:total_fertility,2040=1.3), a variant of "
            "--future-exposure-file (older:variant=Old) or a regressor's value (repeal:law=0). "
            "Repeat it for more.",
        ),
    ] = None
    scenario: Annotated[
        str | None, flag(_FUTURE, "NAME", "Show and write only this scenario, or main.")
    ] = None


_RegressorsAhead = Annotated[
    str | None, flag(_REGRESSORS, "NAME", "actual, to take them as they were; or forecast.")
]


@dataclass(kw_only=True)
class BacktestFlags(_AheadFlags):
    first_origin: Annotated[
        str | None, flag("The windows", "PERIOD", "The last period that the first one trains on.")
    ] = None
    step: Annotated[int | None, flag("The windows", "N", "Periods between origins.")] = None
    actual_exposure: Annotated[
        bool, flag("The windows", None, "Take the exposure as known.", "--actual-exposure")
    ] = False
    regressors_ahead: _RegressorsAhead = None


@dataclass(kw_only=True)
class ExcessFlags(Flags):
    baseline_end: Annotated[
        str | None, flag(_MODEL, "PERIOD", "The last period to learn from.")
    ] = None
    regressors_ahead: _RegressorsAhead = None
    alert_rate: Annotated[
        float | None, flag(_ALERTS, "SHARE", "Of a period's alerts that may be false: 0.05.")
    ] = None
    fail_on_alert: Annotated[
        bool,
        flag(
            _ALERTS,
            None,
            "Exit with 3 if the last period has an alert, or else with 4 if it was not assessed.",
            "--fail-on-alert",
        ),
    ] = False


Given = TypeVar("Given", bound=OutputFlags)


def taking(flags: type[Given]) -> Callable[[Callable[[Given], None]], Callable[..., None]]:
    """Show Typer a dataclass's fields as a command's parameters, so that commands share them."""

    def decorate(command: Callable[[Given], None]) -> Callable[..., None]:
        @functools.wraps(command)
        def parsed(**values: Any) -> None:
            command(flags(**values))

        parsed.__signature__ = inspect.signature(flags)  # type: ignore[attr-defined]
        parsed.__annotations__ = get_type_hints(flags, include_extras=True)
        return parsed

    return decorate
