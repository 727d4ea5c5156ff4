"""The stages that take a draw of innovations to paths that add up."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from core.arrays import Floats, Ints, by_rows
from core.data.aggregate import add_exposure, add_up, add_up_within, ratio, upper_sums
from core.intervals import draws, regressors
from core.intervals.blocks import PathBlock
from core.intervals.calibration.widening import aim_for, widen
from core.intervals.counts import CountNoise
from core.intervals.innovations import Innovations
from core.options import Method
from core.reconcile import Solved, solve
from core.reconcile.base import Base, bounded
from core.reconcile.bounds import clip, rake
from core.reconcile.problem import ReconciliationProblem


@dataclass(frozen=True)
class Outlook:
    """What all paths share at some horizons. Arrays are horizons by nodes by 1."""

    base: Base
    noise: CountNoise
    steps: slice
    innovations: Sequence[Innovations]
    """One for each batch."""
    factors: Mapping[Method, Floats] = field(default_factory=dict)
    """Calibration's, all horizons by levels."""
    strict: bool = True
    """Fixed nodes that cannot be met are an error."""
    aims: dict[Method, Floats] = field(default_factory=dict)
    """What `widen` has to aim for to reach the factors. The first batch finds it for all."""

    @cached_property
    def problem(self) -> ReconciliationProblem:
        return self.base.problem(self.steps)

    @cached_property
    def solved(self) -> dict[Method, Solved]:
        methods = self.base.options.methods
        return {method: solve(self.problem, method, strict=self.strict) for method in methods}

    @cached_property
    def values(self) -> Floats:
        return self.base.values(self.steps)

    @cached_property
    def slope(self) -> Floats:
        """The events that a unit on the modelling scale stands for."""
        return self.base.scale.slope(self.values) * self.problem.exposure

    def by_horizon(self, shares: Floats) -> Floats:
        """From nodes by all horizons."""
        return shares[:, self.steps].T[:, :, None]

    def draw_counts(
        self, block: PathBlock, events: Floats, exposure: Floats, rows: Ints, nodes: Ints | slice
    ) -> None:
        """Replace some `rows` of the expected events of these `nodes` by counts."""
        [streams] = (it.streams[nodes] for it in self.innovations if it.batch == block.batch)
        drawn = draws.branch(streams, "counts"), self.base.history.event_size, self.steps.start
        if self.base.options.measure == "proportion":
            trials = np.broadcast_to(exposure, events.shape).copy()
            draws.draw_successes(events, trials, rows, *drawn)
        else:
            draws.draw_counts(events, rows, *drawn)


Stage = Callable[[Outlook, PathBlock], PathBlock]


@dataclass(frozen=True, kw_only=True)
class Sampler:
    """The stages that follow `draw`. They end with the `value` of every node."""

    shared: Sequence[Stage]
    """Done once for all methods."""
    unreconciled: Sequence[Stage]
    """For `base`, and for the nodes that are fixed."""
    reconciled: Sequence[Stage]


def draw(outlook: Outlook, innovations: Innovations) -> PathBlock:
    """Each node's `deviation` on the modelling scale, and each path's own `exposure`.

    With regressors, also the `regressor_factor` that multiplies a node's events in the end. After
    a nowcast, also the deviation that comes of its `late` reports.
    """
    base, steps, exposure = outlook.base, outlook.steps, outlook.problem.exposure
    if base.exposure_fits is not None:
        populations = base.simulated_exposure(steps, innovations.deviations("exposure", steps))
        exposure = add_exposure(base.hierarchy, populations)
    paths = {"deviation": innovations.deviations("rate", steps), "exposure": exposure}
    if base.regressors:
        about = innovations, steps, outlook.values, outlook.problem.exposure
        paths["regressor_factor"] = regressors.factors(base.regressors, *about)
    if (late := outlook.noise.late.deviations(steps, innovations.batch)) is not None:
        paths["late"] = late
    return PathBlock(steps=steps, batch=innovations.batch, paths=paths)


def with_regressors(block: PathBlock, values: Floats) -> Floats:
    factors = block.paths.get("regressor_factor")
    return values if factors is None else values * factors


def in_events(outlook: Outlook, block: PathBlock) -> PathBlock:
    """Each node's `event_deviation`, to first order and without count noise; and how far its
    events deviate because the `composition` of its exposure does."""
    hierarchy, deviation = outlook.base.hierarchy, block.paths["deviation"]
    bottom, exposure = hierarchy.bottom_nodes, block.paths["exposure"]
    if outlook.base.exposure_fits is None:
        moved = np.zeros(deviation.shape)
    else:
        moved, upper = np.empty(deviation.shape), np.s_[:, : bottom.start]
        np.multiply(outlook.values[:, bottom], exposure[:, bottom], out=moved[:, bottom])
        moved[upper] = by_rows(
            lambda events, size, expected, usual: ratio(events, size) * expected - usual,
            add_up_within(hierarchy, moved)[upper],
            exposure[upper],
            outlook.problem.exposure[upper],
            upper_sums(hierarchy, outlook.problem.base),
            spent=True,
        )
        moved[:, bottom] = 0.0
    slope = outlook.by_horizon(outlook.noise.bottom_share) * outlook.slope
    return block.adding(event_deviation=deviation * slope, composition=moved)


