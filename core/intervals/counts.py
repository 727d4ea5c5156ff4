"""The noise of small counts, which paths draw apart from the uncertainty of the rate."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.special import chdtri

from core.arrays import Bools, Floats
from core.data.aggregate import add_up, ratio
from core.data.history import History
from core.intervals.draws import LARGEST_COUNT
from core.intervals.late import LateReports
from core.intervals.reducers import Estimate
from core.options import Options
from core.reconcile.base import Base


@dataclass(frozen=True)
class CountNoise:
    """Which nodes are drawn as counts, and how much of the models' variance that stands for.

    The shares are of the standard deviation, nodes by horizons: what is left to the rate when
    a node draws its `own` count, and when its counts are those of its `bottom` series.
    """

    base: Base

    @cached_property
    def late(self) -> LateReports:
        """The other error that is no model's, and that calibration leaves as it is."""
        return LateReports(self.base)

    @property
    def counted(self) -> Bools:
        return self._found[0]

    @property
    def own_share(self) -> Floats:
        return self._found[1]

    @property
    def bottom_share(self) -> Floats:
        return self._found[2]

    @cached_property
    def _found(self) -> tuple[Bools, Floats, Floats]:
        """Only when asked for, since not all paths have count noise."""
        base = self.base
        hierarchy, options, size = base.hierarchy, base.options, base.history.event_size
        season, priors = options.model.season_length, options.priors.paths
        values = base.values(slice(base.fits.mean.shape[1]))[:, :, 0].T
        exposure = base.history.exposure[:, -1:]
        events, slope = np.maximum(values, 0) * exposure, base.scale.slope(values) * exposure
        variance = base.fits.variance * slope**2
        chance = count_variance(events, exposure, options)
        counted = chance[:, :season].min(axis=1) < priors.small_count * size
        counted &= variance[:, 0] > 0
        counted &= _as_noisy_as_counts(base.history, options)
        own = size * chance * counted[:, None] * (chance < LARGEST_COUNT * size)
        below = add_up(hierarchy, own[hierarchy.bottom_nodes])
        own_share, bottom_share = (
            np.sqrt(np.maximum(1 - ratio(noise, variance), priors.least_rate_share))
            for noise in (own, below)
        )
        return counted, own_share, bottom_share

    def whole_bounds(self, steps: slice, values: Estimate) -> tuple[Floats, Floats]:
        """Bounds that a counted node can be observed at, and that hold its point.

        Where the exposure is uncertain any rate can be observed, so a bound moves only to get past
        the point.
        """
        base, point, lower, upper = self.base, values.point, values.lower, values.upper
        rows, size = np.flatnonzero(self.counted), base.history.event_size
        if base.options.measure == "proportion" or not len(rows):
            return lower, upper
        unit = base.exposure(steps)[:, rows] / size
        mean, low, high = (it[:, :, rows] * unit for it in (point[..., None], lower, upper))
        if base.exposure_fits is None:
            low, high = np.rint(low), np.rint(high)
        lower, upper = lower.copy(), upper.copy()
        lower[:, :, rows] = ratio(np.where(low > mean, np.floor(mean), low), unit)
        upper[:, :, rows] = ratio(np.where(high < mean, np.ceil(mean), high), unit)
        # A bound that moved may have passed that of a wider interval.
        for narrow, wide in pairwise(np.argsort(base.options.intervals.coverage)):
            lower[..., wide] = np.minimum(lower[..., wide], lower[..., narrow])
            upper[..., wide] = np.maximum(upper[..., wide], upper[..., narrow])
        return lower, upper


def count_variance(events: Floats, exposure: Floats, options: Options) -> Floats:
    """In units of one event: Poisson, or binomial for a proportion."""
    variance = np.abs(events)
    return (
        variance * np.abs(1 - ratio(events, exposure))
        if options.measure == "proportion"
        else variance
    )


def _as_noisy_as_counts(history: History, options: Options) -> Bools:
    """By each node's changes over a cycle, whose variance is the sum of the two Poisson counts.

    A model's variance would not do: out of season, it falls with the square of the events.
    """
    events = history.events / history.event_size
    lag = options.model.season_within(events.shape[1])
    pair = ~(history.masked[:, lag:] | history.masked[:, :-lag])
    later, earlier = events[:, lag:] * pair, events[:, :-lag] * pair
    changes, sums = later - earlier, later + earlier
    if options.measure == "proportion":
        trials = history.exposure / history.event_size
        now, then = trials[:, lag:] * pair, trials[:, :-lag] * pair
        changes = 2 * (later - ratio(sums, now + then) * now)
        sums = 4 * count_variance(sums, now + then, options) * ratio(now * then, (now + then) ** 2)
    dispersion = ratio(np.vecdot(changes, changes), sums.sum(axis=1))
    # A few peaks can be alike by chance.
    freedom = ratio(sums.sum(axis=1) ** 2, np.vecdot(sums, sums), 1.0)
    least = options.priors.paths.least_dispersion
    noisy: Bools = dispersion > np.minimum(chdtri(freedom, 0.999) / freedom, least)
    # A proportion that has always been 1 shows no dispersion at all.
    noisy |= (sums.sum(axis=1) == 0) & (options.measure == "proportion")
    return noisy
