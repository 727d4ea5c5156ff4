"""A backtest: the ordinary forecast at each origin, scored against what then happened."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from core.data.panel import Panel
from core.errors import InputError, Notice
from core.evaluate.ranking import Ranked, rank
from core.evaluate.scores import Scores, Window, naive_error, score
from core.options import Options
from core.pipeline.plan import Plan
from core.pipeline.steps import Done, Steps


@dataclass(frozen=True, kw_only=True)
class Origins:
    first: str
    """The label of the first window's last training period."""
    step: int = 1
    actual_exposure: bool = False
    """Take the exposure that was observed, in place of forecasting it."""


@dataclass(frozen=True, kw_only=True)
class Backtest:
    origins: list[str]
    """The label of each window's last training period."""
    scores: Scores
    ranking: list[Ranked]
    warnings: list[Notice]


def backtest(
    panel: Panel, options: Options, origins: Origins, done: Done | None = None
) -> Backtest:
    plan = plan_backtest(panel, options, origins)
    steps, season = Steps(plan, done), options.model.season_length
    windows = (
        Window(
            steps.forecasts(end),
            steps.observed[:, end : end + len(horizons)],
            naive_error(steps.observed[:, :end], season),
        )
        for end, horizons in plan.windows.items()
    )
    scores = score(panel.hierarchy, options, windows)
    last = steps.base(steps.history(plan.ends[-1]))
    return Backtest(
        origins=[panel.timeline.label(end - 1) for end in plan.ends],
        scores=scores,
        ranking=list(rank(panel.hierarchy, options, scores.summary())),
        warnings=[*steps.warnings(last), *_score_notices(scores)],
    )


def plan_backtest(panel: Panel, options: Options, origins: Origins) -> Plan:
    if options.intervals.keep_paths:
        detail = "A backtest keeps no paths. Leave `keep_paths` out, or run a forecast."
        raise InputError.at("invalid_request", "/intervals/keep_paths", detail)
    timeline = panel.timeline
    ends = range(timeline.labels.index(origins.first) + 1, timeline.length, origins.step)
    return Plan(panel=panel, options=options, ends=ends, actual_exposure=origins.actual_exposure)


def _score_notices(scores: Scores) -> Iterator[Notice]:
    if not scores.n.all():
        detail = "Some levels and horizons have no score, because all their cells are estimates."
        yield Notice("scores_missing", detail)
    if not np.isfinite(scores.metrics["mase"][scores.n > 0]).all():
        detail = "Some scores have no `mase`, because none of their series changed in training."
        yield Notice("mase_undefined", detail)
