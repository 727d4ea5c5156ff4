"""The priors of the reconciliation across time.

`python -m benchmarks.temporal choice` chooses among their neighbours with each panel left out.
"""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class TemporalPriors:
    correlation: float = 0.5
    """Of the errors of a year's two forecasts, which come from the same data."""
    most_weight: float = 0.75
    """Of the coarser model, whose few values often make it too sure of itself."""
    enough_runs: float = 10
    """With fewer years or quarters to learn from, its weight falls, to nothing at three."""
    helpful_runs: int = 6
    """`auto` fits no fewer, whose small weight gained next to nothing on any panel."""
    onset: float = 0.25
    """The share of a run over which a shift sets in: the next weeks are still in the last ones'
    wave. 0.1 is as good on average, and worse in an epidemic."""
    conflict: float = 2.5
    """A gap between the two forecasts of this many standard deviations halves the weight, and a
    larger one soon ends it. It keeps a large step from being undone. It was set on
    invented steps."""
    most_masked: float = 0.25
    """A run with a larger share of masked periods is masked too. It was not tuned."""
