"""`indicators`, their standard populations, and `exposure_is`."""

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import pairwise

from core.data.ages import Ages
from core.data.hierarchy import Hierarchy
from core.data.sexes import are_sexes
from core.data.timeline import period_label
from core.data.vital import events_of
from core.errors import refused
from core.indicators.indicator import Comparison, ExposureIs, Indicator, Reliable, Side, Standard
from core.indicators.kinds import KINDS
from core.indicators.person_time import follows_days, sign_in_rates
from core.indicators.spans import spans
from core.indicators.standards import STANDARDS
from core.messages import Message, worded
from core.reading.ages.labels import UnreadableAges, read_ages
from core.reading.cells.table import listed, quoted
from core.reading.periods.span import requested_period
from core.study.draft import Draft, Settings, unit
from core.study.origins import origins_of
from core.study.past import spelled_labels

_SIDES: tuple[Side, ...] = ("below", "above", "change")
_SIGNS = {
    "by_days": "exposure_is_found.by_days",
    "by_rates": "exposure_is_found.by_rates",
    "by_losses": "exposure_is_found.by_losses",
    "in_doubt": "exposure_is_found.in_doubt",
}


def contradictions(asked: Settings) -> Iterator[Message]:
    """Between the fields of one indicator, which show before any data are read."""
    reads = KINDS[asked["kind"]].reads
    if asked["kind"] == "standardised_rate" and not asked["standard"]:
        yield worded("invalid_request.standard_needed")
    if "standard" not in reads and asked["standard"] is not None:
        yield worded("invalid_request.standard_unused")
    if "age" not in reads and asked["age"]:
        yield worded("invalid_request.age_unused")
    if "until" not in reads and asked["until"] != Indicator.until:
        yield worded("invalid_request.until_unused")
    if "strata" not in reads and asked["strata"] is not None:
        yield worded("invalid_request.strata_unused")
    if "decompose" not in reads and asked["decompose"]:
        yield worded("invalid_request.decompose_unused")
    first, last = asked["ages"] or (asked["age"], None)
    if first is None or (last is not None and last < first):
        yield worded("invalid_request.ages_reversed")
    if asked["age"] not in (0, first):
        yield worded("invalid_request.age_and_ages")
    if asked["kind"] == "probability_of_dying" and last is None:
        yield worded("invalid_request.dying_without_end")
    if "until" in reads and (first or 0) >= asked["until"]:
        yield worded("invalid_request.until_too_low")
    for field in ("change", "decompose", "since"):
        if asked[field] and asked["over"] == "cumulative":
            yield worded("invalid_request.cumulative_change", field=field)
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
        if asked.get("decompose") and measure == "count":
            raise refused(
                f"/indicators/{at}/decompose", "invalid_request.parts_of_count", name=name
            )
        if asked["over"] == "quarter" and timeline.periods_a_year == 1:
            raise refused(f"/indicators/{at}/over", "invalid_request.quarters_of_years", name=name)
        if asked.get("since") is not None:
            known = timeline.length if inside and inside.scored else end
            asked["since"] = _since(draft, asked, f"indicators/{at}/since", known)
        if "strata" in KINDS[kind].reads:
            asked["strata"] = _strata(draft, asked, f"/indicators/{at}/strata")
        for number, pair in enumerate(asked.get("compare", ())):
            for side in (it for it in ("key", "with") if pair[it]):
                pointer = f"/indicators/{at}/compare/{number}/{side}"
                pair[side] = spelled_labels(draft.panel.hierarchy, pair[side], pointer)
        if asked.get("levels") and asked["compare"]:
            asked["levels"] = _with_compared(asked, draft.panel.hierarchy)
        if (inside and inside.scored) or not settings["horizon"]:
            continue
        found = spans(asked["over"] or 1, timeline.head(end + settings["horizon"]), end)
        if not found or found[-1].last < end:
            entry = "indicator_not_reached.compared" if inside else "indicator_not_reached.forecast"
            draft.warn(entry, name=name)
    if measure != "rate":
        settings["exposure_is"] = None
    elif settings["exposure_is"] is None:
        settings["exposure_is"] = _exposure_is(draft)


