"""`ratecast explain`."""

from dataclasses import dataclass
from typing import Annotated

import typer

from service.cli.flags import OutputFlags, taking

_JOB = "forecast: its archive (NAME.ratecast), or its id on --server."


@dataclass(kw_only=True)
class ExplainFlags(OutputFlags):
    earlier: Annotated[str, typer.Argument(metavar="EARLIER", help=f"The earlier {_JOB}")]
    later: Annotated[str, typer.Argument(metavar="LATER", help=f"The later {_JOB}")]
    label: Annotated[
        str | None, typer.Option(metavar="TEXT", help="The job's name and report's title.")
    ] = None


@taking(ExplainFlags)
def explain(flags: ExplainFlags) -> None:
    """To keep a forecast for this, run it with --out NAME.ratecast.

    ratecast explain last_year.ratecast this_year.ratecast --out why.html
    """
    from ratecast._errors import Json, bad_keyword
    from ratecast._revisions import Pair
    from service.cli.running import run_job

    def drafted(keywords: Json) -> Pair:
        pair = Pair(keywords.pop("earlier"), keywords.pop("later"), keywords)
        if len(pair.files) < 2 and not flags.server:
            raise bad_keyword(
                "A job's id needs the `server` that has the job. Or name its archive."
            )
        return pair

    run_job(drafted, flags)
