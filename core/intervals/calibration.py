"""Factors for the spread of `joint` paths, from rehearsals at earlier origins.

A model knows the shocks that it has seen, but not how often it was the wrong model. A rehearsal
forecasts from an earlier origin, and compares the errors with the spreads that it stated.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from core.aggregate import add_up, ratio
from core.arrays import Floats
from core.base import Base
from core.hierarchy import Hierarchy
from core.history import History
from core.intervals.counts import CountNoise
from core.intervals.paths import Simulation
from core.intervals.shocks import JointShocks
from core.intervals.widening import spread
from core.options import Method, Options
from core.panel import MIN_PERIODS, Panel
from core.reconcile import reconcile

REHEARSAL_PATHS = 64
_REHEARSALS = 10
_LOG_FACTORS = np.linspace(np.log(0.35), np.log(6.0), 24)
_MEAN_ABSOLUTE_NORMAL = np.sqrt(2 / np.pi)


def calibrated_methods(options: Options) -> tuple[Method, ...]:
    """A fixed node keeps its base paths, so those are needed whenever a node is fixed."""
    if options.intervals.method != "joint" or not options.intervals.calibrate:
        return ()
    extra: tuple[Method, ...] = ("base",) if options.fixed and "base" not in options.methods else ()
    return options.methods + extra


def rehearsal_ends(length: int, options: Options) -> list[int]:
    """The training lengths to rehearse at. They lie on a grid, so a backtest's windows share them."""
    if not calibrated_methods(options):
        return []
    season = options.model.season_length
    shortest = max(MIN_PERIODS + 2, 2 * season + 2, length // 4)
    first = max(shortest, length - max(30, 2 * options.horizon, 10 * season))
    stride = max(-(-(length - first) // _REHEARSALS), 1)
    if season > 1 and stride % season == 0:
        stride += 1
    return [end for end in range(first, length) if end % stride == 0]


def checked_horizons(horizon: int) -> list[int]:
    """Errors at nearby horizons say nearly the same, so a few stand for all."""
    return [2**power for power in range(horizon.bit_length()) if 1.5 * 2**power <= horizon] + [
        horizon
    ]


def errors(base: Base, panel: Panel, method: Method, simulation: Simulation, outcome: History):
    hierarchy, bottom, size = base.hierarchy, base.hierarchy.bottom_nodes, base.history.event_size
    problem, noise, scale = simulation.problem, simulation.noise, base.scale
    exposure = problem.exposure[0, :, 0]
    if method == "base":
        point = problem.base[0, :, 0]
        stated = (
            spread(simulation.own_departures())[0] * scale.slope(ratio(point, exposure)) * exposure
        )
        counts = size * np.abs(point) * noise.counted
    else:
        solution, _ = reconcile(problem, method, strict=False)
        point = add_up(hierarchy, solution.bottom)[0, :, 0]
        stated = spread(add_up(hierarchy, simulation.carried(solution)) + simulation.composition)[0]
        counted = np.abs(solution.bottom) * noise.counted[bottom, None]
        counts = size * add_up(hierarchy, counted)[0, :, 0]
    padded = exposure + 4 * size * (base.options.measure == "proportion")
    actual, forecast = (
        ratio(np.maximum(events, 0) + 2 * size, padded, 0.5)
        for events in (outcome.values[:, -1] * exposure, point)
    )
    error = (scale.forward(actual) - scale.forward(forecast)) * scale.slope(forecast) * padded
    usable = (
        (stated > 1e-9 * np.abs(point))
        & (outcome.estimated_share[:, -1] < 0.1)
        & np.isfinite(error)
    )
    return error, stated, counts, usable


def rehearse(base: Base, panel: Panel) -> Floats:
    """How well each factor would have fitted the errors of `base`, as far as `panel` shows them.

    The result is methods by checked horizons by levels by factors: a mean log-likelihood, or NaN.
    Each outcome has its gaps filled as they would have been at the time.
    """
    options, hierarchy = base.options, base.hierarchy
    methods, horizons = calibrated_methods(options), checked_horizons(options.horizon)
    fit = np.full((len(methods), len(horizons), len(hierarchy.levels), len(_LOG_FACTORS)), np.nan)
    shocks, noise = JointShocks(base, REHEARSAL_PATHS), CountNoise.of(base)
    certain = base.exposure_fits is None and panel.exposure is not None
    for column, horizon in enumerate(horizons):
        if (end := base.history.timeline.length + horizon) > panel.timeline.length:
            break
        outcome = History.of(panel.head(end), options)
        if certain and outcome.populations is not None:
            base = replace(base, given_exposure=outcome.populations[:, -horizon:])
        simulation = Simulation(base, shocks, noise, slice(horizon - 1, horizon))
        for row, method in enumerate(methods):
            fit[row, column] = _likelihood(
                hierarchy, *errors(base, panel, method, simulation, outcome)
            )
    return fit


def _likelihood(hierarchy: Hierarchy, error, stated, counts, usable) -> Floats:
    fit = np.full((len(hierarchy.levels), len(_LOG_FACTORS)), np.nan)
    for row, level in enumerate(hierarchy.levels):
        nodes = level.start + np.flatnonzero(usable[level.nodes])
        if len(nodes):
            total = np.sqrt(stated[nodes] ** 2 + counts[nodes])[:, None]
            scale = (
                np.sqrt((stated[nodes, None] * np.exp(_LOG_FACTORS)) ** 2 + counts[nodes, None])
                / total
            )
            size = np.minimum(np.abs(error[nodes, None]) / total, 8) / _MEAN_ABSOLUTE_NORMAL
            fit[row] = -np.mean(np.log(scale) + size / scale, axis=0)
    return fit


def factors(
    hierarchy: Hierarchy, length: int, options: Options, rehearsals: Mapping[int, Floats]
) -> dict[Method, Floats]:
    """For each method, horizons by levels, from the outcomes within the first `length` periods."""
    methods, horizons = calibrated_methods(options), np.array(checked_horizons(options.horizon))
    ends = rehearsal_ends(length, options)
    total = np.zeros((len(methods), len(horizons), len(hierarchy.levels), len(_LOG_FACTORS)))
    for end in ends:
        seen = (end + horizons <= length)[:, None, None]
        total += np.nan_to_num(rehearsals[end]) * seen / np.sqrt(horizons)[:, None, None]
    posterior = total - 0.5 * (_LOG_FACTORS / 0.3) ** 2
    weights = np.exp(posterior - posterior.max(axis=-1, keepdims=True))
    logs = weights @ _LOG_FACTORS / weights.sum(axis=-1)
    steps = np.log(np.arange(1, options.horizon + 1))
    return {
        method: np.exp(np.stack([np.interp(steps, np.log(horizons), each) for each in own.T], 1))
        for method, own in zip(methods, logs, strict=True)
    }
