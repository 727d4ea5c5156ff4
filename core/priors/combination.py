"""The weights in the default, chosen on the panels of benchmarks/accuracy.py together."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class CombinationPriors:
    """The structural model has the share that the second member leaves."""

    apc_at_an_age: float = 2 / 3
    """There it sees the neighbours and the cohorts, and counts double."""
    apc_above_ages: float = 1 / 2
    """There it is only their sum, while the structural model sees the series itself."""
    smooths_ages: bool = True
    """The structural model's difference from APC is smoothed across the ages."""
    arima_without_noise: float = 1 / 2
    """ARIMA's share in a series that has no ages and no noise."""
    halving_noise: float = 0.04
    """On the modelling scale, twice a usual yearly trend. It halves ARIMA's weight against the
    structural model's: seeing each series alone, ARIMA would mostly find no trend there."""
