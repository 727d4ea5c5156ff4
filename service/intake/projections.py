"""From a request for a projection, and its files, to a checked job input."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import orjson

from core.arrays import Floats
from core.data.components import MIGRATION, Components, Totals, accounted
from core.data.panel import Panel
from core.errors import Notice, refused, some_of
from core.futures.future import Scenario, within
from core.messages import worded
from core.reading.assemble import read_panel
from core.reading.cells.table import Table, any_in_row, escaped, listed, quoted
from core.reading.cells.text import fold
from core.reading.columns import unused_names
from core.reading.components import VITAL, FlowRecipe, Flows, check_column, check_groups
from core.reading.layout.tidy import find_table
from core.reading.ledger import Ledger
from core.reading.recipe import Layout, Recipe, as_tuple
from core.study import projection, pyramid
from core.study.draft import Draft
from schemas.inputs import JobInput
from schemas.projections import OF_FORECASTS, ProjectionInput, ProjectionSettings
from service.intake.faults import validated
from service.intake.readers import choose_sheet, json_text, open_sheets
from service.intake.readers.source import Source
from service.intake.recipes import to_recipe
from service.intake.submission import Submission
from worker import stages

_TOTALS = "population_totals"
_MARKS = ("range", "header_height", "period_format")
# For each further file, the values that it may hold.
_VALUES = {
    "deaths": ("deaths",),
    "births": ("births",),
    "migration": MIGRATION,
    _TOTALS: ("population",),
}


def read_projection(kind: str, submission: Submission) -> JobInput:
    fields = {name: it for name, it in submission.fields.items() if name != _TOTALS}
    settings = validated(ProjectionSettings, fields, ("series", _TOTALS))
    _check_fields(submission, settings)
    limits, reader = submission.limits, _Reader(submission, settings, Ledger())
    limits.check("max_horizon", settings.horizon, "/horizon", "limit_exceeded.horizon")
    fields = settings.model_dump(mode="json")
    components = reader.components(fields)
    notices = [*reader.warnings, *projection.resolve(components, fields)]
    unique = {(notice.code, notice.detail): notice for notice in notices}
    settings = validated(ProjectionSettings, fields | submission.chosen_sheets)
    ledger = reader.ledger.as_json(np.array([components.flows[it] for it in VITAL]))
    job = ProjectionInput(
        kind, settings, (*unique.values(),), _digest(components), components, ledger=ledger
    )
    stages.check(job, limits)
    return job


def _check_fields(submission: Submission, settings: ProjectionSettings) -> None:
    usual = ProjectionSettings(hierarchy={"dimensions": []}, horizon=1)  # type: ignore[arg-type]
    asked, usual_json = settings.model_dump(mode="json"), usual.model_dump(mode="json")
    places: list[tuple[str, ...]] = [(name,) for name in OF_FORECASTS]
    places += [("columns", it) for it in ("events", "exposure", "rate", "reported")]
    for first, *inner in [*places, ("hierarchy", "shared_exposure")]:
        own, default = (it[first][inner[0]] if inner else it[first] for it in (asked, usual_json))
        if isinstance(own, dict) and own.get("season_length") == 1:
            own |= {"season_length": None}
        if own != default:
            name = ".".join([first, *inner])
            raise refused("/" + name.replace(".", "/"), "invalid_request.of_forecasts", field=name)
    for name in ("future_exposure", "regressor_series", "future_regressors"):
        if submission.body.get(name) is not None:
            raise refused(f"/{name}", "invalid_request.of_forecasts", field=name)
    for at, scenario in enumerate(asked["scenarios"]):
        for name in (
            "control_totals",
            "future_exposure",
            "future_exposure_filter",
            "future_regressors",
        ):
            if scenario[name]:
                raise refused(f"/scenarios/{at}/{name}", "invalid_request.of_forecasts", field=name)
    if len(settings.methods) > 1 or settings.methods[0] in ("base", "top_down", "middle_out"):
        raise refused("/methods", "invalid_request.methods_of_projection")
    if settings.intervals.method == "meboot":
        raise refused("/intervals/method", "invalid_request.meboot_of_projection")
    for prefix in _VALUES:
        has_rows = prefix == _TOTALS and (
            submission.body.get(_TOTALS) or any(it.population_totals for it in settings.scenarios)
        )
        for name in (f"{prefix}_{it}" for it in ("columns", "filter", "sheet", *_MARKS)):
            if asked[name] and f"{prefix}_file" not in submission.uploads and not has_rows:
                about = {"field": name, "upload": f"{prefix}_file"}
                raise refused(f"/{name}", "invalid_request.without_its_file", **about)


@dataclass(frozen=True)
class _Reader:
    submission: Submission
    settings: ProjectionSettings
    ledger: Ledger

    @property
    def warnings(self) -> list[Notice]:
        return self.submission.warnings

    def components(self, fields: dict[str, Any]) -> Components:
        """What the data decide is written into the `fields`."""
        draft = Draft(self._population(), fields, notices=self.warnings)
        fields["hierarchy"] |= {
            it: getattr(self._recipe, it) for it in ("totals", "members", "merge")
        }
        layout, panel = pyramid.resolve(draft, self._main.source), draft.panel
        timeline, flows = panel.timeline, Flows(layout, panel.timeline, self.warnings, self.ledger)
        fields |= {"frequency": "year", "first_period": timeline.label(0)}
        fields["last_period"] = timeline.label(timeline.length - 1)
        values = {name: self._flow(flows, prefix, name) for prefix, name in self._flows()}
        totals = dict(self._totals(flows, panel.events[:, -1]))
        return Components(panel.hierarchy, timeline, panel.events, values, totals)

    @cached_property
    def _recipe(self) -> Recipe:
        """Of the population, which is read as a count."""
        settings = self.settings
        return replace(
            to_recipe(settings, self.submission.limits),
            measure="count",
            events=settings.columns.population,
            events_scale=settings.exposure_scale,
            # A gap in it has a message of its own.
            missing="zero" if settings.missing == "zero" else "estimate",
            suppressed_max=None,
        )

    @cached_property
    def _main(self) -> Table:
        return self.submission.main_table(self.settings)

    def _population(self) -> Panel:
        limits, table, recipe = self.submission.limits, self._main, self._recipe

        def admit(nodes: int, periods: int) -> None:
            limits.check("max_nodes", nodes, "", "limit_exceeded.nodes")
            cells = nodes * (periods + self.settings.horizon)
            limits.check("max_cells", cells, "", "limit_exceeded.cells")

        check_column(table, recipe.events, "columns.population")
        self.warnings.extend(unused_names(recipe, [table, *self._files.values()]))
        panel = read_panel(table, recipe, self.settings.horizon, admit, self.warnings)
        limits.admit_labels(panel.hierarchy.bottom, f"/{table.source}")
        return panel

    @cached_property
    def _files(self) -> dict[str, Table]:
        """By prefix, the further ones that were sent."""
        submission, tables = self.submission, {}
        for prefix in (it for it in _VALUES if f"{it}_file" in submission.uploads):
            field, sheet_field = f"{prefix}_file", f"{prefix}_sheet"
            content, encoding = submission.uploads[field], self.settings.encoding
            source = Source(field, content, submission.limits, self.warnings, encoding)
            asked = getattr(self.settings, sheet_field)
            sheet, grid = choose_sheet(open_sheets(source), source, asked)
            submission.chosen_sheets[sheet_field] = sheet.strip() or None
            recipe = self._recipe_of(prefix, _VALUES[prefix][0])
            tables[prefix] = find_table(grid, field, self.warnings, recipe)
        return tables

    def _flows(self) -> Iterator[tuple[str, str]]:
        """The prefix of each one's file, and its name."""
        yield from ((name, name) for name in ("deaths", "births"))
        settings, table = self.settings, self._files.get("migration")
        named = {fold(it) for it in settings.migration_columns}
        names = [it for it in MIGRATION if getattr(settings.columns, it) or it in named]
        if table is not None and not names:
            names = [*MIGRATION[1:]] if table.find("immigration") is not None else [MIGRATION[0]]
        if names not in ([], [MIGRATION[0]], [*MIGRATION[1:]]):
            raise refused(f"/columns/{names[-1]}", "invalid_request.migration_columns")
        if not names and (unused := [it for it in MIGRATION if self._main.find(it) is not None]):
            message = worded("migration_unused.columns", columns=listed(unused))
            suggested = {
                "columns": {it: it for it in (unused[:1] if MIGRATION[0] in unused else unused)}
            }
            self.warnings.append(Notice(message, suggested=suggested))
        yield from (("migration", name) for name in names)

    def _recipe_of(self, prefix: str, name: str, own_file: bool = True) -> FlowRecipe:
        """Of one column of values, which is read as a second table's exposure is."""
        settings, recipe, field = self.settings, self._recipe, f"{prefix}_columns"
        offered = ("period", "across", *_VALUES[prefix], *recipe.columns, *settings.filter)
        uses, names = {fold(use): use for use in offered}, {}
        for given, value in getattr(settings, field).items():
            if (use := uses.get(fold(given))) is None:
                about = {"field": field, "given": quoted(given), "uses": listed([*uses.values()])}
                raise refused(f"/{field}/{escaped(given)}", "invalid_request.unknown_use", **about)
            names["exposure" if use == name else use] = as_tuple(value)
        names = {use: it for use, it in names.items() if use not in _VALUES[prefix]}
        kept = getattr(settings, f"{prefix}_filter")
        marks = (getattr(settings, f"{prefix}_{it}") for it in _MARKS)
        second = replace(
            recipe,
            exposure=getattr(settings.columns, name) or name,
            exposure_columns=names,
            exposure_filter=kept,
            exposure_scale=settings.exposure_scale if prefix == _TOTALS else settings.events_scale,
            missing=settings.missing,
            layouts={f"{prefix}_": Layout(*marks) if own_file else recipe.layout},
        ).of("exposure_file")
        own: dict[str, Any] = {"prefix": f"{prefix}_", field: names, f"{prefix}_filter": kept}
        return FlowRecipe(**vars(second) | own)

    def _flow(self, flows: Flows, prefix: str, name: str) -> Floats:
        table, at = self._files.get(prefix, self._main), self.settings.population_at
        recipe = self._recipe_of(prefix, name, own_file := table is not self._main)
        if table.across and not own_file:
            about = {"what": name, "upload": f"{prefix}_file"}
            raise refused(f"/{table.source}", "missing_column.one_component", **about)
        field = f"{prefix}_columns" if own_file else "columns"
        check_column(table, recipe.exposure, f"{field}.{name}")
        if name == "births":
            recipe = replace(recipe, shared_exposure=(flows.pyramid.sex,))
        if own_file and not table.across:
            check_groups(table, recipe, getattr(self.settings, field), field)
        values, timeline = flows.read(table, recipe, name, own_file), flows.timeline
        years = accounted(timeline.length, at)
        empty, needed = ~any_in_row(~np.isnan(values.T)), np.arange(timeline.length)[years]
        # The last year may have a population alone. Observed migration may cover fewer years.
        lacking = [it for it in needed[empty[years]] if at != "middle" or it != needed[-1]]
        if lacking and (prefix != "migration" or empty[needed[-1]]):
            periods = some_of([timeline.label(int(it)) for it in lacking], 5, ", ")
            span = {"first": timeline.label(years.start), "last": timeline.label(years.stop - 1)}
            about = {"source": table.source, "what": name, "periods": periods}
            raise refused(f"/{table.source}", "components_differ.years", **about, **span)
        if self.settings.missing == "error" and np.isnan(values[:, years][:, ~empty[years]]).any():
            raise refused(f"/{table.source}", "missing_cell.component", what=name)
        if at == "start" and not empty[-1]:
            message = worded("periods_left_out.flows", period=timeline.label(timeline.length - 1))
            self.warnings.append(Notice(message))
        for step in np.setdiff1d(np.arange(timeline.length), needed).tolist():
            unused = {timeline.label(step): float(np.nansum(values[:, step]))}
            flows.ledger_of(name).leave("period", None, unused)
            values[:, step] = np.nan
        return values

    def _totals(self, flows: Flows, last: Floats) -> Iterator[tuple[int, Totals]]:
        rows, table = self.submission.body.get(_TOTALS), self._files.get(_TOTALS)
        if rows and table is not None:
            about = {"field": _TOTALS, "upload": f"{_TOTALS}_file"}
            raise refused(f"/{_TOTALS}", "invalid_request.rows_and_upload", **about)
        if rows not in (None, []) or table is not None:
            yield 0, self._published(flows, last, self._of_rows(rows) if table is None else table)
        for at, asked in enumerate(self.settings.scenarios):
            if asked.population_totals:
                with within(Scenario(asked.name, at)):
                    yield (
                        at + 1,
                        self._published(flows, last, self._of_rows(asked.population_totals)),
                    )
            elif asked.population_totals is not None:
                yield at + 1, Totals.none(len(flows.pyramid.hierarchy.bottom))

    def _of_rows(self, rows: Any) -> Table:
        grid = json_text.grid_of(rows, _TOTALS, self.submission.limits)
        return find_table(grid, _TOTALS, self.warnings, self._recipe_of(_TOTALS, "population"))

    def _published(self, flows: Flows, last: Floats, table: Table) -> Totals:
        recipe = self._recipe_of(_TOTALS, "population")
        check_column(table, recipe.exposure, f"{_TOTALS}_columns.population")
        # It may lack any of the columns.
        recipe = replace(recipe, shared_exposure=recipe.columns)
        return flows.totals(table, recipe, flows.timeline.ahead(self.settings.horizon), last)


def _digest(components: Components) -> str:
    """Of the data as read: the same for any order of rows, and any form of file."""
    totals = components.totals
    about = components.hierarchy.bottom, components.timeline.start, [*components.flows], [*totals]
    digest = hashlib.sha256(orjson.dumps(about))
    arrays = [components.population, *components.flows.values()]
    for values in (*arrays, *(it.sizes[it.part_of[it.part_of >= 0]] for it in totals.values())):
        # NaN has many bit patterns.
        digest.update(np.nan_to_num(values, nan=np.inf).astype("<f8").tobytes())
    return digest.hexdigest()
