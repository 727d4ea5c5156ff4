"""What the report's scripts draw from. Arrays travel as bytes, which a browser need not parse."""

import base64

import orjson

from core.arrays import Floats
from core.errors import InputError
from schemas.results import Json, StoredBacktest, StoredForecast

# In base 64, half of the longest text that browsers can hold.
_MOST_VALUES = 25_000_000


def payload(result: StoredForecast | StoredBacktest) -> str:
    """JSON that is safe inside a script element, whatever the labels."""
    data = _backtest(result) if isinstance(result, StoredBacktest) else _forecast(result)
    return orjson.dumps(data | {"kind": result.kind}).decode().replace("<", "\\u003c")


def _backtest(result: StoredBacktest) -> Json:
    return {
        "levels": result.levels,
        "methods": result.settings["methods"],
        "scores": result.scores,
        "summary": result.summary,
        "ranking": result.ranking,
    }


def _forecast(result: StoredForecast) -> Json:
    names = ("history", "base", "point", "lower", "upper", "events", "exposure")
    arrays = {name: values for name in names if (values := getattr(result, name)) is not None}
    if (size := sum(values.size for values in arrays.values())) > _MOST_VALUES:
        raise InputError.at(
            "result_too_large",
            "",
            f"The report would hold {size:,} numbers, and a browser takes about {_MOST_VALUES:,}. "
            "Download the result as Parquet or CSV, or run fewer methods or series.",
        )
    hierarchy = result.hierarchy
    return {
        "dimensions": hierarchy.dimensions,
        "levels": [
            {"name": level.name, "columns": level.columns, "labels": level.labels}
            for level in hierarchy.levels
        ],
        "periods": result.periods,
        "pastPeriods": result.history_periods or [],
        "methods": result.methods,
        "coverage": result.coverage,
        "arrays": {name: _encoded(values) for name, values in arrays.items()},
        "models": [
            {name: value for name, value in model.items() if name != "key"}
            | {"node": hierarchy.find(model["key"])}
            for model in result.models or []
        ],
        "calibration": result.calibration or [],
    }


def _encoded(values: Floats) -> str:
    return base64.b64encode(values.astype("<f8", copy=False).tobytes()).decode()
