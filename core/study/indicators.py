"""`indicators`, their standard populations, and `exposure_is`."""

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import pairwise

from core.data.ages import Ages
from core.errors import refused
from core.indicators.indicator import Indicator, Side, Standard
from core.indicators.kinds import KINDS
from core.indicators.spans import spans
from core.indicators.standards import STANDARDS
from core.messages import Message, worded
from core.reading.ages.labels import UnreadableAges, read_ages
from core.reading.cells.table import quoted
from core.study.draft import Draft, Settings, unit
from core.study.origins import origins_of

_SIDES: tuple[Side, ...] = ("below", "above", "change")


def contradictions(asked: Settings) -> Iterator[Message]:
    """Between the fields of one indicator, which show before any data are read."""
    reads = KINDS[asked["kind"]].reads
    if "standard" in reads and not asked["standard"]:
        yield worded("invalid_request.standard_needed")
    if "standard" not in reads and asked["standard"] is not None:
        yield worded("invalid_request.standard_unused")
    if "age" not in reads and asked["age"]:
        yield worded("invalid_request.age_unused")
    first, last = asked["ages"] or (asked["age"], None)
    if first is None or (last is not None and last < first):
        yield worded("invalid_request.ages_reversed")
    if asked["age"] not in (0, first):
        yield worded("invalid_request.age_and_ages")
    if asked["change"] and asked["over"] == "cumulative":
        yield worded("invalid_request.cumulative_change")
    if any(not change or change < -1 for change in asked["change"]):
        yield worded("invalid_request.change_no_share")


def resolve(draft: Draft) -> None:
    settings, timeline = draft.settings, draft.panel.timeline
    measure, inside = settings["measure"], origins_of(settings, timeline)
    end = inside.ends[0] if inside else timeline.length
    names = Counter(asked["name"] for asked in settings["indicators"])
    for at, asked in enumerate(settings["indicators"]):
        name, kind = asked["name"], asked["kind"]
        if names[name] > 1:
            raise refused(f"/indicators/{at}/name", "invalid_request.indicator_twice", name=name)
        if measure not in KINDS[kind].measures:
            about = {"name": name, "measure": measure, "kind": kind}
            raise refused(f"/indicators/{at}/kind", "invalid_request.indicator_of_measure", **about)
        if any(map(asked.get, _SIDES)) and settings["intervals"]["method"] == "none":
            raise refused(
                "/intervals/method", "invalid_request.probability_without_paths", name=name
            )
        if inside and inside.scored:
            continue
        found = spans(asked["over"] or 1, timeline.head(end + settings["horizon"]), end)
        if not found or found[-1].last < end:
            entry = "indicator_not_reached.compared" if inside else "indicator_not_reached.forecast"
            draft.warn(entry, name=name)
    if measure != "rate":
        settings["exposure_is"] = None
    elif settings["exposure_is"] is None:
        settings["exposure_is"] = "population" if timeline.periods_a_year > 1 else "person_years"


def indicators_of(settings: Settings, ages: Ages | None) -> tuple[Indicator, ...]:
    return tuple(
        Indicator(
            name=asked["name"],
            kind=asked["kind"],
            standard=_standard(asked["standard"], ages, f"/indicators/{at}/standard"),
            ages=asked["ages"] and (asked["ages"][0] or 0, asked["ages"][1]),
            age=asked["age"],
            over=asked["over"] or 1,
            levels=asked["levels"] and tuple(asked["levels"]),
            thresholds=tuple((side, size) for side in _SIDES for size in asked[side]),
            per=unit(settings),
            exposure_is=settings["exposure_is"] or "person_years",
            event_size=settings.get("event_size") or 1.0,
            pointer=f"/indicators/{at}",
        )
        for at, asked in enumerate(settings["indicators"])
    )


def _standard(
    asked: str | Mapping[str, float] | None, ages: Ages | None, pointer: str
) -> Standard | None:
    if not isinstance(asked, Mapping):
        return None if asked is None else STANDARDS[asked]
    # A label of the data means what it does there.
    if ages is None or not asked.keys() <= set(ages.labels):
        try:
            ages = read_ages("standard", asked)
        except UnreadableAges as error:
            raise refused(pointer, "invalid_request.standard_labels", why=error.args[0]) from None
    groups = [it for it in zip(ages.starts, ages.stops, ages.labels, strict=True) if it[2] in asked]
    groups.sort(key=lambda group: group[0])
    for (_, stop, label), (start, _, following) in pairwise(groups):
        if stop != start:
            names = {"label": quoted(label), "following": quoted(following)}
            raise refused(pointer, "invalid_request.standard_with_hole", **names)
    starts, stops, labels = zip(*groups, strict=True)
    return Standard(starts, stops[-1], tuple(asked[label] for label in labels))
