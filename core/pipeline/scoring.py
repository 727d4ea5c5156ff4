"""A backtest's own task: forecasts, set against what then happened."""

from collections.abc import Iterable
from functools import cached_property
from itertools import chain

import numpy as np

from core.arrays import Bools, Floats
from core.evaluate.scores import Window, naive_error, sums_of
from core.indicators import forecasts as indicators
from core.indicators.indicator import Over
from core.indicators.tracking import Tracker
from core.intervals.reducers import Estimate
from core.pipeline.tasks import Tasks
from core.pipeline.work import Output, Task

_SPANS_A_YEAR: dict[Over, int] = {"year": 1, "quarter": 4}


class Scoring(Tasks):
    def score(self, task: Task) -> Output:
        return self.sums(task.absorbs, task.key)

    def sums(self, stage: str | None, ends: Iterable[int]) -> dict[str, Floats]:
        """By quantity, `sums_of` the origins that a `stage` has scored, and of those at `ends`."""
        earlier = (
            (self.parts(stage, it.key)[0][1] for it in self.plan.stages[stage]) if stage else ()
        )
        whole: dict[str, Floats] = {}
        for part in chain(earlier, map(self._sums_at, ends)):
            for name, sums in part.items():
                if name in whole:
                    whole[name][:, :, : sums.shape[2]] += sums  # later origins have fewer horizons
                else:
                    whole[name] = sums.copy()
        return whole

    def actual(self, end: int, trackers: list[Tracker]) -> dict[str, Floats]:
        """NaN for what is estimated, absent, still being reported or in a declared shock."""
        actual = {"value": self._scorable[:, end : end + len(self.plan.windows[end])].T}
        if trackers:
            own = [it.observed(self.whole, it.ahead, self._skipped) for it in trackers]
            actual["indicators"] = indicators.by_horizon(trackers, own)
        return actual

    @cached_property
    def _scorable(self) -> Floats:
        return np.where(self._skipped, np.nan, self.whole.observed)

    @cached_property
    def _skipped(self) -> Bools:
        return self.whole.shocked | self.whole.unsettled(self.options.priors.nowcast.scored_share)

    def _sums_at(self, end: int) -> dict[str, Floats]:
        [reduced], season = self.reduced(end), self.options.model.season_length
        trackers = self.plan.trackers(self.history(end)) if self.study.indicators else []
        # A unit that was created after the origin had no forecast.
        actual, exists = self.actual(end, trackers), reduced["exposure.point"][0] > 0
        windows = {
            "value": Window(
                **vars(Estimate.of(reduced, "value")),
                actual=np.where(exists, actual["value"], np.nan),
                naive_error=naive_error(self._scorable[:, :end], season),
            )
        }
        if trackers:
            nodes = np.concatenate([tracker.formula.nodes for tracker in trackers])
            found = indicators.estimate(trackers, reduced)
            happened = np.where(exists[:, nodes], actual["indicators"], np.nan)
            seasons = [_SPANS_A_YEAR.get(tracker.indicator.over, season) for tracker in trackers]
            scales = map(naive_error, (tracker.history_values for tracker in trackers), seasons)
            windows["indicators"] = Window(
                **vars(found), actual=happened, naive_error=np.concatenate([*scales])
            )
            if pairs := indicators.pairs_of(trackers):
                windows["comparisons"] = Window(
                    **vars(pairs.estimate(reduced, found.point)),
                    actual=pairs.values(happened, 1),
                    naive_error=np.full(2 * len(pairs), np.nan),
                )
        return {name: sums_of(it, self.options.intervals.coverage) for name, it in windows.items()}
