"""The noise of small counts, which paths draw apart from the uncertainty of the rate."""

from dataclasses import dataclass

import numpy as np

from core.aggregate import add_up, ratio
from core.arrays import Bools, Floats
from core.base import Base

# Above this many events a count is as good as continuous.
_SMALL = 30
# A series much calmer than a Poisson count is something else: smoothed, modelled or constant.
_LEAST_DISPERSION = 0.3
# However noisy the counts, some of a forecast's variance is about the rate.
_LEAST_RATE_SHARE = 0.05


@dataclass(frozen=True)
class CountNoise:
    """Which nodes are drawn as counts, and how much of the models' variance that stands for.

    The shares are of the standard deviation, nodes by horizons: what is left to the rate when
    a node draws its `own` count, and when its counts are those of its `bottom` series.
    """

    counted: Bools
    own_share: Floats
    bottom_share: Floats

    @classmethod
    def of(cls, base: Base) -> "CountNoise":
        hierarchy, options, size = base.hierarchy, base.options, base.history.event_size
        # The next season as a whole, so that a low month does not decide.
        steps = slice(0, min(options.model.season_length, options.horizon))
        values = base.values(steps).mean(axis=0)
        exposure = base.history.exposure[:, -1:]
        events, slope = np.maximum(values, 0) * exposure, base.scale.slope(values) * exposure
        variance = base.fits.variance * slope**2
        counted = (events < _SMALL * size) & (variance[:, :1] > _LEAST_DISPERSION * size * events)
        if options.measure == "proportion":
            counted &= values < 0.25
        own = size * events * counted
        below = add_up(hierarchy, own[hierarchy.bottom_nodes])
        own_share, bottom_share = (
            np.sqrt(np.maximum(1 - ratio(noise, variance), _LEAST_RATE_SHARE))
            for noise in (own, below)
        )
        return cls(counted[:, 0], own_share, bottom_share)