def own_deviations(outlook: Outlook, block: PathBlock) -> Floats:
    """On the modelling scale, without the noise of the nodes that are drawn as counts."""
    own = block.paths["deviation"] * outlook.by_horizon(outlook.noise.own_share)
    if outlook.base.exposure_fits is not None:
        own += ratio(block.paths["composition"], outlook.slope)
    return own


def on_their_own(outlook: Outlook, block: PathBlock) -> PathBlock:
    """Each node's `value` around its base forecast, calibrated and with its own count noise."""
    base, deviations = outlook.base, own_deviations(outlook, block)
    if outlook.factors:
        deviations *= outlook.factors["base"][block.steps, base.hierarchy.level_of, None]
    if "late" in block.paths:
        deviations += block.paths["late"]
    values = with_regressors(block, base.scale.around(outlook.values, deviations))
    counted = np.flatnonzero(outlook.noise.counted)
    exposure = block.paths["exposure"][:, counted]
    events = np.ascontiguousarray(values[:, counted] * exposure)
    outlook.draw_counts(block, events, exposure, np.arange(len(counted)), counted)
    values[:, counted] = ratio(events, exposure)
    return block.adding(value=bounded(values, base.options))


def reconcile(outlook: Outlook, block: PathBlock) -> PathBlock:
    """The `bottom_deviation`, in events.

    Deviations are projected, never the paths themselves: the long tails of sparse series would
    leak into every other node.
    """
    projected = outlook.solved[block.method].solution.project(block.paths["event_deviation"])
    block = block.without("deviation", "event_deviation")
    return block.adding(bottom_deviation=np.ascontiguousarray(projected))


def calibrate(outlook: Outlook, block: PathBlock) -> PathBlock:
    """Scale the `bottom_deviation` in place, so that each level's spread changes by its factor."""
    if outlook.factors:
        given = outlook.base.hierarchy, block.paths["bottom_deviation"], block.paths["composition"]
        if block.method not in outlook.aims:
            outlook.aims[block.method] = aim_for(*given, outlook.factors[block.method][block.steps])
        widen(*given, outlook.aims[block.method])
    return block.without("composition")


def late_events(outlook: Outlook, block: PathBlock) -> Floats:
    """What late reports do to the reconciled bottom series."""
    return outlook.solved[block.method].solution.project(block.paths["late"] * outlook.slope)


def with_late_reports(outlook: Outlook, block: PathBlock) -> PathBlock:
    if "late" not in block.paths:
        return block
    return block.adding(
        bottom_deviation=block.paths["bottom_deviation"] + late_events(outlook, block)
    )


def realise(outlook: Outlook, block: PathBlock) -> PathBlock:
    """The `bottom_events`: around the reconciled points, with the noise of small counts."""
    base, bottom = outlook.base, outlook.base.hierarchy.bottom_nodes
    expected, exposure = outlook.problem.exposure[:, bottom], block.paths["exposure"][:, bottom]
    point = ratio(outlook.solved[block.method].solution.bottom, expected)
    least = base.options.priors.paths.least_slope * outlook.slope[:, bottom]
    slope = np.maximum(base.scale.slope(point) * expected, least)

    def around(deviations: Floats, point: Floats, slope: Floats, *factors: Floats) -> Floats:
        events = base.scale.around(point, ratio(deviations, slope))
        for factor in factors:
            events *= factor
        return events

    effects = block.paths.get("regressor_factor")
    factors = (exposure,) if effects is None else (effects[:, bottom], exposure)
    events = by_rows(around, block.paths["bottom_deviation"], point, slope, *factors)
    counted = np.flatnonzero(outlook.noise.counted[bottom])
    outlook.draw_counts(block, events, exposure, counted, bottom)
    return block.adding(bottom_events=events)


def constrain(outlook: Outlook, block: PathBlock) -> PathBlock:
    """Every node's `value`, in the measure's range, and with the fixed nodes at their own."""
    bottom, exposure = block.paths["bottom_events"], block.paths["exposure"]
    return block.adding(value=coherent(outlook.problem, bottom, exposure, block.paths.get("value")))


def coherent(
    problem: ReconciliationProblem, bottom: Floats, exposure: Floats, own: Floats | None
) -> Floats:
    """The values of all nodes, from `bottom` events, which are moved in place into their bounds.

    Fixed nodes keep their `own` values. Each path is added up with its own `exposure`, so it is
    exactly coherent.
    """
    hierarchy, options, fixed = problem.hierarchy, problem.options, problem.fixed
    most = exposure[:, hierarchy.bottom_nodes]
    clip(bottom, most, options)
    if len(fixed):
        assert own is not None
        rake(hierarchy, bottom, most, options, fixed, own[:, fixed] * exposure[:, fixed])
    events = add_up(hierarchy, bottom)
    return by_rows(ratio, events, exposure, spent=True)


AROUND_POINTS = Sampler(
    shared=[in_events],
    unreconciled=[on_their_own],
    reconciled=[reconcile, calibrate, with_late_reports, realise, constrain],
)
