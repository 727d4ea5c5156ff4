"""The baseline of an excess job: a trend with seasons, which one bad winter hardly moves."""

import numpy as np

from core.arrays import Floats
from core.data.aggregate import ratio
from core.data.years import lengths_in_years
from core.models.family import Family
from core.models.fits import Fits
from core.models.series import Series
from core.transforms import SCALES, Scale

# Agencies fit to the last five to ten years. These count alike, and older ones fade out.
_MEMORY_YEARS = 10.0
# Prior standard deviations on the modelling scale. They matter only where events are few.
_SLOPE, _SEASON, _JUMP = 0.05, 0.5, 1.0
# No trend is straight: its slope may be this far, a year, from the one that was fitted.
_BEND = 0.005
# A wave of influenza or of heat lasts about this long, and the autoregression looks as far back.
_WAVE_YEARS, _MOST_LAGS = 1 / 6, 14
_HARMONICS = 4
_ITERATIONS = 10
_AT_ONCE, _FREQUENCIES = 128, 1024


def fit(series: Series) -> Fits:
    firsts = range(0, len(series.nodes), _AT_ONCE)
    return Fits.join([_fit(series.take(slice(first, first + _AT_ONCE))) for first in firsts])


BASELINE = Family(
    fit=fit, seconds=lambda _: 4e-6, models_counts=True, knows_its_error=True, skips_masked=True
)


