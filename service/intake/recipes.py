"""From a request's settings to how its data are read, and back with every default resolved."""

from collections.abc import Sequence
from typing import Any

from core.data.panel import MIN_PERIODS, Panel
from core.data.timeline import period_label
from core.errors import InputError
from core.reading.cells.table import escaped, listed, quoted
from core.reading.cells.text import fold
from core.reading.periods.span import requested_period
from core.reading.recipe import (
    USES,
    LabelsByColumn,
    NamesByUse,
    Recipe,
    as_spelled,
    check_dimensions,
)
from schemas.limits import Limits
from schemas.requests import BacktestSettings, ForecastSettings
from schemas.requests.reading import as_tuple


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
            raise InputError.at(
                "bad_hierarchy",
                f"/hierarchy/members/{escaped(column)}",
                f"{quoted(min(both))} is in both `hierarchy.totals` and `hierarchy.members`. "
                "Keep it in one.",
            )
    merge: dict[str, dict[str, list[str]]] = {}
    for name, parts in spec.merge.items():
        merge.setdefault(as_spelled(name, columns, "merge"), {}).update(parts)
    return Recipe(
        dimensions=dimensions,
        admit=limits.admit,
        period=period,
        events=names.rate or names.events,
        rates_per=settings.per if names.rate else None,
        exposure=names.exposure,
        across=as_tuple(names.across),
        measure=settings.measure,
        missing=settings.missing,
        suppressed_max=settings.suppressed_max,
        shared_exposure=tuple(dict.fromkeys(shared)),
        totals=totals,
        members=members,
        age=spec.age,
        age_starts=spec.age_starts,
        open_age=spec.open_age,
        merge=merge,
        filter=settings.filter,
        exposure_filter=settings.exposure_filter,
        future_exposure_filter=settings.future_exposure_filter,
        exposure_columns=_names_by_use(settings, "exposure_columns", columns),
        future_exposure_columns=_names_by_use(settings, "future_exposure_columns", columns),
        frequency=settings.frequency,
        first_period=settings.first_period,
        last_period=settings.last_period,
        date_order=settings.date_order,
        decimal_mark=settings.decimal_mark,
    )


def _names_by_use(settings: ForecastSettings, field: str, columns: Sequence[str]) -> NamesByUse:
    uses = {fold(use): use for use in (*settings.filter, *columns, *USES)}
    names = {}
    for given, value in getattr(settings, field).items():
        use = uses.get(fold(given))
        if use is None:
            detail = (
                f"`{field}` names {quoted(given)}, but may name only {listed([*uses.values()])}."
            )
        elif len(as_tuple(value)) > 1 and use not in ("period", "across"):
            detail = f"`{field}` gives {quoted(given)} several columns. Give it one."
        else:
            names[use] = as_tuple(value)
            continue
        raise InputError.at("invalid_request", f"/{field}/{escaped(given)}", detail)
    return names


def _by_column(given: LabelsByColumn, columns: Sequence[str], field: str) -> dict[str, list[str]]:
    merged: dict[str, list[str]] = {}
    for name, labels in given.items():
        merged.setdefault(as_spelled(name, columns, field), []).extend(labels)
    return merged


def resolve(settings: ForecastSettings, recipe: Recipe, panel: Panel) -> ForecastSettings:
    """The settings with what the data decided, so that sending them again repeats the run."""
    timeline = panel.timeline
    update: dict[str, Any] = {
        "hierarchy": settings.hierarchy.model_copy(
            update={
                "shared_exposure": list(recipe.shared_exposure),
                "totals": recipe.totals,
                "members": recipe.members,
                "merge": recipe.merge,
            }
        ),
        "frequency": timeline.frequency,
        "first_period": timeline.label(0),
        "last_period": timeline.label(timeline.length - 1),
    }
    for name in ("model", "exposure_model"):
        model = getattr(settings, name)
        season_length = model.season_length or timeline.season_length
        update[name] = model.model_copy(update={"season_length": season_length})
    if isinstance(settings, BacktestSettings):
        update["first_origin"] = _first_origin(settings, panel)
    return settings.model_copy(update=update)


def _first_origin(settings: BacktestSettings, panel: Panel) -> str:
    timeline = panel.timeline
    earliest, latest = MIN_PERIODS - 1, timeline.length - 2
    if latest < earliest:
        raise InputError.at(
            "too_few_periods",
            "/first_origin",
            f"{timeline.length} periods are too few: a backtest needs {MIN_PERIODS} to train on "
            "and one to score. Send a longer history.",
        )
    valid = f"Choose one from {timeline.label(earliest)} to {timeline.label(latest)}."
    try:
        ordinal = requested_period(
            settings.first_origin, "first_origin", timeline.frequency, settings.date_order
        )
    except InputError as error:
        raise InputError.at(
            "bad_first_origin", "/first_origin", f"{error.detail} {valid}"
        ) from None
    label, position = period_label(timeline.frequency, ordinal), ordinal - timeline.start
    if earliest <= position <= latest:
        return label
    if not 0 <= position < timeline.length:
        problem = "is outside the data"
    elif position < earliest:
        problem = f"leaves fewer than {MIN_PERIODS} periods to train on"
    else:
        problem = "leaves no period to score"
    detail = f"`first_origin` {label} {problem}. {valid}"
    raise InputError.at("bad_first_origin", "/first_origin", detail)
