"""Invented panels with a trend, a season, autocorrelated errors and a regressor's known effect."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from core.data.hierarchy import Hierarchy
from core.data.panel import Panel
from core.data.regressors import Regressors, Term, Values
from core.data.timeline import Timeline
from core.evaluate.effects import ratios_of
from core.options import IntervalOptions, ModelOptions, Options
from core.pipeline.forecast import Forecasting
from core.pipeline.tasks import Tasks
from core.procedures.procedure import Procedure
from core.study.study import Study

STARTS = {"year": 1980, "month": 24000, "week": 104300}


def persistent(rng, shape, persistence):
    """An autoregression of unit variance, along the last axis."""
    noise = rng.normal(size=(*shape[:-1], shape[-1] + 100)) * np.sqrt(1 - persistence**2)
    return lfilter([1], [1, -persistence], noise)[..., 100:]


@dataclass(frozen=True)
class Invented:
    """`truth` is each node's effect on the log scale, for a change of 1."""

    panel: Panel
    truth: np.ndarray
    measure: str

    def study(self, horizon=1, inside=None, **intervals):
        model = ModelOptions(season_length=self.panel.timeline.season_length)
        options = Options(
            horizon=horizon,
            measure=self.measure,
            model=model,
            intervals=IntervalOptions(**intervals),
        )
        return Study(self.panel, Procedure(options), regressors=(Term(column="x"),), inside=inside)

    def ratios(self):
        effects = Tasks(Forecasting(self.study())).effects(self.panel.timeline.length)
        return ratios_of(effects)[0]


def invented(
    seed,
    regressor="weather",
    frequency="month",
    periods=120,
    regions=4,
    groups=1,
    events=300,
    spread=0.03,
    wander=0.0,
    measure="count",
):
    """`regressor` names one of the kinds below. Effects differ by `spread` between regions and
    between groups, and levels `wander` by so much a period."""
    rng, timeline = np.random.default_rng(seed), Timeline(frequency, STARTS[frequency], periods)
    labels = [(f"r{r:02d}", f"g{g}") for r in range(regions) for g in range(groups)]
    dimensions = (("region",), ("group",))[: 1 + (groups > 1)]
    hierarchy = Hierarchy(dimensions, tuple(it[: len(dimensions)] for it in labels))
    region, group = np.divmod(np.arange(len(labels)), groups)
    time, shape = np.arange(periods), (len(labels), periods)
    season = np.cos(2 * np.pi * time / timeline.periods_a_year) * (frequency != "year")
    starts = rng.integers(periods // 4, 3 * periods // 4, (regions, 1))
    weather = (season + persistent(rng, (1, periods), 0.6)) / 2
    x = {
        "noise": rng.normal(size=(1, periods)) / 2,
        "weather": weather,
        "law": 1.0 * (time >= starts[:1]),
        "local weather": weather + persistent(rng, (regions, periods), 0.6)[region] / 2,
        "own noise": rng.normal(size=shape) / 2,
        "staggered law": 1.0 * (time >= starts)[region],
    }[regressor]
    effects = -0.15 + spread * rng.normal(size=regions)[region]
    effects += spread * rng.normal(size=groups)[group] * (groups > 1)

    def errors(rows):
        walk = wander * rng.normal(size=(rows, periods)).cumsum(axis=1)
        return 0.04 * persistent(rng, (rows, periods), rng.uniform(0.3, 0.8)) + walk

    logs = (rng.normal(-0.2, 0.1, (len(labels), 1)) * time / periods) + 0.15 * season
    logs += errors(1) + errors(regions)[region] + errors(len(labels)) * (groups > 1)
    size = events * rng.lognormal(0, 0.5, (len(labels), 1))
    odds = np.exp(logs + effects[:, None] * x)
    if measure == "proportion":
        exposure = np.rint(np.broadcast_to(2 * size + 1, shape))
        counts = rng.binomial(exposure.astype(int), odds / (1 + odds))
    else:
        exposure, counts = None, rng.poisson(size * odds)
    regressors = Regressors(Values(timeline.start, {"x": x}))
    panel = Panel(hierarchy, timeline, 1.0 * counts, exposure, regressors=regressors)
    weights = hierarchy.summing @ np.diag((size * odds).sum(axis=1))
    return Invented(panel, weights @ effects / weights.sum(axis=1), measure)
