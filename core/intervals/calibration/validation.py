"""Rolling-origin validation: earlier forecasts' errors show how wide intervals should be.

A model knows the innovations that it has seen, but not how often it was the wrong model.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from core.arrays import Floats
from core.data.aggregate import add_up, group_sums, ratio
from core.data.history import History
from core.data.panel import MIN_PERIODS, Panel
from core.intervals.blocks import PathBlock
from core.intervals.calibration.widening import spread
from core.intervals.counts import CountNoise, count_variance
from core.intervals.innovations import JointInnovations
from core.intervals.paths import Outlook, draw, in_events, late_events, own_deviations, reconcile
from core.options import Method, Options
from core.past import Past
from core.reconcile.base import Base

LOG_FACTORS = np.linspace(np.log(0.3), np.log(8.0), 22)

_MEAN_ABSOLUTE_NORMAL = np.sqrt(2 / np.pi)


class _Forecast(NamedTuple):
    """Each node's events, and the variance that was stated for its rate and for its count.

    That of regressors and of late reports goes with the count's, as no factor widens them.
    """

    events: Floats
    rate_variance: Floats
    count_variance: Floats


def calibrated_methods(options: Options) -> tuple[Method, ...]:
    """A fixed node keeps its base paths, so those are needed whenever a node is fixed."""
    if options.intervals.method != "joint" or not options.intervals.calibrate:
        return ()
    extra: tuple[Method, ...] = ("base",) if options.fixed and "base" not in options.methods else ()
    return options.methods + extra


def _stride(options: Options) -> int:
    """Periods between origins: enough of them to cover four cycles, and every season."""
    season = options.model.season_length
    step = -(-4 * season // options.priors.calibration.origins)
    while np.gcd(step, season) > 1:
        step += 1
    return step


def validation_ends(length: int, options: Options, nodes: int) -> range:
    """The training lengths to validate at. They lie on a grid, which a backtest shares.

    A large job skips some, but never the oldest, which alone may reach the longest horizon.
    """
    if not calibrated_methods(options):
        return range(0)
    step, shortest = _stride(options), max(MIN_PERIODS, 2 * options.model.season_length)
    priors = options.priors.calibration
    ends = range(-(-shortest // step) * step, length, step)[-priors.origins :]
    return ends[:: priors.skip_of(nodes)]


def checked_horizons(options: Options) -> list[int]:
    """Errors at nearby horizons say nearly the same, so a few stand for all, whatever is asked."""
    reach = options.model.reach
    return sorted({1, round(reach**0.5), reach})


def settling(panel: Panel, options: Options) -> int:
    """The periods that an outcome waits for its late reports."""
    return options.priors.nowcast.settling if panel.reports else 0


def validate(base: Base, panel: Panel, past: Past) -> Floats:
    """How well each of `LOG_FACTORS` would have fitted the errors of `base` that `panel` shows.

    The result is a mean log-likelihood: methods by checked horizons by levels by factors.
    Each outcome has its gaps filled as they would have been at the time.
    """
    options, hierarchy = base.options, base.hierarchy
    methods, horizons = calibrated_methods(options), checked_horizons(options)
    fit = np.zeros((len(methods), len(horizons), len(hierarchy.levels), len(LOG_FACTORS)))
    if panel.regressors:
        base = base.given(panel.regressors.past)
    innovations = JointInnovations.of(base, options.priors.calibration.paths)
    noise = CountNoise(base)
    for column, horizon in enumerate(horizons):
        if (end := base.history.timeline.length + horizon) > panel.timeline.length:
            break
        outcome = History.of(
            panel.head(end, settling(panel, options)), past, options, searched=False
        )
        if base.exposure_fits is None and outcome.populations is not None:
            # The forecast will be given its exposure, so this one is too.
            base = replace(base, given_exposure=outcome.populations[:, -horizon:])
        outlook = Outlook(base, noise, slice(horizon - 1, horizon), innovations, strict=False)
        drawn = in_events(outlook, draw(outlook, innovations[0]))
        for row, method in enumerate(methods):
            forecast = _forecast(outlook, replace(drawn, method=method))
            fit[row, column] = _likelihood(outlook, forecast, outcome)
    return fit


def _forecast(outlook: Outlook, block: PathBlock) -> _Forecast:
    problem, hierarchy = outlook.problem, outlook.base.hierarchy
    events = problem.base if block.method == "base" else outlook.solved[block.method].events
    counted = outlook.base.history.event_size * outlook.noise.counted[:, None]
    counts = counted * count_variance(events, problem.exposure, problem.options)
    if block.method == "base":
        deviations = own_deviations(outlook, block) * outlook.slope
    else:
        counts = add_up(hierarchy, counts[:, hierarchy.bottom_nodes])
        bottom = reconcile(outlook, block).paths["bottom_deviation"]
        deviations = add_up(hierarchy, bottom) + block.paths["composition"]
    if (factors := block.paths.get("regressor_factor")) is not None:
        counts = counts + (spread(factors - 1)[..., None] * events) ** 2
    if "late" in block.paths:
        late = block.paths["late"] * outlook.slope
        if block.method != "base":
            late = add_up(hierarchy, late_events(outlook, block))
        counts = counts + spread(late)[..., None] ** 2
    return _Forecast(events[0, :, 0], spread(deviations)[0] ** 2, counts[0, :, 0])


def _likelihood(outlook: Outlook, forecast: _Forecast, outcome: History) -> Floats:
    """Of Laplace errors, levels by factors.

    That matches the mean absolute error, whose ratio to the 80% interval is the same under
    normal and under heavy tails. A factor widens the rate's part, and never the count's.
    """
    base, exposure = outlook.base, outlook.problem.exposure[0, :, 0]
    priors = base.options.priors.calibration
    scale, padding = base.scale, priors.padding * base.history.event_size
    padded = exposure + 2 * padding * (base.options.measure == "proportion")
    actual, expected = (
        ratio(np.maximum(events, 0) + padding, padded, 0.5)
        for events in (outcome.values[:, -1] * exposure, forecast.events)
    )
    error = (scale.forward(actual) - scale.forward(expected)) * scale.slope(expected) * padded
    usable = np.isfinite(error) & (exposure > 0)
    usable &= outcome.estimated_share[:, -1] < priors.most_estimated
    usable &= ~outcome.unsettled(base.options.priors.nowcast.checked_share)[:, -1]
    # An outcome in a shock, or beyond a break, says nothing of how the forecast errs.
    since = base.history.timeline.length
    usable &= ~outcome.masked[:, -1] & ~outcome.breaks[:, since:].any(axis=1)
    usable &= forecast.rate_variance > (1e-9 * forecast.events) ** 2
    stated = (forecast.rate_variance + forecast.count_variance)[usable, None]
    rate_share = forecast.rate_variance[usable, None] / stated
    widened = np.sqrt(1 + rate_share * np.expm1(2 * LOG_FACTORS))
    size = np.minimum(np.abs(error[usable, None]) / np.sqrt(stated), priors.largest_error)
    loss = np.log(widened) + size / (_MEAN_ABSOLUTE_NORMAL * widened)
    level, losses = base.hierarchy.level_of, np.zeros((len(usable), len(LOG_FACTORS)))
    losses[usable] = loss
    return -ratio(group_sums(losses, level), group_sums(usable[:, None].astype(np.float64), level))
