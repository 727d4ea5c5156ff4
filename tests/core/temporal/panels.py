"""Invented panels by month, week or day."""

import numpy as np

from core.data.timeline import Timeline
from core.reading.periods.column import parse_period
from tests.panels import rows
from tests.pipeline import run

KEYS = [{"sex": "F"}, {"sex": "M"}]
POINTS = {"method": "none"}
PATHS = {"paths": 60, "keep_paths": 60, "calibrate": False}


def labels(frequency, last, count):
    return Timeline(frequency, parse_period(last, frequency) - count + 1, count).labels


def waves(count, a_year=12, seed=0, size=0.06):
    """Rates of two series: a season on a slow fall, with waves that pass in a few months."""
    rng, years = np.random.default_rng(seed), np.arange(count) / a_year
    wave, kept = rng.normal(0, size, count), np.exp(-4 / a_year)
    for at in range(1, count):
        wave[at] = kept * wave[at - 1] + np.sqrt(1 - kept**2) * wave[at]
    own = rng.normal(0, 0.01, (2, count)) + np.log([[0.01], [0.02]])
    return np.exp(own + wave + 0.1 * np.cos(2 * np.pi * years) - 0.01 * years)


def panel(rates, frequency="month", last="2023-12", exposure=1e6, measure="rate"):
    exposure = np.broadcast_to(exposure, rates.shape)
    sizes = None if measure == "count" else exposure
    series = rows(KEYS, np.round(rates * exposure), sizes, labels(frequency, last, rates.shape[1]))
    return {"hierarchy": {"dimensions": [["sex"]]}, "measure": measure, "series": series}


def forecast(data, kind="forecast", **fields):
    return run(kind, data | {"horizon": 24, "intervals": POINTS} | fields)


def of(result, field="point", table="forecasts"):
    return np.array([entry[field] for entry in result[table]])
