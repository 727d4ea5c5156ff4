"""A job on a service, and its result."""

import os
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from ratecast import _exports
from ratecast._answers import whole_file
from ratecast._connection import Connection
from ratecast._errors import Json, RatecastError, bad_keyword, refusal
from ratecast._exports import (
    ARCHIVE,
    INPUT_SUFFIXES,
    TABLE_SUFFIXES,
    Selection,
    check_indicators,
    check_output,
    check_whole,
    narrowed,
    query_of,
)
from ratecast._names import in_python, in_words
from ratecast._progress import Bar, TextBar, follow

if TYPE_CHECKING:
    import pandas as pd


class Answer(dict[str, Any]):
    """The API's JSON, as a dict."""

    @property
    def warnings(self) -> list[Json]:
        """Each has a `code` and a `detail`, and some have `suggested` fields."""
        return list(self["warnings"])

    @property
    def settings(self) -> Json:
        """The request with every default resolved. Given as `request=`, it repeats the run."""
        return dict(self["settings"])


class Job:
    """Get one from `Client.submit` or `Client.job`."""

    _deleted = False

    def __init__(self, connection: Connection, state: Json) -> None:
        self._connection, self._state = connection, state
        self.id: str = state["id"]
        self.kind: str = state["kind"]

    def __repr__(self) -> str:
        return f"<ratecast.Job {self.id}: {self.kind}>"

    @property
    def status(self) -> str:
        """As of now: `queued`, `running`, `succeeded`, `failed` or `cancelled`."""
        if not self._state["finished_at"]:
            self._state = self._connection.json("GET", self._link())
        return str(self._state["status"])

    def wait(self, timeout: float | None = None, **selection: Unpack[Selection]) -> "Result":
        """The result, once the job has ended. After `timeout` seconds or Ctrl+C, it runs on."""
        query = query_of(selection)
        with TextBar() as bar:
            self._succeed(bar, timeout)
        return Result(self, query)

    def cancel(self) -> None:
        """Stop it. A job that has ended stays as it is."""
        self._state = self._connection.json("POST", self._link("/cancel"))

    def delete(self) -> None:
        """Stop it, and erase its input and result from the service."""
        if not self._deleted:
            self._connection.delete(self._link())
        self._deleted = True

    def save_input(self, path: str | os.PathLike[str], table: str = "series") -> Path:
        """Write the data as they were read: .csv, .xlsx, .parquet, or .json for a whole request.

        The other tables are `future_exposure`, `regressors` and `future_regressors`. A .ratecast
        archive has the result too.
        """
        path = Path(path).expanduser()
        check_output("path", path, suffixes=INPUT_SUFFIXES)
        if (suffix := path.suffix[1:].lower()) == ARCHIVE:
            return self._download(self._archive(), {}, path)
        return self._download("/input", {"format": suffix, "table": table}, path)

    def _archive(self) -> str:
        """The end of its route."""
        if "archive" not in self._state["links"]:
            raise RatecastError("old_server", "This server is too old for archives. Upgrade it.")
        return "/archive"

    def _succeed(self, bar: Bar, timeout: float | None = None) -> None:
        self._state = state = follow(self._connection, self._state, bar, timeout)
        if not state["finished_at"]:
            detail = f"The job is still {state['status']}. Wait again, or cancel it."
            raise RatecastError("job_not_finished", detail)
        if state["status"] != "succeeded":
            cancelled = RatecastError("job_cancelled", "The job was cancelled on the server.")
            raise refusal(state["error"]) if state["error"] else cancelled

    def _sure(self, query: Json) -> Json:
        """Release 1.0, whose jobs lack this field, ignores a query: it would withhold nothing."""
        if query and "submitted_by" not in self._state:
            detail = "This server is too old to select series or withhold numbers. Upgrade it."
            raise RatecastError("old_server", detail)
        return query

    def _link(self, ending: str = "") -> str:
        return f"{self._state['links']['self']}{ending}"

    def _download(self, ending: str, query: Json, path: Path) -> Path:
        self._connection.call(
            "GET",
            self._link(ending),
            lambda response: _exports.write(path, whole_file(response)),
            params=query,
        )
        return path


