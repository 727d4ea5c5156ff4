"""The cohort model's priors. Times are in years.

They were set with the six panels of benchmarks/populations.py in view.
"""

from dataclasses import dataclass

from core.priors.structural import TrendPrior


@dataclass(frozen=True, kw_only=True)
class CohortPriors:
    # The choice that `auto` makes.
    fewest_years: int = 4
    """With fewer years of populations, cohorts are not tried."""
    trial_years: int = 8
    """At most so many of the last years are forecast both with cohorts and without."""

    # The populations.
    standstill: float = 0.002
    """Populations by age that change more slowly than this, a year, are being held constant."""
    never_empty: float = 30.0
    """A series that has been this large does not fall to zero by chance."""
    least_share: float = 0.01
    """Of an age's usual size: someone may move into an age whose cohort is empty."""
    open_width: int = 10
    """An open group holds about as many people as this many years of age below it."""

    # Single ages from groups. Only the proportions of the standard deviations matter.
    birth_deviation: float = 0.05
    """From one birth cohort to the next, on the log scale."""
    shape_deviation: float = 0.1
    """Of the first year's pyramid, around straight lines between the groups."""
    migration_deviations: tuple[float, float] = (0.01, 0.005)
    """Of an age's usual migration, and of one year's."""
    largest_surprise: float = 0.2
    """A group that is further off was redefined or is tiny, and tells nothing of others."""

    # Survival.
    trend_half_life: float = 12.0
    """Of the weight of a past year in the trend of death rates."""
    level_half_life: float = 1.5
    """Of its weight in their present level: recent, but not one winter's."""
    prior_deaths: float = 20.0
    """What the parent's death rate is worth against a population's own."""
    old_age: int = 75
    """From here on, a cohort's decline is nearly all death."""
    unexplained: float = 0.25
    """Events are deaths if the old cohorts' decline is within this share of them."""
    highest_rate: float = 1.5
    """No age group dies faster, but a tiny exposure can make it seem so."""
    usual_trend: float = -0.01
    """The yearly change in log death rates that is expected without data."""
    trend_deviation: float = 0.01
    """How far off that may be."""
    trend_range: tuple[float, float] = (-0.04, 0.005)
    """Beyond these, a trend is an episode and will not last."""
    rate_noise: float = 0.03
    """The error of one more year around a trend, since a line through two years has none."""

    # Migration.
    migration_half_life: float = 8.0
    """Of the weight of a past year in the usual migration."""
    migration_years: int = 25
    """Older years have next to no weight in it."""
    nearby_ages: float = 4.0
    """Ages this far apart share their swings in migration."""
    largest_migration: float = 1.0
    """A cohort that more than doubles in a year was redefined, or is a handful of people."""
    most_persistence: float = 0.8
    """Of a swing, a year. Interpolated populations seem more persistent than any migration is."""
    fewest_steps: int = 5
    """With fewer steps from year to year, none stands out from the others as a census revision."""
    frail_age: int = 70
    """From here on, the deaths of a shock would pass for migration."""

    # The youngest age.
    parents_ages: tuple[int, int] = (20, 40)
    """How much older than the youngest their parents are: from, and under."""
    fewest_parents: float = 0.05
    """As a share of all ages. Where adults are rarer, the children are not theirs."""
    fertility: tuple[TrendPrior, ...] = (
        TrendPrior(1.0, (0.0, 0.5, 0.9), (0.03, 0.3, 3.0), (0.6, 0.8)),
    )
    """It keeps its direction for some years, but never for good."""
    daughters_ages: int = 5
    """So many of the youngest ages show what becomes of the births."""
    daughters_level: tuple[float, float] = (0.6, 1.6)
    """Deaths and migration leave from this share of the children to that. Beyond these, the events
    are only some of the births, or the exposure is not of women alone."""

    # Errors, on the log scale.
    error_half_life: float = 15.0
    """Of the weight of a past year in the size and the persistence of errors."""
    prior_error: float = 0.005
    """What a step's error is taken to be before any is seen."""
    prior_steps: float = 0.25
    """How many steps that is worth."""
    lasting_share: float = 0.3
    """Of a year's usual error in migration, how large an error is expected to come every year."""
    lasting_migration: float = 0.0015
    """What that lasting error is at least, however calm the past was: a turn, in all regions."""
    death_rate_error: float = 0.007
    """Of the yearly change in the log death rates, which adds up over the years."""
    route: int = 20
    """Paths correlate like the errors that a cohort gathers over this many years."""
    largest_error: float = 1.0
    """No error in a population is taken to be larger."""
