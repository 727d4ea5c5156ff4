"""A result as one tidy table, made a block of rows at a time."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from core.arrays import Floats
from core.evaluate.scores import POINT_METRICS
from schemas.results import Json, StoredBacktest, StoredForecast

_BLOCK_ROWS = 2**16


@dataclass(frozen=True)
class TidyTable:
    name: str
    schema: pa.Schema
    rows: int
    blocks: Iterable[pa.RecordBatch]


def table_of(result: StoredForecast | StoredBacktest) -> TidyTable:
    if isinstance(result, StoredBacktest):
        return score_table("scores", result.scores, ("h", "n"))
    texts = ["level", "method", "period"]
    numbers = list(_numbers(result, 0))
    keys = _apart_from(result.hierarchy.columns, [*texts, *numbers])
    schema = pa.schema(
        dict.fromkeys([*keys, *texts], pa.string()) | dict.fromkeys(numbers, pa.float64())
    )
    return TidyTable("forecasts", schema, result.point.size, _forecast_blocks(result, schema))


def score_table(name: str, scores: list[Json], counts: Sequence[str]) -> TidyTable:
    """Rows of a backtest, with two columns for each interval."""
    types = dict.fromkeys(["level", "method"], pa.string())
    types |= dict.fromkeys(counts, pa.int64()) | dict.fromkeys(POINT_METRICS, pa.float64())
    rows = []
    for score in scores:
        intervals = {
            f"{column}_{_percent(interval['coverage'])}": interval[field]
            for interval in score["intervals"]
            for column, field in (("interval_score", "score"), ("covered", "covered"))
        }
        types |= dict.fromkeys(intervals, pa.float64())
        rows.append(score | intervals)
    schema = pa.schema(types)
    return TidyTable(name, schema, len(rows), [pa.RecordBatch.from_pylist(rows, schema)])


def _percent(coverage: float) -> str:
    return str(coverage).removesuffix(".0")


def _apart_from(columns: Sequence[str], reserved: Sequence[str]) -> list[str]:
    """Scripts rely on the table's own names, so a hierarchy's `level` becomes `key_level`."""
    names: list[str] = []
    for name in columns:
        if name in reserved:
            while name in (*reserved, *columns, *names):
                name = f"key_{name}"
        names.append(name)
    return names


def _numbers(result: StoredForecast, method: int) -> dict[str, Floats]:
    """The numeric columns of one method, each nodes by periods."""
    numbers = {"point": result.point[method]}
    if result.exposure is not None:
        numbers["exposure"] = result.exposure
    numbers["events"] = result.events[method]
    for at, coverage in enumerate(map(_percent, result.coverage)):
        numbers[f"lower_{coverage}"] = result.lower[method, :, at]
        numbers[f"upper_{coverage}"] = result.upper[method, :, at]
    return numbers


def _forecast_blocks(result: StoredForecast, schema: pa.Schema) -> Iterator[pa.RecordBatch]:
    hierarchy, horizon = result.hierarchy, len(result.periods)
    by_node = [
        pa.array([key.get(column) for key in hierarchy.keys], pa.string())
        for column in hierarchy.columns
    ]
    by_node.append(pa.array([level.name for level in hierarchy.levels]).take(hierarchy.level_of))
    periods, rows = pa.array(result.periods), hierarchy.size * horizon
    for at, method in enumerate(result.methods):
        numbers = _numbers(result, at).values()
        for start in range(0, rows, _BLOCK_ROWS):
            node, step = np.divmod(np.arange(start, min(start + _BLOCK_ROWS, rows)), horizon)
            columns = [labels.take(node) for labels in by_node]
            columns += [pa.repeat(method, len(node)), periods.take(step)]
            columns += [values[node, step] for values in numbers]
            yield pa.record_batch(columns, schema=schema)
