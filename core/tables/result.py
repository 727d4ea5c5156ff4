"""What any kind of job gives."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

from core.data.hierarchy import Hierarchy
from core.errors import refused
from core.reading.cells.table import listed
from core.tables.table import FLAGS, Block, Column, Figures, Json, Records, columns_in

# Both mean the main table, whichever kind of job it is.
_MAIN = (None, "forecasts", "scores")
# The field of an indicator that each of these tables needs.
_ASKED_BY = {"comparisons": "compare", "decomposition": "decompose"}
_FLAG = {0: False, 1: True}


@dataclass(frozen=True, kw_only=True)
class Result:
    """Rates are in the request's unit, `per`."""

    tables: dict[str, Figures | Records]
    """By their names in JSON. The first is the main one."""
    levels: list[str]
    methods: list[str]
    hierarchy: Hierarchy | None = None
    """None where the tables are of whole levels."""
    about: Json = field(default_factory=dict)
    """Further members of its JSON, such as `periods`. `min_events` shows those that it knows."""
    marks: Json = field(default_factory=dict)
    """Likewise for the report alone: `shocks` and `breaks`."""
    warnings: list[Json] = field(default_factory=list)
    scenarios: list[str] = field(default_factory=list)
    """Their names. `core.tables.scenarios` finds their tables."""
    # The job's own. Its kind need not give them.
    kind: str = ""
    settings: Json = field(default_factory=dict)
    provenance: Json = field(default_factory=dict)
    # What a caller chose to see. None is stored.
    whole: "Result | None" = None
    """What this was selected from."""
    min_events: float | None = None
    scenario: str | None = None
    secondary: bool = False
    disclosure: Json | None = None
    """How many counts `min_events` withholds."""
    job: str | None = None
    """Its id, for a file to name."""
    history_rows: bool = False
    """In a file, the tables that have a history start with its periods."""

    def blocks(self, name: str) -> list[Block]:
        table = self.tables.get(name)
        return list(table.blocks) if isinstance(table, Figures) else []

    def rows(self, name: str) -> list[Json]:
        table = self.tables.get(name)
        return list(table.rows) if isinstance(table, Records) else []

    @property
    def files(self) -> dict[str, Figures | Records]:
        """The tables that can be downloaded, by their names there."""
        return {table.file: table for table in self.tables.values() if table.file}

    def file(self, name: str | None) -> str:
        """The table that `?table=` asks for."""
        if name is None and self.about.get("periods") == []:
            return "nowcasts"
        if name in _MAIN:
            return next(iter(self.files))
        if name == "indicators" and not self.files.get(name):
            asked = self.settings.get("indicators")
            raise refused("table", "no_indicators.not_here" if asked else "no_indicators.not_asked")
        if name in _ASKED_BY and "indicators" in self.files and not self.files.get(name):
            raise refused("table", "no_indicators.field", table=name, field=_ASKED_BY[name])
        if (
            name == "effects"
            and "regressors" in self.settings
            and "forecasts" in self.files
            and name not in self.files
        ):
            raise refused("table", "invalid_parameter.no_regressors")
        if name not in self.files:
            raise refused("table", "invalid_parameter.table", tables=listed([*self.files]))
        return name

    def entries(self, name: str) -> Iterator[Json]:
        """Of one table, with arrays for their figures."""
        yield from self.rows(name)
        for block in self.blocks(name):
            assert self.hierarchy is not None
            keys, level_of = self.hierarchy.keys, self.hierarchy.level_of.tolist()
            levels, write = [level.name for level in self.hierarchy.levels], _writer(block.entry)
            for layer, method in enumerate([{"method": it} for it in block.methods] or [{}]):
                for row, node in enumerate(block.nodes.tolist()):
                    place = {"key": keys[node], "level": levels[level_of[node]], **method}
                    yield block.labels | place | write(layer, row)


def _writer(entry: Any) -> Callable[[int, int], Any]:
    """From a method and a node to this part of their JSON. The shape is walked only once."""
    if isinstance(entry, Column) and entry.values.dtype.kind == "U":
        return lambda method, row: str(entry.layer(method)[row, 0]) or None
    if isinstance(entry, Column) and entry.values.dtype == FLAGS:
        return lambda method, row: [*map(_FLAG.get, entry.layer(method)[row].tolist())]
    if isinstance(entry, Column):
        return lambda method, row: entry.layer(method)[row]
    if next(columns_in(entry), None) is None:
        return lambda method, row: entry
    if isinstance(entry, list):
        items = [*map(_writer, entry)]
        return lambda method, row: [write(method, row) for write in items]
    members = {name: _writer(it) for name, it in entry.items() if not name.startswith("_")}
    return lambda method, row: {name: write(method, row) for name, write in members.items()}
