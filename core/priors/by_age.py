"""The priors of the models by age, on the link scale and in years.

They were chosen on ten panels together: of deaths, cancers and births.
"""

from dataclasses import dataclass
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


_OWN = Spreads(level=3, shape=0.02, drift=0.02, slope=0.005, shift=0.04, period=0.015, cohort=0.05)
_RELATIVE = Spreads(
    level=1, shape=0.004, drift=0.004, slope=0.003, shift=0.015, period=0.007, cohort=0.015
)


@dataclass(frozen=True, kw_only=True)
class ByAgePriors:
    # The fit.
    own: Spreads = _OWN
    """For the total's schedule."""
    relative: Spreads = _RELATIVE
    """For any other's difference from its parents."""
    belief: float = 2.0
    """What a first guess is worth, in coefficients."""
    widest_cohort: float = 2.0
    """In first guesses. Left free, cohorts would explain every bend in the trend."""
    widest_group: float = 10
    """An age group that is wider than this is no cohort."""
    dispersion: float = 0.001
    """A first guess at the variance that a cell has beside its count noise."""
    half_life: float = 10.0
    """Of a year's weight."""
    longest: int = 40
    """Years further back have next to no weight, and are left out."""
    recent: float = 3.0
    """The time over which the shift towards the jump-off builds up."""
    age_lengths: tuple[float, float] = (20.0, 15.0)
    """The distances in age over which the slope, and that shift, stay alike."""
    cohort_length: float = 10.0
    """The distance in year of birth over which the cohorts' term stays alike."""
    stretch: float = 10
    """This times the log of the age is added to it, as the young's rates change faster with age."""
    shape_variances: tuple[float, float, float] = (25, 5, 400.0)
    """In the curve over the ages, against a random walk in its slope: of a line, of a random walk,
    and of the infants' and an open group's own levels."""
    spike: float = 3
    """In standard errors. An age that lies further off the smooth curve keeps some of that."""

    # The projection.
    trend_half_life: float = 6.0
    """Of a fitted year's weight in the slope."""
    jump_off_half_life: float = 0.4
    """Of a fitted year's weight in the rate that the slope starts from."""
    few_years: float = 0.25
    """Added to the variance of the years, so that two or three give only part of their slope."""
    neighbourhood: float = 30.0
    """An age's slope turns towards that of ages this near."""
    own_slope: float = 0.95
    """What it keeps of its own slope each year."""
    relative_damping: float = 0.9
    """What each year leaves of a schedule's divergence from its parents."""
    cohort_ages: tuple[float, float, float, float] = (0.0, 20.0, 65.0, 100.0)
    """A cohort's effect builds up between the first two, and fades between the last two: its frail
    have died by then, and the survivors of all cohorts are more alike."""
    jump_off_events: float = 25.0
    """What Lee-Carter's fitted rate is worth against the last one, which may rest on no event."""

    # The errors.
    steps: tuple[float, ...] = (0.005, 0.01, 0.02, 0.04, 0.08, 0.16)
    """The candidates for a year's lasting change, and for the size of a spell within a year."""
    usual_step: float = 0.02
    """The likeliest of them, before any data."""
    spell: float = 0.15
    """The time over which a spell fades."""
    noise_floor: float = 0.0003
    """The noise variance of a huge count, before scaling."""
    poisson_periods: float = 2.0
    """What the belief that the counts are Poisson is worth, in periods."""
    error_half_life: float = 20.0
    """Of a past error's weight."""
    turn: float = 0.007
    """The standard deviation of a slope's change that the past gave no sign of."""

    # Smoothing another model's forecasts.
    difference: float = 0.05
    """The size of its true difference from a smooth model."""
    difference_length: float = 20.0
    """How far in age that difference reaches."""
    years_behind: float = 3.0
    """How many years of an age's events such a forecast rests on."""
