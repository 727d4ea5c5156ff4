"""Small invented panels by age, and the same indicators by plain NumPy."""

import numpy as np
import pandas as pd

from tests.panels import rows
from tests.pipeline import run

LABELS = ["0", "1-4", *(f"{age}-{age + 4}" for age in range(5, 85, 5)), "85+"]
STARTS = np.array([0, 1, *range(5, 90, 5)])
QUICK = {"family": "drift"}
NAIVE = {"family": "naive"}
POINTS = {"horizon": 1, "model": NAIVE, "exposure_model": NAIVE, "intervals": {"method": "none"}}


def by_age(periods, labels=LABELS, starts=STARTS, people=2e5, share=1.0, seed=0):
    """Deaths by sex and age under Gompertz's law, for a `share` of a year in each period."""
    rng, shape = np.random.default_rng(seed), (2 * len(labels), len(periods))
    ages = np.tile(starts, 2)[:, None]
    exposure = np.round(people * (1.2 - ages / 100) * np.exp(rng.normal(0, 0.004, shape).cumsum(1)))
    rate = 3e-4 + 4e-3 * (ages == 0) + 3e-5 * np.exp(0.1 * ages)
    rate = rate * np.exp(rng.normal(-0.01 * share, 0.02, shape[1]).cumsum())
    keys = [{"sex": sex, "age": age} for sex in "FM" for age in labels]
    return rows(keys, rng.poisson(share * rate * exposure), exposure, list(periods))


def months(first, last):
    return [str(month) for month in pd.period_range(first, last, freq="M")]


def forecast(series, indicators, kind="forecast", **fields):
    request = {
        "hierarchy": {"dimensions": [["sex"], ["age"]]},
        "per": 1000,
        "model": QUICK,
        "exposure_model": QUICK,
        "intervals": {"paths": 40, "calibrate": False},
        "indicators": indicators,
        "series": series,
    }
    return run(kind, request | ({} if kind == "excess" else {"horizon": 3}) | fields)


def entry(result, name, **key):
    return next(it for it in result["indicators"] if (it["name"], it["key"]) == (name, key))


def comparison(result, name, other, **key):
    found = (it for it in result["comparisons"] if it["name"] == name)
    return next(it for it in found if (it["key"], it["with"]) == (key, other))


def life_expectancy(rates, starts):
    """A life table with its columns, forwards; ages on the first axis."""
    alive, lived = np.ones(rates.shape[1:]), 0.0
    for rate, start, width in zip(rates, starts, np.diff(starts), strict=False):
        # Invented infant rates stay on the first piece of Andreev and Kingkade's rule.
        years = 0.14916 - 2.02536 * rate if start == 0 else width / 2
        deaths = alive * np.minimum(width * rate / (1 + (width - years) * rate), 1)
        lived, alive = lived + width * (alive - deaths) + years * deaths, alive - deaths
    return lived + alive / rates[-1]
