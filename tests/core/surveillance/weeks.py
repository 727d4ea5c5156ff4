"""Invented weekly counts, for the tests and benchmarks of alerts and nowcasts."""

import numpy as np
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
