"""How long each list and mapping of a request may be. The OpenAPI document states it."""

from dataclasses import dataclass
from typing import Any

from pydantic import GetCoreSchemaHandler, GetJsonSchemaHandler, ValidationInfo
from pydantic.json_schema import JsonSchemaValue
from pydantic_core import CoreSchema, core_schema

from core.messages import worded

STORED = {"stored": True}
"""The context in which to validate what a job stored: an earlier release had fewer limits."""


@dataclass(frozen=True)
class AtMost:
    """Entries are counted before any of them is read."""

    entries: int

    def __get_pydantic_core_schema__(self, of: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.with_info_before_validator_function(self._counted, handler(of))

    def __get_pydantic_json_schema__(
        self, schema: CoreSchema, handler: GetJsonSchemaHandler
    ) -> JsonSchemaValue:
        found = handler(schema)
        for form in found.get("anyOf", [found]):
            if keyword := {"array": "maxItems", "object": "maxProperties"}.get(form.get("type")):
                form[keyword] = self.entries
        return found

    def _counted(self, given: Any, info: ValidationInfo) -> Any:
        if isinstance(given, list | dict) and len(given) > self.entries and info.context != STORED:
            counts = {"count": len(given), "most": self.entries}
            raise ValueError(worded("invalid_request.too_many_entries", **counts))
        return given


@dataclass(frozen=True)
class Within:
    """Of data, whose size is for the operator to limit: this member of `Limits` does."""

    limit: str

    def __get_pydantic_json_schema__(
        self, schema: CoreSchema, handler: GetJsonSchemaHandler
    ) -> JsonSchemaValue:
        return handler(schema) | {"x-limit": f"RATECAST_{self.limit.upper()}"}


CHOICES = AtMost(1000)
"""From a short menu, with repeats."""
COLUMNS = AtMost(1000)
AGES = AtMost(10_000)
LEVELS = AtMost(10_000)
PERIODS = AtMost(100_000)
"""Over 250 years of days."""
LABELS = NODES = AtMost(250_000)
"""As many as a hierarchy has nodes, by default."""
