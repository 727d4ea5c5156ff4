"""The structural model's priors.

They were chosen on the panels of benchmarks/accuracy.py together, never on one.
"""

from dataclasses import dataclass

_NOISE = (0.0, 0.4, 0.7, 0.9, 0.98)
_FINE_NOISE = (0.0, 0.3, 0.55, 0.75, 0.88, 0.95, 0.985, 0.998)


@dataclass(frozen=True)
class TrendPrior:
    """Every combination of these yearly values is a candidate trend. They share one `weight`."""

    weight: float
    noise_share: tuple[float, ...]
    slope_variance: tuple[float, ...] = (0.0,)
    damping: tuple[float, ...] = (0.0,)
    persistence: tuple[float, ...] = (1.0,)
    drift: float = 0.0  # the prior's standard deviation


@dataclass(frozen=True, kw_only=True)
class StructuralPriors:
    # The candidate trends.
    rate: tuple[TrendPrior, ...] = (
        TrendPrior(1.0, _NOISE, (0.03, 0.2, 1.0), (0.9, 0.98), drift=0.1),
        TrendPrior(0.1, _FINE_NOISE, drift=0.1),
        TrendPrior(0.02, (0.0, 0.7), persistence=(0.4, 0.75)),
    )
    """A series on its own: a slope that lasts some decades, around a drift that lasts for good."""
    relative_rate: tuple[TrendPrior, ...] = (
        TrendPrior(1.0, _FINE_NOISE),
        TrendPrior(1.0, _NOISE, (0.03, 0.2, 1.0), (0.8,)),
        TrendPrior(0.3, (0.0, 0.55, 0.88, 0.985, 0.9995), drift=0.02),
        TrendPrior(0.3, (0.3, 0.7), persistence=(0.5, 0.85)),
    )
    """A series relative to its parent: a lasting divergence is the exception."""
    exposure: tuple[TrendPrior, ...] = (
        TrendPrior(1.0, (0.0, 0.5), (0.03, 0.3, 3.0, 30.0), (0.7, 0.9), drift=0.015),
    )
    """Populations are smooth, so most of their change is slope."""
    relative_exposure: tuple[TrendPrior, ...] = (
        TrendPrior(1.0, (0.0, 0.5), (0.03, 0.3, 3.0, 30.0), (0.6, 0.95), drift=0.01),
    )
    """A population relative to its parent."""

    # The Kalman filter.
    centre_variance: float = 0.5
    """Prior variance, in σ², of what a reverting level reverts to: about the series' own spread."""
    wild_variance: float = 0.05
    """Of a period's change in level, 22%. Rates seldom move so, and such candidates lose weight."""
    jump: float = 4.0
    """In mean absolute changes. A larger error is an epidemic or a new definition, and no slope."""

    # Partial pooling.
    roughest_difference: float = 3.0
    """A parent is passed over if the difference from it changes this much more, in mean square,
    than the child alone. Noise alone can double it."""
    farthest_difference: float = 3.0
    """The same limit, for the changes over the long run."""
    likeness_of_causes: float = 0.7
    """That limit between a cause and a sum of causes, which must explain a part of its changes.
    At 1, chance decides for a noisy series."""

    # Small counts. The other families take the first three from here too.
    overdispersion: float = 0.002
    """The noise variance, 4.5%, that even a huge count has beside the 1 / count of a small one."""
    bend: float = 5.0
    """The count at which the working response turns from a line into a log, whose bias fades."""
    prior_events: float = 8.0
    """What a wider estimate is worth against a narrower one: the count whose error is a third."""
    pilot_memories: tuple[float, ...] = (0.95, 0.75)
    """Weights of the next period in the pilot rate: first a window of decades, then of years."""
    rare_share: float = 0.5
    """A series with events in less than this share of its periods stays under its highest value."""
    scattered: float = 2
    """With no more events than this in any period, a rare series has had no outbreak."""

    # Seasons.
    cycle_memory: float = 0.88
    """The weight of the next cycle in a seasonal pattern, a half-life of over five cycles."""
    edge_weight: float = 0.3
    """Of a period that lacks a whole cycle around it, whose trend has a part of the season."""
    deepest_trough: float = 0.05
    """Of the average. Any lower, and one event out of season would be a vast response."""
    closed_events: float = 30
    """With this many events expected in a season, none at all is not chance."""
