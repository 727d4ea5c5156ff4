"""The priors of a projection's migration and of its sex ratio. Times are in years."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class MigrationPriors:
    # The point. These were not tuned.
    half_life: float = 8.0
    """Of the weight of a past year in the usual migration."""
    persistence: float = 0.7
    """The share of a swing away from the usual migration that is left a year later."""
    years: int = 30
    """Older years have next to no weight."""
    nearby_ages: float = 4.0
    """Ages this far apart share their swings."""
    error_half_life: float = 15.0
    """Of the weight of a past year in the size of the swings."""

    # The errors. `python -m benchmarks.migration_priors` estimates these from many countries.
    swings: float = 0.35
    """Future swings, as a multiple of a population's past ones."""
    lasting: float = 0.54
    """The yearly step of the usual migration, as a multiple of its past waves."""
    turns: float = 0.0004
    """A further yearly step, for each inhabitant, however calm the past was."""
    freedom: float = 3.0
    """Of the errors' t distribution. The countries would have it under 2, but then the paths would
    have no variance, and a few of them absurd populations."""

    jump: float = 6.0
    """A year that is so many usual deviations from the others looks like a revision."""
    least_jump: float = 0.01
    """It must also be this share of the population."""
    longest_jump: int = 5
    """A revision may be spread over so many years."""
    checked_years: int = 5
    """The births and deaths of so many last years are set against the populations."""

    sex_ratio: float = 1.055
    """Boys for each girl at birth, where nobody selects them."""
    sex_ratio_births: float = 40_000
    """The births that this is worth: countries differ by about 0.01."""
    sex_ratio_years: int = 10
