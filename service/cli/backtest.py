"""`ratecast backtest`."""

from service.cli.flags import BacktestFlags, taking


@taking(BacktestFlags)
def backtest(flags: BacktestFlags) -> None:
    """Score the forecasts that would have been made in the past.

    Columns, groups and horizon that no flag names are picked from the file, and printed.

    ratecast backtest deaths.csv --first-origin 2014 --horizon 5 --out backtest.html
    """
    from service.cli.running import run

    run("backtest", flags)
