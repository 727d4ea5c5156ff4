"""Populations by age, simulated with known survival and migration."""

from dataclasses import replace
from functools import cache

import numpy as np

from core.data.ages import Ages
from core.data.hierarchy import Hierarchy
from core.data.history import History
from core.data.panel import Panel
from core.data.timeline import Timeline
from core.models.targets import series_of
from core.options import EXPOSURE_MODEL, Options
from core.past import Past

PAST, AHEAD, AGES = 30, 10, np.arange(101)
IMPROVEMENT = -0.02
MIGRATION = 0.02 * np.exp(-0.5 * ((AGES - 25) / 6) ** 2)
SINGLE, FIVES = range(96), range(0, 90, 5)


@cache
def simulate(seed=0, births=1e5, migration=1.0, chance=False):
    """Deaths and population, ages (to 100+) by years. Past births came in waves."""
    rng, years = np.random.default_rng(seed), np.arange(-130, PAST + AHEAD)
    rates = np.exp(0.095 * AGES[:, None] - 10 + IMPROVEMENT * years.clip(-30))
    waves = 0.2 * np.sin(years / 4) + 0.03 * np.random.default_rng(0).normal(size=len(years))
    sizes = np.zeros(rates.shape)
    sizes[0] = births * np.exp(waves * (years < 5))
    for t in range(1, len(years)):
        for age in AGES:
            to = min(age + 1, 100)
            alive = sizes[age, t - 1] * (1 - rates[age, t - 1] / 2) / (1 + rates[to, t] / 2)
            moved = rng.normal(0, np.sqrt(0.1 * alive)) * chance
            sizes[to, t] += max(alive * (1 + migration * MIGRATION[to]) + moved, 0)
    return (rates * sizes)[:, 130:], sizes[:, 130:]


def panel_of(regions, starts=SINGLE, stop=None):
    """All the years. Without a `stop`, the last group is open."""
    labels = tuple(f"{start:03d}" for start in starts)
    ages = Ages(column="age", labels=labels, starts=tuple(starts), stops=(*starts[1:], stop))
    keys = tuple((f"R{at:04d}", label) for at in range(len(regions)) for label in labels)
    events, exposure = (
        np.concatenate([np.add.reduceat(each[:stop], list(starts)) for each in arrays])
        for arrays in zip(*regions, strict=True)
    )
    hierarchy = Hierarchy((("region",), ("age",)), keys, ages=ages)
    return Panel(hierarchy, Timeline("year", 1990, PAST + AHEAD), events, exposure)


def exposure_series(panel, family="cohort", end=PAST, transform="auto", past=None):
    model = replace(EXPOSURE_MODEL, family=family, transform=transform)
    options = Options(horizon=panel.timeline.length - end, exposure_model=model)
    return series_of(History.of(panel.head(end), past or Past(), options), options, "exposure")