def indicators_of(settings: Settings, ages: Ages | None) -> tuple[Indicator, ...]:
    """Settings that an earlier release stored lack the later fields."""
    return tuple(
        Indicator(
            name=asked["name"],
            kind=asked["kind"],
            standard=_standard(asked["standard"], ages, f"/indicators/{at}/standard"),
            ages=asked["ages"] and (asked["ages"][0] or 0, asked["ages"][1]),
            age=asked["age"],
            until=asked.get("until", Indicator.until),
            strata=tuple(asked.get("strata") or ()),
            over=asked["over"] or 1,
            levels=asked["levels"] and tuple(asked["levels"]),
            thresholds=tuple((side, size) for side in _SIDES for size in asked[side]),
            since=asked.get("since"),
            compare=tuple(
                Comparison(it["key"], it["level"], it["with"]) for it in asked.get("compare", ())
            ),
            decompose=asked.get("decompose", False),
            coverage=tuple(settings["intervals"]["coverage"]),
            reliable=Reliable(**settings.get("reliable", {})),
            measure=settings["measure"],
            per=unit(settings),
            exposure_is=settings["exposure_is"] or "person_years",
            event_size=settings.get("event_size") or 1.0,
            pointer=f"/indicators/{at}",
        )
        for at, asked in enumerate(settings["indicators"])
    )


def _exposure_is(draft: Draft) -> ExposureIs:
    if draft.panel.timeline.periods_a_year == 1:
        return "person_years"
    kinds = {asked["kind"] for asked in draft.settings["indicators"]}
    events_are = draft.settings["events_are"] or events_of(draft.panel, person_years=False)
    deaths = events_are == "deaths" or any(KINDS[kind].of_life_table for kind in kinds)
    births = events_are == "births" or "total_fertility" in kinds
    by_days = follows_days(draft.panel)
    sign = "by_days" if by_days else sign_in_rates(draft.panel, deaths=deaths, births=births)
    if sign and kinds - {"events"}:
        draft.warn(_SIGNS[sign])
    return "population" if sign in (None, "in_doubt") else "person_years"


def _since(draft: Draft, asked: Settings, field: str, end: int) -> str:
    """In its canonical spelling. It must name one of the spans within the first `end` periods."""
    timeline, since = draft.panel.timeline, str(asked["since"])
    if asked["over"] == "quarter":
        order = draft.settings["date_order"]
        since = period_label("quarter", requested_period(since, field, "quarter", order))
    elif asked["over"] != "year" or timeline.periods_a_year == 1:
        since = timeline.label(draft.position(since, field))
    labels = [span.label for span in spans(asked["over"] or 1, timeline.head(end), end)]
    if since not in labels:
        span = {"first": labels[0], "last": labels[-1]} if labels else {}
        entry = "period_outside_data.since" if labels else "period_outside_data.no_history"
        raise refused(f"/{field}", entry, name=asked["name"], since=quoted(since), **span)
    return since


def _strata(draft: Draft, asked: Settings, pointer: str) -> list[str]:
    """By default, the column of the sexes."""
    hierarchy = draft.panel.hierarchy
    ages = hierarchy.dimension_of(hierarchy.ages.column) if hierarchy.ages else ()
    offered = [it for it in hierarchy.population_columns if it not in ages]
    if asked["strata"] is None:
        found = [it for it in offered if are_sexes(it, hierarchy.labels_of(it))]
        if not found and len({*map(hierarchy.dimension_of, offered)}) > 1:
            columns = listed(offered)
            draft.warn("standardised_ratio_strata.no_sexes", name=asked["name"], columns=columns)
        return found
    if unknown := [it for it in asked["strata"] if it not in offered]:
        about = {"column": quoted(unknown[0]), "columns": listed(offered) or "none"}
        raise refused(pointer, "invalid_request.strata_unknown", name=asked["name"], **about)
    return list(asked["strata"])


def _with_compared(asked: Settings, hierarchy: Hierarchy) -> list[str]:
    """Its `levels`, and those of the nodes that it compares."""
    levels = list(asked["levels"])
    for pair in asked["compare"]:
        keys = (key for key in (pair["key"], pair["with"]) if key is not None)
        nodes = (node for node in map(hierarchy.find, keys) if node is not None)
        levels += [hierarchy.levels[hierarchy.level_of[node]].name for node in nodes]
        levels += [pair["level"]] if pair["level"] else []
    return list(dict.fromkeys(levels))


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
