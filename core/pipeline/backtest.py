"""A backtest: the ordinary forecast at each origin, scored against what then happened."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from core.arrays import Floats, Ints
from core.data.hierarchy import Hierarchy
from core.errors import Limit, Notice, refused
from core.evaluate.diagnostics import runaway_notices
from core.evaluate.ranking import Ranked, rank
from core.evaluate.scores import Scores, scores_of
from core.indicators import forecasts as indicator_forecasts
from core.indicators.comparisons import spelled_key
from core.indicators.tracking import Tracker
from core.messages import worded
from core.pipeline import cost
from core.pipeline.forecast import warnings_of
from core.pipeline.plan import Origin, Plan
from core.pipeline.scoring import Scoring
from core.pipeline.work import Done, Output, Task
from core.study.study import Study

# A backtest that would store more bytes than this scores each origin at once, if one is this quick.
_MOST_STORED, _QUICK_SECONDS = 2**26, 5.0
_GROUP_SECONDS, _LONGEST_ROUND = 1.0, 64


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
    levels: list[str]
    scores: Scores
    indicators: list[IndicatorScores]
    ranking: list[Ranked]
    warnings: list[Notice]


def backtest(study: Study, done: Done | None = None) -> Backtest:
    plan, hierarchy = Backtesting(study), study.panel.hierarchy
    tasks = Scoring(plan, done)
    sums = tasks.sums([*plan.rounds][-1], ()) if plan.rounds else tasks.sums(None, plan.ends)
    scores = scores_of(sums["value"], [level.nodes for level in hierarchy.levels])
    last = tasks.base(plan.ends[-1], described=True)
    # The warnings go by the last origin's base forecasts, which need no simulation.
    ahead = slice(len(plan.windows[plan.ends[-1]]))
    point, exposure = last.values(ahead)[:, :, 0], last.exposure(ahead)[:, :, 0]
    trackers = plan.trackers(last.history)
    return Backtest(
        origins=[study.panel.timeline.label(end - 1) for end in plan.ends],
        levels=[level.name for level in hierarchy.levels],
        scores=scores,
        indicators=[*_indicator_scores(sums, trackers), *_comparison_scores(sums, trackers)],
        ranking=list(rank(hierarchy, study.options, scores.summary())),
        warnings=[
            *warnings_of(tasks, last, point, exposure),
            *runaway_notices(last),
            *_score_notices(scores),
        ],
    )


class Backtesting(Plan[Backtest]):
    def computer(self, done: Done) -> Callable[[Task], Output]:
        return Scoring(self, done).compute

    def result(self, done: Done | None = None) -> Backtest:
        return backtest(self.study, done)

    def check(self, limit: Limit) -> None:
        if self.options.intervals.keep_paths:
            raise refused("/intervals/keep_paths", "invalid_request.paths_of_backtest")
        super().check(limit)

    @cached_property
    def stages(self) -> dict[str, list[Task]]:
        if not self.rounds:
            return super().stages
        validate = (self.task("validate", origin) for origin in self._validated)
        refits = [replace(it, seconds=it.seconds + self.fits_seconds(it.key)) for it in validate]
        return {"validate": refits} | self.rounds

    @cached_property
    def rounds(self) -> dict[str, list[Task]]:
        """The stages of a long backtest. A task fits, simulates and scores a few origins, and
        keeps only the sums. Each round takes over those of the one before."""
        each = self._window_seconds(self.ends[-1], len(self.windows[self.ends[0]]))
        if self._staged_bytes <= _MOST_STORED or each > _QUICK_SECONDS:
            return {}
        size = max(int(_GROUP_SECONDS / each), 1)
        groups = [self.ends[first : first + size] for first in range(0, len(self.ends), size)]
        score_bytes = 32 * cost.result_values(self.options, self.panel.hierarchy.size)
        length = min(max(_MOST_STORED // 2 // score_bytes, 2), _LONGEST_ROUND)
        rounds: dict[str, list[Task]] = {}
        for at, ends in enumerate(groups):
            number = at // length
            absorbs = f"score {number - 1}" if number and not at % length else None
            seconds = sum(self._window_seconds(end, len(self.windows[end])) for end in ends)
            task = Task("score", ends, range(1), seconds, absorbs)
            rounds.setdefault(f"score {number}", []).append(task)
        return rounds

    @property
    def merge_seconds(self) -> float:
        windows = 1 if self.rounds else len(self.windows)
        scoring = 2 * (windows + 1) * self.origin_seconds(self.ends[-1])
        return cost.merge(self.options, self.panel.hierarchy.size, windows) + scoring

    def _window_seconds(self, end: int, steps: int) -> float:
        seconds = self.fits_seconds(Origin(end)) + self._steps_seconds(end, steps)
        seconds += self.balance_seconds(end) + 3 * self.origin_seconds(end)
        if self.options.intervals.method == "meboot":
            seconds += self._replicates_seconds(end, steps)
        return seconds


def _indicator_scores(sums: Output, trackers: list[Tracker]) -> Iterator[IndicatorScores]:
    for tracker, own in zip(trackers, indicator_forecasts.columns(trackers), strict=True):
        hierarchy, nodes = tracker.history.hierarchy, tracker.formula.nodes
        yield _by_level(tracker.indicator.name, sums["indicators"][:, :, :, own], hierarchy, nodes)


def _comparison_scores(sums: Output, trackers: list[Tracker]) -> Iterator[IndicatorScores]:
    """Each ratio and each difference is scored like an indicator of its own."""
    first, pairs = 0, sum(tracker.formula.pairs for tracker in trackers)
    for tracker in trackers:
        hierarchy, nodes = tracker.history.hierarchy, tracker.formula.nodes
        for rows, against in tracker.formula.pairings:
            other = spelled_key(hierarchy.keys[nodes[against]])
            for what, start in (("ratio to", first), ("difference from", first + pairs)):
                own = sums["comparisons"][:, :, :, start : start + len(rows)]
                name = f"{tracker.indicator.name}: {what} {other}"
                yield _by_level(name, own, hierarchy, nodes[rows])
            first += len(rows)


def _by_level(name: str, sums: Floats, hierarchy: Hierarchy, nodes: Ints) -> IndicatorScores:
    levels, firsts = np.unique(hierarchy.level_of[nodes], return_index=True)
    runs = [slice(*run) for run in pairwise([*firsts, len(nodes)])]
    return IndicatorScores(
        name, [hierarchy.levels[at].name for at in levels], scores_of(sums, runs)
    )


def _score_notices(scores: Scores) -> Iterator[Notice]:
    if not scores.n.all():
        yield Notice(worded("scores_missing.unscored"))
    if not np.isfinite(scores.metrics["mase"][scores.n > 0]).all():
        yield Notice(worded("mase_undefined.unchanged"))
