"""The priors of filling gaps. They were set by judgement, and not by a score."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class GapPriors:
    event_memory: float = 0.6
    """How much of the next period's evidence a series' level borrows."""
    mostly_estimated: float = 0.5
    """A cell of which more than this share is an estimate is not learnt from."""
    noticeable_unit: float = 0.05
    """A unit that comes or goes is a break in the nodes of which it is at least this share."""
