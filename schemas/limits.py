"""How large a request may be. Each limit is a `RATECAST_*` setting of the same name."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from pydantic import BaseModel, Field, PositiveFloat, PositiveInt

from core.errors import Fault, InputError, Limit, refused
from core.messages import together, worded

_MIB = 2**20


class Limits(BaseModel):
    max_body_bytes: PositiveInt = Field(default=256 * _MIB, description="A request's body.")
    max_unpacked_bytes: PositiveInt = Field(
        default=1024 * _MIB, description="A compressed file, unpacked."
    )
    max_json_depth: PositiveInt = Field(default=32, description="The nesting of JSON.")
    max_rows: PositiveInt = Field(default=5_000_000, description="The rows of a table.")
    max_table_cells: PositiveInt = Field(
        default=50_000_000, description="Rows by columns of a table, or the values in a JSON body."
    )
    max_label_characters: PositiveInt = Field(
        default=1000, description="A label, which every row of an export repeats."
    )
    max_reader_bytes: PositiveInt = Field(
        default=512 * _MIB,
        description="On Linux, the memory to open a workbook or a statistical package's file, and"
        " as much again for every 2 MiB of it. A few bytes can describe a vast sheet.",
    )
    max_reader_seconds: PositiveInt = Field(
        default=8, description="The processor time for that, which grows in the same way."
    )
    max_nodes: PositiveInt = Field(default=250_000, description="The series and their sums.")
    max_levels: PositiveInt = Field(
        default=1024, description="The levels. Each crossed column doubles them."
    )
    max_horizon: PositiveInt = Field(default=1000, description="The periods ahead.")
    max_cells: PositiveInt = Field(default=20_000_000, description="Nodes by periods.")
    max_values: PositiveInt = Field(
        default=100_000_000, description="The numbers in a result, or held of the paths at once."
    )
    max_stage_bytes: PositiveInt = Field(
        default=8192 * _MIB, description="What a job stores while it runs."
    )
    max_work_seconds: PositiveFloat = Field(
        default=4 * 3600, description="The estimate of a job's processor time."
    )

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
