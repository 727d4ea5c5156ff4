"""The priors of the excess baseline, on the modelling scale.

How each was chosen is not recorded. benchmarks/indicators.py checks the baseline on real deaths.
"""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class BaselinePriors:
    memory_years: float = 10.0
    """Agencies fit to the last five to ten years. These count alike, and older ones fade out."""
    slope: float = 0.05
    """The standard deviation of the yearly slope. It matters only where events are few."""
    season: float = 0.5
    """The standard deviation of each seasonal wave."""
    jump: float = 1.0
    """The standard deviation of the step at a break."""
    harmonics: int = 4
    """The waves that make up a long season."""
    bend: float = 0.005
    """No trend is straight: its slope may be this far, a year, from the one that was fitted."""
    wave_years: float = 1 / 6
    """A wave of influenza or of heat lasts about this long, and the errors look as far back."""
    calmest_season: float = 1 / 3
    """The errors of a season are at least this share of the average's."""
