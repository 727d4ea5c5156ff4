"""`temporal`: the coarser spans at which the models are fitted too."""

from core.data.timeline import Timeline
from core.errors import refused
from core.models.series import FEWEST_VALUES
from core.models.temporal.runs import Runs
from core.options import TimeSpan
from core.study.draft import Draft, Settings
from core.study.origins import origins_of

_FINEST_FIRST: tuple[TimeSpan, ...] = ("quarter", "year")
# By the data's frequency. docs/temporal.md has the backtests that chose them.
_HELPFUL: dict[str, tuple[TimeSpan, ...]] = {
    "month": ("year",),
    "week": ("year",),
    "mmwr_week": ("year",),
    "day": ("quarter", "year"),
}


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
                period=period_word(timeline),
            )
        if (count := runs.timeline.length) < FEWEST_VALUES:
            draft.warn("too_short_for_span.any", span=span, count=count, least=FEWEST_VALUES)


def period_word(timeline: Timeline) -> str:
    return timeline.frequency.rpartition("_")[2]


def spans_of(settings: Settings, family: str) -> tuple[TimeSpan, ...]:
    """From the finest to the coarsest."""
    if settings["temporal"] != "auto":
        return tuple(span for span in _FINEST_FIRST if span in settings["temporal"])
    if family != "auto" or settings["preset"]:
        return ()
    return _HELPFUL.get(settings["frequency"], ())
