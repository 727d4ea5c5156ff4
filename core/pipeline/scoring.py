"""One origin's forecasts, set against what then happened."""

from dataclasses import dataclass

import numpy as np

from core.arrays import Floats
from core.evaluate.scores import Window, naive_error
from core.indicators import forecasts as indicator_forecasts
from core.indicators.tracking import Tracker
from core.intervals.simulate import Forecasts


@dataclass(frozen=True)
class Scored:
    """The sums of `core.evaluate.scores.sums_of` over some origins."""

    nodes: Floats
    indicators: Floats

    def __add__(self, later: "Scored") -> "Scored":
        """A later origin may have fewer horizons."""
        sums = self.nodes.copy(), self.indicators.copy()
        for whole, part in zip(sums, (later.nodes, later.indicators), strict=True):
            whole[:, :, : part.shape[2]] += part
        return Scored(*sums)


def window(forecasts: Forecasts, scorable: Floats, end: int, season: int) -> Window:
    exposure = forecasts.exposure[0]
    return Window(
        point=forecasts.point,
        lower=forecasts.lower,
        upper=forecasts.upper,
        crps=forecasts.crps,
        # A unit that was created after the origin had no forecast.
        actual=np.where(exposure > 0, scorable[:, end : end + len(exposure)].T, np.nan),
        naive_error=naive_error(scorable[:, :end], season),
    )


def indicator_window(
    forecasts: Forecasts, trackers: list[Tracker], actual: Floats, season: int
) -> Window:
    point = indicator_forecasts.points(trackers, forecasts)
    drawn, none = forecasts.indicator_crps.size > 0, np.empty((*point.shape, 0))
    nodes = np.concatenate([it.formula.nodes for it in trackers])
    scales = [
        naive_error(it.history_values, 1 if it.indicator.over == "year" else season)
        for it in trackers
    ]
    return Window(
        point=point,
        lower=forecasts.indicator_lower if drawn else none,
        upper=forecasts.indicator_upper if drawn else none,
        crps=forecasts.indicator_crps if drawn else np.full(point.shape, np.nan),
        actual=np.where(forecasts.exposure[0][:, nodes] > 0, actual, np.nan),
        naive_error=np.concatenate(scales),
    )
