"""The keywords that are about a result's files, and not about the request."""

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields
from functools import partial
from pathlib import Path
from typing import Any, Self

from ratecast._errors import Json, bad_keyword
from ratecast._exports import INPUT_SUFFIXES, check_indicators, check_output, check_whole, query_of
from ratecast._jobs import Result
from ratecast._requests import Sendable
from ratecast._spelling import as_list


@dataclass(frozen=True, kw_only=True)
class Outputs:
    out: Any = None
    table: str | None = None
    history: bool | None = None
    provenance: bool | None = None
    save_input: Any = None
    # `method` is not among these: it chooses what is computed.
    level: Any = None
    where: Any = None
    min_events: float | None = None
    scenario: str | None = None
    secondary: bool | None = None

    @classmethod
    def among(cls, keywords: Json) -> tuple[Self, Json]:
        """These, and the other keywords."""
        others = dict(keywords)
        return cls(**{it.name: others.pop(it.name, None) for it in fields(cls)}), others

    @property
    def paths(self) -> list[Path]:
        given = [self.out] if isinstance(self.out, str | os.PathLike) else self.out or []
        return [Path(it).expanduser() for it in given]

    @property
    def selection(self) -> Json:
        names = ("level", "where", "min_events", "secondary", "scenario")
        given = {name: getattr(self, name) for name in names}
        return {name: value for name, value in given.items() if value is not None}

    def check(self, draft: Sendable) -> None:
        """Before the job, so that its result is not lost to a slip."""
        for path in self.paths:
            check_output("out", path, draft.paths)
            check_whole(path, self.selection, "`save_input`")
        if self.save_input:
            path = Path(self.save_input).expanduser()
            check_output("save_input", path, draft.paths, INPUT_SUFFIXES)
            if path.resolve() in map(Path.resolve, self.paths):
                raise bad_keyword("`save_input` and `out` name one file. Choose another name.")
        # A job with a baseline has indicators of its own.
        check_indicators(self.table, draft.given.get("indicators") or "baseline_end" in draft.given)
        plain = any(path.suffix.lower() in (".csv", ".parquet") for path in self.paths)
        if self.history and plain and self.table not in ("indicators", "comparisons"):
            raise bad_keyword("`history` needs `table` indicators or comparisons.")
        query_of(self.selection)
        if self.secondary and not self.min_events:
            raise bad_keyword("`secondary` needs a limit. Give `min_events` too, such as 10.")
        if self.scenario is not None:
            self._check_scenario(as_list(draft.given.get("scenarios") or []))

    def _check_scenario(self, asked: list[Any]) -> None:
        names = [str(it.get("name")).strip() for it in asked if isinstance(it, dict)]
        if not names:
            raise bad_keyword("`scenario` only picks a scenario. Define it with `add_scenario`.")
        if str(self.scenario) not in ("main", *names):
            detail = "`scenario` {it!r} is none of main, {names}."
            raise bad_keyword(detail, it=self.scenario, names=", ".join(names))

    def writers(self, result: Result) -> Iterator[tuple[Path, Callable[[Path], Path]]]:
        more: Json = {"history": bool(self.history), "provenance": bool(self.provenance)}
        for path in self.paths:
            yield path, partial(result.save, table=self.table, **more, **self.selection)
        if self.save_input:
            yield Path(self.save_input), result.job.save_input
