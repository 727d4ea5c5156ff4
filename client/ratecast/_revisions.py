"""The request of a revision, from two jobs in any of the forms that a caller has them."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

from ratecast._connection import Connection
from ratecast._errors import bad_keyword
from ratecast._jobs import Job, Result
from ratecast._keywords import given_request
from ratecast._requests import Completed
from ratecast._uploads import is_readable, upload

Compared: TypeAlias = Result | Job | str | os.PathLike[str]
"""A forecast's result, its job, the job's id, or the path of its archive."""

_JOB_ID = re.compile("[0-9a-f]{32}")


class Pair:
    route = "/v1/revisions"

    def __init__(self, earlier: Compared, later: Compared, keywords: Mapping[str, Any]) -> None:
        self.given = given_request(keywords)
        self.files: dict[str, Path | bytes] = {}
        self.jobs: dict[str, Job] = {}
        for side, given in (("earlier", earlier), ("later", later)):
            self.given.pop(side, None)
            self._take(side, given.job if isinstance(given, Result) else given)
        self.paths = [it for it in self.files.values() if isinstance(it, Path)]

    def complete(self, connection: Connection) -> Completed:
        """A job of another service comes as its archive."""
        request = dict(self.given)
        for side, job in self.jobs.items():
            if job._connection.address == connection.address:
                request[side] = job.id
            else:
                route = job._link(job._archive())
                self.files[f"{side}_file"] = job._connection.call(
                    "GET", route, lambda it: it.read()
                )
        return Completed(request, {}, [])

    def _take(self, side: str, given: object) -> None:
        if isinstance(given, Job):
            self.jobs[side] = given
        elif not isinstance(given, str | os.PathLike):
            detail = (
                "The {side} job must be a result, a job, an id or an archive's path, not a {it}."
            )
            raise bad_keyword(detail, side=side, it=type(given).__name__)
        elif is_readable(Path(given).expanduser()):
            self.files[f"{side}_file"] = upload(side, given)
        elif isinstance(given, str) and _JOB_ID.fullmatch(given):
            self.given[side] = given
        else:
            detail = (
                "The {side} job: there is no file {it}, and a job's id has 32 characters. "
                "Name an archive that was saved from the job, or give its whole id."
            )
            raise bad_keyword(detail, side=side, it=given)
