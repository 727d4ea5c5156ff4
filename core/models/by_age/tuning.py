"""The tuned numbers of the models by age, on the link scale and in years.

They were chosen on ten panels together: of deaths, cancers and births.
"""

from typing import NamedTuple


class Spreads(NamedTuple):
    """A first guess at each term's standard deviation. The data then revise it."""

    level: float
    shape: float
    drift: float
    slope: float
    shift: float
    period: float
    cohort: float


# The fit.
OWN = Spreads(level=3, shape=0.02, drift=0.02, slope=0.005, shift=0.04, period=0.015, cohort=0.05)
"""For the total's schedule."""
RELATIVE = Spreads(
    level=1, shape=0.004, drift=0.004, slope=0.003, shift=0.015, period=0.007, cohort=0.015
)
"""For any other's difference from its parents."""
BELIEF = 2.0
"""What a first guess is worth, in coefficients."""
WIDEST_COHORT = 2.0
"""In first guesses. Left free, cohorts would explain every bend in the trend."""
DISPERSION = 0.001
"""A first guess at the variance that a cell has beside its count noise."""
HALF_LIFE = 10.0
"""Of a year's weight."""
LONGEST = 40
"""Years further back have next to no weight, and are left out."""
RECENT = 3.0
"""The time over which the shift towards the jump-off builds up."""
SLOPE_LENGTH, SHIFT_LENGTH, COHORT_LENGTH = 20.0, 15.0, 10.0
"""The distances in age, or in year of birth, over which these terms stay alike."""

# The projection.
TREND_HALF_LIFE, JUMP_OFF_HALF_LIFE = 6.0, 0.4
"""Of a fitted year's weight in the slope, and in the rate that the slope starts from."""
NEIGHBOURHOOD, OWN_SLOPE = 30.0, 0.95
"""An age's slope turns towards that of ages this near, and keeps this much of its own each year."""
RELATIVE_DAMPING = 0.9
"""What each year leaves of a schedule's divergence from its parents."""
COHORT_AGES = (0.0, 20.0, 65.0, 100.0)
"""A cohort's effect builds up between the first two, and fades between the last two: its frail
have died by then, and the survivors of all cohorts are more alike."""

# The errors.
STEPS = (0.005, 0.01, 0.02, 0.04, 0.08, 0.16)
"""The candidates for a year's lasting change, and for the size of a spell within a year."""
USUAL_STEP = 0.02
"""The likeliest of them, before any data."""
SPELL = 0.15
"""The time over which a spell fades."""
NOISE_FLOOR = 0.0003
"""The noise variance of a huge count, before scaling."""
ERROR_HALF_LIFE = 20.0
"""Of a past error's weight."""
TURN = 0.007
"""The standard deviation of a slope's change that the past gave no sign of."""

# Smoothing another model's forecasts.
DIFFERENCE, DIFFERENCE_LENGTH = 0.05, 20.0
"""The size of its true difference from a smooth model, and how far in age that reaches."""
YEARS_BEHIND = 3.0
"""How many years of an age's events such a forecast rests on."""
