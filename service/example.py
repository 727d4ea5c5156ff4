"""Small requests that run, for the OpenAPI document and for warming up. The data are made up."""

from typing import Any

from schemas.inputs import Kind

_DEATHS = {
    "North": [412, 398, 405, 371, 366, 350, 356, 331, 322, 325, 301, 296],
    "South": [655, 661, 628, 633, 601, 589, 594, 560, 548, 531, 537, 509],
}
_BIRTHS = {"North": 41_000, "South": 78_000}


def example_request(kind: Kind) -> dict[str, Any]:
    hierarchy = {"dimensions": [["region"]]}
    if kind == "reconciliation":
        return {
            "hierarchy": hierarchy,
            "per": 1000,
            "methods": ["ols"],
            "periods": ["2024", "2025"],
            "base": [
                {"key": {}, "point": [6.1, 5.9]},
                {"key": {"region": "North"}, "point": [6.5, 6.3], "exposure": [44_600, 44_900]},
                {"key": {"region": "South"}, "point": [6.0, 5.8], "exposure": [81_600, 81_900]},
            ],
        }
    return {
        "hierarchy": hierarchy,
        "columns": {"period": "year", "events": "deaths", "exposure": "births"},
        "per": 1000,
        "horizon": 3,
        **({"first_origin": "2020"} if kind == "backtest" else {}),
        "series": [
            {"region": region, "year": 2012 + t, "deaths": n, "births": _BIRTHS[region] + 300 * t}
            for region, deaths in _DEATHS.items()
            for t, n in enumerate(deaths)
        ],
    }
