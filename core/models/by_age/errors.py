"""How far a series strays from its model's steady course, and so how wrong a forecast may be."""

from typing import NamedTuple

import numpy as np

from core.arrays import Floats
from core.compiled import kernel
from core.data.aggregate import ratio
from core.models.by_age.years import Years
from core.models.fits import Fits
from core.priors.by_age import ByAgePriors


class _Filtered(NamedTuple):
    """Columns, but for the `errors`, which are one-step errors over their standard deviation."""

    level: Floats
    level_variance: Floats
    step_variance: Floats
    noise_variance: Floats
    errors: Floats


def with_errors(
    mean: Floats,
    strayed: Floats,
    precision: Floats,
    swing: Floats,
    years: Years,
    priors: ByAgePriors,
) -> Fits:
    """The forecasts `mean`, with the errors of a level that is seen through noise.

        strayed[t] = level[t] + noise[t]       Var noise = σ² (1 / precision[t] + floor)
        level[t] = φ level[t - 1] + step[t]    Var step = σ² q

    From year to year, φ is 1. Within a year there are also spells, such as an epidemic, that fade.
    A forecast starts from the present one, less the `swing` that `mean` already has. The course's
    slope is an estimate, and may turn, which adds a drift error. Arrays are series by horizons or
    periods; a period to skip has a precision of 0.
    """
    a_year, ahead = years.periods_a_year, np.arange(1, mean.shape[1] + 1)
    strayed = np.where(precision > 0, strayed, 0.0)
    weight = years.sums(precision)
    yearly = ratio(years.sums(strayed * precision), weight)
    near = lasting = _filtered(yearly, weight, 1.0, 1.0, priors)
    squares = np.repeat(lasting.step_variance / a_year, len(ahead), axis=1)
    if a_year > 1:
        fading = float(np.exp(-1 / (priors.spell * a_year)))
        near = _filtered(strayed, precision, fading, a_year, priors)
        mean = mean + (near.level - swing) * fading**ahead
        squares += near.step_variance * fading ** (2 * ahead - 2)
    squares[:, :1] += near.level_variance + near.noise_variance
    span = np.clip(np.count_nonzero(weight, axis=1)[:, None], 1, 2 * priors.half_life)
    return Fits(
        mean=mean,
        impulse_response=np.sqrt(squares),
        drift_error=np.sqrt(lasting.step_variance / span + priors.turn**2) * ahead / a_year,
        residuals=np.sqrt(squares[:, :1]) * near.errors,
        summaries=[],
    )


def _filtered(
    y: Floats, precision: Floats, fading: float, periods_a_year: float, priors: ByAgePriors
) -> _Filtered:
    """Candidates for `q` are averaged by their likelihood, with σ² estimated for each."""
    sizes = np.array(priors.steps)
    found, errors = _filter(
        np.ascontiguousarray(y),
        np.ascontiguousarray(precision),
        sizes**2 * (1 - fading**2 or 1.0),
        -0.5 * np.log(sizes / priors.usual_step) ** 2,
        fading,
        0.5 ** (1 / (priors.error_half_life * periods_a_year)),
        float(priors.noise_floor),
        float(priors.poisson_periods),
    )
    return _Filtered._make([*found.T[:, :, None], errors])


@kernel
def _filter(
    y: Floats,
    precision: Floats,
    steps: Floats,
    log_priors: Floats,
    fading: float,
    memory: float,
    floor: float,
    poisson_periods: float,
) -> tuple[Floats, Floats]:
    """A Kalman filter for each of the `steps`. Gives the fields of `_Filtered`."""
    periods = y.shape[1]
    found, standardised = np.zeros((len(y), 4)), np.full(y.shape, np.nan)
    errors, each = np.zeros((len(steps), periods)), np.zeros((len(steps), 4))
    scores = np.zeros(len(steps))
    for row in range(len(y)):
        seen = np.flatnonzero(precision[row])
        if len(seen) == 0:
            found[row] = np.nan
            continue
        next_noise = np.mean(1 / precision[row, seen[-3:]]) + floor
        for at, step in enumerate(steps):
            level, variance = y[row, seen[0]], 1 / precision[row, seen[0]] + floor
            squares, count, logs = 0.0, 0.0, 0.0
            for period in range(seen[0] + 1, periods):
                level, variance = fading * level, fading**2 * variance + step
                if precision[row, period] > 0:
                    noise = 1 / precision[row, period] + floor
                    error, total = y[row, period] - level, variance + noise
                    level += variance / total * error
                    variance *= noise / total
                    errors[at, period] = error / np.sqrt(total)
                    squares = memory * squares + error * error / total
                    count, logs = memory * count + 1, memory * logs + np.log(total)
            scale = (squares + poisson_periods) / (count + poisson_periods)
            scores[at] = log_priors[at] - 0.5 * (logs + (count + poisson_periods) * np.log(scale))
            for period in seen[1:]:
                errors[at, period] /= np.sqrt(scale)
            each[at, 0], each[at, 1] = level, scale * fading**2 * variance
            each[at, 2], each[at, 3] = scale * step, scale * next_noise
        weights = np.exp(scores - scores.max())
        weights /= weights.sum()
        standardised[row, seen[1:]] = 0.0
        for at, weight in enumerate(weights):
            for field in range(4):
                found[row, field] += weight * each[at, field]
            for period in seen[1:]:
                standardised[row, period] += weight * errors[at, period]
    return found, standardised
