"""How wrong a nowcast may be, going by those that would have been made at earlier dates."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import betaln, softmax, xlog1py

from core.arrays import Floats
from core.data.aggregate import ratio
from core.data.nowcast.levels import Levels

_LOG_SPREADS = np.linspace(np.log(0.01), np.log(5.0), 14)
# In standard deviations: a past error counts for no more in a correlation.
_LARGEST_ERROR = 3.0


@dataclass(frozen=True)
class Errors:
    """What is still to be added, and to be taken away, are negative binomial counts. Each series
    has its own, and they are ranked against each other as their past errors were."""

    levels: Levels

    def draws(self, age: int, paths: int, seed: list[int]) -> Floats:
        """Bottom series by paths: the change that is still to come in the period of this age."""
        priors, shared = self.levels.triangle.priors, np.random.default_rng(seed)
        own = np.random.default_rng([*seed, age + 1])
        means, spread = self.levels.to_come[:, :, -1, age, None], self._spreads[:, age, None]
        shape = 1 / (spread**2 + self._doubt[:, -1, age, None])
        rates = own.standard_gamma(shape, (2, len(shape), paths)) / shape
        rising, falling = own.poisson(rates * means)
        errors = self._scores[:, :, age]
        # Every age takes the same past dates, so the periods' errors go together too.
        common = shared.standard_normal((errors.shape[1] + 1, paths))
        unseen = np.sqrt(1 - priors.correlation) * own.standard_normal(rising.shape)
        unseen += np.sqrt(priors.correlation) * common[0]
        order = np.argsort(errors @ common[1:] + np.sqrt(priors.correlation_dates) * unseen)
        draws = np.empty(order.shape)
        np.put_along_axis(draws, order, np.sort(rising - falling), axis=1)
        return draws

    @cached_property
    def _past(self) -> tuple[Floats, Floats, Floats]:
        """What has come since each date, and what was due: rising and falling by bottom series by
        dates by ages. And the weight of each, which is less while much is still to come."""
        own = self.levels.triangle
        bottom, shares, ages = own.hierarchy.bottom_nodes, own.shares, own.longest + 1
        flows = own.flows[:, bottom, own.recent[0] :, :-1]
        came = np.zeros(flows.shape)
        for age in reversed(range(ages - 1)):
            came[:, :, :-1, age] = came[:, :, 1:, age + 1] + flows[:, :, 1:, age + 1]
        left = np.stack([shares.rising[bottom], shares.falling[bottom]])
        due = ratio(shares.due[:, bottom], left)
        resolved = np.minimum(ratio(shares.due[:, bottom], left - left[..., -1:]), 1.0)
        weight = resolved**2 * self.levels.decay * self.levels.inside[:, :ages]
        return came, self.levels.to_come * due, weight

    @cached_property
    def _doubt(self) -> Floats:
        """The relative variance of a level that is known from few events."""
        own = self.levels.triangle
        counts = self.levels.counts[own.hierarchy.bottom_nodes, :, : own.longest + 1]
        return np.asarray(1 / (1 + counts + self.levels.to_come[0]))

    @cached_property
    def _spreads(self) -> Floats:
        """Bottom series by ages: the relative error beyond count noise, as a posterior mean."""
        came, due, weight = self._past
        priors, mean = self.levels.triangle.priors, np.maximum(due, 1e-9)
        fits = np.empty((*came.shape[1::2], len(_LOG_SPREADS)))
        # A spread that explained a freak would put most of its weight on no events at all.
        least, most = priors.freak_times
        freak = np.log(priors.freak / np.log(most / least) / (came + 1))
        freak[came <= least * (mean + 1)] = -np.inf
        for at, log_spread in enumerate(_LOG_SPREADS):
            size = 1 / (np.exp(2 * log_spread) + self._doubt)
            logs = -xlog1py(size, mean / size) - xlog1py(came, size / mean)
            logs -= betaln(came + 1, size) + np.log(came + size)
            fits[..., at] = (np.logaddexp(logs, freak) * weight).sum(axis=(0, 2))
        pooled = fits.sum(axis=0) * min(priors.series_alike / len(fits), 1.0)
        usual = _posterior(pooled, np.log(priors.spread), priors.spread_doubt)
        if len(fits) == 1:
            return np.exp(usual)[None]
        return np.exp(_posterior(fits, usual[:, None], priors.spread_between))

    @cached_property
    def _scores(self) -> Floats:
        """Bottom series by dates by ages: the past errors in standard deviations, weighed."""
        came, due, weight = self._past
        variance = (due + due**2 * (self._spreads[:, None] ** 2 + self._doubt)).sum(axis=0)
        scores = ratio((came[0] - due[0]) - (came[1] - due[1]), np.sqrt(variance))
        return np.asarray(
            scores.clip(-_LARGEST_ERROR, _LARGEST_ERROR) * np.sqrt(weight.max(axis=0))
        )


def _posterior(fits: Floats, centre: Floats | float, deviation: float) -> Floats:
    """The mean of the log spread, from its log-likelihood and a normal prior."""
    weights = softmax(fits - 0.5 * ((_LOG_SPREADS - centre) / deviation) ** 2, axis=-1)
    return np.asarray(weights @ _LOG_SPREADS)