class Result(Answer):
    """The API's JSON, as a dict. Its tables and files are fetched from the job when asked for.

    `level`, `method` and `where` select series, `scenario` picks one of the scenarios, and
    `min_events` withholds small numbers. With `secondary`, none of those follows from the rest.
    """

    def __init__(self, job: Job, query: Json) -> None:
        super().__init__(job._connection.json("GET", job._link("/result"), params=job._sure(query)))
        self.job = job
        self._query = self._of_scenarios(query)

    def __repr__(self) -> str:
        periods = self.get("periods") or self.get("origins") or ["none"]
        what = "origins" if "origins" in self else "periods"
        head = f"{self.job.kind}; {what} {periods[0]} to {periods[-1]}"
        warnings = "".join(f"\n  Warning: {in_words(it, in_python)}" for it in self.warnings)
        return f"<ratecast.Result: {head}; levels {', '.join(self['levels'])}{warnings}>"

    def to_frame(
        self, table: str | None = None, *, history: bool = False, **selection: Unpack[Selection]
    ) -> "pd.DataFrame":
        """The main table of the exports, or the one of that name, such as `"indicators"`.

        With `history`, the indicators and the comparisons start with the observed periods.
        """
        query = self._query_for(table, selection) | self._history(history) | {"format": "csv"}
        csv = self.job._connection.call(
            "GET", self.job._link("/result"), lambda it: b"".join(whole_file(it)), params=query
        )
        return _exports.read_table(csv)

    def save(
        self,
        path: str | os.PathLike[str],
        table: str | None = None,
        *,
        history: bool = False,
        provenance: bool = False,
        **selection: Unpack[Selection],
    ) -> Path:
        """Write .csv, .xlsx, .parquet or .json, .html for the report, or a .ratecast archive.

        With `provenance`, a CSV ends with columns for the job, the version and any filter.
        """
        path = Path(path).expanduser()
        check_output("path", path)
        suffix = path.suffix[1:].lower()
        query = self._query_for(table if suffix in TABLE_SUFFIXES else None, selection)
        if suffix == ARCHIVE:
            check_whole(path, query, "result.job.save_input()")
            return self.job.save_input(path)
        if suffix == "html":
            return self.job._download("/report", query, path)
        query |= self._history(history and suffix in TABLE_SUFFIXES)
        query |= {"provenance": True} if provenance else {}
        return self.job._download("/result", query | {"format": suffix}, path)

    def _history(self, asked: bool) -> Json:
        """Release 1.1 ignores `history`, and would give the periods ahead alone."""
        if asked and "indicators" in self and "comparisons" not in self:
            detail = "This server is too old to put a history in a table. Upgrade it."
            raise RatecastError("old_server", detail)
        return {"history": True} if asked else {}

    def _of_scenarios(self, query: Json) -> Json:
        """Release 1.1 ignores `scenario`: it would give the main forecast under that name."""
        if "scenario" in query and "scenarios" not in self:
            raise bad_keyword("`scenario` picks one of a job's scenarios, and this job has none.")
        return query

    def _query_for(self, table: str | None, selection: Selection) -> Json:
        check_indicators(table, self["settings"].get("indicators"))
        query = self._of_scenarios(narrowed(self._query, query_of(selection)))
        # Every release gives the main table unasked.
        if table in (None, "forecasts", "scores"):
            return self.job._sure(query)
        query = self.job._sure(query | {"table": table})
        self.job._connection.check_table(table)
        return query


def wait_or_cancel(job: Job, bar: Bar, query: Json) -> Result:
    """For a caller who never sees the job, and so could not cancel it after Ctrl+C."""
    try:
        job._succeed(bar)
    except KeyboardInterrupt:
        with suppress(RatecastError):
            job._connection.json("POST", job._link("/cancel"), patient=False, timeout=5)
        raise
    return Result(job, query)
