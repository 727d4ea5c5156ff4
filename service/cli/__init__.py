"""The `ratecast` command. Each command imports what it needs itself, so `--help` is instant."""

import sys

import typer

from core.errors import RatecastError
from service.cli.demo import demo
from service.cli.explain import explain
from service.cli.jobs import backtest, excess, forecast
from service.cli.project import project
from service.cli.serve import serve
from service.cli.worker import worker


def commands() -> typer.Typer:
    app = typer.Typer(
        name="ratecast",
        help="Forecasts of grouped rates that agree at every level.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    for command in (demo, forecast, backtest, excess, project, explain, serve, worker):
        app.command()(command)
    return app


def main() -> None:
    try:
        commands()()
    except RatecastError as error:
        sys.exit(f"ratecast: {error.detail}")
