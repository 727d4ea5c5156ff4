"""Giving a panel its ages. A column that was only found causes a warning, never a refusal."""

from collections.abc import Sequence
from dataclasses import replace

from core.data.ages import Ages
from core.errors import InputError, Notice, refused, some_of
from core.messages import Message, Part, together, worded
from core.models import family_of
from core.reading.ages import groups
from core.reading.ages.finding import age_columns, are_codes
from core.reading.ages.labels import overlaps, read_groups, unreadable
from core.reading.cells.table import listed, nearest, quoted
from core.reading.cells.text import fold
from core.study.draft import Draft, Settings
from core.study.procedure import MODELS, model_of


class _NoAges(Exception):
    """Why a column gives no ages, with the remedy."""

    def __init__(self, message: Message, suggested: Settings | None = None) -> None:
        self.notice = Notice(message, suggested=suggested)


def resolve(draft: Draft) -> None:
    asked, need = draft.settings["hierarchy"], _need(draft.settings)
    try:
        if (column := _column(draft)) is not None:
            _read(draft, column)
    except _NoAges as problem:
        message = problem.notice.message
        if need:
            raise _needed(*need, message) from None
        if asked["age"]:
            raise refused("/hierarchy/age", message) from None
        # `age` stays unresolved, so that the same settings give the same warning.
        message = message.then(worded("phrase.without_ages"))
        draft.notices.append(replace(problem.notice, message=message))
        return
    if need and column is None:
        why = worded("phrase.ages_off" if asked["age"] is False else "phrase.ages_not_found")
        raise _needed(*need, worded("ages_needed.column", why=why))
    asked["age"] = column or False


def explained(error: InputError, notices: Sequence[Notice]) -> InputError:
    """A refusal for want of ages says why those that are there could not be read."""
    why = [it for it in notices if it.code in ("ages_not_read", "overlapping_ages")]
    if error.code != "ages_needed" or not why or not error.faults:
        return error
    message, goes_on = why[0].message, f" {worded('phrase.without_ages')}"
    problem = (*error.message.problem, Part(" "), *message.problem)
    remedy = (it._replace(text=it.text.removesuffix(goes_on)) for it in message.remedy)
    return refused(error.faults[0].pointer, Message(error.code, problem, tuple(remedy)))


def _need(settings: Settings) -> tuple[str, str] | None:
    """The place and the name of a setting that cannot do without ages."""
    for name in MODELS:
        if family_of(model := model_of(settings, name)).needs_ages:
            return f"/{name}/family", model.family
    asked = settings["hierarchy"]
    if asked["open_age"] is not None:
        return "/hierarchy/open_age", "hierarchy.open_age"
    if asked["age_starts"] and asked["age"] is not False:
        return "/hierarchy/age_starts", "hierarchy.age_starts"
    return None


def _needed(pointer: str, name: str, why: Message) -> InputError:
    return refused(pointer, together([worded("ages_needed.setting", name=name), why]))


def _column(draft: Draft) -> str | None:
    asked, hierarchy = draft.settings["hierarchy"], draft.panel.hierarchy
    if (name := asked["age"]) is False:
        return None
    if name is None:
        found = age_columns(hierarchy, asked["age_starts"])
        if len(found) > 1:
            raise _NoAges(worded("ages_not_read.several", columns=listed(found)))
        return found[0] if found else None
    finest = [columns[-1] for columns in hierarchy.dimensions]
    for column in finest:
        if fold(column) == fold(name):
            return column
    offer = {
        "finest": listed(finest) or worded("phrase.there_is_none"),
        "near": nearest(name, finest),
    }
    raise refused("/hierarchy/age", "bad_hierarchy.age_column", name=quoted(name), **offer)


def _read(draft: Draft, column: str) -> None:
    panel, settings, name = draft.panel, draft.settings, quoted(column)
    asked, labels = settings["hierarchy"], panel.hierarchy.labels_of(column)
    starts, open_age = asked["age_starts"], asked["open_age"]
    if asked["age"] is None and are_codes(column, labels) and starts.keys().isdisjoint(labels):
        raise _NoAges(worded("ages_not_read.codes", column=name))
    ages, unread = read_groups(column, labels, starts), unreadable(labels, starts)
    unknown = [label for label in labels if not ages or label not in ages.labels]
    if ages and (twice := groups.counted_twice(panel, ages)):
        kept = groups.widest_cover(panel, ages)
        settled = not any(first in kept and second in kept for first, second in overlaps(ages))
        suggested = {"filter": {**settings["filter"], column: kept + unknown}} if settled else None
        raise _NoAges(worded("overlapping_ages.twice", column=name, pairs=_pairs(twice)), suggested)
    if unread or not ages:
        raise _NoAges(
            worded("ages_not_read.labels", column=name, labels=listed(unread or labels, 5))
        )
    ages = groups.with_open_end(panel, ages)
    if shared := groups.in_several_bands(panel, ages):
        raise _NoAges(worded("ages_not_read.bands", column=name, label=quoted(shared)))
    if open_age is not None:
        _check_open_age(ages, open_age)
        gaps = settings["missing"], settings["suppressed_max"]
        panel, ages = groups.add_oldest(panel, ages, open_age, *gaps)
    if pairs := overlaps(ages):
        age = ages.starts[ages.labels.index(pairs[0][0])]
        if (age, None) in zip(ages.starts, ages.stops, strict=True):
            message = worded("ages_not_read.open_ages", column=name, pairs=_pairs(pairs), age=age)
            raise _NoAges(message, {"hierarchy": {"open_age": age}})
        raise _NoAges(worded("ages_not_read.groupings", column=name, pairs=_pairs(pairs)))
    if unknown:
        draft.warn("unknown_age.kept", column=name, labels=listed(unknown))
    draft.panel = replace(panel, hierarchy=replace(panel.hierarchy, ages=ages))


def _pairs(pairs: list[tuple[str, str]]) -> str:
    return some_of([f"{quoted(first)} and {quoted(second)}" for first, second in pairs[:100]])


def _check_open_age(ages: Ages, open_age: int) -> None:
    spans = list(zip(ages.labels, ages.starts, ages.stops, strict=True))
    split = [it for it, start, stop in spans if start < open_age and (not stop or open_age < stop)]
    if split or open_age not in ages.starts:
        below = [
            start for it, start, _ in spans if start < open_age and (not split or it == split[0])
        ]
        raise refused(
            "/hierarchy/open_age",
            "bad_hierarchy.open_age_splits" if split else "bad_hierarchy.open_age_between",
            age=open_age,
            group=listed(split[:1]),
            example=max(below, default=ages.starts[0]),
        )
