"""`ratecast forecast`, `backtest` and `excess`."""

from service.cli.flags import BacktestFlags, ExcessFlags, ForecastFlags, taking


@taking(ForecastFlags)
def forecast(flags: ForecastFlags) -> None:
    """Columns, groups and horizon that no flag names are picked from the file, and printed.

    ratecast forecast deaths.csv --by sex --by region/state --horizon 10 --out forecast.xlsx
    """
    from service.cli.running import run

    run("forecast", flags)


@taking(BacktestFlags)
def backtest(flags: BacktestFlags) -> None:
    """Columns, groups and horizon that no flag names are picked from the file, and printed.

    ratecast backtest deaths.csv --first-origin 2014 --horizon 5 --out backtest.html
    """
    from service.cli.running import run

    run("backtest", flags)


@taking(ExcessFlags)
def excess(flags: ExcessFlags) -> None:
    """Columns and groups that no flag names are picked from the file, and printed.

    ratecast excess deaths.csv --baseline-end 2019-12 --out excess.xlsx
    """
    from service.cli.running import run

    run("excess", flags)
