"""Where forecasts start: at the end of the data, at a backtest's origins, or after a baseline."""

from core.data.panel import MIN_PERIODS
from core.data.timeline import Timeline
from core.errors import InputError, refused
from core.messages import worded
from core.options import ALERT_RATE
from core.study.draft import Draft, Settings
from core.study.study import Origins

# The indicators that an excess job always has, and what they are summed over.
_OF_EXCESS = {"period": None, "year": "year", "cumulative": "cumulative"}


def resolve(draft: Draft) -> None:
    timeline, settings = draft.panel.timeline, draft.settings
    settings["frequency"] = timeline.frequency
    settings["first_period"] = timeline.label(0)
    settings["last_period"] = timeline.label(timeline.length - 1)
    if settings.get("first_origin") is not None:
        settings["first_origin"] = timeline.label(_first_origin(draft))
    if settings.get("baseline_end") is not None:
        _resolve_baseline(draft)
    elif settings["alert_rate"] != ALERT_RATE:
        raise refused("/alert_rate", "invalid_request.alerts_elsewhere")


def origins_of(settings: Settings, timeline: Timeline) -> Origins | None:
    regressors = settings["regressors_ahead"] == "actual"
    if settings.get("first_origin") is not None:
        first = timeline.labels.index(settings["first_origin"]) + 1
        ends = range(first, timeline.length, settings["step"])
        exposure = settings["exposure"] == "actual"
        return Origins(ends, exposure, scored=True, actual_regressors=regressors)
    if settings.get("baseline_end") is not None:
        end = timeline.length - settings["horizon"]
        return Origins(
            range(end, end + 1), actual_exposure=True, compared=True, actual_regressors=regressors
        )
    return None


def _choices(timeline: Timeline) -> dict[str, str]:
    """The origins that leave enough to learn from, and a period after them."""
    return {"first": timeline.label(MIN_PERIODS - 1), "last": timeline.label(timeline.length - 2)}


def _first_origin(draft: Draft) -> int:
    timeline, pointer = draft.panel.timeline, "/first_origin"
    if timeline.length <= MIN_PERIODS:
        raise refused(
            pointer, "too_few_periods.backtest", periods=timeline.length, least=MIN_PERIODS
        )
    try:
        position = draft.position(draft.settings["first_origin"], "first_origin")
    except InputError as error:
        why, choices = error.message, _choices(timeline)
        raise refused(pointer, "bad_first_origin.unread", why=why, **choices) from None
    if MIN_PERIODS - 1 <= position < timeline.length - 1:
        return position
    if not 0 <= position < timeline.length:
        why = worded("phrase.origin_outside")
    elif position < MIN_PERIODS - 1:
        why = worded("phrase.origin_early", least=MIN_PERIODS)
    else:
        why = worded("phrase.origin_late")
    label = timeline.label(position)
    raise refused(pointer, "bad_first_origin.range", label=label, why=why, **_choices(timeline))


def _resolve_baseline(draft: Draft) -> None:
    """An excess job's horizon, its own default model, and its three indicators."""
    timeline, settings = draft.panel.timeline, draft.settings
    end = draft.position(settings["baseline_end"], "baseline_end") + 1
    if not MIN_PERIODS <= end < timeline.length:
        enough = timeline.length > MIN_PERIODS
        entry = "bad_baseline_end.range" if enough else "bad_baseline_end.short"
        label, choices = timeline.label(end - 1), _choices(timeline)
        raise refused("/baseline_end", entry, label=label, least=MIN_PERIODS, **choices)
    if "horizon" in draft.given and settings["horizon"] != timeline.length - end:
        raise refused("/horizon", "invalid_request.horizon_of_excess")
    if draft.panel.future_exposure is not None:
        raise refused("/future_exposure", "invalid_request.projection_of_excess")
    settings |= {"baseline_end": timeline.label(end - 1), "horizon": timeline.length - end}
    model = settings["model"]
    if (model["family"], model["engine"], settings["preset"]) == ("auto", "native", None):
        model["family"] = "baseline"
    own = dict(_OF_EXCESS)
    for at, asked in enumerate(settings["indicators"]):
        name = asked["name"]
        if name in _OF_EXCESS and (asked["kind"], asked["over"]) != ("events", _OF_EXCESS[name]):
            raise refused(f"/indicators/{at}/name", "invalid_request.name_of_excess", name=name)
        own.pop(name, None)
    settings["indicators"] += [{"name": it, "kind": "events", "over": own[it]} for it in own]
