"""Histories brought to their latest level, so that a trend is learnt from both sides of a break."""

from dataclasses import replace

import numpy as np

from core.arrays import Bools, Floats, Ints
from core.data.aggregate import ratio
from core.models.series import Series


def without_steps(series: Series) -> Series:
    """Scale the events before each break by its step: the odds, for a proportion."""
    if not series.all_breaks.any():
        return series
    events = series.all_events.copy()
    for period in np.flatnonzero(series.all_breaks.any(axis=0)).tolist():
        rows = np.flatnonzero(series.all_breaks[:, period])
        factor = np.exp(_step(series, rows, period))[:, None]
        earlier, exposure = events[rows, :period], series.all_exposure[rows, :period]
        if series.scale.name == "logit":
            factor = ratio(factor * exposure, exposure + (factor - 1) * earlier)
        events[rows, :period] = earlier * factor
    return replace(series, all_events=events)


def _step(series: Series, rows: Ints, period: int) -> Floats:
    """The log ratio of the rates after and before, less what the trend explains.

    The two sides are whole cycles apart, and the trend is the mean change over that distance
    where no break lies between. Beside a shock they lie as many cycles apart as it takes.
    """
    events, exposure = series.all_events[rows], series.all_exposure[rows]
    if series.scale.name == "logit":
        exposure = exposure - events
    length = events.shape[1]
    season = series.model.season_within(length)
    lag = season if 1 < season <= period else min(series.priors.series.step_window, period)
    if not lag:
        return np.zeros(len(rows))
    piece = np.cumsum(series.all_breaks[rows], axis=1)
    usable = ~series.all_masked[rows] & (series.all_exposure[rows] > 0)
    prior = series.priors.series.step_events * (series.event_size or 0.0)

    def pairs(apart: int, crossing: int) -> Bools:
        """Periods this far apart, with this many breaks between them: if one, then this one."""
        ends = np.arange(apart, length)
        across = (ends >= period) & (ends - apart < period) | (crossing == 0)
        return across & (piece[:, apart:] - piece[:, :-apart] == crossing)

    def known(apart: int) -> Bools:
        return usable[:, apart:] & usable[:, :-apart]

    def change(chosen: Bools) -> Floats:
        apart = length - chosen.shape[1]
        later, earlier = (
            (np.vecdot(events[:, side], chosen), np.vecdot(exposure[:, side], chosen))
            for side in (slice(apart, None), slice(-apart))
        )
        expected = earlier[0] * ratio(later[1], earlier[1], 1.0)
        return np.log(ratio(later[0] + prior, expected + prior, 1.0))

    trend = change(pairs(lag, 0) & known(lag))
    # Where masks hide every pair across it, however far apart, the stand-ins have to do.
    steps = change(pairs(lag, 1)) - trend * pairs(lag, 1).any(axis=1)
    waiting = usable[:, :period].any(axis=1) & usable[:, period:].any(axis=1)
    for apart in range(lag, length, lag):
        spanning = pairs(apart, 1)
        # Once other breaks lie in every pair, they lie in all wider ones too.
        waiting &= spanning.any(axis=1)
        spanning &= known(apart)
        found = waiting & spanning.any(axis=1)
        steps[found] = (change(spanning) - trend * apart / lag)[found]
        waiting &= ~found
        if not waiting.any():
            break
    return np.where(np.isfinite(steps), steps, 0.0)
