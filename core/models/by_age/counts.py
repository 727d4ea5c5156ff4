"""Counts of events, and what they say about a rate on the link scale: log, or logit."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import expit

from core.arrays import Floats, Ints
from core.data.aggregate import ratio
from core.models.series import Series

_NO_EVENTS = 1e-12


@dataclass(frozen=True, kw_only=True)
class Counts:
    """In units of one event, with time as the last axis. A cell to skip has no exposure."""

    events: Floats
    exposure: Floats
    binomial: bool

    @classmethod
    def of(cls, series: Series, nodes: Ints) -> "Counts":
        """For an array of nodes, in which -1 is a series that does not exist."""
        assert series.event_size is not None
        exposure = series.all_exposure[nodes]
        used = (exposure > 0) & ~series.all_masked[nodes] & (nodes >= 0)[..., None]
        return cls(
            events=np.where(used, series.all_events[nodes], 0.0) / series.event_size,
            exposure=np.where(used, exposure, 0.0) / series.event_size,
            binomial=series.scale.name == "logit",
        )

    def take(self, index: Any) -> "Counts":
        return replace(self, events=self.events[index], exposure=self.exposure[index])

    def summed(self, axis: int) -> "Counts":
        events, exposure = (each.sum(axis, keepdims=True) for each in (self.events, self.exposure))
        return replace(self, events=events, exposure=exposure)

    def rate(self, link: Floats) -> Floats:
        rate: Floats = expit(link) if self.binomial else np.exp(np.minimum(link, 150.0))
        return rate

    def link(self, rate: Floats) -> Floats:
        odds = ratio(rate, np.maximum(1 - rate, _NO_EVENTS)) if self.binomial else rate
        return np.log(np.maximum(odds, np.finfo(float).tiny))

    def crude(self) -> Floats:
        """Each row's rate over all its periods, with half an event added, on the link scale."""
        whole = self.summed(-1)
        exposure = whole.exposure + (1.0 if self.binomial else 0.0)
        return self.link(ratio(whole.events + 0.5, exposure, 1.0))

    def gap(self, link: Floats, axes: tuple[int, ...], prior: float) -> Floats:
        """Observed over expected events along `axes`, with `prior` in both, on the link scale."""
        gap: Floats = np.zeros(1)
        for sign, *counts in self._outcomes(link):
            observed, expected = (each.sum(axes, keepdims=True) + prior for each in counts)
            gap = gap + sign * np.log(observed / expected)
        return gap

    def score(self, link: Floats) -> tuple[Floats, Floats]:
        """The log-likelihood's first derivative in `link`, and minus its second."""
        rate = self.rate(link)
        expected = rate * self.exposure
        return self.events - expected, expected * (1 - rate) if self.binomial else expected

    def residual(self, link: Floats, bend: float) -> tuple[Floats, Floats]:
        """How far the counts lie from `link`, and the inverse of that distance's count noise.

        With `m` the expected count and `c` the bend, it is

            (1 + c / m) log((count + c) / (m + c)) + 1 / (2 (m + c))

        This is a Poisson regression's working residual for a small count, and the log ratio for a
        large one, so a war cannot make a step overshoot. A logit takes off that of the misses.
        """
        residual, noise = np.zeros((2, *self.events.shape))
        for sign, observed, expected in self._outcomes(link):
            inverse, bent = 1 / np.maximum(expected, _NO_EVENTS), 1 / (expected + bend)
            distance = (1 + bend * inverse) * np.log((observed + bend) * bent) + 0.5 * bent
            residual += sign * distance
            noise += inverse
        used = self.exposure > 0
        return residual * used, used / noise

    def _outcomes(self, link: Floats) -> list[tuple[int, Floats, Floats]]:
        """The sign, and the observed and expected counts, of the events and of any misses."""
        outcomes = [(1, self.events, self.rate(link) * self.exposure)]
        if self.binomial:
            misses = np.maximum(self.exposure - self.events, 0.0)
            outcomes.append((-1, misses, self.rate(-link) * self.exposure))
        return outcomes
