"""The structural model's tuned numbers. Its trends' priors are in `trends`.

They were chosen on the panels of benchmarks/accuracy.py together, never on one.
"""

# The Kalman filter.
CENTRE_VARIANCE = 0.5
"""Prior variance, in σ², of what a reverting level reverts to: about the series' own spread."""
WILD_VARIANCE = 0.05
"""Of a period's change in level, 22%. Rates seldom move so, and such candidates lose weight."""
JUMP = 4.0
"""In mean absolute changes. A larger error is an epidemic or a new definition, and no slope."""

# Partial pooling.
OVERDISPERSION = 0.002
"""The noise variance, 4.5%, that even a huge count has beside the 1 / count of a small one."""
ROUGHEST_DIFFERENCE = 3.0
"""A parent is passed over if the difference from it changes this much more, in mean square,
than the child alone. Noise alone can double it."""

# Small counts.
BEND = 5.0
"""The count at which the working response turns from a line into a log, whose bias fades."""
PILOT_MEMORIES = (0.95, 0.75)
"""Weights of the next period in the pilot rate: first a window of decades, then of a few years."""
PRIOR_EVENTS = 8.0
"""What a wider estimate is worth against a narrower one: the count whose error is a third."""
SCATTERED = 2
"""With no more events than this in any period, a rare series has had no outbreak."""

# Seasons.
CYCLE_MEMORY = 0.88
"""The weight of the next cycle in a seasonal pattern, a half-life of over five cycles."""
DEEPEST_TROUGH = 0.05
"""Of the average. Any lower, and one event out of season would be a vast response."""
CLOSED_EVENTS = 30
"""With this many events expected in a season, none at all is not chance."""
