"""Reconciliation across time (Athanasopoulos, Hyndman, Kourentzes and Petropoulos 2017).

A model of months follows the last winter, and one of years sees the trend. So each series is
fitted by both, and its periods move until their sums are the least-squares compromise. The
hierarchy is reconciled afterwards, period by period, which keeps every sum over time coherent.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from core.arrays import Floats, Ints
from core.data.aggregate import known_mean, ratio
from core.models.fits import Fits
from core.models.series import FEWEST_VALUES, ROUNDING, Series
from core.models.temporal.runs import Runs, periods_in_rate, summed
from core.priors.temporal import TemporalPriors


def fit_across_time(fit: Callable[[Series], Fits], series: Series) -> Fits:
    """`fit` by period, and then moved towards `fit` by each of the model's `spans` in turn."""
    timeline, horizon, every = series.history.timeline, series.horizon, []
    fewest = FEWEST_VALUES if series.model.spans_asked else series.priors.temporal.helpful_runs
    for span in series.model.spans[::-1]:
        if (runs := Runs(span, timeline, horizon)).timeline.length >= fewest:
            every.append(runs)
            horizon = int(runs.ahead[-1])
    fits = fit(replace(series, horizon=horizon))
    for runs in every[::-1]:
        coarse = summed(series, runs)
        fits = _reconciled(series, runs, fits, coarse, fit(coarse))
    return fits


def _reconciled(series: Series, runs: Runs, fits: Fits, coarse: Series, by_run: Fits) -> Fits:
    """Each run moves a share of the way to its own forecast. So does its spread, if that forecast
    is the surer: the periods' model then takes waves that pass for changes that last."""
    priors, count, ahead = series.priors.temporal, len(runs.ahead) - 1, slice(runs.horizon)
    own, other = _variance_of_means(fits, runs), by_run.variance[:, :count]
    with np.errstate(invalid="ignore"):
        gaps = by_run.mean[:, :count] - np.log(periods_in_rate(series, runs))
        gaps -= _by_run(series, runs, fits.mean)
    usable = np.isfinite(gaps).all(axis=1, keepdims=True)
    gaps = np.where(usable, gaps, 0.0)
    weight = usable * _weight(own, other, coarse.lengths, priors)
    # Forecasts that contradict each other mean a new level, which only the periods have seen.
    usual = np.sqrt(own[:, :1] * _without_jumps(fits) + other[:, :1] * _without_jumps(by_run))
    weight /= 1 + np.minimum(ratio(np.abs(gaps[:, :1]), priors.conflict * usual), 1e9) ** 8

    narrower = 1 - weight * (1 - np.sqrt(np.minimum(ratio(other, own, 1.0), 1.0)))
    kept = np.exp(_smooth(np.log(narrower), runs, priors.onset))[:, ahead]
    drift = np.sqrt(fits.drift_error[:, ahead] ** 2 - _lasting(fits, runs) * (1 - kept**2))
    kept[:, 0] = 1.0
    return replace(
        fits,
        mean=fits.mean[:, ahead] + _spread(weight * gaps, runs, priors.onset)[:, ahead],
        impulse_response=fits.impulse_response[:, ahead] * kept,
        drift_error=drift,
        width=None if fits.width is None else fits.width[:, ahead],
        summaries=[
            summary | {"temporal": summary.get("temporal", {}) | {runs.span: share}}
            for summary, share in zip(fits.summaries, weight[:, 0].tolist(), strict=False)
        ],
    )


