"""Alerts: the nodes and periods of an excess job with more events than chance explains."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import betainc, ndtri, stdtr

from core.arrays import Bools, Floats, Ints
from core.data.aggregate import ratio
from core.data.history import History
from core.intervals.reducers import Reduced
from core.options import Options, Unassessed

# Halvings of the range in which a threshold lies.
_HALVINGS = 50


class Alerts(NamedTuple):
    """One method's, with a value for each alert. The figures are events."""

    nodes: Ints
    steps: Ints
    observed: Floats
    expected: Floats
    threshold: Floats
    p_value: Floats


@dataclass(frozen=True)
class Assessment:
    alerts: list[Alerts]
    """By method."""
    not_assessed: dict[Unassessed, Bools]
    """Nodes by the periods after the baseline."""


class Tail(NamedTuple):
    """The upper tail of counts with a known mean and an estimated variance. Arrays are alike."""

    mean: Floats
    variance: Floats
    freedom: Floats
    """The degrees of freedom of the variance."""
    trials: Floats | None = None
    """Of a proportion."""

    def chance(self, counts: Floats) -> Floats:
        """Of so many or more: `P(T > z)` for Student's `T`, where `z` is the normal score of the
        count in a negative binomial with this mean and variance.

        A proportion's is a binomial, of as many trials as would give the variance.
        """
        mean = self.mean
        if self.trials is None:
            size = mean**2 / np.maximum(self.variance - mean, 1e-6 * mean)
            plain = betainc(counts, size, mean / (mean + size))
        else:
            share = np.minimum(mean / self.trials, 1 - 1e-12)
            worth = np.minimum(mean * (1 - share) / self.variance, 1.0)
            failures = np.maximum(self.trials - counts, 0)
            plain = betainc(counts * worth, failures * worth + 1, share)
        scores = ndtri(np.where(counts > 0, np.maximum(plain, 1e-300), 1.0))
        return np.asarray(stdtr(self.freedom, scores))

    def take(self, cells: Bools) -> "Tail":
        trials = None if self.trials is None else self.trials[cells]
        return Tail(self.mean[cells], self.variance[cells], self.freedom[cells], trials)

    def most_without(self, limit: Floats, counts: Floats) -> Floats:
        """The largest whole count whose `chance` is over the `limit`. That of `counts` is not."""
        low, high = np.zeros(counts.shape), counts
        for _ in range(_HALVINGS):
            rare = self.chance(middle := (low + high) / 2) <= limit
            low, high = np.where(rare, low, middle), np.where(rare, middle, high)
        return np.floor(low)


def assess(
    baseline: History, outcome: History, reduced: Reduced, options: Options, rate: float
) -> Assessment:
    """From the paths' mean and variance, since a thousand paths cannot show a small p-value."""
    end, size = baseline.timeline.length, outcome.event_size
    exposure = outcome.exposure[:, end:]
    observed, exists = outcome.actual_events[:, end:], exposure > 0
    points = reduced["value.point"].mT * exposure
    if "value.variance" not in reduced:
        # For the total alone, which stands for all nodes.
        everywhere = np.zeros_like(exists)
        everywhere[0] = True
        return Assessment([], {"no_intervals": everywhere})
    unseen = exists & np.isnan(outcome.observed[:, end:])
    share, judged = outcome.reported_share[:, end:], exists & ~unseen
    early = judged & (share < options.priors.alerts.least_reported)
    distinct = np.isin(np.arange(len(exists)), outcome.hierarchy.distinct)[:, None]
    found = []
    for expected, variance in zip(points, reduced["value.variance"].mT, strict=True):
        trials = np.maximum(exposure / size, 1e-9) if options.measure == "proportion" else None
        tail = _tail(baseline, expected / size, variance * (exposure / size) ** 2, trials, options)
        tail, counts = _with_late_reports(tail, outcome, end, early)
        p_values = np.where(judged, tail.chance(counts), 1.0)
        limit = np.broadcast_to(limits(p_values, judged & distinct, rate), p_values.shape)
        cells = (p_values <= limit) & (observed > expected)
        most = tail.take(cells).most_without(limit[cells], counts[cells]) * size
        nodes, steps = np.argwhere(cells).T
        found.append(Alerts(nodes, steps, observed[cells], expected[cells], most, p_values[cells]))
    return Assessment(found, {"not_observed": unseen, "too_few_reports": early})


def limits(p_values: Floats, tested: Bools, rate: float) -> Floats:
    """For each period, the p-value up to which its nodes have an alert: `k rate / m`, for the
    largest `k` at which `k` of the `m` are that small (Benjamini and Hochberg 1995)."""
    ordered = np.sort(np.where(tested, p_values, np.inf), axis=0)
    steps = np.arange(1, len(ordered) + 1)[:, None] * rate / np.maximum(tested.sum(axis=0), 1)
    return np.asarray(np.where(ordered <= steps, steps, 0.0).max(axis=0))


def _tail(
    baseline: History, mean: Floats, variance: Floats, trials: Floats | None, options: Options
) -> Tail:
    """A series with few events in its baseline, or none, knows its own rate only that well."""
    used = (baseline.exposure > 0) & ~baseline.masked
    periods = np.maximum(used.sum(axis=1, keepdims=True), 1)
    events = np.sum(baseline.events * used, axis=1, keepdims=True) / baseline.event_size
    mean = np.maximum(mean, 0.5 / periods)
    chance = mean if trials is None else mean * np.maximum(1 - mean / trials, 1e-12)
    variance = np.maximum(variance, chance + chance**2 / (events + 0.5))
    remembered = options.priors.baseline.memory_years * baseline.timeline.periods_a_year
    freedom = np.minimum(periods, remembered) / options.priors.alerts.periods_per_freedom
    return Tail(mean, variance, np.broadcast_to(np.maximum(freedom, 4.0), mean.shape), trials)


def _with_late_reports(tail: Tail, outcome: History, end: int, early: Bools) -> tuple[Tail, Floats]:
    """What to judge, and by which tail: a completed count, whose own error adds to the variance; or
    else the events so far, if they are already the rarer of the two, or if it is too `early`."""
    counts = outcome.actual_events[:, end:] / outcome.event_size
    if (nowcast := outcome.nowcast) is None:
        return tail, counts
    share = outcome.reported_share[:, end:]
    reported = outcome.reported_events[:, end:] / outcome.event_size
    error = tail.mean * np.maximum(ratio(1 - share, share), 0)
    if not nowcast.is_certain:
        variance = np.zeros(outcome.events.shape)
        variance[:, nowcast.positions] = nowcast.variance / outcome.event_size**2
        # Had nothing changed, the count would be lower, and its error with it.
        lower = np.minimum(ratio(tail.mean, counts, 1.0), 1)
        chance = np.minimum(np.abs(counts - reported), variance[:, end:])
        error = chance * lower + (variance[:, end:] - chance) * lower**2
    wider = tail._replace(variance=tail.variance + error)
    so_far = (share < 1) & (early | (tail.chance(reported) < wider.chance(counts)))
    variance = np.where(so_far, tail.variance, wider.variance)
    return tail._replace(variance=variance), np.where(so_far, reported, counts)
