"""`temporal`: the coarser spans at which the models are fitted too."""

from core.data.timeline import WEEKLY
from core.errors import refused
from core.models.series import FEWEST_VALUES
from core.models.temporal.runs import Runs
from core.options import TimeSpan
from core.reading.periods.column import spoken
from core.study.draft import Draft, Settings
from core.study.origins import origins_of

_FINEST_FIRST: tuple[TimeSpan, ...] = ("quarter", "year")
_YEARS: dict[str, tuple[TimeSpan, ...]] = dict.fromkeys(("month", *WEEKLY, "day"), ("year",))
# By family and frequency. Years harmed as many quarterly panels as they helped. The default's
# season in daily data is the week, so quarters give it that of the year.
_HELPFUL = {"auto": _YEARS | {"day": _FINEST_FIRST}, "baseline": _YEARS, "flat_baseline": _YEARS}


def resolve(draft: Draft) -> None:
    settings, timeline = draft.settings, draft.panel.timeline
    if settings["temporal"] == "auto":
        return
    origins = origins_of(settings, timeline)
    known = timeline.head(origins.ends[0]) if origins else timeline
    for at, span in enumerate(settings["temporal"]):
        if (runs := Runs(span, known, 1)).length <= 1:
            raise refused(
                f"/temporal/{at}",
                "invalid_request.span_not_coarser",
                span=span,
                period=spoken(timeline.frequency),
            )
        if (count := runs.timeline.length) < FEWEST_VALUES:
            draft.warn("too_short_for_span.any", span=span, count=count, least=FEWEST_VALUES)


def spans_of(settings: Settings, family: str) -> tuple[TimeSpan, ...]:
    """From the finest to the coarsest."""
    if settings["temporal"] != "auto":
        return tuple(span for span in _FINEST_FIRST if span in settings["temporal"])
    if settings["preset"]:
        return ()
    return _HELPFUL.get(family, {}).get(settings["frequency"], ())
