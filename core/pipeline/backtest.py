"""A backtest: the ordinary forecast at each origin, scored against what then happened."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from core.arrays import Floats
from core.data.panel import Panel
from core.errors import InputError, Notice
from core.evaluate.ranking import Ranked, rank
from core.evaluate.scores import Scores, Tally, Window, naive_error
from core.indicators import forecasts as indicator_forecasts
from core.indicators.indicator import Indicator
from core.indicators.tracking import Tracker
from core.intervals.simulate import Forecasts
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
    steps, season = Steps(plan, done), options.model.season_length
    of_nodes, of_indicators = Tally(options.intervals.coverage), Tally(options.intervals.coverage)
    for end in plan.ends:
        forecasts = steps.forecasts(end)
        of_nodes.add(_window(forecasts, steps.scorable, end, season))
        if indicators:
            trackers = steps.trackers(steps.history(end))
            actual = steps.scorable_indicators(trackers)
            of_indicators.add(_indicator_window(forecasts, trackers, actual, season))
    scores = of_nodes.scores([level.nodes for level in panel.hierarchy.levels])
    last = steps.base(steps.history(plan.ends[-1]))
    return Backtest(
        origins=[panel.timeline.label(end - 1) for end in plan.ends],
        scores=scores,
        indicators=list(_indicator_scores(of_indicators, steps.trackers(last.history))),
        ranking=list(rank(panel.hierarchy, options, scores.summary())),
        warnings=[
            *steps.warnings(last),
            *_score_notices(scores),
            *steps.indicators(last.history, forecasts)[1],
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
    )


def _window(forecasts: Forecasts, scorable: Floats, end: int, season: int) -> Window:
    exposure = forecasts.exposure[0]
    return Window(
        point=forecasts.point,
        lower=forecasts.lower,
        upper=forecasts.upper,
        crps=forecasts.crps,
        # A unit that was created after the origin had no forecast.
        actual=np.where(exposure > 0, scorable[:, end : end + len(exposure)].T, np.nan),
        naive_error=naive_error(scorable[:, :end], season),
    )


def _indicator_window(
    forecasts: Forecasts, trackers: list[Tracker], actual: Floats, season: int
) -> Window:
    point = indicator_forecasts.points(trackers, forecasts)
    drawn, none = forecasts.indicator_crps.size > 0, np.empty((*point.shape, 0))
    scales = [
        naive_error(it.history_values, 1 if it.indicator.over == "year" else season)
        for it in trackers
    ]
    return Window(
        point=point,
        lower=forecasts.indicator_lower if drawn else none,
        upper=forecasts.indicator_upper if drawn else none,
        crps=forecasts.indicator_crps if drawn else np.full(point.shape, np.nan),
        actual=actual,
        naive_error=np.concatenate(scales),
    )


def _indicator_scores(tally: Tally, trackers: list[Tracker]) -> Iterator[IndicatorScores]:
    for tracker, own in zip(trackers, indicator_forecasts.columns(trackers), strict=True):
        hierarchy = tracker.history.hierarchy
        levels, firsts = np.unique(hierarchy.level_of[tracker.formula.nodes], return_index=True)
        runs = [slice(*run) for run in pairwise([*own.start + firsts, own.stop])]
        names = [hierarchy.levels[level].name for level in levels]
        yield IndicatorScores(tracker.indicator.name, names, tally.scores(runs))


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
