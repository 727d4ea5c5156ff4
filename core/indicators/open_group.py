"""Closing a life table: the years left to those who reach its open age group.

`1 / M` is right only if the group has the ages of the table's own stationary population, and
deaths enough to measure `M`. The numbers here come from 2,856 life tables of the Human Mortality
Database; `python -m benchmarks.life_tables` gives them again.
"""

import numpy as np

from core.arrays import Floats
from core.data.aggregate import ratio

OLD_ENOUGH = 85
"""From this age on, `1 / M` is the agencies' convention, and is off by months at most."""
ENOUGH_DEATHS = 10
YEARS_BEFORE = 5
"""Of age: the span under the open group whose death rate helps to close it."""

# A death rate that would keep the open group alive for over a century is as good as none.
_LEAST_RATE = 0.01
# The mean of both sexes since 2000. The last two are the United Kingdom's in 2016.
_YEARS_LEFT = {
    **{0: 78.3, 20: 58.9, 40: 39.8, 50: 30.6, 60: 22.1, 65: 18.1, 70: 14.4, 75: 11.1},
    **{80: 8.1, 85: 5.7, 90: 4.0, 95: 2.8, 100: 2.1, 105: 1.6, 110: 1.3},
}
# By the open group's first age: `a`, `b` and `c` of `regressed_rate`, and the median of `m / M`.
_REGRESSION = {
    20: (2.8249, -0.2039, -0.0968, 0.0444),
    40: (2.1015, -0.2946, -0.1365, 0.0719),
    50: (1.6565, -0.3607, -0.1848, 0.1250),
    55: (1.4451, -0.4013, -0.1995, 0.1619),
    60: (1.2177, -0.4553, -0.2005, 0.2006),
    65: (0.9783, -0.5237, -0.1872, 0.2496),
    70: (0.7460, -0.5896, -0.1825, 0.3041),
    75: (0.5379, -0.6575, -0.1712, 0.3766),
    80: (0.3416, -0.7397, -0.1401, 0.4573),
    85: (0.1727, -0.8431, -0.0686, 0.5391),
}
# How far from its median `m / M` is believed. Nations stay within this, and noise does not.
_RATIO_RANGE = 0.4, 2.5
# Adults' death rates rise by about this much with each year of age.
_GOMPERTZ_SLOPE = 0.09


def usual_rate(age: float) -> float:
    """One over the years that are usually left at this age."""
    return 1 / float(np.interp(age, [*_YEARS_LEFT], [*_YEARS_LEFT.values()]))


def regressed_rate(age: float, crude: Floats, before: Floats, width: float) -> Floats:
    """`1 / e` of a group that opens at a low `age`, by `log e = a + b log M + c log (m / M)`.

    `M` is its `crude` rate, and `m` that of the five years of age before it. `before` is the rate
    of the last `width` years, or NaN.
    """
    columns = np.transpose([*_REGRESSION.values()])
    a, b, c, usual = (np.interp(age, [*_REGRESSION], column) for column in columns)
    relative = ratio(before * np.exp(_GOMPERTZ_SLOPE * (width - YEARS_BEFORE) / 2), crude)
    relative = np.nan_to_num(relative, nan=usual).clip(*usual * np.array(_RATIO_RANGE))
    return np.asarray(np.exp(-a) * crude**-b * relative**-c)


def credibility(deaths: Floats, crude: Floats) -> Floats:
    """The weight of a group's own rate: a tenth for each death, up to 1."""
    return np.where(crude < _LEAST_RATE, 0.0, np.clip(deaths / ENOUGH_DEATHS, 0, 1))


def credible_rate(age: float, own: Floats, weight: Floats) -> Floats:
    """Schedules by paths. The first is the whole panel's, which makes up the others' `weight`.

    What that lacks itself, the usual rate makes up.
    """
    whole = weight[0] * own[0] + (1 - weight[0]) * usual_rate(age)
    rates: Floats = weight * own + (1 - weight) * whole
    # A node that is the whole panel must not count its deaths twice.
    return np.where((own == own[0]) & (weight == weight[0]), whole, rates)
