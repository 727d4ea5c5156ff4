"""Primary suppression: what rests on too few events."""

import numpy as np

from core.arrays import Bools, Floats


def too_few(least: float, events: Floats) -> Bools:
    """Unknown events are too few."""
    return ~(events >= least)


def too_close(least: float, running: Floats) -> Bools:
    """Which running sums (the last axis) to withhold, where the large periods are shown too.

    Two sums, less the periods that are shown between them, give the small periods between them. So
    there must be none of those, or enough events in them. The last sum matters most, so the choice
    starts there.
    """
    steps = np.diff(running, prepend=0)
    # A difference of large sums has their rounding error.
    slack = 1e-12 * np.abs(running)
    small = too_few(least, steps + slack)
    number, events = np.cumsum(small, axis=-1), np.cumsum(np.where(small, steps, 0), axis=-1)
    few = too_few(least, running) | (number > 0) & too_few(least, events + slack)
    later_number, later_events = np.full((2, *running.shape[:-1]), np.inf)
    for at in reversed(range(running.shape[-1])):
        between = later_events - events[..., at] + slack[..., at]
        few[..., at] |= (later_number > number[..., at]) & too_few(least, between)
        later_number = np.where(few[..., at], later_number, number[..., at])
        later_events = np.where(few[..., at], later_events, events[..., at])
    return few
