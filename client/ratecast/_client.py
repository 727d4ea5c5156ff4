"""`Client`, and the functions that stand for a default one."""

import logging
import os
import textwrap
from collections.abc import Callable
from functools import partial
from typing import Any, Literal
from urllib.parse import quote

from ratecast._connection import ROUTES, Connection
from ratecast._errors import Json, bad_keyword
from ratecast._exports import query_of
from ratecast._jobs import Answer, Job, Result, wait_or_cancel
from ratecast._names import FLAG_OF, in_python, in_words
from ratecast._outputs import Outputs
from ratecast._progress import TextBar
from ratecast._projections import ProjectionDraft
from ratecast._requests import Completed, Draft, Sendable
from ratecast._revisions import Compared, Pair
from ratecast._uploads import Data

Kind = Literal["forecast", "backtest", "excess"]

_log = logging.getLogger("ratecast")


class Client:
    """A service: `server`, or else `RATECAST_SERVER`, or else a local one.

    `key` is its API key, by default `RATECAST_KEY`.
    """

    def __init__(self, server: str | None = None, key: str | None = None) -> None:
        server = server or os.environ.get("RATECAST_SERVER")
        self._remote = Connection(server, key or os.environ.get("RATECAST_KEY")) if server else None

    def forecast(self, data: Data, **keywords: Any) -> Result:
        """Like `ratecast.forecast`."""
        return self._run(partial(Draft, "forecast", data), keywords)

    def backtest(self, data: Data, **keywords: Any) -> Result:
        """Like `ratecast.backtest`."""
        return self._run(partial(Draft, "backtest", data), keywords)

    def excess(self, data: Data, **keywords: Any) -> Result:
        """Like `ratecast.excess`."""
        return self._run(partial(Draft, "excess", data), keywords)

    def project(self, data: Data, **keywords: Any) -> Result:
        """Like `ratecast.project`."""
        return self._run(partial(ProjectionDraft, data), keywords)

    def explain(self, earlier: Compared, later: Compared, **keywords: Any) -> Result:
        """Like `ratecast.explain`."""
        return self._run(partial(Pair, earlier, later), keywords)

    def validate(self, data: Data, **keywords: Any) -> Answer:
        """Like `ratecast.validate`."""
        draft, connection = Draft(None, data, Outputs.among(keywords)[1]), self._connect()
        completed = draft.complete(connection)
        found = connection.validate(completed.request, draft.files)
        found["warnings"] += completed.said_with(code="doubtful_guess", key={})
        return Answer(found, suggested=completed.request, doubts=completed.doubts)

    def submit(
        self,
        kind: Kind | Literal["projection"],
        data: Data,
        *,
        idempotency_key: str | None = None,
        **keywords: Any,
    ) -> Job:
        """Start a job, and return at once.

        With an `idempotency_key` that was used before, the same request returns that first job.
        """
        if kind == "projection":
            return self._submit(ProjectionDraft(data, keywords), idempotency_key)
        if kind not in ROUTES:
            raise bad_keyword("`kind` may be {kinds}.", kinds=", ".join([*ROUTES, "projection"]))
        return self._submit(Draft(kind, data, keywords), idempotency_key)

    def job(self, id: str) -> Job:
        """A job that was submitted before."""
        connection = self._connect()
        return Job(connection, connection.json("GET", f"/v1/jobs/{quote(id, safe='')}"))

    def _connect(self) -> Connection:
        if self._remote:
            return self._remote
        from ratecast._local import local_url

        return Connection(local_url(), local=True)

    def _submit(self, draft: Sendable, once: str | None) -> Job:
        if once and not (once.isascii() and once.isprintable() and once == once.strip()):
            raise bad_keyword("`idempotency_key` is ASCII, with no space at either end.")
        connection = self._connect()
        completed = draft.complete(connection)
        if picked := _as_keywords(completed):
            _log.warning("Picked from the data: %s", picked)
        completed.refuse_doubts()
        return Job(connection, connection.submit(draft.route, completed.request, draft.files, once))

    def _run(self, drafted: Callable[[Json], Sendable], keywords: Json) -> Result:
        if keywords.pop("dry_run", False):
            raise bad_keyword("For `dry_run`, call validate() in its place.")
        once = keywords.pop("idempotency_key", None)
        outputs, keywords = Outputs.among(keywords)
        draft = drafted(keywords)
        outputs.check(draft)
        self._connect().check_table(outputs.table)
        job = self._submit(draft, once)
        with TextBar() as bar:
            result = wait_or_cancel(job, bar, query_of(outputs.selection))
        for warning in result.warnings:
            _log.warning("Warning: %s", in_words(warning, in_python))
        for path, write in outputs.writers(result):
            write(path)
        return result


def forecast(
    data: Data, *, server: str | None = None, key: str | None = None, **keywords: Any
) -> Result:
    """Forecast every series of a hierarchy, so that the levels agree.

        forecast(frame, by=["sex", "region/state"], period="year", events="deaths",
                 exposure="population", per=100_000, horizon=10)

    `data` is a DataFrame or a file's path. The keywords are the flags of `ratecast forecast --help`
    and any field of the request. What they leave open is picked from the data, and logged.
    """
    return Client(server, key).forecast(data, **keywords)


def backtest(
    data: Data, *, server: str | None = None, key: str | None = None, **keywords: Any
) -> Result:
    """Score the forecasts that would have been made from `first_origin` on. Like `forecast`."""
    return Client(server, key).backtest(data, **keywords)


def excess(
    data: Data, *, server: str | None = None, key: str | None = None, **keywords: Any
) -> Result:
    """Compare what happened after `baseline_end` with what was to be expected. Like `forecast`."""
    return Client(server, key).excess(data, **keywords)


def project(
    data: Data, *, server: str | None = None, key: str | None = None, **keywords: Any
) -> Result:
    """Project a population, so that its births, deaths and migration balance.

        project(frame, by=["region", "sex", "age"], horizon=25).to_frame()

    `data` has the columns `population`, `deaths` and `births`, or else `deaths_file` and
    `births_file` have the last two. The keywords are the flags of `ratecast project --help`.
    """
    return Client(server, key).project(data, **keywords)


def explain(
    earlier: Compared,
    later: Compared,
    *,
    server: str | None = None,
    key: str | None = None,
    **keywords: Any,
) -> Result:
    """Split the difference between two forecasts by its causes.

        explain("last_year.ratecast", result, out="why.html").to_frame()

    Each is a result, a job, a job's id, or the path of an archive that `save` wrote. Unless a
    `server` is named, it runs where those jobs ran.
    """
    client = Client(server, key)
    if not server:
        for job in Pair(earlier, later, {}).jobs.values():
            client._remote = job._connection
    return client.explain(earlier, later, **keywords)


def validate(
    data: Data, *, server: str | None = None, key: str | None = None, **keywords: Any
) -> Answer:
    """How the data would be read, as a dict. Its `suggested` is the request that would run."""
    return Client(server, key).validate(data, **keywords)


def _as_keywords(completed: Completed) -> str:
    # A rate is the default, and no guess once the rest is named.
    if completed.picked == {"measure": "rate"}:
        return ""
    keywords = {FLAG_OF[field]: it for field, it in completed.picked.items() if field in FLAG_OF}
    if others := {field: it for field, it in completed.picked.items() if field not in FLAG_OF}:
        keywords["set"] = others
    return ", ".join(f"{name}={textwrap.shorten(repr(it), 400)}" for name, it in keywords.items())
