"""A result as one tidy table, made a block of rows at a time."""

from collections.abc import Iterator, Sequence
from itertools import product

import pyarrow as pa

from core.arrays import Floats
from core.data.hierarchy import Hierarchy
from core.errors import InputError
from core.evaluate.scores import POINT_METRICS
from core.indicators.forecasts import IndicatorForecast, comparisons
from schemas.results import Json, StoredBacktest, StoredForecast, StoredResult
from service.exports import TableName
from service.exports.tidy import TidyTable, labels_by_node, nullable, row_blocks, with_keys


def table_of(result: StoredResult, name: TableName | None = None) -> TidyTable:
    if name == "indicators":
        if not result.settings.get("indicators"):
            detail = "This job has no indicators. Run it again with `indicators` in its request."
            raise InputError.at("no_indicators", "table", detail)
        if not has_indicators(result):
            detail = (
                "No indicator has an entry here. They are given on the `levels` that each names, "
                "and those that need ages only on the levels that sum over them. Choose another "
                "`level` or `key`, or leave them out to see which there are."
            )
            raise InputError.at("no_indicators", "table", detail)
        if isinstance(result, StoredBacktest):
            return score_table("indicators", result.indicator_scores, ("h", "n"))
        return _indicator_table(result)
    if isinstance(result, StoredBacktest):
        return score_table("scores", result.scores, ("h", "n"))
    texts = dict.fromkeys(["level", "method", "period"], pa.string())
    numbers = dict.fromkeys(_numbers(result, 0), pa.float64())
    dated = {"date": pa.string()} if result.dates else {}
    schema = with_keys(result.hierarchy, texts | numbers | dated)
    rows = len(result.methods) * len(result.nodes) * len(result.periods)
    return TidyTable("forecasts", schema, rows, _forecast_blocks(result, schema))


def has_indicators(result: StoredResult) -> bool:
    if isinstance(result, StoredBacktest):
        return bool(result.indicator_scores)
    return bool(result.indicators)


def score_table(name: str, scores: Sequence[Json], counts: Sequence[str]) -> TidyTable:
    """Rows of a backtest, with two columns for each interval."""
    named = ["name"] if name.startswith("indicator") else []
    types = dict.fromkeys([*named, "level", "method"], pa.string())
    types |= dict.fromkeys(counts, pa.int64()) | dict.fromkeys(POINT_METRICS, pa.float64())
    rows = []
    for score in scores:
        intervals = {
            f"{column}_{_spelled(interval['coverage'])}": interval[field]
            for interval in score["intervals"]
            for column, field in (("interval_score", "score"), ("covered", "covered"))
        }
        types |= dict.fromkeys(intervals, pa.float64())
        rows.append(score | intervals)
    schema = pa.schema(types)
    return TidyTable(name, schema, len(rows), [pa.RecordBatch.from_pylist(rows, schema)])


def _spelled(number: float) -> str:
    return str(number).removesuffix(".0")


def _by_node(hierarchy: Hierarchy) -> list[pa.Array]:
    """Each node's labels, and its level."""
    levels = pa.array([level.name for level in hierarchy.levels])
    return [*labels_by_node(hierarchy), levels.take(hierarchy.level_of)]


def _bounds(
    coverage: Sequence[float], lower: Floats, upper: Floats, of: str = ""
) -> dict[str, Floats]:
    """From nodes by coverage by periods."""
    return {
        f"{of}{end}_{_spelled(percent)}": values[:, at]
        for at, percent in enumerate(coverage)
        for end, values in (("lower", lower), ("upper", upper))
    }


def _numbers(result: StoredForecast, method: int) -> dict[str, Floats]:
    """The numeric columns of one method, each nodes by periods."""
    numbers = {"point": result.point[method]}
    if result.exposure is not None:
        numbers["exposure"] = result.exposure
    numbers["events"] = result.events[method]
    numbers |= _bounds(result.coverage, result.lower[method], result.upper[method])
    return numbers if result.observed is None else numbers | {"observed": result.observed}


def _forecast_blocks(result: StoredForecast, schema: pa.Schema) -> Iterator[pa.RecordBatch]:
    by_node, periods = _by_node(result.hierarchy), pa.array(result.periods)
    for at, method in enumerate(result.methods):
        numbers = _numbers(result, at).values()
        for row, step in row_blocks(len(result.nodes), len(periods)):
            node = result.nodes[row]
            columns = [labels.take(node) for labels in by_node]
            columns += [pa.repeat(method, len(node)), periods.take(step)]
            columns += [nullable(values[node, step]) for values in numbers]
            columns += [pa.array(result.dates).take(step)] if result.dates else []
            yield pa.record_batch(columns, schema=schema)


def _indicator_table(result: StoredForecast) -> TidyTable:
    """A row for each indicator, method, node and period ahead."""
    texts = dict.fromkeys(["level", "method", "period", "name", "kind"], pa.string())
    numbers = [name for it in result.indicators for name in _indicator_numbers(result, it, 0)]
    schema = with_keys(result.hierarchy, texts | dict.fromkeys(numbers, pa.float64()))
    rows = sum(indicator.point.size for indicator in result.indicators)
    return TidyTable("indicators", schema, rows, _indicator_blocks(result, schema))


def _indicator_numbers(
    result: StoredForecast, indicator: IndicatorForecast, method: int
) -> dict[str, Floats]:
    numbers = {"point": indicator.point[method]}
    numbers |= _bounds(result.coverage, indicator.lower[method], indicator.upper[method])
    if indicator.observed is not None:
        numbers["observed"] = indicator.observed
    for name, (point, lower, upper) in comparisons(indicator).items():
        numbers[name] = point[method]
        numbers |= _bounds(result.coverage, lower[method], upper[method], f"{name}_")
    for at, (side, size) in enumerate(indicator.thresholds):
        numbers[f"probability_{side}_{_spelled(size)}"] = indicator.probabilities[method, :, at]
    return numbers


def _indicator_blocks(result: StoredForecast, schema: pa.Schema) -> Iterator[pa.RecordBatch]:
    by_node = _by_node(result.hierarchy)
    for indicator, (at, method) in product(result.indicators, enumerate(result.methods)):
        numbers, periods = _indicator_numbers(result, indicator, at), pa.array(indicator.periods)
        for row, step in row_blocks(len(indicator.nodes), len(periods)):
            columns = [labels.take(indicator.nodes[row]) for labels in by_node]
            columns += [pa.repeat(method, len(row)), periods.take(step)]
            columns += [pa.repeat(text, len(row)) for text in (indicator.name, indicator.kind)]
            columns += [
                nullable(numbers[name][row, step])
                if name in numbers
                else pa.nulls(len(row), pa.float64())
                for name in schema.names[len(columns) :]
            ]
            yield pa.record_batch(columns, schema=schema)
