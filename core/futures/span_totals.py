"""Control totals of a year or a quarter, which all of its periods move together to meet."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from core.arrays import Floats
from core.data.hierarchy import Hierarchy
from core.data.history import History
from core.data.timeline import lengths_in_years
from core.errors import refused
from core.futures.future import Future
from core.futures.meeting import Meeting, Points
from core.intervals.controls import SpanTotal, targets_of
from core.options import Options
from core.reconcile.bounds import rake_sums


class SpanMeeting:
    """A `Meeting` that also takes totals over spans. Those tie horizons together, so the horizons
    of a year are raked at once: to its totals, to those of its periods and to the fixed nodes."""

    def __init__(
        self, history: History, options: Options, future: Future, model: Callable[[int], Points]
    ) -> None:
        self._history, self._options, self._future, self._model = history, options, future, model
        self._by_period = Meeting(history.hierarchy, options, history.timeline, future, model)
        self._tied: dict[int, range] = {}
        # A quarter lies inside its year, which comes last.
        for total in sorted(future.span_totals, key=lambda total: len(total.steps)):
            self._tied |= dict.fromkeys(total.ahead, total.ahead)
        self._solved: dict[range, Floats] = {}

    def __call__(self, step: int, exposure: Floats | None = None) -> Floats:
        """As for a `Meeting`. Only annual data, which have no spans, give another `exposure`."""
        if (steps := self._tied.get(step)) is None:
            return self._by_period(step, exposure)
        if steps not in self._solved:
            self._solved = {steps: self._raked(steps)}
        return np.asarray(self._solved[steps][step - steps.start])

    def _raked(self, steps: range) -> Floats:
        """Horizons by bottom series by 1."""
        hierarchy, options, future = self._history.hierarchy, self._options, self._future
        points = [self._model(step) for step in steps]
        bottom, exposure = (np.stack(each) for each in zip(*points, strict=True))
        # What is settled: nodes, the horizons that are summed, and the events.
        nodes, runs, targets = [], [], []
        for step, own in zip(steps, points, strict=True):
            settled, events = targets_of(hierarchy, options, future.control_totals, step, *own)
            nodes += settled.tolist()
            runs += [range(step, step + 1)] * len(settled)
            targets += events[:, 0].tolist()
        totals = [total for total in future.span_totals if total.steps[-1] in steps]
        for total in totals:
            own_exposure = exposure[np.array(total.ahead) - steps.start, total.node, 0]
            nodes.append(total.node)
            runs.append(total.ahead)
            targets.append(self._events_ahead(total, own_exposure))
        summing = _summing(hierarchy, nodes, runs, steps)
        moved = bottom.reshape(1, -1, 1)
        most = exposure[:, hierarchy.bottom_nodes].reshape(moved.shape)
        if rake_sums(summing, moved, most, options, np.array(targets)[None, :, None]).any():
            raise refused(
                "/control_totals",
                "control_contradiction.with_fixed"
                if options.fixed
                else "control_contradiction.alone",
                period=max(totals, key=lambda total: len(total.steps)).label,
                named=hierarchy.named(dict.fromkeys(nodes), 10),
            )
        return moved.reshape(bottom.shape)

    def _events_ahead(self, total: SpanTotal, exposure: Floats) -> float:
        """What the observed periods leave of a total. `exposure` is its node's in the others."""
        history, options, events = self._history, self._options, total.figure.value
        first = history.timeline.length + total.steps.start
        if not total.figure.of_events:
            at_risk = np.concatenate([history.exposure[total.node, first:], exposure])
            if options.measure == "rate" and not options.model.person_years:
                at_risk *= lengths_in_years(history.timeline.part(first, len(at_risk)))
            events *= at_risk.sum()
        observed = history.actual_events[total.node, first:].sum()
        if options.nonnegative and observed > events * (1 + 1e-12):
            named = history.hierarchy.named([total.node])
            raise refused(
                "/control_totals", "control_contradiction.passed", label=total.label, named=named
            )
        return float(max(events - observed, 0.0) if options.nonnegative else events - observed)


def _summing(
    hierarchy: Hierarchy, nodes: list[int], runs: list[range], steps: range
) -> sparse.csr_array:
    """The 0/1 matrix that sums each node over its run, from the bottom series of all `steps`."""
    sum_of = np.repeat(np.arange(len(runs)), [*map(len, runs)])
    step_of = np.concatenate(runs) - steps.start
    cell, series = hierarchy.summing[np.array(nodes)[sum_of]].nonzero()
    size = len(hierarchy.bottom)
    places = sum_of[cell], step_of[cell] * size + series
    return sparse.csr_array((np.ones(len(cell)), places), shape=(len(runs), len(steps) * size))
