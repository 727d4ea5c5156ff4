"""Compile the kernels, or load them from the disk cache, before any job waits for them."""

from dataclasses import replace

import numpy as np

from core.data.ages import Ages
from core.data.hierarchy import Hierarchy
from core.data.panel import Panel
from core.data.regressors import Regressors, Term, Values
from core.data.timeline import Timeline
from core.intervals import draws
from core.options import IntervalOptions, Options
from core.pipeline.forecast import forecast
from core.priors import Priors
from core.priors.intervals import CalibrationPriors
from core.procedures.procedure import Procedure
from core.study.study import Study
from worker import memory


def warm(*, every_kernel: bool = True) -> None:
    """Run tiny forecasts, with the array types that jobs use: the default one, or every kind."""
    memory.keep_freed()
    memory.collect_seldom()
    ages = Ages(column="age", labels=("0-4", "5+"), starts=(0, 5), stops=(5, None))
    hierarchy = Hierarchy((("age",),), (("0-4",), ("5+",)), ages=ages)
    events = np.random.default_rng(0).poisson(4.0, (2, 12)).astype(np.float64)
    panel = Panel(hierarchy, Timeline("year", 2000, 12), events, 100 + events[::-1])
    # One origin needs the same kernels as many.
    priors = Priors(calibration=CalibrationPriors(origins=1))
    plain = Options(horizon=2, intervals=IntervalOptions(paths=10), priors=priors)
    forecast(Study(panel, Procedure(plain)))
    if not every_kernel:
        return
    from core.models.arima import kernel

    kernel.warm()
    draws.warm()
    for options in (
        replace(plain, intervals=IntervalOptions(paths=10, method="meboot")),
        replace(plain, measure="proportion"),
    ):
        forecast(Study(panel, Procedure(options)))
    panel = replace(panel, regressors=Regressors(Values(2000, {"x": np.sin(events[:1])})))
    forecast(Study(panel, Procedure(options), regressors=(Term(column="x"),)))
