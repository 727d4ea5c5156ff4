"""The priors of the nowcast.

They were set by reasoning, and checked on the three files of benchmarks/nowcasts.py. `backlog` and
`share_doubt` came of failures on its US file, and each was tried at three values. So did `freak`.
It was first given to every error upwards, and then the 95% intervals held 1 to 3 points less.
"""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class NowcastPriors:
    half_life: float = 10.0
    """In periods: of the weight of a report, since delays change."""
    daily_half_life: float = 20.0
    weekday_memory: float = 3.0
    """A weekday comes seldom, so its own delays are remembered this many times as long."""
    full_period: float = 200.0
    """A period with more events than this says little more of the delays: they vary anyway."""
    pooling: float = 50.0
    """A node's delays are its parents', as if seen in this many events. So are a weekday's."""
    backlog: float = 1.0
    """How many periods' worth of events a node may report on one date, beyond the usual."""
    past_dates: int = 26
    """The nowcast is repeated at so many earlier dates, to learn from its errors."""
    lead_in: int = 8
    """The complete periods from which the level is followed."""
    timing: float = 0.1
    """The variance of the logit of the share that is in, before any is seen."""
    share_doubt: float = 1.0
    """The relative variance of the log of a share that was learnt from next to no dates. It falls
    with the square of their number, as `timing` takes over."""
    change: float = 0.02
    """Likewise of the change in the log level from one period to the next."""
    most_momentum: float = 0.8
    """Of the total's last change, the share that may go on."""
    surprise: float = 2.0
    """Reports go missing in batches, but do not appear from nowhere. So a count that is this many
    standard deviations too high means a new level."""
    least_left: float = 0.25
    """However many reports are in, this share of the usual rest is still expected."""
    spread: float = 0.4
    """The relative error of the events that are still to come, before any error is seen."""
    spread_doubt: float = 0.8
    """The standard deviation of its log."""
    spread_between: float = 0.5
    """The same, between series."""
    freak: float = 0.01
    """The chance that far more comes than was due, as when an office that had sent nothing
    catches up. Such an error says little of the others."""
    freak_times: tuple[float, float] = (10.0, 10_000.0)
    """It lies between these multiples of what was due, and is flat in the logarithm."""
    series_alike: float = 8.0
    """All series' errors say no more of it than this many independent ones would."""
    correlation: float = 0.2
    """Of the series' errors, before any is seen."""
    correlation_dates: float = 2.0
    """What that counts for, in past dates."""
    settling: int = 3
    """Calibration sets a forecast against its outcome as it stood this many periods later."""
    checked_share: float = 0.6
    """And only if this share of it was in by then."""
    scored_share: float = 0.95
    """A backtest scores a period once this share of its events is in."""
