"""The bundled examples. Their data are synthetic: `examples/make_synthetic_*.py` make them."""

import csv
from copy import deepcopy
from pathlib import Path
from typing import Any

EXAMPLE_FILE = Path(__file__).with_name("synthetic_deaths.csv")
AGES_FILE = EXAMPLE_FILE.with_name("synthetic_ages.csv")
MONTHS_FILE = EXAMPLE_FILE.with_name("synthetic_months.csv")
INJURIES_FILE = EXAMPLE_FILE.with_name("synthetic_injuries.csv")
POPULATION_FILE = EXAMPLE_FILE.with_name("synthetic_population.csv")
REPORTS_FILE = EXAMPLE_FILE.with_name("synthetic_reports.csv")

_FIRST_YEAR = 2012


def example_request(kind: str) -> dict[str, Any]:
    """A request short enough to read, for the OpenAPI document and for warming up."""
    # `ratecast demo` reads this module before its service has pinned NumPy's threads.
    from schemas.kinds import KINDS

    request, fields = deepcopy(KINDS[kind].example), KINDS[kind].settings.model_fields
    if "hierarchy" in fields:
        request = {"hierarchy": {"dimensions": [["region"]]}, "per": 100_000} | request
    if "population_at" in fields:
        return request | {"series": _recent_by_age()}
    if "columns" not in fields:
        return request
    columns = {"period": "year", "events": "deaths", "exposure": "population"}
    return request | {"columns": columns, "series": _recent_by_region()}


def _recent_by_region() -> list[dict[str, Any]]:
    sums: dict[tuple[str, int], dict[str, Any]] = {}
    for row in csv.DictReader(EXAMPLE_FILE.read_text(encoding="utf-8").splitlines()):
        region, year = row["region"], int(row["year"])
        if year >= _FIRST_YEAR:
            total = sums.setdefault((region, year), {"region": region, "year": year})
            for column in ("deaths", "population"):
                total[column] = total.get(column, 0) + int(row[column])
    return list(sums.values())


def _recent_by_age() -> list[dict[str, Any]]:
    """The whole country in five age groups. The last year's deaths and births are null."""
    sums: dict[tuple[str, ...], dict[str, Any]] = {}
    groups = {65: "65+", 50: "50-64", 30: "30-49", 15: "15-29", 0: "0-14"}
    for row in csv.DictReader(POPULATION_FILE.read_text(encoding="utf-8").splitlines()):
        first = int(row["age"].partition("-")[0].rstrip("+"))
        age = next(label for start, label in groups.items() if start <= first)
        if int(row["period"]) >= _FIRST_YEAR + 4:
            key = {"period": row["period"], "sex": row["sex"], "age": age}
            total = sums.setdefault(tuple(key.values()), key)
            for column in ("population", "deaths", "births"):
                total[column] = total.get(column, 0) + int(row[column]) if row[column] else None
    return list(sums.values())
