"""The request of a projection, from keywords and from what the service finds in the file."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ratecast._connection import Connection
from ratecast._errors import Json
from ratecast._keywords import get, given_request, read_once
from ratecast._names import COMPONENT_FILES
from ratecast._requests import Completed, filled
from ratecast._uploads import Data, upload

_HORIZON = 25
# What a forecast of the same file would be read by, and a projection is too.
_OF_THE_FILE = (
    *("sheet", "range", "header_row", "header_height", "period_format", "encoding"),
    *("decimal_mark", "filter", "first_period", "last_period"),
)
_SUGGESTED = {"hierarchy": ("dimensions", "totals"), "columns": ("period", "across")}


class ProjectionDraft:
    route = "/v1/projections"

    def __init__(self, data: Data, keywords: Mapping[str, Any]) -> None:
        self._keywords = read_once(keywords)
        if hasattr(keywords.get("population_totals"), "columns"):
            totals = self._keywords.pop("population_totals")
            self._keywords.setdefault("population_totals_file", totals)
        others = {part: self._keywords.pop(part, None) for part in COMPONENT_FILES}
        self.given = given_request(self._keywords)
        self.files = {"file": upload("data", data)}
        self.files |= {part: upload(part, it) for part, it in others.items() if it is not None}
        inputs = (*self.files.values(), keywords.get("request"))
        self.paths = [Path(it) for it in inputs if isinstance(it, str | os.PathLike)]

    def complete(self, connection: Connection) -> Completed:
        """The groups and the column of years are picked from the file, unless they are named."""
        # A saved request is run as it stands.
        if self._keywords.get("request") and {"hierarchy", "horizon"} <= self.given.keys():
            return Completed(self.given, {}, [])
        reading = {name: it for name, it in self.given.items() if name in _OF_THE_FILE}
        found = connection.validate(reading, {"file": self.files["file"]})
        given = given_request(self._keywords, [column["name"] for column in found["columns"]])
        suggested: Json = {"horizon": _HORIZON}
        for field, names in _SUGGESTED.items():
            own = (found["suggested"] or {}).get(field, {})
            suggested[field] = {name: own[name] for name in names if name in own}
        doubts = [
            doubt
            for doubt in found.get("doubts", [])
            if "hierarchy.dimensions" in doubt["settled_by"]
            and all(get(given, field) is None for field in doubt["settled_by"])
        ]
        return Completed(*filled(given, suggested), doubts)
