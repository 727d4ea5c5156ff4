"""A backtest: the ordinary forecast at each origin, scored against what then happened."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from core.arrays import Floats
from core.data.panel import Panel
from core.errors import InputError, Notice
from core.evaluate.diagnostics import runaway_notices
from core.evaluate.ranking import Ranked, rank
from core.evaluate.scores import Scores, scores_of
from core.indicators import forecasts as indicator_forecasts
from core.indicators.indicator import Indicator
from core.indicators.tracking import Tracker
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


@dataclass(frozen=True)
class IndicatorScores:
    """In the indicator's unit. A sum over time has the horizon of its last period."""

    name: str
    levels: list[str]
    scores: Scores


@dataclass(frozen=True, kw_only=True)
class Backtest:
    origins: list[str]
    """The label of each window's last training period."""
    scores: Scores
    indicators: list[IndicatorScores]
    ranking: list[Ranked]
    warnings: list[Notice]


def backtest(
    panel: Panel,
    options: Options,
    origins: Origins,
    indicators: Sequence[Indicator] = (),
    *,
    done: Done | None = None,
) -> Backtest:
    plan = plan_backtest(panel, options, origins, indicators)
    steps = Steps(plan, done)
    scored = steps.scored()
    scores = scores_of(scored.nodes, [level.nodes for level in panel.hierarchy.levels])
    last = steps.base(steps.history(plan.ends[-1]))
    # The warnings go by the last origin's base forecasts, which need no simulation.
    ahead = slice(len(plan.windows[plan.ends[-1]]))
    point, exposure = last.values(ahead)[:, :, 0], last.exposure(ahead)[:, :, 0]
    return Backtest(
        origins=[panel.timeline.label(end - 1) for end in plan.ends],
        scores=scores,
        indicators=list(_indicator_scores(scored.indicators, steps.trackers(last.history))),
        ranking=list(rank(panel.hierarchy, options, scores.summary())),
        warnings=[
            *steps.warnings(last, point, exposure),
            *runaway_notices(last),
            *_score_notices(scores),
        ],
    )


def plan_backtest(
    panel: Panel, options: Options, origins: Origins, indicators: Sequence[Indicator] = ()
) -> Plan:
    if options.intervals.keep_paths:
        detail = "A backtest keeps no paths. Leave `keep_paths` out, or run a forecast."
        raise InputError.at("invalid_request", "/intervals/keep_paths", detail)
    timeline = panel.timeline
    return Plan(
        panel=panel,
        options=options,
        ends=range(timeline.labels.index(origins.first) + 1, timeline.length, origins.step),
        actual_exposure=origins.actual_exposure,
        indicators=indicators,
        scored=True,
    )


def _indicator_scores(sums: Floats, trackers: list[Tracker]) -> Iterator[IndicatorScores]:
    for tracker, own in zip(trackers, indicator_forecasts.columns(trackers), strict=True):
        hierarchy = tracker.history.hierarchy
        levels, firsts = np.unique(hierarchy.level_of[tracker.formula.nodes], return_index=True)
        runs = [slice(*run) for run in pairwise([*own.start + firsts, own.stop])]
        names = [hierarchy.levels[level].name for level in levels]
        yield IndicatorScores(tracker.indicator.name, names, scores_of(sums, runs))


def _score_notices(scores: Scores) -> Iterator[Notice]:
    if not scores.n.all():
        detail = (
            "Some levels and horizons have no score, because all their cells are estimates or "
            "lie in `shocks`."
        )
        yield Notice("scores_missing", detail)
    if not np.isfinite(scores.metrics["mase"][scores.n > 0]).all():
        detail = "Some scores have no `mase`, because none of their series changed in training."
        yield Notice("mase_undefined", detail)
