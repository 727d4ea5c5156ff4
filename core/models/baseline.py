"""The baseline of an excess job: a trend with seasons, which one bad winter hardly moves."""

import calendar
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from core.arrays import Bools, Floats
from core.data.aggregate import ratio
from core.data.timeline import Timeline, lengths_in_years, year_of
from core.models import dispersion
from core.models.family import Family
from core.models.fits import Fits
from core.models.long_run import with_long_run
from core.models.series import Series
from core.transforms import SCALES, Scale

_MOST_LAGS = 14
# Newton's steps: of the first fit, and of each that starts from the one before.
_FIRST_STEPS, _FURTHER_STEPS = 8, 3
_OUTBREAK_ROUNDS = 3
# Series that are fitted together, which bounds the memory.
_AT_ONCE = 128
# The grid on which `_impulse_response` factors a spectrum.
_FREQUENCIES = 1024
# As a prior standard deviation, this holds the slope at zero.
_NO_SLOPE = 1e-10


def fit(series: Series) -> Fits:
    firsts = range(0, len(series.nodes), _AT_ONCE)
    return Fits.join([_fit(series.take(slice(first, first + _AT_ONCE))) for first in firsts])


def _fit_flat(series: Series) -> Fits:
    level = replace(series.priors.baseline, slope=_NO_SLOPE)
    fits = fit(replace(series, priors=replace(series.priors, baseline=level)))
    return replace(fits, summaries=[{"family": "flat_baseline"} for _ in fits.summaries])


_STRAIGHT = Family(
    fit=fit,
    seconds=lambda _: 6e-6,
    models_counts=True,
    knows_its_error=True,
    allows_for_turns=lambda _: True,
    skips_masked=True,
)
BASELINE = with_long_run(_STRAIGHT)
FLAT_BASELINE = replace(_STRAIGHT, fit=_fit_flat)


class _Regression(NamedTuple):
    """On the scale of the link. Arrays start with the series."""

    coefficients: Floats
    mean: Floats  # by past and future periods
    residuals: Floats  # by past periods, like the next
    information: Floats  # the inverse of a residual's variance, were it only count noise
    influence: Floats  # by terms by past periods: how much an error moves a coefficient
    leverage: Floats  # by past periods: how much an error moves its own fitted value

    def errors(self, weight: Floats, kept: Floats | float = 1.0) -> dispersion.Errors:
        """Of a fit in which each period `kept` this share of its weight."""
        left = np.maximum(1 + self.leverage / kept * (1 - 2 * kept), 0.1)
        return dispersion.Errors(self.residuals, self.information, weight, left)


