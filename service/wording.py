"""What the report and the command line call a job, and the unit of its values."""

from collections.abc import Mapping
from typing import Any


def title_of(kind: str, settings: Mapping[str, Any]) -> str:
    hierarchy = settings["hierarchy"]
    summed = hierarchy.get("sum_over", ())
    kept = ([it for it in columns if it not in summed] for columns in hierarchy["dimensions"])
    finest = [columns[-1] for columns in kept if columns]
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


def meaning_of(indicator: Mapping[str, Any], settings: Mapping[str, Any]) -> str:
    """An indicator and its unit, such as "life expectancy at 65, in years"."""
    columns, standard, over = settings["columns"], indicator["standard"], indicator["over"]
    rate = unit_of(settings) + " a year" * (settings["exposure_is"] == "population")
    first, last = indicator["ages"] or (indicator["age"], None)
    words = {
        "rate": rate,
        "events": columns["events"],
        "exposure": "person-years" if settings["measure"] == "rate" else columns["exposure"],
        "standardised_rate": f"{rate}, standardised to "
        + (standard if isinstance(standard, str) else "the given weights"),
        "life_expectancy": f"life expectancy at {first or 'birth'}, in years",
        "total_fertility": "total fertility, in births per woman",
    }.get(indicator["kind"], indicator["kind"])
    if indicator["ages"]:
        words += f", ages {first}" + ("+" if last is None else f" to {last}")
    if over not in (None, 1):
        words += {"year": ", by year", "cumulative": ", cumulative"}.get(
            over, f", over {over} periods"
        )
    return str(words)
