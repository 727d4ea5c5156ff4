"""Which of a submission's tables each regressor is read from, for the past and for each future."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from core.arrays import Floats
from core.data.regressors import Regressors, Values, with_lead
from core.errors import InputError, Notice, describe, refused, some_of
from core.futures.future import Scenario, within
from core.reading.cells.table import Table, listed, nearest, quoted
from core.reading.cells.text import fold
from core.reading.layout.tidy import find_table
from core.reading.recipe import Recipe
from core.reading.regressors import beside_events, from_table, throughout
from core.reading.series import TableSeries
from schemas.requests import BacktestSettings, ExcessSettings, ForecastSettings
from service.intake.readers import json_text
from service.intake.submission import Submission

_PAST, _FUTURE, _ROWS = "regressor_file", "future_regressors_file", "future_regressors"
_OF_A_FILE = ("sheet", "range", "header_height", "period_format", "columns", "filter")


def check_regressor_sources(submission: Submission, settings: ForecastSettings) -> None:
    past, future = (submission.source_of(it) for it in (_PAST, _FUTURE))
    of_scenarios = [it for it in settings.scenarios if it.future_regressors is not None]
    if not settings.regressors and (field := past or future or (of_scenarios and "scenarios")):
        name = _ROWS if field == "scenarios" else field
        raise refused(f"/{field}", "invalid_request.without_regressors", field=name)
    if settings.regressors and not settings.horizon:
        raise refused("/regressors", "invalid_request.future_of_nowcast", field="regressors")
    if future and isinstance(settings, BacktestSettings | ExcessSettings):
        raise refused(f"/{future}", "invalid_request.future_regressors_inside", field=future)
    for upload, is_sent in ((_PAST, past), (_FUTURE, future or of_scenarios)):
        for name in (upload.removesuffix("file") + it for it in _OF_A_FILE):
            if getattr(settings, name) not in (None, "", {}) and not is_sent:
                raise refused(f"/{name}", "invalid_request.without_upload", field=name, file=upload)
    used = [settings.columns.rate or settings.columns.events, *settings.columns.period_parts[:1]]
    used += [it for columns in settings.hierarchy.dimensions for it in columns]
    for at, asked in enumerate(settings.regressors):
        if fold(asked.column) in map(fold, used):
            pointer = f"/regressors/{at}/column"
            raise refused(pointer, "column_used_twice.regressor", column=quoted(asked.column))
        used.append(asked.column)


def read_regressors(
    submission: Submission,
    settings: ForecastSettings,
    recipe: Recipe,
    warnings: list[Notice],
    series: TableSeries,
) -> Regressors | None:
    """Adds to `warnings`."""
    if not settings.regressors:
        return None
    reader = _Reader(submission, settings, recipe, series)
    past, table = reader.past(warnings), submission.table(_FUTURE, settings)
    future, scenarios = None if table is None else reader.future(table, recipe, warnings), {}
    for at, asked in enumerate(settings.scenarios):
        if asked.future_regressors is None:
            continue
        own: list[Notice] = []
        with within(scenario := Scenario(asked.name, at)):
            scenarios[at] = reader.rows(asked.future_regressors, own)
        warnings += [scenario.notice(it) for it in own if it not in warnings]
    return Regressors(past, future, scenarios)


def covered_horizon(
    submission: Submission, settings: ForecastSettings, recipe: Recipe, series: TableSeries
) -> int:
    """How many periods ahead a table of future values has them for, up to the request's horizon;
    or all of those, if it cannot say."""
    table, names = submission.table(_FUTURE, settings), recipe.regressors
    ahead, known = series.timeline.ahead(settings.horizon), np.ones(settings.horizon, np.bool_)
    with suppress(InputError):
        for column in (it for it in names if table is not None and _has(table, it, len(names))):
            assert table is not None
            gaps = np.isnan(
                from_table(series.take(series.is_member), table, column, recipe, ahead, [])
            )
            known &= ~gaps.any(axis=0) | gaps.all()
    return int(np.cumprod(known).sum()) or settings.horizon


class _Reader:
    def __init__(
        self,
        submission: Submission,
        settings: ForecastSettings,
        recipe: Recipe,
        series: TableSeries,
    ) -> None:
        self._submission, self._settings = submission, settings
        self._recipe, self._series = recipe, series
        self._lead = max(asked.lags for asked in settings.regressors)
        self._ahead = series.timeline.ahead(settings.horizon)

    def past(self, warnings: list[Notice]) -> Values:
        series, table = self._series, self._submission.table(_PAST, self._settings)
        timeline, columns = with_lead(series.timeline, self._lead), {}
        for column, apart in self._places(table):
            if table is not None and apart:
                columns[column] = from_table(
                    series, table, column, self._recipe, timeline, warnings
                )
            else:
                values = beside_events(series, column, self._recipe, warnings)
                columns[column] = np.pad(values, [(0, 0), (self._lead, 0)], constant_values=np.nan)
            self._recipe.admit("cells", sum(it.size for it in columns.values()))
        return Values(timeline.start, columns)

    def rows(self, rows: list[dict[str, object]], warnings: list[Notice]) -> Values:
        """A scenario's. None at all leave every regressor to be forecast."""
        if not rows:
            return Values(self._ahead.start, {})
        # The layout and the variant that the request gives are of its own table.
        recipe = replace(self._recipe, layouts={}, future_regressors_filter={})
        grid = json_text.grid_of(rows, _ROWS, self._submission.limits)
        return self.future(find_table(grid, _ROWS, warnings, recipe.of(_ROWS)), recipe, warnings)

    def future(self, table: Table, recipe: Recipe, warnings: list[Notice]) -> Values:
        names, columns, offered = recipe.regressors, {}, table.own_names
        table, recipe = throughout(table, recipe, self._ahead)
        for column in (it for it in names if _has(table, it, len(names))):
            values = from_table(self._series, table, column, recipe, self._ahead, warnings)
            # A column that is blank ahead may only be there for the sake of the past.
            if not np.isnan(values).all():
                self._refuse_gaps(values, column, table.source)
                columns[column] = values
        if not columns:
            about = {"regressors": listed(names), "columns": listed(offered)}
            about |= {"first": self._ahead.label(0), "last": self._ahead.labels[-1]}
            entry = "future_regressors_incomplete.none"
            raise refused(f"/{table.source}", entry, source=table.source, **about)
        return Values(self._ahead.start, columns)

    def _places(self, table: Table | None) -> Iterator[tuple[str, bool]]:
        """Each regressor, and whether it is in that table and not beside the events."""
        main, names = self._series.table, self._recipe.regressors
        lacking = [it for it in names if main.find(it) is None]
        if table is not None and not lacking and all(table.find(it) is None for it in names):
            about = {"source": table.source, "regressors": listed(names)}
            raise refused(f"/{table.source}", "invalid_request.no_regressor_in_file", **about)
        for at, column in enumerate(names):
            pointer, is_beside = f"/regressors/{at}/column", column not in lacking
            is_apart = table is not None and _has(table, column, 0 if is_beside else len(lacking))
            if table is not None and is_apart and is_beside:
                sources = {"source": main.source, "other": table.source}
                raise refused(
                    pointer, "ambiguous_column.regressor", column=quoted(column), **sources
                )
            if not (is_apart or is_beside):
                offered = [*main.own_names, *(table.own_names if table is not None else ())]
                about = {"nearest": nearest(column, offered), "columns": listed(offered)}
                raise refused(pointer, "missing_column.regressor", column=quoted(column), **about)
            yield column, is_apart

    def _refuse_gaps(self, values: Floats, column: str, source: str) -> None:
        if len(rows := np.flatnonzero(np.isnan(values).any(axis=1))):
            labels = np.array(self._ahead.labels)
            raise refused(
                f"/{source}",
                "future_regressors_incomplete.periods",
                source=source,
                column=quoted(column),
                key=describe(self._series.key(rows[0]) if len(values) > 1 else {}),
                periods=some_of(labels[np.isnan(values[rows[0]])].tolist(), 5, ", "),
                first=labels[0],
                last=labels[-1],
            )


def _has(table: Table, column: str, wanted: int) -> bool:
    """With the periods across, a table has one regressor's values, and no name for them."""
    return wanted == 1 if table.across == "periods" else table.find(column) is not None
