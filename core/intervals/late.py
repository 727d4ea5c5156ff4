"""How the error of a nowcast goes on into the forecasts that are made from it."""

from dataclasses import dataclass, field

import numpy as np

from core.arrays import Floats, Ints
from core.data.aggregate import ratio
from core.data.nowcast import PATHS
from core.intervals.blocks import Batch
from core.reconcile.base import Base

# A period that counts for less than this in every forecast is not drawn.
_LEAST_WEIGHT = 0.01


@dataclass(frozen=True)
class LateReports:
    """A model takes a surprise in its last period `h` periods ahead by its impulse response `ψ[h]`.
    As in exponential smoothing, a period `k` earlier counts `(1 - ψ[1])^k` times as much."""

    base: Base
    _carried: dict[int, Floats] = field(default_factory=dict, init=False)

    def deviations(self, steps: slice, batch: Batch) -> Floats | None:
        """On the modelling scale, horizons by nodes by paths. None without such an error."""
        if self.base.history.uncertain is None:
            return None
        if batch.paths not in self._carried:
            self._carried[batch.paths] = self._errors(batch.paths)
        errors = self._carried[batch.paths].take(range(batch.first, batch.stop), 1, mode="wrap")
        return np.asarray(
            self._response(np.arange(steps.start, steps.stop) + 1).T[..., None] * errors
        )

    def _response(self, horizons: Ints) -> Floats:
        response = self.base.fits.impulse_response
        return ratio(response[:, np.minimum(horizons, response.shape[1] - 1)], response[:, :1])

    def _errors(self, paths: int) -> Floats:
        """Nodes by paths: those of all the nowcast's periods, as if they were the last one's."""
        history, scale = self.base.history, self.base.scale
        nowcast, half = history.uncertain, history.event_size / 2
        assert nowcast is not None
        fading = 1 - np.clip(self._response(np.ones(1, np.int64)), 0, 1)
        carried = np.zeros((history.hierarchy.size, min(paths, PATHS)))
        for column, at in enumerate(nowcast.positions.tolist()):
            weight = fading ** (history.timeline.length - 1 - at) * ~history.masked[:, [at]]
            if weight.max() < _LEAST_WEIGHT:
                continue
            events = np.maximum(
                history.actual_events[:, [at]] + nowcast.deviations(column, paths), 0
            )
            values = ratio(events + half, history.exposure[:, [at]], 0.5)
            if self.base.options.measure == "proportion":
                trials = history.exposure[:, [at]]
                values = (np.minimum(events, trials) + half) / (trials + 2 * half)
            drawn = scale.forward(values)
            carried += weight * (drawn - drawn.mean(axis=1, keepdims=True))
        return carried
