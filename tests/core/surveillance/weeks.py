"""Invented weekly counts, for the tests and benchmarks of alerts and nowcasts."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from core.data.timeline import Timeline

# The first is 2018-W01.
FIRST_WEEK = 105_242

QUIET = {
    "one Poisson series": {"series": 1, "mean": 20, "extra": 0},
    "sparse": {"series": 40, "mean": 0.3},
    "overdispersed": {"series": 40, "mean": 20, "extra": 0.4},
    "strongly seasonal": {"series": 20, "mean": 30, "season": 1.5, "extra": 0.2},
    "rough winters, in runs": {
        "series": 20,
        "mean": 500,
        "extra": 0.05,
        "winter": 0.7,
        "runs": 0.6,
    },
}


def week_labels(length):
    return Timeline("week", FIRST_WEEK, length).labels


def counts(seed, length, series=1, mean=50, sizes=1, season=0.2, extra=0.1, winter=0, runs=0):
    """Poisson around a lognormal rate, whose `extra` error is a third common to all series."""
    rng, wave = np.random.default_rng(seed), np.cos(2 * np.pi * np.arange(length) / 52.1775)
    level = mean * np.exp(sizes * rng.normal(size=(series, 1)) * (series > 1))
    noise = rng.normal(size=(series, length)) * 0.94 + rng.normal(size=length) / 3
    noise = lfilter([np.sqrt(1 - runs**2)], [1, -runs], noise)
    return rng.poisson(level * np.exp(season * wave + extra * np.exp(winter * wave) * noise))


def request_of(events, baseline=None, **fields):
    labels = week_labels(events.shape[1])
    series = [
        {"place": f"{at:04}", "period": label, "events": count}
        for at, row in enumerate(events.tolist())
        for label, count in zip(labels, row, strict=True)
    ]
    request = {"hierarchy": {"dimensions": [["place"]]}, "measure": "count", "series": series}
    return request | ({"baseline_end": labels[baseline - 1]} if baseline else {}) | fields


def reports_of(events, delays, seed=0, labels=None):
    """Rows of `events` that are spread over `delays`: shares, or a function from a series and a
    period to them. They go on past the last period."""
    rng, rows = np.random.default_rng(seed), []
    shares = delays if callable(delays) else lambda *_: delays
    labels = labels or week_labels(events.shape[1] + len(shares(0, 0)))
    for (at, period), count in np.ndenumerate(events):
        for delay, added in enumerate(rng.multinomial(count, shares(at, period)).tolist()):
            rows.append((f"{at:04}", labels[period], labels[period + delay], added))
    return pd.DataFrame(rows, columns=["place", "period", "reported", "events"])


def late_request(rows, **fields):
    request = {"hierarchy": {"dimensions": [["place"]]}, "measure": "count"}
    return (
        request | {"columns": {"reported": "reported"}, "series": rows.to_dict("records")} | fields
    )


def daily_reports(seed, days, series=1, mean=300):
    """Offices that close at weekends, and Sundays with fewer events. The first day is a Monday."""
    rng, ages = np.random.default_rng(seed), np.arange(22)
    level = mean * np.exp(np.cumsum(rng.normal(0, 0.03, days))) * np.resize([1] * 6 + [0.7], days)

    def delays(_, day):
        hazard = np.where((day + ages) % 7 >= 5, 0.02, 0.3)
        hazard[-1] = 1
        return hazard * np.cumprod([1, *(1 - hazard[:-1])])

    events = rng.poisson(level, (series, days))
    labels = pd.date_range("2024-01-01", periods=days + 22).strftime("%Y-%m-%d").tolist()
    return events, reports_of(events, delays, seed, labels)
