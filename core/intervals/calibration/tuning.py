"""The tuned numbers of calibration.

They were chosen on the panels of benchmarks/accuracy.py together, never on one.
"""

# Rolling-origin validation.
VALIDATION_ORIGINS = 10
"""Each costs a fit of every series, and older ones would have little weight."""
VALIDATION_PATHS = 64
"""They only measure a spread, to about 9%, which is averaged over nodes and origins."""
LARGEST_ERROR = 8.0
"""In standard deviations. A change of definition must not set a whole level's factor."""
PADDING = 2.0
"""Events added to a count and its forecast, so that a zero has an error on the log scale."""

# From errors to factors.
USUAL_FACTOR_OF_A_TOTAL = 1.3
"""Expected before any validation, at the longest horizon that is checked. A total has hardly any
noise, so its error is that of a trend which turns, and ten origins seldom hold a turn. The log of
it falls with the root of the horizon, since a turn takes time to show, and of a level's nodes."""
USUAL_FACTOR_OF_FIXED_TRENDS = 1.1
"""Likewise and besides, for a family that takes its trend as known."""
PRIOR_LOG_DEVIATION = 0.5
"""Of the factor: one of two, or of a half, is not surprising."""
