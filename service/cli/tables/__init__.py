"""Results and validations as tables for the terminal, one module for each kind of job."""

from service.cli.tables.backtest import print_backtest
from service.cli.tables.excess import print_excess
from service.cli.tables.forecast import print_forecast
from service.cli.tables.projection import print_projection
from service.cli.tables.revision import print_revision
from service.cli.tables.validation import print_validation

__all__ = ["PRINTERS", "print_validation"]

PRINTERS = {
    "forecast": print_forecast,
    "backtest": print_backtest,
    "excess": print_excess,
    "projection": print_projection,
    "revision": print_revision,
}
