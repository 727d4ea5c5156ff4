"""What the events are, which picks the long-run prior."""

from core.data.panel import Panel
from core.data.vital import CHILDBEARING, events_of, spans_childbearing
from core.errors import refused
from core.study.draft import Draft, Settings


def resolve(draft: Draft) -> None:
    settings, ages = draft.settings, draft.panel.hierarchy.populations.ages
    if (stated := settings["events_are"]) in ("deaths", "births"):
        if settings["measure"] != "rate" or ages is None:
            raise refused("/events_are", "ages_needed.events_are", events=stated)
        if stated == "births" and not spans_childbearing(ages):
            first, stop = CHILDBEARING
            raise refused("/events_are", "ages_needed.of_mothers", first=first, last=stop - 1)
    settings |= with_events(draft.panel, settings)


def with_events(panel: Panel, settings: Settings) -> Settings:
    """Settings that were stored before there was such a field get it too."""
    if settings["events_are"]:
        return settings
    person_years = settings["exposure_is"] == "person_years"
    found = events_of(panel, person_years) if settings["measure"] == "rate" else "other"
    return {**settings, "events_are": found}