def _weight(own: Floats, other: Floats, seen: Ints, priors: TemporalPriors) -> Floats:
    """Of the forecasts by run, as a column. With `s` the ratio of the standard deviation by period
    to theirs in the first two runs, and `r` the errors' correlation, least squares give

        (s² - r s) / (s² + 1 - 2 r s)                               (Bates and Granger 1969)
    """
    first, second = np.sqrt(ratio(own[:, :2], other[:, :2] + ROUNDING * own[:, :2])).T
    spread, correlation = np.sqrt(first * second), priors.correlation
    weight = spread * (spread - correlation) / (spread**2 + 1 - 2 * correlation * spread)
    weight = weight.clip(0.0, priors.most_weight)
    weight *= np.interp(seen, [FEWEST_VALUES - 1, priors.enough_runs], [0.0, 1.0])
    return np.asarray(weight[:, None])


def _without_jumps(fits: Fits) -> Floats:
    """As a column, the share of the variance that normal errors of the same mean size would have.
    A step inflates the variance, and would so excuse itself."""
    residuals = fits.residuals
    share = ratio(np.pi / 2 * known_mean(np.abs(residuals)) ** 2, known_mean(residuals**2), 1.0)
    return np.fmin(share, 1.0)[:, None]


def _by_run(series: Series, runs: Runs, mean: Floats) -> Floats:
    """What forecasts by period come to, on the modelling scale.

    The exposure weighs them as it did in the last year: more tests are taken in winter.
    """
    year = round(runs.periods.periods_a_year)
    exposure = series.exposure[:, np.arange(runs.ahead[-1]) % year - year]
    exposure = np.where(exposure.any(axis=1, keepdims=True), exposure, 1.0)
    events = series.scale.inverse(mean[:, : runs.ahead[-1]]) * exposure
    return series.scale.forward(ratio(runs.means_ahead(events), runs.means_ahead(exposure), np.nan))


def _variance_of_means(fits: Fits, runs: Runs) -> Floats:
    """Series by runs ahead: of the mean error of each run's periods."""
    total = np.cumsum(fits.impulse_response, axis=1)
    variance = np.empty((len(total), len(runs.ahead) - 1))
    for run, (first, stop) in enumerate(zip(runs.ahead, runs.ahead[1:], strict=False)):
        # What each innovation, from the last one back, adds to the run's sum.
        added = total[:, :stop].copy()
        added[:, stop - first :] -= total[:, :first]
        variance[:, run] = np.square(added).sum(axis=1) / (stop - first) ** 2
    if fits.width is not None:
        variance *= runs.means_ahead(fits.width) ** 2
    return variance + runs.means_ahead(fits.drift_error) ** 2


def _lasting(fits: Fits, runs: Runs) -> Floats:
    """The part of the drift's variance that is no rough season's noise: its least in a run."""
    windows = sliding_window_view(fits.drift_error**2, int(runs.length), axis=1)
    lasting: Floats = windows[:, : runs.horizon].min(axis=2)
    return lasting


def _smooth(by_run: Floats, runs: Runs, onset: float) -> Floats:
    """By horizon: a line without steps, which sets in from 0 at the origin."""
    run, within, begun = _places(runs, onset)
    padded = np.pad(by_run, [(0, 0), (1, 1)], mode="edge")
    at_edges = (padded[:, :-1] + padded[:, 1:]) / 2
    return begun * (at_edges[:, run] * (1 - within) + at_edges[:, run + 1] * within)


def _spread(shifts: Floats, runs: Runs, onset: float) -> Floats:
    """`_smooth`, with an arch over each run that gives it its own mean shift."""
    run, within, begun = _places(runs, onset)
    line, arch = _smooth(shifts, runs, onset), begun * within * (1 - within)
    return line + arch * ((shifts - runs.means_ahead(line)) / runs.means_ahead(arch))[:, run]


def _places(runs: Runs, onset: float) -> tuple[Ints, Floats, Floats]:
    """For each horizon: its run, how far through that it lies, and how far a shift has set in."""
    lengths, middles = np.diff(runs.ahead), np.arange(runs.ahead[-1]) + 0.5
    run = np.repeat(np.arange(len(lengths)), lengths)
    begun = -np.expm1(-middles / runs.length / onset)
    return run, (middles - runs.ahead[run]) / lengths[run], begun