def _fit(series: Series) -> Fits:
    """A quasi-Poisson regression (Farrington and others 1996); for a proportion, quasi-binomial:

        log rate[t] = a + b t + season[t] + jumps + u[t]

    `u` is an autoregression, so a rough month makes its year less certain too. The
    error of `a` and `b` is that of weighted least squares under those errors.
    """
    scale = SCALES["logit" if series.scale.name == "logit" else "log"]
    length, size = series.events.shape[1], series.event_size or 1e-6 * series.events.max()
    year = series.history.timeline.periods_a_year
    usable = (series.exposure > 0) & ~series.masked
    years_back = (usable[:, ::-1].cumsum(axis=1)[:, ::-1] - 1) / year
    weight = usable * np.exp(-((years_back / _MEMORY_YEARS) ** 4))
    events, exposure = np.maximum(series.events, 0) / size, series.exposure / size
    design, prior = _design(series)
    offset = _offset(series) if scale.name == "log" else np.zeros(len(design))
    past = design[:length]

    # The first fit shows which seasons are rough, and the second leans on the calm ones.
    roughness = np.ones(weight.shape)
    for first in (True, False):
        trust = weight / roughness
        coefficients, inverse = _regress(
            past, offset[:length], prior, events, exposure, trust, scale
        )
        mean = (design @ coefficients[:, :, None])[:, :, 0] + offset
        fitted = scale.inverse(mean[:, :length])
        information = exposure * scale.slope(fitted)
        residuals = usable * ratio(events - exposure * fitted, information)
        if first:
            roughness = _roughness(residuals * np.sqrt(information), weight, year)

    # How much each past period's error moves the coefficients.
    influence = inverse @ (past.T * (trust * information)[:, None])
    leverage = np.einsum("tp,npt->nt", past, influence)
    order = int(np.clip(round(year * _WAVE_YEARS), 1, min(_MOST_LAGS, length // 4)))
    sigma, lags = _autoregression(residuals, weight, information, leverage, order)
    innovations = residuals.copy()
    for lag in range(1, order + 1):
        innovations[:, lag:] -= lags[:, lag - 1, None] * residuals[:, :-lag]
    long_run = (sigma / (1 - lags.sum(axis=1, keepdims=True))) ** 2
    # Seasons average out over a year, so only the level and the slope err in the same way for long.
    trend = design[length:, :2]
    covariance = (influence[:, :2] * roughness[:, None]) @ influence[:, :2].mT
    # The seasons' own errors count in a single period, here over the innovations' variance.
    cycle = design[length : length + series.model.season_length, 2:] @ influence[:, 2:]
    seasonal = (cycle**2 * roughness[:, None]).sum(axis=2).mean(axis=1, keepdims=True)
    seasonal *= (_impulse_response(lags, np.zeros(1), _FREQUENCIES // 2) ** 2).sum(1, keepdims=True)
    years_ahead = (np.arange(series.horizon) + 1) / year
    variance = long_run * np.einsum("hp,npq,hq->nh", trend, covariance, trend)
    drift_error = np.sqrt(variance + (_BEND * years_ahead) ** 2)

    ahead = scale.inverse(mean[:, length:])
    first_cycle = ahead[:, : series.model.season_length]
    unit = ratio(scale.slope(first_cycle), series.scale.slope(first_cycle), 1.0).mean(
        axis=1, keepdims=True
    )
    return Fits(
        mean=series.scale.forward(ahead),
        impulse_response=unit * sigma * _impulse_response(lags, seasonal, series.horizon),
        drift_error=unit * drift_error,
        residuals=np.where(usable, unit * innovations, np.nan),
        lasting=np.where(usable, residuals, np.nan),
        summaries=[
            {"family": "baseline", "coefficients": {"trend_a_year": slope}}
            for slope in coefficients[:, 1].tolist()
        ],
    )


def _design(series: Series) -> tuple[Floats, Floats]:
    """Past and future periods by terms, and each series' prior precision for each term.

    Every term but the level and the slope is zero, or zero on average, from the origin on.
    """
    timeline, season = series.history.timeline, series.model.season_length
    time = np.arange(timeline.length + series.horizon)
    year = timeline.periods_a_year
    cycles = []
    if series.model.season_within(timeline.length) > 1 and not (
        year > 12 and season == round(year)
    ):
        cycles.append((float(season), season // 2 if season <= 24 else _HARMONICS))
    if year > 12 and season > 1 and timeline.length >= 2 * int(year):
        cycles.append((year, _HARMONICS))
    waves = [
        wave(2 * np.pi * harmonic * time / period)
        for period, harmonics in cycles
        for harmonic in range(1, harmonics + 1)
        for wave in (np.sin, np.cos)
    ]
    breaks = np.flatnonzero(series.all_breaks.any(axis=0))
    terms = [np.ones(len(time)), (time - timeline.length) / year, *waves]
    design = np.stack([*terms, *(1.0 * (time < at) for at in breaks)], axis=1)
    common = np.array([1e-8, _SLOPE**-2, *[_SEASON**-2] * len(waves)])
    jumps = np.where(series.breaks[:, breaks], _JUMP**-2, 1e20)
    return design, np.hstack([np.tile(common, (len(jumps), 1)), jumps])


def _offset(series: Series) -> Floats:
    """The log of each period's days, for the sake of leap years; none if the exposure has them."""
    timeline = series.history.timeline
    days = np.log(lengths_in_years(timeline.head(timeline.length + series.horizon)))
    total = np.log(np.maximum(series.all_exposure[0], 1e-300))
    changes = np.diff(days[: timeline.length])
    if timeline.frequency != "month" or np.median(np.diff(total) * np.sign(changes)) > 0.015:
        return np.zeros(len(days))
    return days


def _regress(
    design: Floats,
    offset: Floats,
    prior: Floats,
    events: Floats,
    exposure: Floats,
    weight: Floats,
    scale: Scale,
) -> tuple[Floats, Floats]:
    """Penalised Newton steps. Gives series by terms, and the inverse of the information."""
    # Half an event, spread over the past, keeps a series without recent events finite.
    share = ratio(exposure, (weight * exposure).sum(axis=1, keepdims=True))
    events = events + 0.5 * share
    exposure = exposure + share * (scale.name == "logit")
    overall = ratio((weight * events).sum(axis=1), (weight * exposure).sum(axis=1), 0.5)
    coefficients = np.zeros(prior.shape)
    coefficients[:, 0] = scale.forward(overall) - offset.mean()
    for _ in range(_ITERATIONS):
        fitted = scale.inverse((design @ coefficients[:, :, None])[:, :, 0] + offset)
        information = (design.T * (weight * exposure * scale.slope(fitted))[:, None]) @ design
        inverse = np.linalg.inv(information + prior[:, None] * np.eye(prior.shape[1]))
        score = design.T @ (weight * (events - exposure * fitted))[:, :, None]
        step = (inverse @ (score - (prior * coefficients)[:, :, None]))[:, :, 0]
        coefficients += step / np.maximum(np.abs(step).max(axis=1, keepdims=True), 1.0)
    return np.asarray(coefficients), np.asarray(inverse, np.float64)


def _roughness(errors: Floats, weight: Floats, year: float) -> Floats:
    """Each period's variance over the average: winters differ far more than summers do.

    The errors' size is a wave over the year, shrunk to nothing where chance explains it.
    """
    count = weight.sum(axis=1, keepdims=True)
    wave = np.exp(2j * np.pi * np.arange(weight.shape[1]) / year)
    sizes = ratio(np.abs(errors) * count, (weight * np.abs(errors)).sum(axis=1, keepdims=True))
    amplitude = 2 * (weight * (sizes - 1) * wave).sum(axis=1, keepdims=True) / np.maximum(count, 1)
    # Under equal normal errors, 1 squared amplitude in 20 exceeds 7 / count.
    kept = np.maximum(1 - ratio(np.array(7.0), count * np.abs(amplitude) ** 2, 1.0), 0)
    variance = np.maximum(1 + (kept * amplitude * wave.conj()).real, 1 / 3) ** 2
    return np.asarray(variance / variance.mean(axis=1, keepdims=True))


def _autoregression(
    residuals: Floats, weight: Floats, information: Floats, leverage: Floats, order: int
) -> tuple[Floats, Floats]:
    """By Yule and Walker's equations: the innovations' standard deviation, and the coefficients."""
    share = weight * information
    variance = ratio((share * residuals**2).sum(axis=1), np.abs(share * (1 - leverage)).sum(axis=1))
    scaled = np.sqrt(share) * residuals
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
    """Of the autoregression, plus noise of the variance `seasonal` that cancels in a sum.

    The two spectra add up, and Kolmogorov's formula gives the response that has their sum.
    """
    polynomial = np.fft.rfft(np.insert(-lags, 0, 1.0, axis=1), _FREQUENCIES)
    differenced = 1 - np.cos(2 * np.pi * np.fft.rfftfreq(_FREQUENCIES))
    cepstrum = np.fft.irfft(np.log(np.abs(polynomial) ** -2 + seasonal * differenced))
    cepstrum[:, 0] /= 2
    response = np.fft.irfft(np.exp(np.fft.rfft(cepstrum[:, : _FREQUENCIES // 2], _FREQUENCIES)))
    return np.pad(response[:, : _FREQUENCIES // 2], [(0, 0), (0, horizon)])[:, :horizon]
