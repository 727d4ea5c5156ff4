"""Giving a panel its ages. A column that was only found causes a warning, never a refusal."""

from dataclasses import replace

from core.data.ages import Ages
from core.data.panel import Panel
from core.errors import InputError, Notice, some_of
from core.reading.ages import groups
from core.reading.ages.finding import age_columns, are_codes, labels_of
from core.reading.ages.labels import overlaps, read_groups, unreadable
from core.reading.cells.table import listed, nearest, quoted
from core.reading.cells.text import fold
from schemas.requests import ForecastSettings

_GIVE_STARTS = "give labels that cannot be read their first year of age in `hierarchy.age_starts`"


class _NoAges(Exception):
    """Why a column gives no ages, with the remedy."""

    def __init__(self, notice: Notice) -> None:
        self.notice = notice


def with_ages(
    panel: Panel, settings: ForecastSettings, warnings: list[Notice]
) -> tuple[Panel, ForecastSettings]:
    spec, need = settings.hierarchy, _need(settings)
    try:
        column = _column(panel, settings)
        if column is not None:
            panel, ages = _read(panel, column, settings, warnings)
            panel = replace(panel, hierarchy=replace(panel.hierarchy, ages=ages))
    except _NoAges as problem:
        notice = problem.notice
        if need:
            raise _needed(*need, notice.detail) from None
        if spec.age:
            raise InputError.at(notice.code, "/hierarchy/age", notice.detail) from None
        # `age` stays unresolved, so that the same settings give the same warning.
        detail = f"{notice.detail} The job goes on without ages."
        warnings.append(Notice(notice.code, detail, notice.key, notice.suggested))
        return panel, settings
    if need and column is None:
        why = "`hierarchy.age` is false" if spec.age is False else "no column of ages was found"
        remedy = f"Name their column in `hierarchy.age`, and {_GIVE_STARTS}."
        raise _needed(*need, f"But {why}. {remedy}")
    if (
        settings.exposure_model.family == "cohort"
        and column not in panel.hierarchy.population_columns
    ):
        remedy = "Take the ages out of `shared_exposure`, so that each has its own population."
        raise _needed("/exposure_model/family", "`cohort`", remedy)
    resolved = spec.model_copy(update={"age": column or False})
    return panel, settings.model_copy(update={"hierarchy": resolved})


def _need(settings: ForecastSettings) -> tuple[str, str] | None:
    """The place and the name of a setting that cannot do without ages."""
    if settings.model.family in ("lee_carter", "apc"):
        return "/model/family", f"`{settings.model.family}`"
    if settings.exposure_model.family == "cohort":
        return "/exposure_model/family", "`cohort`"
    if settings.hierarchy.open_age is not None:
        return "/hierarchy/open_age", "`hierarchy.open_age`"
    if settings.hierarchy.age_starts and settings.hierarchy.age is not False:
        return "/hierarchy/age_starts", "`hierarchy.age_starts`"
    return None


def _needed(pointer: str, name: str, why: str) -> InputError:
    return InputError.at("ages_needed", pointer, f"{name} needs ages. {why}")


def _column(panel: Panel, settings: ForecastSettings) -> str | None:
    spec, finest = settings.hierarchy, [columns[-1] for columns in panel.hierarchy.dimensions]
    if spec.age is False:
        return None
    if spec.age is None:
        found = age_columns(panel.hierarchy, spec.age_starts)
        if len(found) > 1:
            detail = f"The columns {listed(found)} all look like ages. Name one in `hierarchy.age`."
            raise _NoAges(Notice("ages_not_read", detail))
        return found[0] if found else None
    for column in finest:
        if fold(column) == fold(spec.age):
            return column
    detail = (
        f"`hierarchy.age` names {quoted(spec.age)}, but it may name only the finest column of a "
        f"dimension: {listed(finest) or 'there is none'}.{nearest(spec.age, finest)}"
    )
    raise InputError.at("bad_hierarchy", "/hierarchy/age", detail)


def _read(
    panel: Panel, column: str, settings: ForecastSettings, warnings: list[Notice]
) -> tuple[Panel, Ages]:
    spec, labels = settings.hierarchy, labels_of(panel.hierarchy, column)
    if spec.age is None and are_codes(column, labels) and spec.age_starts.keys().isdisjoint(labels):
        raise _not_read(column, "the labels look like the numbers of groups", _GIVE_STARTS)
    ages, unread = read_groups(column, labels, spec.age_starts), unreadable(labels, spec.age_starts)
    unknown = [label for label in labels if not ages or label not in ages.labels]
    if ages and (twice := groups.counted_twice(panel, ages)):
        raise _NoAges(_overlapping(settings, ages, twice, unknown))
    if unread or not ages:
        problem = f"{listed(unread or labels, 5)} cannot be read as an age"
        raise _not_read(column, problem, _GIVE_STARTS)
    ages = groups.with_open_end(panel, ages)
    if shared := groups.in_several_bands(panel, ages):
        raise _not_read(column, f"{quoted(shared)} lies in several bands", "give each age one band")
    if spec.open_age is not None:
        _check_open_age(ages, spec.open_age)
        panel, ages = groups.add_oldest(
            panel, ages, spec.open_age, settings.missing, settings.suppressed_max
        )
    if pairs := overlaps(ages):
        problem = f"series or periods are grouped in different ways: {_pairs(pairs)} overlap"
        remedy = "add them up to the same groups with `hierarchy.open_age` or `hierarchy.merge`"
        raise _not_read(column, problem, remedy)
    if unknown:
        detail = (
            f"In column {quoted(column)}, {listed(unknown)} is taken as an unknown age. It stays "
            "in the totals, and is left out of whatever needs an age."
        )
        warnings.append(Notice("unknown_age", detail))
    return panel, ages


def _not_read(column: str, problem: str, remedy: str) -> _NoAges:
    detail = (
        f"In column {quoted(column)}, {problem}. To use its ages, {remedy}; if it has none, set "
        "`hierarchy.age` to false."
    )
    return _NoAges(Notice("ages_not_read", detail))


def _overlapping(
    settings: ForecastSettings, ages: Ages, pairs: list[tuple[str, str]], unknown: list[str]
) -> Notice:
    detail = (
        f"In column {quoted(ages.column)}, the ages {_pairs(pairs)} overlap, so every total counts "
        "some events twice. Keep groups that do not overlap, with `filter`."
    )
    kept = groups.widest_cover(ages)
    settled = not any(first in kept and second in kept for first, second in overlaps(ages))
    suggested = {"filter": {**settings.filter, ages.column: kept + unknown}}
    return Notice("overlapping_ages", detail, suggested=suggested if settled else None)


def _pairs(pairs: list[tuple[str, str]]) -> str:
    return some_of([f"{quoted(first)} and {quoted(second)}" for first, second in pairs[:100]])


def _check_open_age(ages: Ages, open_age: int) -> None:
    spans = list(zip(ages.labels, ages.starts, ages.stops, strict=True))
    split = [it for it, start, stop in spans if start < open_age and (not stop or open_age < stop)]
    if split or open_age not in ages.starts:
        problem = (
            f"would split the group {quoted(split[0])}" if split else "is no group's first age"
        )
        below = [
            start for it, start, _ in spans if start < open_age and (not split or it == split[0])
        ]
        detail = (
            f"`hierarchy.open_age` {open_age} {problem}. Choose an age at which a group starts, "
            f"such as {max(below, default=ages.starts[0])}."
        )
        raise InputError.at("bad_hierarchy", "/hierarchy/open_age", detail)