def _fit(series: Series) -> Fits:
    """A quasi-Poisson regression; for a proportion, a quasi-binomial one of the logit:

        log rate[t] = a + b t + season[t] + jumps + u[t]

    `u` is an autoregression, so a rough month makes its year less certain too. Its width follows
    the season.
    """
    priors = series.priors.baseline
    link = SCALES["logit" if series.scale.name == "logit" else "log"]
    year, length = series.history.timeline.periods_a_year, series.events.shape[1]
    usable = (series.exposure > 0) & ~series.masked
    years_back = (usable[:, ::-1].cumsum(axis=1)[:, ::-1] - 1) / year
    weight = usable * np.exp(-((years_back / priors.memory_years) ** 4))
    design, prior = _design(series)

    pilot, outbreaks = _pilot(series, link, design, prior, weight)
    weight = weight * ~outbreaks
    # The first fit shows which seasons are rough, and the second leans on the calm ones.
    waves = dispersion.seasonal_waves(len(design), year)
    errors = pilot.errors(weight)
    spread = dispersion.first_guess(errors, waves.shape[1])
    spread = dispersion.fit_dispersion(errors, waves[:length], spread, priors, robust=False)
    extra = np.exp(np.vecdot(spread[:, None], waves))
    calm = 1 / (1 + extra[:, :length] * pilot.information)
    calm /= ratio(np.vecdot(weight, calm), weight.sum(axis=1), 1.0)[:, None]
    found = _regress(series, link, design, prior, weight * calm, pilot)
    width = _width(series, link, found, extra, weight)

    scaled = found.residuals / width[:, :length] * ~outbreaks
    order = int(np.clip(round(year * priors.wave_years), 1, min(_MOST_LAGS, length // 4)))
    sigma, lags = _autoregression(scaled, found.leverage, weight, order)
    innovations = scaled.copy()
    for lag in range(1, order + 1):
        innovations[:, lag:] -= lags[:, lag - 1, None] * scaled[:, :-lag]

    # The line errs in the same way for long, while the seasons' errors cancel over a year.
    covariance = (found.influence * width[:, None, :length] ** 2) @ found.influence.mT
    line, seasons = (
        np.einsum(
            "hp,npq,hq->nh",
            design[length:, terms],
            covariance[:, terms, terms],
            design[length:, terms],
        )
        for terms in (slice(2), slice(2, None))
    )
    long_run_variance = (sigma / (1 - lags.sum(axis=1, keepdims=True))) ** 2
    bend = priors.bend * np.arange(1, series.horizon + 1) / year
    cycle = slice(series.model.season_length)
    response = sigma * _impulse_response(lags, seasons[:, cycle].mean(axis=1), series.horizon)

    ahead = link.inverse(found.mean[:, length:])
    unit = ratio(link.slope(ahead), series.scale.slope(ahead), 1.0)[:, cycle].mean(axis=1)[:, None]
    return Fits(
        mean=series.scale.forward(ahead),
        impulse_response=unit * response,
        width=width[:, length:],
        drift_error=unit * np.sqrt(long_run_variance * line + bend**2),
        residuals=np.where(usable, unit * innovations, np.nan),
        lasting=np.where(usable, scaled, np.nan),
        summaries=[
            {"family": "baseline", "coefficients": {"trend_a_year": slope}}
            for slope in found.coefficients[:, 1].tolist()
        ],
    )


def _pilot(
    series: Series, link: Scale, design: Floats, prior: Floats, weight: Floats
) -> tuple[_Regression, Bools]:
    """A first fit without the past outbreaks, and which periods those are.

    Years are too few, and too far from a straight line, to tell an outbreak among them.
    """
    priors, year = series.priors.baseline, series.history.timeline.periods_a_year
    found = _regress(series, link, design, prior, weight)
    outbreaks, kept = np.zeros(weight.shape, np.bool_), np.ones(weight.shape)
    if year == 1:
        return found, outbreaks
    waves = dispersion.seasonal_waves(weight.shape[1], year)
    spread = dispersion.first_guess(found.errors(weight), waves.shape[1])
    for rounds_left in reversed(range(_OUTBREAK_ROUNDS)):
        errors = found.errors(weight, kept)
        spread = dispersion.fit_dispersion(errors, waves, spread, priors, robust=True)
        extra = np.exp(np.vecdot(spread[:, None], waves))
        kept, outbreaks = dispersion.outbreak_weights(errors, extra, design.shape[1], priors)
        own = kept if rounds_left else ~outbreaks
        found = _regress(series, link, design, prior, weight * own, found)
    return found, outbreaks


def _width(
    series: Series, link: Scale, found: _Regression, extra: Floats, weight: Floats
) -> Floats:
    """In each past and future period, the errors' standard deviation over the usual one."""
    assert series.event_size is not None
    length = weight.shape[1]
    last = np.maximum(series.exposure[:, -1:], 0) / series.event_size
    information = np.hstack(
        [found.information, last * link.slope(link.inverse(found.mean[:, length:]))]
    )
    precision = information / (1 + extra * information)
    usual = ratio(np.vecdot(weight, precision[:, :length]), weight.sum(axis=1))[:, None]
    # A trend may run down to counts that are rarer than any that the width was learnt from.
    least = np.where(weight > 0, precision[:, :length], usual).min(axis=1, keepdims=True)
    return np.sqrt(ratio(usual, np.maximum(precision, least), 1.0))


def _design(series: Series) -> tuple[Floats, Floats]:
    """Past and future periods by terms, and each series' prior precision for each term.

    Every term but the level and the slope is zero, or zero on average, from the origin on.
    """
    timeline, season = series.history.timeline, series.model.season_length
    time = np.arange(timeline.length + series.horizon)
    year, priors = timeline.periods_a_year, series.priors.baseline
    cycles = []
    # The calendar's year of 52.18 weeks stands in for a season of 52.
    season_as_given = year <= 12 or season != round(year)
    if season_as_given and series.model.season_within(timeline.length) > 1:
        cycles.append((float(season), season // 2 if season <= 24 else priors.harmonics))
    if year > 12 and season > 1 and timeline.length >= 2 * int(year):
        cycles.append((year, priors.harmonics))
    waves = [
        wave(2 * np.pi * harmonic * time / period)
        for period, harmonics in cycles
        for harmonic in range(1, harmonics + 1)
        for wave in (np.sin, np.cos)
    ]
    breaks = np.flatnonzero(series.all_breaks.any(axis=0))
    terms = [np.ones(len(time)), (time - timeline.length) / year, *waves]
    design = np.stack([*terms, *(1.0 * (time < at) for at in breaks)], axis=1)
    common = np.array([1e-8, priors.slope**-2, *[priors.season**-2] * len(waves)])
    jumps = np.where(series.breaks[:, breaks], priors.jump**-2, 1e20)
    return design, np.hstack([np.tile(common, (len(jumps), 1)), jumps])


def _offset(series: Series) -> Floats:
    """The log of each period's days, for the sake of leap years; none if the exposure has them."""
    timeline = series.history.timeline
    days = np.log(_days(timeline.head(timeline.length + series.horizon)))
    changes = np.diff(days[: timeline.length])
    growth = np.diff(np.log(np.maximum(series.all_exposure[0], 1e-300)))
    # Person-time is longer in a longer period, and a population is not.
    if (differs := np.abs(changes) > 1e-9).any():
        follows = (growth - np.median(growth))[differs] / changes[differs]
        if np.median(np.abs(follows - 1)) < 0.5:
            return np.zeros(len(days))
    return np.asarray(days - days[0])


def _days(timeline: Timeline) -> Floats:
    if timeline.frequency in ("week", "mmwr_week", "day"):
        return np.ones(timeline.length)
    # A financial year's February is in its second calendar year.
    later = timeline.frequency == "financial_year"
    years = (int(year_of(timeline, at)[:4]) + later for at in range(timeline.length))
    return np.asarray(lengths_in_years(timeline) * [365 + calendar.isleap(it) for it in years])


def _regress(
    series: Series,
    link: Scale,
    design: Floats,
    prior: Floats,
    weight: Floats,
    start: _Regression | None = None,
) -> _Regression:
    """By Newton's method, under the terms' `prior` precisions."""
    assert series.event_size is not None
    events, exposure = (
        np.maximum(it, 0) / series.event_size for it in (series.events, series.exposure)
    )
    length = events.shape[1]
    past, offset = design[:length], _offset(series) * (link.name == "log")
    # Half an event, spread over the past, keeps a series without recent events finite.
    share = ratio(exposure, (weight * exposure).sum(axis=1, keepdims=True))
    events, exposure = events + 0.5 * share, exposure + share * (link.name == "logit")
    overall = ratio((weight * events).sum(axis=1), (weight * exposure).sum(axis=1), 0.5)
    coefficients, step = np.zeros(prior.shape), np.zeros(prior.shape)
    coefficients[:, 0] = link.forward(overall) - offset[:length].mean()
    if start:
        coefficients = start.coefficients.copy()
    for _ in range(1 + (_FURTHER_STEPS if start else _FIRST_STEPS)):
        coefficients += step / np.maximum(np.abs(step).max(axis=1, keepdims=True), 1.0)
        mean = (design @ coefficients[:, :, None])[:, :, 0] + offset
        fitted = link.inverse(mean[:, :length])
        information, errors = exposure * link.slope(fitted), events - exposure * fitted
        weighted = past.T * (weight * information)[:, None]
        inverse = np.linalg.inv(weighted @ past + prior[:, None] * np.eye(prior.shape[1]))
        score = past.T @ (weight * errors)[:, :, None] - (prior * coefficients)[:, :, None]
        step = (inverse @ score)[:, :, 0]
    residuals = ~series.masked * ratio(errors, information)
    influence = np.asarray(inverse @ weighted, np.float64)
    leverage = np.einsum("tp,npt->nt", past, influence)
    return _Regression(coefficients, mean, residuals, information, influence, leverage)


def _autoregression(
    residuals: Floats, leverage: Floats, weight: Floats, order: int
) -> tuple[Floats, Floats]:
    """By Yule and Walker's equations: the innovations' standard deviation, and the coefficients."""
    variance = ratio(np.vecdot(weight, residuals**2), np.abs(weight * (1 - leverage)).sum(axis=1))
    scaled = np.sqrt(weight) * residuals
    products = [np.vecdot(scaled[:, lag:], scaled[:, :-lag]) for lag in range(1, order + 1)]
    correlations = ratio(np.stack(products, axis=1), np.vecdot(scaled, scaled)[:, None])
    # The fitted line took up a part of the errors that nearby periods share.
    count = ratio(weight.sum(axis=1) ** 2, (weight**2).sum(axis=1), 1.0)[:, None]
    taken = 2 * (1 + 2 * np.maximum(correlations.sum(axis=1, keepdims=True), 0)) / count
    correlations = (correlations + taken) / (1 + taken)
    apart = np.abs(np.arange(order)[:, None] - np.arange(order))
    matrices = np.insert(correlations, 0, 1.0, axis=1)[:, apart]
    lags = np.linalg.solve(matrices, correlations[:, :, None])[:, :, 0]
    return np.sqrt(variance * (1 - np.vecdot(lags, correlations)))[:, None], np.asarray(lags)


def _impulse_response(lags: Floats, seasonal: Floats, horizon: int) -> Floats:
    """Of the autoregression, plus noise that cancels in a sum, with `seasonal` of its variance.

    The two spectra add up, and Kolmogorov's formula gives the response that has their sum.
    """
    polynomial = np.fft.rfft(np.insert(-lags, 0, 1.0, axis=1), _FREQUENCIES)
    differenced = 1 - np.cos(2 * np.pi * np.fft.rfftfreq(_FREQUENCIES))
    spectrum = np.abs(polynomial) ** -2
    noise = seasonal[:, None] * np.fft.irfft(spectrum)[:, :1]
    cepstrum = np.fft.irfft(np.log(spectrum + noise * differenced))
    cepstrum[:, 0] /= 2
    response = np.fft.irfft(np.exp(np.fft.rfft(cepstrum[:, : _FREQUENCIES // 2], _FREQUENCIES)))
    return np.pad(response[:, : _FREQUENCIES // 2], [(0, 0), (0, horizon)])[:, :horizon]
