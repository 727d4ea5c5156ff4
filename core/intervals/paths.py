"""Simulated futures for a block of horizons, under each reconciliation method."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from core.arrays import Floats, Ints
from core.data.aggregate import add_exposure, add_up, ratio
from core.intervals import draws
from core.intervals.calibration.widening import aim_for, widen
from core.intervals.counts import CountNoise
from core.intervals.innovations import Innovations
from core.options import Method
from core.reconcile.base import Base, bounded
from core.reconcile.bounds import clip, rake
from core.reconcile.problem import ReconciliationProblem, Solution


@dataclass(frozen=True)
class Simulation:
    """Arrays are horizons by nodes by paths. All methods see the same innovations."""

    base: Base
    innovations: Innovations
    noise: CountNoise
    steps: slice
    # For each method, horizons by levels. Empty where the intervals are not calibrated.
    factors: dict[Method, Floats] = field(default_factory=dict)
    # What `widen` has to aim for to reach them. The first batch finds it for all.
    aims: dict[Method, Floats] = field(default_factory=dict)

    @cached_property
    def problem(self) -> ReconciliationProblem:
        return self.base.problem(self.steps)

    @cached_property
    def exposure(self) -> Floats:
        """Each path's own exposure; a single one for all paths where it is certain."""
        if self.base.exposure_fits is None:
            return self.problem.exposure
        deviations = self.innovations.deviations("exposure", self.steps)
        populations = self.base.simulated_exposure(self.steps, deviations)
        return add_exposure(self.base.hierarchy, populations)

    def paths(self, method: Method, solution: Solution | None) -> Floats:
        """The rates or counts of all nodes. Only `base` has no `solution`."""
        paths = self._base_paths.copy() if solution is None else self._reconciled(method, solution)
        if not self.exposure.all():
            paths *= self.exposure > 0
        return paths

    @cached_property
    def _base_paths(self) -> Floats:
        base, scale = self.base, self.base.scale
        if self._as_published:
            return bounded(scale.inverse(base.centre(self.steps) + self._deviations), base.options)
        deviations = self.own_deviations()
        if self.factors:
            deviations *= self.factors["base"][:, base.hierarchy.level_of, None]
        paths = scale.around(self._values, deviations)
        rows = np.flatnonzero(self.noise.counted)
        exposure = self.exposure[:, rows]
        events = np.ascontiguousarray(paths[:, rows] * exposure)
        self._draw_counts(events, exposure, np.arange(len(rows)), self.innovations.streams[rows])
        paths[:, rows] = ratio(events, exposure)
        return bounded(paths, base.options)

    def own_deviations(self) -> Floats:
        """On the modelling scale, without the noise of the nodes that are drawn as counts."""
        own = self._deviations * self.noise.own_share[:, self.steps].T[:, :, None]
        if self.base.exposure_fits is not None:
            own += ratio(self.composition, self.slope)
        return own

    def projected(self, solution: Solution) -> Floats:
        """The bottom series' deviations in events, to first order and without count noise.

        Relative deviations are projected, never the paths themselves: the long tails of sparse
        series would leak into every other node.
        """
        return np.ascontiguousarray(solution.project(self._event_deviations))

    @cached_property
    def composition(self) -> Floats:
        """How far each node's events deviate because the mix of its exposure does."""
        hierarchy, bottom = self.base.hierarchy, self.base.hierarchy.bottom_nodes
        if self.base.exposure_fits is None:
            return np.zeros(self._deviations.shape)
        moved = add_up(hierarchy, self._values[:, bottom] * self.exposure[:, bottom])
        moved = ratio(moved, self.exposure)
        moved *= self.problem.exposure
        moved -= add_up(hierarchy, self.problem.base[:, bottom])
        moved[:, bottom] = 0.0
        return moved

    def _reconciled(self, method: Method, solution: Solution) -> Floats:
        """Each path is added up with its own exposure, so it is exactly coherent."""
        base, problem = self.base, self.problem
        hierarchy, options, bottom = base.hierarchy, base.options, base.hierarchy.bottom_nodes
        expected, exposure = problem.exposure[:, bottom], self.exposure[:, bottom]
        if self._as_published:
            events = ratio(solution.project_paths(self._published_deviations), expected)
            events *= exposure
        else:
            deviations = self.projected(solution)
            if self.factors:
                if method not in self.aims:
                    self.aims[method] = aim_for(
                        hierarchy, deviations, self.composition, self.factors[method]
                    )
                widen(hierarchy, deviations, self.composition, self.aims[method])
            point = ratio(solution.bottom, expected)
            # A point that was pulled far down must not magnify its deviations.
            slope = np.maximum(base.scale.slope(point) * expected, 0.5 * self.slope[:, bottom])
            events = base.scale.around(point, ratio(deviations, slope))
            events *= exposure
            rows = np.flatnonzero(self.noise.counted[bottom])
            self._draw_counts(events, exposure, rows, self.innovations.streams[bottom])
        clip(events, exposure, options)
        if len(problem.fixed):
            own = self._base_paths * self.exposure
            rake(hierarchy, events, exposure, options, problem.fixed, own[:, problem.fixed])
        return ratio(add_up(hierarchy, events), self.exposure)

    @property
    def _as_published(self) -> bool:
        return self.base.options.paper and self.base.options.intervals.method == "meboot"

    @cached_property
    def _published_deviations(self) -> Floats:
        """The paper reconciles the paths as they stand."""
        return self._base_paths * self.problem.exposure - self.problem.base

    @cached_property
    def _values(self) -> Floats:
        return self.base.values(self.steps)

    @cached_property
    def slope(self) -> Floats:
        """The events that a unit on the modelling scale stands for."""
        return self.base.scale.slope(self._values) * self.problem.exposure

    @cached_property
    def _deviations(self) -> Floats:
        return self.innovations.deviations("rate", self.steps)

    @cached_property
    def _event_deviations(self) -> Floats:
        share = self.noise.bottom_share[:, self.steps].T[:, :, None]
        return self._deviations * (share * self.slope)

    def _draw_counts(
        self, events: Floats, exposure: Floats, rows: Ints, streams: draws.Streams
    ) -> None:
        drawn = draws.branch(streams, "counts"), self.base.history.event_size, self.steps.start
        if self.base.options.measure == "proportion":
            trials = np.broadcast_to(exposure, events.shape).copy()
            draws.draw_successes(events, trials, rows, *drawn)
        else:
            draws.draw_counts(events, rows, *drawn)
