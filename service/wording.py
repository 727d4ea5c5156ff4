"""What the report and the command line call a job, and the unit of its values."""

from collections.abc import Mapping
from typing import Any


def title_of(kind: str, settings: Mapping[str, Any]) -> str:
    finest = [columns[-1] for columns in settings["hierarchy"]["dimensions"]]
    listed = " and ".join(filter(None, [", ".join(finest[:-1]), *finest[-1:]]))
    label: str = (settings["label"] or "").strip()
    return label or kind.title() + (f" by {listed}" if listed else "")


def unit_of(settings: Mapping[str, Any]) -> str:
    """Such as "deaths per 1,000 births", in the names of the caller's columns."""
    columns = settings.get("columns", {})
    events, exposure = (columns.get(role, role) for role in ("events", "exposure"))
    if settings["measure"] == "count":
        return "count" if events == "events" else str(events)
    per = "" if settings["per"] == 1 else f" {settings['per']:,.12g}"
    if exposure == "exposure":
        return f"{settings['measure']}{per and ' per'}{per}"
    return f"{events} per{per or ' unit of'} {exposure}"
