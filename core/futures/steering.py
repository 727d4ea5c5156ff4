"""The stage that takes reconciled paths to a future's assumptions and control totals."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from core.arrays import Floats
from core.data.aggregate import add_exposure, add_up, ratio
from core.futures.future import Future, within
from core.futures.meeting import Points
from core.futures.span_totals import SpanMeeting
from core.intervals.blocks import PathBlock, Quantities
from core.options import Method
from core.reconcile import solve
from core.reconcile.base import Base
from core.reconcile.bounds import clip

Model = Callable[[Method, int], Points]


def model_of(base: Base) -> Model:
    """The reconciled points by method and horizon, for all the futures that have this `base`."""

    @lru_cache(maxsize=256)
    def points(method: Method, step: int) -> Points:
        problem = base.problem(slice(step, step + 1))
        return Points(solve(problem, method).solution.bottom[0], problem.exposure[0])

    return points


class Steering:
    """Each bottom series' paths are scaled as its point is, so they keep their relative spread.

    So is their exposure, by its `growth` (populations by horizons), where it follows the events.
    """

    def __init__(
        self, base: Base, future: Future, model: Model, growth: Floats | None = None
    ) -> None:
        self._base, self._future, self._model, self._growth = base, future, model, growth
        about = base.history, base.options, future
        self._meetings = {
            it: SpanMeeting(*about, partial(model, it)) for it in base.options.methods
        }
        self._moves: dict[tuple[Method, int], tuple[Floats, Floats]] = {}

    def __call__(self, block: PathBlock) -> PathBlock:
        steps = range(block.steps.start, block.steps.stop)
        if not (
            self._future.controlled_steps
            or self._future.assumptions
            or any(map(self._grows, steps))
        ):
            return block
        paths = self._moved(block, block.paths) if block.paths else {}
        return replace(block, paths=paths, points=self._moved(block, block.points))

    def _moved(self, block: PathBlock, quantities: Quantities) -> Quantities:
        """`base` is not reconciled, so its values stay as they are."""
        hierarchy, bottom = self._base.hierarchy, self._base.hierarchy.bottom_nodes
        values, exposure = quantities["value"], self._grown(quantities["exposure"], block.steps)
        moved = np.empty(values.shape)
        for layer, step in enumerate(range(block.steps.start, block.steps.stop)):
            if block.method == "base" or not (self._future.steers(step) or self._grows(step)):
                moved[layer] = values[layer]
                continue
            factor, shift = self._move(block.method, step)
            events = values[layer, bottom] * factor
            events += shift
            events *= exposure[layer, bottom]
            clip(events, exposure[layer, bottom], self._base.options)
            moved[layer] = ratio(add_up(hierarchy, events), exposure[layer])
        return {**quantities, "value": moved, "exposure": exposure}

    def _grows(self, step: int) -> bool:
        return self._growth is not None and bool((self._growth[:, step] != 1).any())

    def _grown(self, exposure: Floats, steps: slice) -> Floats:
        """Horizons by nodes by paths."""
        if self._growth is None or not any(map(self._grows, range(steps.start, steps.stop))):
            return exposure
        hierarchy = self._base.hierarchy
        populations = exposure[:, hierarchy.population_level.nodes]
        return add_exposure(hierarchy, populations * self._growth[:, steps].T[:, :, None])

    def _move(self, method: Method, step: int) -> tuple[Floats, Floats]:
        """A factor for each bottom series' rate; and a shift, for one that has to leave zero."""
        if (method, step) not in self._moves:
            (before, modelled), bottom = (
                self._model(method, step),
                self._base.hierarchy.bottom_nodes,
            )
            exposure = self._grown(modelled[None], slice(step, step + 1))[0]
            with within(self._future.scenario):
                after = self._meetings[method](step, exposure)
            before = before * ratio(exposure[bottom], modelled[bottom], 1.0)
            shift = ratio(np.where(before == 0, after, 0.0), exposure[bottom])
            self._moves[method, step] = ratio(after, before, 1.0), shift
        return self._moves[method, step]
