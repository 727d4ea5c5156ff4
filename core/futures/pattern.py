"""The pattern by age along which mortality moves to meet a life expectancy."""

import numpy as np

from core.arrays import Floats
from core.data.ages import Ages
from core.data.aggregate import ratio

# A yearly change in mortality that is as good as a stall, which has no pattern to speak of.
_STALL = 0.005
# Of the mean change. Every age moves the same way, and none is left to make the whole change.
_LEAST, _MOST = 0.2, 2.5
# In years of age: wide enough that a cohort, or chance, leaves no bump in the rates.
_BANDWIDTH = 8.0


def pattern_of_change(ages: Ages, before: Floats, after: Floats, years: int) -> Floats:
    """How fast each age's mortality changes, as a multiple of the mean over the deaths.

    `before` and `after` are the model's deaths by age, `years` apart and in one population. With
    `r = log(after / before) / years`, this is `r / mean(r)`, the `b_x` of Lee and Carter (1992),
    made smooth and positive. It goes to 1 at every age as the mean goes to 0. Where the model has
    mortality rise, a longer life thus undoes that rise.
    """
    known = (before > 0) & (after > 0)
    if not known.any():
        return np.ones(len(known))
    change = np.log(after[known] / before[known]) / years
    mean = np.average(change, weights=after[known])
    pattern = 1 + (change - mean) * mean / (mean**2 + _STALL**2)
    apart = (ages.middles[:, None] - ages.middles[known]) / _BANDWIDTH
    weights = np.exp(-0.5 * apart**2) * np.minimum(ages.widths[known], _BANDWIDTH)
    return ratio(weights @ pattern.clip(_LEAST, _MOST), weights.sum(axis=1), 1.0)
