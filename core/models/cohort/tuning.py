"""The cohort model's chosen numbers. Times are in years."""

# Survival.
TREND_HALF_LIFE = 12.0
"""Of the weight of a past year in the trend of death rates."""
LEVEL_HALF_LIFE = 1.5
"""Likewise in their present level: recent, but not one winter's."""
PRIOR_DEATHS = 20.0
"""What the parent's death rate is worth against a population's own."""
OLD_AGE = 75
"""From here on, a cohort's decline is nearly all death."""
UNEXPLAINED = 0.25
"""Events are deaths if the old cohorts' decline is within this share of them."""

# Migration.
MIGRATION_HALF_LIFE = 8.0
"""Of the weight of a past year in the usual migration."""
NEARBY_AGES = 4.0
"""Ages this far apart share their swings in migration."""

# The youngest age.
PARENTS_AGES = (20, 40)
"""How much older than the youngest their parents are: from, and under."""

# Errors.
ERROR_HALF_LIFE = 15.0
"""Of the weight of a past year in the size and the persistence of errors."""
LASTING_SHARE = 0.3
"""Of a year's usual error in migration, how large an error is expected to come every year."""
LASTING_MIGRATION = 0.0015
"""What that lasting error is at least, however calm the past was: a turn, in all regions."""
DEATH_RATE_ERROR = 0.007
"""Of the yearly change in the log death rates, which adds up over the years."""
