"""How far rounding can move a total from the sum of its parts."""

import numpy as np

from core.arrays import Floats, Ints

_SAMPLE = 5000


def rounding_step(values: Floats) -> float:
    """What all the values are multiples of: 0.01, 1, or the 3 or 5 of random rounding. Else 0."""
    given = values[(values > 0) & (values < 1e12)]
    distinct = np.unique(given[:: len(given) // _SAMPLE + 1])
    for digits in range(7):
        scaled = distinct * 10**digits
        if len(scaled) and np.allclose(scaled, scaled.round(), rtol=1e-13, atol=1e-7):
            step = int(np.gcd.reduce(scaled.round().astype(np.int64)))
            # A few round numbers share a large factor by design.
            return float((step if step <= 10 or len(distinct) > 20 else 1) / 10**digits)
    return 0.0


def rounding_slack(step: float, parts: Floats | Ints | int) -> Floats:
    """Each part may be a step off; but many errors mostly cancel, and so grow with their root."""
    return np.asarray(step * np.minimum(parts, 2 * np.sqrt(parts + 1)))
