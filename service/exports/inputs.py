"""A job's input as a tidy table, or as a request."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np
import pyarrow as pa

from core.arrays import Floats
from core.data.hierarchy import Hierarchy
from core.data.panel import Panel
from core.data.regressors import Values, known_span
from core.data.timeline import Timeline
from core.errors import refused
from core.futures.future import MAIN
from core.study.draft import unit
from core.tables.reconciliations import SPAN, run_labels
from core.tables.scenarios import LABEL
from schemas.inputs import JobInput, PanelInput, ReconciliationInput
from schemas.projections import ProjectionInput
from schemas.revisions import RevisionInput
from service.exports import InputTableName
from service.exports.repeating import as_sent, report_rows, request_json
from service.exports.tidy import TidyTable, labels_by_node, nullable, row_blocks, with_keys


def write_request(job: JobInput, path: Path) -> None:
    with path.open("wb") as file:
        file.writelines(request_json(job))


def input_table(job: JobInput, name: InputTableName) -> TidyTable:
    if isinstance(job, RevisionInput):
        raise refused("format", "invalid_parameter.input_of_revision")
    if name in ("regressors", "future_regressors"):
        return _regressors(job, name)
    if name == "future_exposure":
        if isinstance(job, PanelInput) and job.panel.scenario_exposure:
            return _projections(job)
        if not isinstance(job, PanelInput) or job.panel.future_exposure is None:
            raise refused("table", "invalid_parameter.no_projection")
        timeline = job.panel.timeline.ahead(job.settings.horizon)
        numbers: dict[str, Floats | None] = {"exposure": job.panel.future_exposure}
    elif isinstance(job, ProjectionInput):
        own = job.components
        return _table(
            name, own.hierarchy, own.timeline.labels, {"population": own.population, **own.flows}
        )
    elif isinstance(job, ReconciliationInput):
        return _base_table(job)
    elif isinstance(job, PanelInput) and job.panel.reports:
        return _reports(name, job.panel)
    else:
        assert isinstance(job, PanelInput)
        timeline = job.panel.timeline
        numbers = {"events": job.panel.events, "exposure": job.panel.exposure}
        if job.panel.regressors:
            numbers |= _by_series(job.panel, job.panel.regressors.past, timeline, taken=numbers)
    return _table(name, job.panel.hierarchy, timeline.labels, numbers, timeline.dates)


def _regressors(job: JobInput, name: InputTableName) -> TidyTable:
    """The past ones begin with the periods that their lags reach back to."""
    if not isinstance(job, PanelInput) or (given := job.panel.regressors) is None:
        raise refused("table", "invalid_parameter.no_regressors")
    panel, timeline = job.panel, job.panel.timeline.ahead(job.settings.horizon)
    named = {MAIN: given.future} | {
        job.settings.scenarios[at].name: it for at, it in given.scenarios.items()
    }
    if name == "regressors":
        named, timeline = {MAIN: given.past}, known_span(given.past, panel.timeline)
    sets = {scenario: it for scenario, it in named.items() if it and it.columns}
    if not sets:
        raise refused("table", "invalid_parameter.no_future_regressors")
    # A regressor that a future lacks is blank there.
    blank = dict.fromkeys(given.past.columns, np.full((1, 1), np.nan))
    parts = [
        _table(
            name,
            panel.hierarchy,
            timeline.labels,
            _by_series(panel, Values(values.start, {**blank, **values.columns}), timeline),
            timeline.dates,
            scenario if len(named) > 1 else None,
        )
        for scenario, values in sets.items()
    ]
    return _joined(parts)


def _by_series(
    panel: Panel, values: Values, timeline: Timeline, taken: Iterable[str] = ()
) -> dict[str, Floats | None]:
    """Under their own names, unless the table has another column of that name."""
    shape, taken = (len(panel.hierarchy.bottom), timeline.length), {"period", "date", LABEL, *taken}
    return {
        f"regressor_{it}" if it in taken else it: np.broadcast_to(values.over(it, timeline), shape)
        for it in values.columns
    }


def _joined(parts: list[TidyTable]) -> TidyTable:
    blocks = chain.from_iterable(part.blocks for part in parts)
    return replace(parts[0], rows=sum(part.rows for part in parts), blocks=blocks)


def _projections(job: PanelInput) -> TidyTable:
    """The main one, and that of each scenario which has its own."""
    panel, timeline = job.panel, job.panel.timeline.ahead(job.settings.horizon)
    named = {job.settings.scenarios[at].name: it for at, it in panel.scenario_exposure.items()}
    about = "future_exposure", panel.hierarchy, timeline.labels
    parts = [
        _table(*about, {"exposure": exposure}, timeline.dates, scenario)
        for scenario, exposure in ({MAIN: panel.future_exposure} | named).items()
        if exposure is not None
    ]
    return _joined(parts)


def _reports(name: str, panel: Panel) -> TidyTable:
    """A row for each report, with what it added."""
    assert panel.reports
    series, position, date, values = report_rows(panel)
    types = {"period": pa.string()} | dict.fromkeys(values, pa.float64())
    schema = with_keys(panel.hierarchy, types | {"reported": pa.string()})
    labels = pa.array(panel.timeline.head(panel.reports.as_of + 1).labels)
    nodes = panel.hierarchy.bottom_nodes.start + series

    def blocks() -> Iterator[pa.RecordBatch]:
        by_node = labels_by_node(panel.hierarchy)
        for row, _ in row_blocks(len(nodes), 1):
            columns = [*(own.take(nodes[row]) for own in by_node), labels.take(position[row])]
            columns += [*(nullable(own[row]) for own in values.values()), labels.take(date[row])]
            yield pa.record_batch(columns, schema=schema)

    return TidyTable(name, schema, len(nodes), blocks())


def _base_table(job: ReconciliationInput) -> TidyTable:
    """Where spans were sent, a last column tells them apart."""
    parts = {}
    for span, given in {1: job.given, **job.given.spans}.items():
        point, exposure = as_sent(given.point, unit(job.fields)), job.given.exposure_over(span)
        periods = run_labels(job.settings.periods, span)
        parts[span] = _table(
            "base", given.hierarchy, periods, {"point": point, "exposure": exposure}
        )
    if not job.given.spans:
        return parts[1]
    blocks = (
        block.append_column(SPAN, pa.repeat(span, len(block))).filter(block["point"].is_valid())
        for span, part in parts.items()
        for block in part.blocks
    )
    rows = sum(int(np.isfinite(own.point).sum()) for own in (job.given, *job.given.spans.values()))
    return TidyTable("base", parts[1].schema.append(pa.field(SPAN, pa.int64())), rows, blocks)


def _table(
    name: str,
    hierarchy: Hierarchy,
    periods: list[str],
    numbers: dict[str, Floats | None],
    dates: list[str] | None = None,
    scenario: str | None = None,
) -> TidyTable:
    """`numbers` are the last nodes by periods: the bottom series, or all."""
    given = {column: values for column, values in numbers.items() if values is not None}
    types = {"period": pa.string()} | dict.fromkeys(given, pa.float64())
    types |= {column: pa.string() for column, it in (("date", dates), (LABEL, scenario)) if it}
    schema = with_keys(hierarchy, types)
    nodes = np.arange(hierarchy.size)[-len(next(iter(given.values()))) :]

    def blocks() -> Iterator[pa.RecordBatch]:
        by_node = labels_by_node(hierarchy)
        for row, step in row_blocks(len(nodes), len(periods)):
            columns = [labels.take(nodes[row]) for labels in by_node]
            columns += [pa.array(periods).take(step)]
            columns += [nullable(values[row, step]) for values in given.values()]
            columns += [pa.array(dates).take(step)] if dates else []
            columns += [pa.repeat(scenario, len(row))] if scenario else []
            yield pa.record_batch(columns, schema=schema)

    return TidyTable(name, schema, len(nodes) * len(periods), blocks())
