"""The page of the service's settings, from worker/settings.py and schemas/limits.py."""

from collections.abc import Iterator

from pydantic.fields import FieldInfo

from schemas.limits import Limits
from scripts.reference.markdown import table
from worker.settings import PREFIX, Settings

_OPENING = """\
# Settings

The service reads these variables of its environment. [Running the
service](../operations/service.md) says how they are used."""
_LIMITS = """\
## Limits on a request

A request past any of these is refused, and the refusal names every limit in the way."""


def page() -> Iterator[str]:
    limits = Limits.model_fields
    others = {name: field for name, field in Settings.model_fields.items() if name not in limits}
    yield from (_OPENING, _table(others), _LIMITS, _table(limits))


def _table(fields: dict[str, FieldInfo]) -> str:
    rows = (
        (f"`{PREFIX}{name.upper()}`", _default(field), field.description or "")
        for name, field in fields.items()
    )
    return table(["variable", "default", "meaning"], rows)


def _default(field: FieldInfo) -> str:
    """One that depends on the machine stands in the description."""
    if field.default_factory or field.default in (None, [], {}):
        return ""
    return f"`{str(field.default).lower()}`"
