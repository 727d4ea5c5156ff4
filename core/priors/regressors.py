"""The priors of the regressors' effects, and of the noise that they are measured against.

They are wide grids and textbook values, and none was fitted. benchmarks/regressors.py checks them.
"""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class RegressorPriors:
    effect: float = 1.0
    """The standard deviation of the total's effect on the log scale, for a change of two standard
    deviations in the regressor. It only keeps an effect finite where the data say nothing of it."""
    least_difference: float = 0.002
    """In that unit, a node's effect differs from its parent's by between this and `effect`."""

    # Curves and lags.
    knots: tuple[tuple[int, tuple[float, ...]], ...] = (
        (200, (10, 35, 65, 90)),
        (60, (25, 75)),
        (0, (50,)),
    )
    """From so many periods on, a curve may bend at these percentiles."""
    lag_terms: int = 5
    """An effect's course over more lags than this is smooth, in the log of the lag."""

    # The noise.
    persistence: tuple[float, ...] = (0.3, 0.55, 0.75, 0.88, 0.95)
    """The autocorrelations that errors may have."""
    white_share: tuple[float, ...] = (0.02, 0.35, 0.65, 0.88, 0.99)
    """The share of the errors' variance that does not persist."""
    levels: int = 9
    """How many paces the level may wander at, from none to far above the errors."""
    slopes: int = 5
    """The same for the slope."""
    steady: float = 0.5
    """The probability that the level does not wander, and likewise the slope."""
    harmonics: int = 6
    """The waves that make up a long season. A regressor is never credited with those."""

    # Regressors that are forecast, and warnings.
    most_steps: int = 2
    """One that has changed no more often is a decision, like a law, and stays at its last value."""
    in_step: float = 0.95
    """Where the trend or other regressors explain this share of one's variance, it is hard to tell
    from them: a variance inflation factor of 20."""
