"""Panels for tests and benchmarks: how to read the real ones, and simulations of known models."""

import numpy as np

SEX_BY_STATE = {"dimensions": [["sex"], ["state"]]}

REAL = {
    "australia_infant": {
        "hierarchy": SEX_BY_STATE,
        "columns": {"period": "year", "events": "deaths", "exposure": "population"},
    },
    "us_suicide": {"hierarchy": {"dimensions": [["sex"], ["region", "division", "state"]]}},
    "us_crime": {
        "hierarchy": {
            "dimensions": [["region", "state"], ["offence_group", "offence"]],
            "shared_exposure": ["offence"],
        }
    },
    "aus_deaths_age": {"hierarchy": {"dimensions": [["sex"], ["state"], ["age_band", "age"]]}},
    "aus_unemployment": {"hierarchy": SEX_BY_STATE, "measure": "proportion"},
    "germany_meningococcal": {"hierarchy": {"dimensions": [["state"]]}},
    "aus_tourism": {
        "hierarchy": {"dimensions": [["purpose"], ["state", "region"]]},
        "columns": {"period": "quarter", "events": "trips"},
        "measure": "count",
    },
}

# How the log rates move, given correlated shocks (series by periods) and each series' own trend.
MODELS = {
    "random walks with own drifts": lambda shocks, trend: 0.03 * shocks.cumsum(1) + trend,
    "random walks, no drift": lambda shocks, trend: 0.04 * shocks.cumsum(1),
    "noise around own lines": lambda shocks, trend: 0.04 * shocks + trend,
    "stationary AR(1)": lambda shocks, trend: 0.05 * _autoregression(shocks, 0.6),
}


def simulated(seed, model="random walks with own drifts", states=3, periods=30, events=400):
    """Rows by sex and state, with Poisson counts of about `events`. Shocks correlate by 0.5."""
    rng = np.random.default_rng(seed)
    shape, time = (2 * states, periods), np.arange(periods)
    shocks = (rng.normal(size=periods) + rng.normal(size=shape)) / np.sqrt(2)
    log_rate = MODELS[model](shocks, rng.normal(-0.015, 0.008, (shape[0], 1)) * time)
    size = rng.normal(0, 0.7, (shape[0], 1)) + rng.normal(0.01, 0.004, shape).cumsum(1)
    exposure = (500 * events * np.exp(size)).round()
    counts = rng.poisson(exposure * 0.002 * np.exp(rng.normal(0, 0.3, (shape[0], 1)) + log_rate))
    keys = [{"sex": sex, "state": f"S{state}"} for sex in "FM" for state in range(states)]
    return rows(keys, counts, exposure)


def rows(keys, events, exposure=None, periods=None):
    """One row for each key and period, from 1970 on. A NaN leaves the row out."""
    events = np.asarray(events, float)
    sizes = np.broadcast_to(1.0 if exposure is None else exposure, events.shape)
    periods = periods or range(1970, 1970 + events.shape[1])
    return [
        key
        | {"period": period, "events": float(events[row, at])}
        | ({} if exposure is None else {"exposure": float(sizes[row, at])})
        for row, key in enumerate(keys)
        for at, period in enumerate(periods)
        if not np.isnan(events[row, at])
    ]


def _autoregression(shocks, coefficient):
    values = shocks.copy()
    for period in range(1, values.shape[1]):
        values[:, period] += coefficient * values[:, period - 1]
    return values
