"""The regressors' effects on every node, from the history of one origin."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from core.arrays import Bools, Floats, Ints
from core.data.aggregate import add_up, ratio
from core.data.hierarchy import Hierarchy, Level
from core.data.history import History
from core.data.regressors import moved
from core.models.regressors import noise
from core.models.regressors.design import Design
from core.models.regressors.pooling import Pooled, pool
from core.models.structural.working import log_rate


@dataclass(frozen=True, eq=False)
class Effects:
    design: Design
    hierarchy: Hierarchy
    pooled: Pooled
    candidate: int
    """Of the noise in the total's series."""

    @property
    def coefficients(self) -> Floats:
        """Bottom series by terms."""
        return self.pooled.mean[self.hierarchy.bottom_nodes]

    @property
    def past(self) -> Floats:
        """On the log scale, bottom series by periods."""
        return self.design.effects(self.coefficients, self.design.columns)


def estimate(design: Design, history: History, without: Callable[[Floats], History]) -> Effects:
    """`history` was not searched for unusual periods. `without` gives it with effects taken out.

    A lockdown that a regressor explains is no shock to skip, so the search waits for a rough
    estimate. The log of a sum and of a small count are also made linear around that one.
    """
    rough = _estimate(design, history, None, 1)
    searched = without(rough.past)
    history = replace(history, masked=searched.masked, breaks=searched.breaks)
    return _estimate(design, history, rough, noise.MOST_TRIED)


def _estimate(design: Design, history: History, rough: Effects | None, tried: int) -> Effects:
    hierarchy, priors = history.hierarchy, design.options.priors
    bottom, nuisance = hierarchy.bottom_nodes, design.calendar(0, history.timeline.length)
    events, exposure = history.events[bottom], history.exposure[bottom]
    usual = exposure * ratio(events.sum(axis=1), exposure.sum(axis=1))[:, None]
    weights = add_up(hierarchy, usual)

    def by_node(values: Floats) -> Floats:
        """Of series by periods: the mean of each node's series, by their usual events."""
        return ratio(add_up(hierarchy, usual * values), weights)

    x = design.columns
    if len(x) > 1:
        x = np.dstack([by_node(x[..., term]) for term in range(x.shape[2])])
    effects = np.zeros((1, 1)) if rough is None else rough.past
    used = ~history.masked & (by_node(design.known.astype(np.float64)) > 0.5)
    y, count_noise = _response(design, history, usual, effects, used)
    if rough is not None:
        y += (x @ rough.pooled.mean[:, :, None])[:, :, 0]
    least_noise = priors.structural.overdispersion

    def link(level: Level, parent: Ints, share: Floats) -> noise.Estimates:
        own = level.nodes
        is_only_child = hierarchy.canonical[own] == hierarchy.canonical[parent]
        difference = np.where(is_only_child[:, None], np.nan, y[own] - y[parent])
        terms = x[own] if len(x) > 1 else x
        if len(x) > 1 and np.abs(apart := terms - x[parent]).max() > 1e-9:
            # A child's larger effect is its siblings' smaller one, and both are in the parent.
            in_parent = ratio(share, 1 - share)[:, None, None] * apart
            terms = np.dstack([apart, terms - in_parent])
            if rough is not None:
                mean = rough.pooled.mean
                difference -= np.matvec(in_parent, mean[own] - mean[parent])
        # The parent has the child's own noise in it, which cancels in the difference.
        shape = np.maximum(count_noise[own] - count_noise[parent], 0) + least_noise
        breaks = history.breaks[own] | history.breaks[parent]
        return noise.regress(difference, shape, breaks, terms, nuisance, design.grid, tried)

    of_total = y[:1], count_noise[:1] + least_noise, history.breaks[:1], x[:1]
    total = noise.regress(*of_total, nuisance, design.grid, tried)
    sizes = add_up(hierarchy, usual.sum(axis=1, keepdims=True) + history.event_size / 2)[:, 0]
    pooled = pool(hierarchy, total, link, sizes, design.places, priors.regressors)
    return Effects(design, hierarchy, pooled, int(total.best[0]))


def _response(
    design: Design, history: History, usual: Floats, effects: Floats, used: Bools
) -> tuple[Floats, Floats]:
    """The log of each node's events, or odds, over what its series' `usual` events and the
    `effects` would give; and the variance of its count noise."""
    hierarchy, options = history.hierarchy, design.options
    trials = history.exposure[hierarchy.bottom_nodes] if options.measure == "proportion" else None
    expected, unit = add_up(hierarchy, moved(usual, trials, effects)), used / history.event_size
    y, variance = log_rate(history.events * unit, expected * unit, options.priors.structural)
    if trials is not None:
        rest = [np.maximum(history.exposure - it, 0) * unit for it in (history.events, expected)]
        others, their_variance = log_rate(rest[0], rest[1], options.priors.structural)
        y, variance = y - others, variance + their_variance
    return y, variance
