"""The series that a model family is asked to fit."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from core.aggregate import ratio
from core.arrays import Floats, Ints
from core.gaps import interpolate
from core.options import ModelOptions
from core.transforms import Scale


@dataclass(frozen=True)
class Series:
    """Rows of `events / exposure`, by periods. A series does not exist where its exposure is 0.

    `event_size` is None for series that are not counts of events, such as populations.
    """

    events: Floats
    exposure: Floats
    event_size: float | None
    scale: Scale
    model: ModelOptions
    horizon: int
    interpolate_zeros: bool = False

    @cached_property
    def values(self) -> Floats:
        return ratio(self.events, self.exposure, np.nan)

    @cached_property
    def modelled(self) -> Floats:
        """The values on the modelling scale: NaN before a series starts, finite from then on."""
        values = self.values
        edge = np.isinf(self.scale.forward(values))
        if edge.any() and self.interpolate_zeros:
            values = np.where(edge, np.nan, values)
        elif edge.any():
            half = np.minimum(ratio(np.array(0.5 * (self.event_size or 0)), self.exposure), 0.25)
            values = np.where(edge, np.where(values > 0, 1 - half, half), values)
        started = np.logical_or.accumulate(self.exposure > 0, axis=1)
        return np.where(started, self.scale.forward(interpolate(values)), np.nan)

    def take(self, rows: Ints) -> "Series":
        return replace(self, events=self.events[rows], exposure=self.exposure[rows])
