"""Small invented deaths and births, and what their results say."""

import numpy as np

from tests.core.indicators.panels import QUICK, by_age
from tests.panels import rows
from tests.pipeline import run

YEARS = range(2000, 2020)
PATHS = {"paths": 30, "keep_paths": 30, "calibrate": False}
MOTHERS = [f"{age}-{age + 4}" for age in range(15, 50, 5)]
PLACES = [{"region": "N", "town": "a"}, {"region": "N", "town": "b"}, {"region": "S", "town": "c"}]


def _births():
    rng, keys = np.random.default_rng(0), [it | {"age": age} for it in PLACES for age in MOTHERS]
    rates = np.tile([0.01, 0.06, 0.11, 0.11, 0.05, 0.012, 0.001], 3)[:, None] * 0.99 ** np.arange(
        20
    )
    women = np.round(rng.uniform(1e5, 3e5, (len(keys), 1)) * 1.005 ** np.arange(20))
    return rows(keys, rng.poisson(rates * women), women, YEARS)


_COMMON = {"horizon": 6, "per": 1000, "model": QUICK, "exposure_model": QUICK, "intervals": PATHS}
DEATHS = _COMMON | {
    "hierarchy": {"dimensions": [["sex"], ["age"]]},
    "series": by_age(YEARS, people=2e6),
    "indicators": [{"kind": "life_expectancy"}],
}
BIRTHS = _COMMON | {
    "hierarchy": {"dimensions": [["region", "town"], ["age"]]},
    "series": _births(),
    "indicators": [{"kind": "total_fertility"}],
}


def forecast(request, **fields):
    return run("forecast", request | fields)


def life(values, **key):
    return {"of": "life_expectancy", "key": key, "values": {str(it): values[it] for it in values}}


def fertility(values, **key):
    return life(values, **key) | {"of": "total_fertility"}


def indicator(result, method="mint_shrink", **key):
    return next(it for it in result["indicators"] if (it["key"], it["method"]) == (key, method))


def line(result, method="mint_shrink", **key):
    return np.array(indicator(result, method, **key)["point"])


def points(result, level, **key):
    """Series by periods."""
    chosen = (it for it in result["forecasts"] if it["level"] == level)
    return np.array([it["point"] for it in chosen if key.items() <= it["key"].items()])


def projection(growth, **labels):
    """Of the population of `DEATHS`, in which the old grow by so much a year."""
    return [
        {"sex": row["sex"], "age": row["age"], "period": 2020 + step, **labels}
        | {"exposure": row["exposure"] * (1 + growth * (row["age"] == "85+")) ** step}
        for row in DEATHS["series"]
        if row["period"] == 2019
        for step in range(6)
    ]
