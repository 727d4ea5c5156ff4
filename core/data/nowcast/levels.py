"""The events that are still to come: the chain ladder, weighed against the periods before.

A count that is a tenth in says less of its period than the last period does. So a Kalman filter
follows each node's level, with a noise that grows as the share that is in shrinks. With count noise
alone and a known level, this is the reserve of Bornhuetter and Ferguson.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from core.arrays import Floats, Ints
from core.data.aggregate import group_sums, ratio
from core.data.nowcast.delays import WEEK, Triangle, of_parents

# In events. A level of 0 could never rise.
_LEAST_LEVEL = 0.02
_WEEKS_OF_PATTERN = 8


@dataclass(frozen=True)
class Levels:
    """Arrays are nodes by the triangle's recent dates by ages, which go on to complete periods."""

    triangle: Triangle

    @cached_property
    def positions(self) -> Ints:
        """Dates by ages: each one's period, which may lie outside the panel."""
        own = self.triangle
        return own.dates[own.recent, None] - np.arange(own.longest + 1 + own.priors.lead_in)

    @cached_property
    def inside(self) -> Floats:
        """Likewise, 1 for the periods that the panel has."""
        length = self.triangle.events.shape[1]
        return np.where((self.positions >= 0) & (self.positions < length), 1.0, 0.0)

    @cached_property
    def decay(self) -> Floats:
        """Dates by 1: what the past errors count for. They change more slowly than the delays."""
        recent = self.triangle.recent
        return np.asarray(0.5 ** ((recent[-1] - recent[:, None]) / (2 * self.triangle.half_life)))

    @cached_property
    def counts(self) -> Floats:
        own = self.triangle
        counts = self._at_dates(own.events)
        counts[..., : own.longest + 1] = own.so_far[:, own.recent, :-1]
        return counts

    @cached_property
    def to_come(self) -> Floats:
        """Of the bottom series, up to the longest delay: what will be added and taken away."""
        hierarchy, shares = self.triangle.hierarchy, self.triangle.shares
        # An only child has its parent's data, which must not count twice.
        highest = np.arange(hierarchy.size)
        np.minimum.at(highest, hierarchy.canonical, np.arange(hierarchy.size))
        nodes, ages = highest[hierarchy.bottom_nodes], slice(shares.rising.shape[2])
        eventual, counts = self._eventual[nodes, :, ages], self.counts[nodes, :, ages]
        flows = np.stack([shares.rising[nodes], shares.falling[nodes]])
        ahead = counts - eventual * shares.reported[nodes]
        left = eventual - np.array([1, -1])[:, None, None, None] * ratio(ahead, flows.sum(axis=0))
        found = flows * np.maximum(left, self.triangle.priors.least_left * eventual)
        found[1] = np.minimum(found[1], counts + found[0])
        return np.asarray(found)

    @cached_property
    def _eventual(self) -> Floats:
        hierarchy, (momentum, change) = self.triangle.hierarchy, self._course
        eventual, growth, doubt = np.empty((3, *self.counts.shape))
        for level in hierarchy.levels:
            nodes, shape = level.nodes, self.counts[level.nodes].shape
            led, drift = np.zeros(shape), np.broadcast_to(change[nodes, None, None], shape)
            if level.start:
                led = of_parents(hierarchy, nodes, growth[: level.start])
                drift = drift + of_parents(hierarchy, nodes, doubt[: level.start])
            own = self._filtered(nodes, led, drift, 0.0 if level.start else momentum)
            eventual[nodes], growth[nodes], doubt[nodes] = own
        return np.asarray(eventual)

    def _filtered(self, nodes: slice, led: Floats, drift: Floats, momentum: float) -> Floats:
        """The eventual counts, the growth of the log level, and the level's relative variance.

        The level is `led` by its parents' growth, and may `drift` from that.
        """
        counts, share, unsure = self.counts[nodes], self._share[nodes], self._open[nodes]
        weekdays = self._weekdays[self.positions % WEEK]
        priors, dates = self.triangle.priors, self.triangle.dates_seen[nodes, :, None]
        timing = self._timing[nodes, None] * unsure**2
        timing += priors.share_doubt / (1 + dates) ** 2 * np.log(np.maximum(share, 1e-9)) ** 2
        surprise, found = self.triangle.priors.surprise, np.zeros((3, *counts.shape))
        seen = share * weekdays * self.inside
        oldest = slice(-self.triangle.priors.lead_in, None)
        level = ratio(counts[..., oldest].sum(axis=2), seen[..., oldest].sum(axis=2))
        level, last = np.maximum(level, _LEAST_LEVEL), np.zeros(level.shape)
        variance = np.where(seen[..., oldest].any(axis=2), 1.0, 1e6)
        for age in reversed(range(counts.shape[2])):
            before, known = level, seen[..., age] > 1e-9
            level = level * np.exp(np.clip(led[..., age] + momentum * last, -1, 1))
            mean, variance = level * weekdays[:, age], variance + drift[..., age]
            own = np.where(known, share[..., age], 1.0)
            error = np.where(known, counts[..., age] / (own * mean) - 1, 0.0)
            chance = 1 / mean + unsure[..., age] / (own * mean)
            noise = chance + timing[..., age]
            # The part of a rise that no error of the share could explain.
            rise = (1 + error) * np.exp(-surprise * np.sqrt(timing[..., age])) - 1
            variance = np.maximum(variance, (np.maximum(rise, 0) / surprise) ** 2 - chance)
            gain, trust = known / (variance + noise), (variance + chance) / (variance + noise)
            found[0, ..., age] = mean * _moved(gain * (variance + 1 / mean) * error, trust)
            level = np.maximum(level * _moved(gain * variance * error, trust), _LEAST_LEVEL)
            # The first period that is seen shows a level, and no growth.
            last = np.where(variance < 1, np.log(level / before), 0.0)
            variance = variance * (1 - gain * variance)
            found[1:, ..., age] = last, np.minimum(variance, 1.0)
        return found

    @cached_property
    def _share(self) -> Floats:
        return self._padded(self.triangle.shares.reported, 1.0)

    @cached_property
    def _open(self) -> Floats:
        return self._padded(self.triangle.shares.open, 0.0)

    @cached_property
    def _ladder(self) -> tuple[Floats, Floats]:
        """Nodes by periods, today: the chain ladder's counts, and the share that is still open."""
        events, inside = self.triangle.events, self.inside[-1] > 0
        share, unsure = np.ones(events.shape), np.zeros(events.shape)
        periods = self.positions[-1, inside]
        share[:, periods], unsure[:, periods] = (
            it[:, -1, inside] for it in (self._share, self._open)
        )
        return ratio(events, share), np.minimum(unsure, 1.0)

    @cached_property
    def _weekdays(self) -> Floats:
        """Of daily data: each weekday's events over the mean, in the total. Else ones."""
        if not self.triangle.daily:
            return np.ones(WEEK)
        counts, unsure = (it[0, -WEEK * _WEEKS_OF_PATTERN :] for it in self._ladder)
        length, weight = self.triangle.events.shape[1], (1 - unsure) ** 2
        days = np.arange(length - len(counts), length) % WEEK
        sums, seen = (np.bincount(days, it, WEEK) for it in (weight * counts, weight))
        usual, pooling = ratio(sums.sum(), seen.sum()), self.triangle.priors.pooling
        return np.asarray((sums + pooling) / (seen * usual + pooling))

    @cached_property
    def _timing(self) -> Floats:
        """Nodes by ages: the variance of the logit of the share that is in, beyond count noise."""
        eventual, unsure = map(self._at_dates, self._ladder)
        resolved = np.maximum(1 - ratio(unsure, np.minimum(self._open, 1.0), 1.0), 0)
        chance = eventual * np.minimum(self._share, 1.0) * self._open
        squares = ratio((self.counts - self._share * eventual) ** 2 - chance, chance**2)
        prior = self.triangle.priors.timing
        weight = self.decay * self.inside * (resolved * chance / (chance + 1 / prior)) ** 2
        return self._pooled(np.minimum(squares, 40 * prior), weight, prior)

    @cached_property
    def _course(self) -> tuple[float, Floats]:
        """The share of the total's last change that goes on; and the variance of the changes in
        each node's log level that neither this nor its parents explain."""
        own, hierarchy = self.triangle, self.triangle.hierarchy
        length = own.events.shape[1]
        periods = np.arange(max(length - len(own.dates), 0), length)
        counts, unsure = (it[:, periods] for it in self._ladder)
        changes = np.diff(np.log((counts + 0.5) / self._weekdays[periods % WEEK]))
        chance = 1 / (counts[:, 1:] + 0.5) + 1 / (counts[:, :-1] + 0.5)
        prior = own.priors.change
        weight = ((1 - unsure[:, 1:]) ** 2 * prior / (prior + chance)) ** 2
        weight *= 0.5 ** ((length - 1 - periods[1:]) / (2 * own.half_life))
        earlier = np.pad(changes[0, :-1], (1, 0))
        momentum = weight[0] @ (changes[0] * earlier) / (weight[0] @ earlier**2 + prior)
        momentum = float(np.clip(momentum, 0, own.priors.most_momentum))
        led = [of_parents(hierarchy, it.nodes, changes) for it in hierarchy.levels[1:]]
        squares = (changes - np.vstack([momentum * earlier, *led])) ** 2 - chance
        return momentum, self._pooled(np.minimum(squares, 40 * prior), weight, prior)

    def _pooled(self, values: Floats, weight: Floats, prior: float) -> Floats:
        """Means over the second axis, drawn towards their level's, and that towards the `prior`."""
        level_of = self.triangle.hierarchy.level_of
        sums = np.stack([(values * weight).sum(axis=1), weight.sum(axis=1)])
        by_level = group_sums(sums.reshape(2, len(level_of), -1), level_of)
        usual = ((by_level[0] + prior / 4) / (by_level[1] + 1 / 4))[level_of].reshape(sums[0].shape)
        return np.asarray(np.maximum((sums[0] + 2 * usual) / (sums[1] + 2), prior / 100))

    def _at_dates(self, values: Floats) -> Floats:
        """From nodes by periods."""
        return np.asarray(values[:, self.positions.clip(0, values.shape[1] - 1)] * self.inside)

    def _padded(self, values: Floats, complete: float) -> Floats:
        more = [(0, 0), (0, 0), (0, self.triangle.priors.lead_in)]
        return np.pad(values, more, constant_values=complete)


def _moved(step: Floats, trust: Floats) -> Floats:
    """`1 + step`. But a wrong share errs by a factor, so as far as the share is in doubt, a step up
    is taken in logarithms."""
    return np.where(step > 0, (1 + np.maximum(step, 0) / trust) ** trust, 1 + step)
