"""`ratecast excess`."""

from service.cli.flags import ExcessFlags, taking


@taking(ExcessFlags)
def excess(flags: ExcessFlags) -> None:
    """Compare what happened with what was to be expected, as for excess deaths.

    Columns and groups that no flag names are picked from the file, and printed.

    ratecast excess deaths.csv --baseline-end 2019-12 --out excess.xlsx
    """
    from service.cli.running import run

    run("excess", flags)
