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
    seasonal_width: float = 1.0
    """The standard deviation of the yearly wave in the log of the errors' variance."""
    periods_alike: float = 2.0
    """Errors come in runs, so this many periods say as much of their variance as one would."""
    high: float = 2.58
    """Counts this many standard deviations up are weighed down while outbreaks are looked for, as
    in Noufaily and others (2013)."""
    outbreak: float = 3.5
    """Those this far up are outbreaks, and are left out. Chance gives one period in 4,000."""
    least_outbreak: float = 0.5
    """An outbreak also adds this share to the expected events. Smaller waves, such as the deaths of
    a bad winter, come every few years, and an ordinary year has its share of them."""
    least_weight: float = 0.05
    """Periods that count for less lie off the line because it was not fitted to them."""
    steep: float = 1.5
    """A year that is expected to be this many times the highest fitted one, or the lowest one over
    this, draws a warning. Death rates move by a few percent a year, so it takes them a decade."""
    steep_events: float = 5.0
    """It must also lie this many standard deviations of count noise outside them."""


@dataclass(frozen=True, kw_only=True)
class AlertPriors:
    least_reported: float = 0.2
    """With a smaller share of its events in, a period says too little to be called quiet."""
    periods_per_freedom: float = 2.0
    """A variance is an estimate, with one degree of freedom for so many periods of the baseline:
    the fit uses some up, and errors come in runs."""
