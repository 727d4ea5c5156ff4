"""Life expectancy from death rates."""

import numpy as np

from core.arrays import Floats


def expectancy(rates: Floats, starts: Floats, widths: Floats) -> Floats:
    """The years lived from the first age to the last, for each person alive at the first.

    `rates` are schedules by ages by paths, per person-year, and the result has no ages. This is
    Chiang's (1984) table. In a group `n` years wide, those who die live `a = n / 2` years, and

        q = min(n m / (1 + (n - a) m), 1),    e = n (1 - q) + a q + (1 - q) e[next group]

    An open group has an infinite width, and `e = 1 / m`.
    """
    years = np.zeros(rates[:, 0].shape)
    for at in reversed(range(len(starts))):
        rate, width = rates[:, at], widths[at]
        if np.isinf(width):
            years = 1 / rate
            continue
        lived = _infant_years(rate) if (starts[at], width) == (0, 1) else width / 2
        dying = np.minimum(width * rate / (1 + (width - lived) * rate), 1.0)
        years = lived * dying + (1 - dying) * (width + years)
    return years


def _infant_years(rate: Floats) -> Floats:
    """Andreev and Kingkade (2015), as the mean of their rules for the sexes.

    The two differ by days of life expectancy at most, so no label need be read as a sex.
    """
    female = np.select(
        [rate < 0.01724, rate < 0.06891],
        [0.14903 - 2.05527 * rate, 0.04667 + 3.88089 * rate],
        0.31411,
    )
    male = np.select(
        [rate < 0.0230, rate < 0.08307],
        [0.14929 - 1.99545 * rate, 0.02832 + 3.26021 * rate],
        0.29915,
    )
    return (female + male) / 2
