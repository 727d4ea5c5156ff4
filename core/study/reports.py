"""Late reports: `max_delay`, and what a request may not ask beside them or without them."""

from core.data.reports import FEWEST_DATES
from core.errors import refused
from core.study.draft import Draft
from core.study.origins import origins_of

_OF_REPORTS = {"reported_as": "added", "as_of": None, "max_delay": None}
_OF_THE_FUTURE = ("control_totals", "assumptions", "scenarios")
_OF_INDICATORS_AHEAD = ("below", "above", "change", "decompose")


def resolve(draft: Draft) -> None:
    settings, reports = draft.settings, draft.panel.reports
    if settings["horizon"] == 0:
        if not (reports or settings["completeness"]):
            raise refused("/horizon", "invalid_request.nothing_to_nowcast")
        for field in (it for it in _OF_THE_FUTURE if settings[it]):
            raise refused(f"/{field}", "invalid_request.future_of_nowcast", field=field)
        for at, asked in enumerate(settings["indicators"]):
            for field in (it for it in _OF_INDICATORS_AHEAD if asked[it]):
                pointer = f"/indicators/{at}/{field}"
                raise refused(pointer, "invalid_request.future_of_nowcast", field=field)
    if not reports:
        for field in (
            it for it, default in _OF_REPORTS.items() if settings.get(it, default) != default
        ):
            raise refused(f"/{field}", "invalid_request.without_reports", field=field)
        return
    if settings["completeness"]:
        raise refused("/completeness", "invalid_request.shares_and_reports")
    if (dates := len(reports.dates)) < FEWEST_DATES:
        counts = {"dates": dates, "least": FEWEST_DATES}
        raise refused("/columns/reported", "too_few_periods.report_dates", **counts)
    settings["as_of"] = reports.label
    timeline = draft.panel.timeline
    inside = origins_of(settings, timeline)
    if not (inside and inside.scored):
        settings["max_delay"] = settings["max_delay"] or reports.usual_max_delay
    # A backtest finds its `max_delay` at each origin, from what had been reported by then.
    elif inside.ends[0] - 1 < (first := reports.earliest - reports.lag(timeline.length)):
        raise refused("/first_origin", "bad_first_origin.reports", first=timeline.label(first))
