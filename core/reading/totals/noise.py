"""How much a series varies from period to period, beside what chance does to counts."""

import numpy as np

from core.arrays import Floats
from core.data.panel import MIN_PERIODS

# Made-up series are smoother than this, and real counts hardly ever.
_REAL = 0.4
# The logarithm of a smaller count is too far from normal.
_FEWEST = 15


def noise(values: Floats, counts: Floats) -> float:
    """About 1 if `values` vary around their trend as Poisson `counts` do; 0 if few are known."""
    bends = np.diff(values, 2)
    known = np.isfinite(bends) & (counts[1:-1] > 0)
    if known.sum() < MIN_PERIODS - 2:
        return 0
    # A second difference has the weights 1, -2 and 1, and so six times the variance.
    return float(np.sqrt((bends[known] ** 2).sum() / (6 * counts[1:-1][known].sum())))


def is_noisy(counts: Floats) -> bool:
    return noise(counts, counts) > _REAL


def step_of(values: Floats, scale: Floats) -> float:
    """The usual change from one value to the next, in units of `scale`."""
    with np.errstate(invalid="ignore", divide="ignore"):
        steps = np.abs(np.diff(values) / scale[1:])
    steps = steps[np.isfinite(steps)]
    return float(np.median(steps)) if len(steps) else 0


def ratio_noise(one: Floats, others: Floats) -> Floats:
    """Three rows, with a column for each of `others`: how much its ratio to `one` varies, the
    degrees of freedom of that, and the ratio. The last two axes are cells and periods.

    Between separate counts it varies by 1 or more, whatever shocks they have in common. If one
    holds the other, as a share p, it varies by (1 - p) / (1 + p).
    """
    # Whole cells are chosen, since the counts that pass a limit vary less than the rest.
    large = (np.nan_to_num(it).mean(axis=-1, keepdims=True) >= _FEWEST for it in (one, others))
    both = np.logical_and(*large) & (one > 0) & (others > 0)
    one, others = (np.where(both, it, np.nan) for it in (one, others))
    steps, chance = np.diff(np.log(one / others)), 1 / one + 1 / others
    counts = np.isfinite(steps).sum(axis=2, keepdims=True)
    steps -= np.nansum(steps, axis=2, keepdims=True) / np.maximum(counts, 1)
    squares = np.nansum(steps**2 / (chance[..., 1:] + chance[..., :-1]), axis=(1, 2))
    free = np.maximum(counts - 1, 0).sum(axis=(1, 2))
    share = np.nansum(others, axis=(1, 2)) / np.maximum(np.nansum(one, axis=(1, 2)), 1)
    # Neighbouring steps have a value in common, so three tell as much as two separate ones.
    return np.array([squares / np.maximum(counts.sum(axis=(1, 2)), 1), free * 2 / 3, share])
