"""How large a request may be. Each limit is a `RATECAST_*` setting of the same name."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from pydantic import BaseModel, PositiveFloat, PositiveInt

from core.errors import Fault, InputError, Limit, refused
from core.messages import together, worded

_MIB = 2**20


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

    def check(self, name: str, value: float, pointer: str, entry: str, **values: Any) -> None:
        """Refuse `value` past the limit `name`, with an entry of the catalogue."""
        if value > (limit := getattr(self, name)):
            is_over = worded("phrase.is_over", value=value, limit=limit, setting=name.upper())
            raise refused(pointer, entry, is_over=is_over, **{"so_far": ""} | values)

    @contextmanager
    def together(self) -> Iterator[Limit]:
        """A `check` whose refusals come as one, so that it names every setting in the way."""
        faults: list[Fault] = []

        def check(name: str, value: float, pointer: str, entry: str) -> None:
            try:
                self.check(name, value, pointer, entry)
            except InputError as refusal:
                faults.extend(refusal.faults)

        yield check
        if faults:
            raise InputError(together([it.message for it in faults]), faults)

    def admit(self, size: str, value: int, pointer: str = "") -> None:
        """Refuse data past the limit `max_{size}`. Counting may stop there, hence "so far"."""
        if value > getattr(self, f"max_{size}"):
            entry = f"{'too_large' if size.endswith('_bytes') else 'limit_exceeded'}.{size}"
            self.check(f"max_{size}", value, pointer, entry, so_far=worded("phrase.so_far"))

    def admit_labels(self, keys: Iterable[Iterable[str]], pointer: str) -> None:
        """Refuse a hierarchy in which some key has too long a label."""
        label = max((label for labels in keys for label in labels), key=len, default="")
        self.check(
            "max_label_characters", len(label), pointer, "limit_exceeded.label", start=label[:40]
        )
