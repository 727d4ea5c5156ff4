"""How large a request may be. Each limit is a `RATECAST_*` setting of the same name."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from pydantic import BaseModel, PositiveFloat, PositiveInt

from core.errors import InputError

_MIB = 2**20
SIZES = {
    "unpacked_bytes": ("The unpacked size in bytes", "Send only the rows and columns to use."),
    "rows": ("The number of rows", "Send fewer series or periods."),
    "table_cells": ("The number of values sent", "Send only the rows and columns to use."),
    "nodes": ("The number of nodes", "Use fewer columns in the hierarchy, or a `filter`."),
    "levels": (
        "The number of levels",
        "Cross fewer columns, or nest those that lie inside others.",
    ),
    "cells": (
        "The number of nodes times periods",
        "Use a smaller hierarchy, a later `first_period` or a shorter `horizon`.",
    ),
}


class Limits(BaseModel):
    max_body_bytes: PositiveInt = 256 * _MIB
    max_unpacked_bytes: PositiveInt = 1024 * _MIB
    max_json_depth: PositiveInt = 32
    max_rows: PositiveInt = 5_000_000
    # Rows by columns of a table as it was sent, or the values in a JSON body.
    max_table_cells: PositiveInt = 50_000_000
    # A label is repeated in every row of an export.
    max_label_characters: PositiveInt = 1000
    # What a library may spend on a workbook or a statistical package's file, and as much again
    # for every 2 MiB of it: a few bytes can describe a vast sheet.
    max_reader_bytes: PositiveInt = 512 * _MIB
    max_reader_seconds: PositiveInt = 8
    max_nodes: PositiveInt = 250_000
    # Each crossed column doubles them, however few the series are.
    max_levels: PositiveInt = 1024
    max_horizon: PositiveInt = 1000
    # Nodes by periods: a few rows can span a vast grid.
    max_cells: PositiveInt = 20_000_000
    # Numbers in memory at once: the tails of one horizon's paths, or the result.
    max_values: PositiveInt = 100_000_000
    # What a job's stages pass on to each other, through the database.
    max_stage_bytes: PositiveInt = 8192 * _MIB
    # The estimate of a job's processor time.
    max_work_seconds: PositiveFloat = 4 * 3600

    def check(self, name: str, value: float, what: str, pointer: str, remedy: str) -> None:
        """Refuse `value` past the limit `name`: a 413 for what was sent, else a 422."""
        limit = getattr(self, name)
        if value > limit:
            raise InputError.at(
                "too_large"
                if name.endswith("_bytes") and name != "max_stage_bytes"
                else "limit_exceeded",
                pointer,
                f"{what} is {value:,.0f}, and the limit is {limit:,.0f} "
                f"(RATECAST_{name.upper()}). {remedy}",
            )

    @contextmanager
    def together(self) -> Iterator[Callable[[str, float, str, str, str], None]]:
        """A `check` whose refusals come as one, so that it names every setting in the way."""
        refusals: list[InputError] = []

        def check(name: str, value: float, what: str, pointer: str, remedy: str) -> None:
            try:
                self.check(name, value, what, pointer, remedy)
            except InputError as refusal:
                refusals.append(refusal)

        yield check
        if refusals:
            detail = " ".join(it.detail for it in refusals)
            raise InputError(refusals[0].code, detail, (it.faults[0] for it in refusals))

    def admit(self, size: str, value: int, pointer: str = "") -> None:
        """Refuse data past the limit `max_{size}`. Counting may stop there, hence "so far"."""
        what, remedy = SIZES[size]
        self.check(f"max_{size}", value, f"{what} counted so far", pointer, remedy)

    def admit_labels(self, keys: Iterable[Iterable[str]], pointer: str) -> None:
        """Refuse a hierarchy in which some key has too long a label."""
        longest = max((label for labels in keys for label in labels), key=len, default="")
        what = f"The length of the label that starts with {longest[:40]!r}"
        self.check("max_label_characters", len(longest), what, pointer, "Shorten it.")
