"""The priors of the intervals, chosen on the panels of benchmarks/accuracy.py together."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class PathPriors:
    small_count: float = 30
    """Above this many events a count is as good as continuous."""
    least_dispersion: float = 0.3
    """A series much calmer than a Poisson count is smoothed, modelled or constant."""
    least_rate_share: float = 0.05
    """However noisy the counts, some of a forecast's variance is about the rate."""
    least_slope: float = 0.5
    """Of the base forecast's. A point that was pulled far down must not magnify its deviations."""
    lasting_errors: bool = True
    """Earlier periods pass on only the part of a residual that lasts, and not its noise."""
    own_trend: float = 0.25
    """Of the variance of a trend's error, the share that a sex, a region or a cause has to itself
    under the default model. Of 0, 0.12, 0.25 and 0.5, it gave the best interval score for the ratio
    of men's standardised death rate to women's in 15 populations of `world_deaths`."""


@dataclass(frozen=True, kw_only=True)
class CalibrationPriors:
    origins: int = 10
    """Each costs a fit of every series, and older ones would have little weight."""
    many_nodes: int = 2000
    """From here on, those fits take seconds, and only every third origin is used. On eight smaller
    panels, that moved the CRPS by under 1%. Letting each count for those skipped did no better."""
    paths: int = 64
    """They only measure a spread, to about 9%, which is averaged over nodes and origins."""
    largest_error: float = 8.0
    """In standard deviations. A change of definition must not set a whole level's factor."""
    padding: float = 2.0
    """Events added to a count and its forecast, so that a zero has an error on the log scale."""
    most_estimated: float = 0.1
    """An outcome of which this share is an estimate says nothing of the forecast's error."""
    factor_of_a_total: float = 1.3
    """Expected before any validation, at the longest horizon that is checked. A total has hardly
    any noise, so its error is that of a trend which turns, and ten origins seldom hold a turn.
    Its log falls with the root of the horizon, since a turn takes time to show, and of a level's
    nodes."""
    factor_of_fixed_trends: float = 1.1
    """The same and besides, for a family that takes its trend as known."""
    log_deviation: float = 0.5
    """Of the factor: one of two, or of a half, is not surprising."""

    def skip_of(self, nodes: int) -> int:
        """From one origin that is used to the next. Three apart, they go round the seasons."""
        return 3 if nodes >= self.many_nodes else 1
