"""The priors of preparing a series for any family. How they were chosen is not recorded."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class SeriesPriors:
    most_zeros: float = 0.1
    """With a larger share of zeros, a logarithm says more of their stand-in than of the series."""
    step_window: int = 3
    """Periods on each side that measure a break, where there is no season to make it a cycle."""
    step_events: float = 4.0
    """Events added on both sides of a break, so that a handful of them measure no step."""
    most_upweighting: float = 4.0
    """A child that was once a far smaller part of its parent would bring that period's few events
    in many times over. Beyond this weight in the standardised rate it follows its siblings."""
