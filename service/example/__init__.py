"""The bundled examples. Their data are synthetic: `examples/make_synthetic_*.py` make them."""

import csv
from pathlib import Path
from typing import TYPE_CHECKING, Any

# `ratecast demo` reads this module before its service has pinned NumPy's threads.
if TYPE_CHECKING:
    from schemas.requests import Kind

EXAMPLE_FILE = Path(__file__).with_name("synthetic_deaths.csv")
AGES_FILE = EXAMPLE_FILE.with_name("synthetic_ages.csv")
MONTHS_FILE = EXAMPLE_FILE.with_name("synthetic_months.csv")

_FIRST_YEAR = 2012


def example_request(kind: "Kind") -> dict[str, Any]:
    """A request short enough to read, for the OpenAPI document and for warming up."""
    common = {"hierarchy": {"dimensions": [["region"]]}, "per": 100_000}
    if kind == "reconciliation":
        return common | {
            "methods": ["ols"],
            "periods": ["2024", "2025"],
            "base": [
                {"key": {}, "point": [101, 100]},
                {"key": {"region": "North"}, "point": [97, 96], "exposure": [4.90e6, 4.94e6]},
                {"key": {"region": "South"}, "point": [102, 101], "exposure": [8.00e6, 8.10e6]},
            ],
        }
    return common | {
        "columns": {"period": "year", "events": "deaths", "exposure": "population"},
        **({"baseline_end": "2020"} if kind == "excess" else {"horizon": 3}),
        **({"first_origin": "2020"} if kind == "backtest" else {}),
        "series": _recent_by_region(),
    }


def _recent_by_region() -> list[dict[str, Any]]:
    sums: dict[tuple[str, int], dict[str, Any]] = {}
    for row in csv.DictReader(EXAMPLE_FILE.read_text(encoding="utf-8").splitlines()):
        region, year = row["region"], int(row["year"])
        if year >= _FIRST_YEAR:
            total = sums.setdefault((region, year), {"region": region, "year": year})
            for column in ("deaths", "population"):
                total[column] = total.get(column, 0) + int(row[column])
    return list(sums.values())
