"""From a request's settings to how its data are read."""

from collections.abc import Sequence

from core.errors import refused
from core.reading.cells.table import escaped, listed, quoted
from core.reading.cells.text import fold
from core.reading.recipe import (
    USES,
    LabelsByColumn,
    Layout,
    NamesByUse,
    Recipe,
    as_spelled,
    as_tuple,
    check_dimensions,
)
from schemas.limits import Limits
from schemas.requests import ForecastSettings


def to_recipe(settings: ForecastSettings, limits: Limits) -> Recipe:
    spec, names = settings.hierarchy, settings.columns
    dimensions = tuple(map(tuple, spec.dimensions))
    columns = [column for dimension in dimensions for column in dimension]
    check_dimensions(dimensions)
    period = names.period_parts
    shared = (as_spelled(name, columns, "shared_exposure") for name in spec.shared_exposure)
    totals = _by_column(spec.totals, [*columns, *period], "totals")
    members = _by_column(spec.members, columns, "members")
    for column, labels in members.items():
        if both := set(labels).intersection(totals.get(column, ())):
            pointer = f"/hierarchy/members/{escaped(column)}"
            raise refused(pointer, "bad_hierarchy.total_and_member", label=quoted(min(both)))
    merge: dict[str, dict[str, list[str]]] = {}
    for name, parts in spec.merge.items():
        merge.setdefault(as_spelled(name, columns, "merge"), {}).update(parts)
    for name in spec.sum_over:
        if fold(name) not in map(fold, columns):
            raise refused(
                "/hierarchy/sum_over", "bad_hierarchy.sum_over_unread", column=quoted(name)
            )
    if names.rate and settings.events_scale != 1:
        raise refused("/events_scale", "invalid_request.scale_of_rates")
    return Recipe(
        dimensions=dimensions,
        admit=limits.admit,
        period=period,
        events=names.rate or names.events,
        rates_per=settings.per if names.rate else None,
        exposure=names.exposure,
        across=as_tuple(names.across),
        headings=as_tuple(names.headings),
        reported=names.reported,
        reported_as=settings.reported_as,
        as_of=settings.as_of,
        measure=settings.measure,
        exposure_is=settings.exposure_is,
        missing=settings.missing,
        suppressed_max=settings.suppressed_max,
        shared_exposure=tuple(dict.fromkeys(shared)),
        totals=totals,
        members=members,
        age=spec.age,
        age_starts=spec.age_starts,
        open_age=spec.open_age,
        merge=merge,
        rename=spec.rename,
        filter=settings.filter,
        exposure_filter=settings.exposure_filter,
        future_exposure_filter=settings.future_exposure_filter,
        exposure_columns=_names_by_use(settings, "exposure_columns", columns),
        future_exposure_columns=_names_by_use(settings, "future_exposure_columns", columns),
        regressors=tuple(it.column for it in settings.regressors),
        regressor_filter=settings.regressor_filter,
        future_regressors_filter=settings.future_regressors_filter,
        regressor_columns=_names_by_use(settings, "regressor_columns", columns),
        future_regressors_columns=_names_by_use(settings, "future_regressors_columns", columns),
        frequency=settings.frequency,
        first_period=settings.first_period,
        last_period=settings.last_period,
        date_order=settings.date_order,
        decimal_mark=settings.decimal_mark,
        layouts=_layouts(settings),
        events_scale=settings.events_scale,
        exposure_scale=settings.exposure_scale,
        future_exposure_scale=settings.future_exposure_scale or settings.exposure_scale,
    )


def _layouts(settings: ForecastSettings) -> dict[str, Layout]:
    if settings.range and settings.header_row:
        raise refused("/range", "invalid_request.range_and_header_row")
    if settings.header_height == 0 and settings.header_row:
        raise refused("/header_row", "invalid_request.row_of_no_header")
    return {
        prefix: Layout(
            getattr(settings, f"{prefix}range"),
            getattr(settings, f"{prefix}header_height"),
            getattr(settings, f"{prefix}period_format"),
            None if prefix else settings.header_row,
        )
        for prefix in ("", "exposure_", "future_exposure_", "regressor_", "future_regressors_")
    }


def _names_by_use(settings: ForecastSettings, field: str, columns: Sequence[str]) -> NamesByUse:
    uses = {fold(use): use for use in (*settings.filter, *columns, *USES)}
    names = {}
    for given, value in getattr(settings, field).items():
        use, pointer = uses.get(fold(given)), f"/{field}/{escaped(given)}"
        about = {"field": field, "given": quoted(given)}
        if use is None:
            raise refused(
                pointer, "invalid_request.unknown_use", uses=listed([*uses.values()]), **about
            )
        if len(as_tuple(value)) > 1 and use not in ("period", "across"):
            raise refused(pointer, "invalid_request.several_columns", **about)
        names[use] = as_tuple(value)
    return names


def _by_column(given: LabelsByColumn, columns: Sequence[str], field: str) -> dict[str, list[str]]:
    merged: dict[str, list[str]] = {}
    for name, labels in given.items():
        merged.setdefault(as_spelled(name, columns, field), []).extend(labels)
    return merged
