"""The `ratecast` command. Only the command that is named is loaded, so `--help` is instant."""

import gc
import inspect
import sys
from collections.abc import Collection
from pkgutil import resolve_name
from typing import Annotated

import typer

from core.errors import RatecastError
from service.cli.interpreter import leaving_quickly

# Each one's module, and the first line of its help. Its function's docstring has the rest.
_COMMANDS = {
    "demo": (
        "demo",
        "Run four synthetic examples through a temporary service, and write their reports.",
    ),
    "forecast": ("jobs", "Forecast the series in a file."),
    "backtest": ("jobs", "Score the forecasts that would have been made in the past."),
    "excess": ("jobs", "Compare what happened with what was to be expected, as for excess deaths."),
    "project": (
        "project",
        "Project a population, so that its births, deaths and migration balance.",
    ),
    "explain": (
        "explain",
        "Say why a forecast changed: new periods, revised data, the projection or the settings.",
    ),
    "serve": ("serve", "Run the API. With no RATECAST_BROKER_URL, run its workers too."),
    "worker": (
        "worker",
        "Run Celery workers for the service at RATECAST_BROKER_URL and RATECAST_DATABASE_URL.",
    ),
}


def _print_version(asked: bool) -> None:
    if asked:
        from worker.version import release

        print("ratecast", release())
        raise typer.Exit


def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", help="Show the version and exit.", callback=_print_version, is_eager=True
        ),
    ] = False,
) -> None:
    pass


def commands(loaded: Collection[str] = _COMMANDS) -> typer.Typer:
    """Those that are not `loaded` are only listed."""
    app = typer.Typer(
        name="ratecast",
        help="Forecasts of grouped rates that agree at every level.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    app.callback()(_options)
    for name, (module, summary) in _COMMANDS.items():
        run = resolve_name(f"{__name__}.{module}:{name}") if name in loaded else lambda: None
        app.command(name, help=f"{summary}\n\n{inspect.getdoc(run) or ''}".strip())(run)
    return app


def main() -> None:
    # A command is mostly imports, which leave nothing to collect.
    gc.set_threshold(50_000)
    try:
        with leaving_quickly():
            commands(loaded=sys.argv[1:])()
    except RatecastError as error:
        sys.exit(f"ratecast: {error.detail}")
