"""What a recent trend gives way to. Changes are of log rates, in a year.

`python -m benchmarks.estimate_priors` gives the figures for deaths and births, from the Human
Mortality Database and the United Nations' World Population Prospects 2024 (CC BY 3.0 IGO).
"""

from dataclasses import dataclass, field


@dataclass(frozen=True, kw_only=True)
class MortalityPriors:
    ages: tuple[float, ...] = (0.5, 7.5, 17.5, 27.5, 42.5, 57.5, 72.5, 82.5, 92.5, 105.0)
    changes: tuple[float, ...] = (
        *(-0.0395, -0.0369, -0.0224, -0.0149, -0.018),
        *(-0.0171, -0.0211, -0.0155, -0.0073, -0.0013),
    )
    """At those ages."""
    kept: float = 0.85
    """What each year leaves of a series' own trend. From 0.8 to 0.9 the countries' errors in log
    rates are the same to 1%, so it is not estimated."""


@dataclass(frozen=True, kw_only=True)
class FertilityPriors:
    levels: tuple[float, ...] = (1.2, 1.5, 2.1, 3.0, 4.5, 7.0)
    changes: tuple[float, ...] = (0.0089, -0.0025, -0.0159, -0.0197, -0.0221, -0.0096)
    """The usual change of total fertility, at those levels."""
    phases: tuple[float, float] = (1.8, 4.0)
    """Levels after the fall from high fertility, and during it."""
    kept: tuple[float, float] = (0.5244, 0.8902)
    """In each phase, what a year leaves of a departure from the usual change."""
    one_off: float = 0.0058
    """The standard deviation of what moves a single year's births, beside their chance."""
    horizons: tuple[int, ...] = (1, 2, 4, 8, 16, 25)
    error_levels: tuple[float, ...] = (1.2, 1.5, 3.0, 5.5)
    errors: tuple[tuple[float, ...], ...] = (
        (0.04, 0.07, 0.109, 0.159, 0.203, 0.247),
        (0.026, 0.046, 0.079, 0.134, 0.171, 0.181),
        (0.014, 0.03, 0.056, 0.115, 0.169, 0.187),
        (0.005, 0.011, 0.027, 0.063, 0.134, 0.187),
    )
    """From those levels and at those horizons, the standard deviation whose 80% interval would have
    held 80% of the outcomes."""
    pattern_kept: float = 0.85
    """What each year leaves of an age's or a region's trend against that of total fertility.
    Chosen by the errors at each age in the Human Fertility Database."""


@dataclass(frozen=True, kw_only=True)
class OtherPriors:
    """Chosen on the panels of benchmarks/accuracy.py together. Only four of them, of cancers and
    diabetes, have rates by age, and none is forecast for longer than its history."""

    slow_rise: float = 0.04
    """Half of a rise at this pace is passing, more of a slower one, and less of a faster one."""
    kept: float = 0.5
    """What each year leaves of the passing part."""
    lasting: float = 2.0
    """In lengths of the history. By then any trend is down to a third; at first it loses little."""


@dataclass(frozen=True, kw_only=True)
class LongRunPriors:
    mortality: MortalityPriors = field(default_factory=MortalityPriors)
    fertility: FertilityPriors = field(default_factory=FertilityPriors)
    other: OtherPriors = field(default_factory=OtherPriors)
