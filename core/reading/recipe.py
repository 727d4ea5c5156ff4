"""What the caller said about how to read their data."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Literal

from core.data.hierarchy import TOTAL, Dimensions
from core.data.timeline import Frequency
from core.errors import refused
from core.messages import worded
from core.options import Measure, Missing, Options
from core.past import Past
from core.reading.cells.table import escaped, listed, nearest, quoted
from core.reading.cells.text import fold
from core.reading.periods.column import DateOrder

DecimalMark = Literal[".", ","]
ReportedAs = Literal["added", "cumulative"]
Role = Literal["events", "exposure"]
LabelsByColumn = Mapping[str, Sequence[str]]
NamesByUse = Mapping[str, tuple[str, ...]]
# Raises if there are too many of a thing. Called before the memory for them is spent.
Admit = Callable[[Literal["unpacked_bytes", "rows", "table_cells", "levels", "cells"], int], None]

# What a second table's columns can be named for, besides the columns of the hierarchy.
USES = ("period", "exposure", "across")
# What a suggestion calls the labels of a header.
SERIES = "series"


@dataclass(frozen=True)
class Layout:
    """The fields that each file has under its own prefix, and the first file's `header_row`."""

    range: str | None = None
    header_height: int | None = None
    period_format: str | None = None
    header_row: int | None = None


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """The fields of a request that steer reading, as docs/reference/data.md explains them."""

    dimensions: Dimensions
    admit: Admit
    period: tuple[str, ...] = ("period",)
    events: str = "events"
    exposure: str = "exposure"
    across: tuple[str, ...] = ()
    headings: tuple[str, ...] = ()
    # If `events` names a column of rates: their unit.
    rates_per: float | None = None
    reported: str | None = None
    reported_as: ReportedAs = "added"
    as_of: str | None = None
    measure: Measure = Options.measure
    exposure_is: str | None = None
    missing: Missing = Past.missing
    suppressed_max: float | None = None
    shared_exposure: tuple[str, ...] = ()
    totals: LabelsByColumn = field(default_factory=dict)
    members: LabelsByColumn = field(default_factory=dict)
    age: str | Literal[False] | None = None
    age_starts: Mapping[str, int | None] = field(default_factory=dict)
    open_age: int | None = None
    # `hierarchy.merge`: by column, each member's parts. They are read apart, and added up later.
    merge: Mapping[str, LabelsByColumn] = field(default_factory=dict)
    # `hierarchy.rename`: by column, the label that each is read as.
    rename: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    filter: LabelsByColumn = field(default_factory=dict)
    exposure_filter: LabelsByColumn = field(default_factory=dict)
    future_exposure_filter: LabelsByColumn = field(default_factory=dict)
    exposure_columns: NamesByUse = field(default_factory=dict)
    future_exposure_columns: NamesByUse = field(default_factory=dict)
    # The columns of the regressors, and the fields of their two files.
    regressors: tuple[str, ...] = ()
    regressor_filter: LabelsByColumn = field(default_factory=dict)
    future_regressors_filter: LabelsByColumn = field(default_factory=dict)
    regressor_columns: NamesByUse = field(default_factory=dict)
    future_regressors_columns: NamesByUse = field(default_factory=dict)
    # Its values may be negative.
    signed: bool = False
    # In the recipe for a second table: what its fields start with, and its names for columns.
    prefix: str = ""
    renamed: Mapping[str, str] = field(default_factory=dict)
    frequency: Frequency | None = None
    first_period: str | None = None
    last_period: str | None = None
    date_order: DateOrder | None = None
    decimal_mark: DecimalMark | None = None
    # By the prefix of a table's fields.
    layouts: Mapping[str, Layout] = field(default_factory=dict)
    events_scale: float = 1
    exposure_scale: float = 1
    future_exposure_scale: float = 1

    @property
    def layout(self) -> Layout:
        return self.layouts.get(self.prefix, Layout())

    def scale_of(self, role: Role) -> float:
        if self.prefix == "future_exposure_":
            return self.future_exposure_scale
        return self.events_scale if role == "events" else self.exposure_scale

    @property
    def columns(self) -> tuple[str, ...]:
        return sum(self.dimensions, ())

    @property
    def merged(self) -> LabelsByColumn:
        """The labels that `merge` names, as members or as parts."""
        return {column: [*it, *chain(*it.values())] for column, it in self.merge.items()}

    def of(self, source: str) -> "Recipe":
        """The recipe for the table that came in `source`."""
        if source == "exposure_file":
            prefix, names, kept = "exposure_", self.exposure_columns, self.exposure_filter
        elif source.startswith("future_exposure"):
            prefix = "future_exposure_"
            names, kept = self.future_exposure_columns, self.future_exposure_filter
        elif "regressor" in source:
            prefix = "future_regressors_" if source.startswith("future") else "regressor_"
            names, kept = getattr(self, f"{prefix}columns"), getattr(self, f"{prefix}filter")
        else:
            return self
        renamed = {use: it[0] for use, it in names.items() if use not in USES}
        overruled = {*map(fold, kept)}
        inherited = {
            name: labels
            for name, labels in self.filter.items()
            if overruled.isdisjoint(map(fold, (name, renamed.get(name, name))))
        }
        return replace(
            self,
            prefix=prefix,
            renamed=renamed,
            period=names.get("period", self.period),
            exposure=names.get("exposure", (self.exposure,))[0],
            across=names.get("across", self.across),
            filter={**inherited, **kept},
        )

    def dimension_of(self, column: str) -> tuple[str, ...]:
        return next(it for it in self.dimensions if column in it)

    def name_of(self, column: str) -> str:
        """What the table calls a column of the hierarchy or the filter."""
        return self.renamed.get(column, column)

    def is_shared(self, column: str) -> bool:
        """Whether one population repeats over this column."""
        return any(
            column in columns and not set(columns).isdisjoint(self.shared_exposure)
            for columns in self.dimensions
        )


def as_tuple(names: str | Sequence[str] | None) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(names or ())


def check_dimensions(dimensions: Dimensions) -> None:
    """Refuse columns that would give two levels one name."""
    columns, pointer = sum(dimensions, ()), "/hierarchy/dimensions"
    seen: set[str] = set()
    for column in columns:
        if fold(column) in seen:
            raise refused(pointer, "bad_hierarchy.column_twice", column=quoted(column))
        seen.add(fold(column))
    for column in columns:
        if column == TOTAL:
            raise refused(pointer, "bad_hierarchy.named_total", column=quoted(column))
        if "*" in column and not set(column.split("*")).isdisjoint(columns):
            raise refused(pointer, "bad_hierarchy.named_as_level", column=quoted(column))


def as_spelled(name: str, columns: Sequence[str], field: str) -> str:
    """A name from the hierarchy's `field`, as `columns` spell it."""
    for column in columns:
        if fold(column) == fold(name):
            return column
    raise refused(
        f"/hierarchy/{field}" + ("" if field == "shared_exposure" else f"/{escaped(name)}"),
        "bad_hierarchy.other_column",
        field=field,
        column=quoted(name),
        columns=listed(columns) or worded("phrase.hierarchy_columns"),
        nearest=nearest(name, columns),
    )
