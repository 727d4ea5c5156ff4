"""The priors of the search for unusual periods.

How each was chosen is not recorded. benchmarks/shocks.py checks that together they find known
shocks, and warn of fewer than 5% of the simulated panels that have none.
"""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class UnusualPriors:
    # What is unusual.
    chance: float = 0.02
    """Of a false alarm in the total, under normal errors."""
    chance_in_parts: float = 0.002
    """Of one in any of the parts."""
    least: float = 0.05
    """The smallest log ratio that matters in the total."""
    least_in_part: float = 0.2
    """The smallest in a part. Parts are many, and their errors have heavier tails."""
    count_errors: float = 5
    """A count that is this many of its standard errors away is beyond its noise in any series."""
    worst_winter: float = 1.5
    """How far a bad winter may exceed the usual one, in heights of that."""

    # The ordinary course.
    leads: tuple[tuple[int, int], ...] = ((12, 2), (52, 6), (7, 7))
    """By the season's length, how far back a period's course is taken from, as an epidemic takes
    weeks to rise. It is 1 for any other length."""
    smoothing: tuple[float, ...] = (1.0, 0.5, 0.25)
    """The candidates for the latest value's weight in the level."""
    freedom: float = 0.6
    """Degrees of freedom that an error gives, after trimming, the drift and that choice."""
    fewest_errors: int = 6
    """A series with fewer is not judged."""
    fewest_cycles: int = 3
    """With fewer, a seasonal series is judged only on a fall in its last period."""
    most_zeros: float = 1 / 3
    """With a larger share of zeros, which are all alike, any outbreak would look unheard of."""

    # Episodes, in years.
    longest_shock: float = 6
    """A series that is away for longer, and then comes back, had moved to a new level."""
    longest_ongoing: float = 3
    """One that has been away for longer, and is not back, has moved to a new level."""
    habit_shocks: int = 3
    """This many like shocks are a habit of the series, if they come often enough."""
    habit_years: float = 7
    """Often enough is one in this many years."""

    # Tracing an episode to a part.
    source_excess: float = 0.8
    """The part has more than this share of the excess."""
    source_size: float = 0.6
    """It has less than this share of the ordinary events."""

    # Exposure in another unit.
    slip: float = 200.0
    """No population changes so many times over in a period while its events stay as they were."""
    slip_events: float = 5
    """A population with fewer events in a usual period may truly come and go."""
