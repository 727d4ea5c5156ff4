"""The weights in the default, chosen on the panels of benchmarks/accuracy.py together."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class CombinationPriors:
    """The structural model has the share that the age-period-cohort one leaves."""

    apc_at_an_age: float = 2 / 3
    """There it sees the neighbours and the cohorts, and counts double."""
    apc_above_ages: float = 1 / 2
    """There it is only their sum, while the structural model sees the series itself."""
    pools_causes: bool = False
    """A region is like its nation, but a cause need not be like the sum of the causes."""
    smooths_ages: bool = True
    """The structural model's difference from APC is smoothed across the ages."""
