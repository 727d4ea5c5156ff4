"""`ratecast forecast`."""

from service.cli.flags import ForecastFlags, taking


@taking(ForecastFlags)
def forecast(flags: ForecastFlags) -> None:
    """Forecast the series in a file.

    Columns, groups and horizon that no flag names are picked from the file, and printed.

    ratecast forecast deaths.csv --by sex --by region/state --horizon 10 --out forecast.xlsx
    """
    from service.cli.running import run

    run("forecast", flags)
