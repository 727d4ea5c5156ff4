"""How far a series strays from its model's steady course, and so how wrong a forecast may be."""

import numpy as np

from core.arrays import Floats
from core.compiled import kernel
from core.models.by_age import tuning
from core.models.fits import Fits


def with_errors(mean: Floats, strayed: Floats, precision: Floats, periods_a_year: float) -> Fits:
    """The forecasts `mean`, with the errors of a random walk that is seen through noise.

        strayed[t] = level[t] + noise[t]       Var noise = σ² (1 / precision[t] + floor)
        level[t] = level[t - 1] + step[t]      Var step = σ² q

    Candidates for `q` are averaged by their likelihood, with σ² estimated for each (Harvey 1989,
    section 3.4). The course's own slope is an estimate, and may turn, which adds a drift error.
    Arrays are series by horizons or periods; a period to skip has a precision of 0.
    """
    steps = np.array(tuning.STEPS) ** 2 / periods_a_year
    memory = 0.5 ** (1 / (tuning.ERROR_HALF_LIFE * periods_a_year))
    found, standardised = _filter(strayed, precision, steps, memory, tuning.NOISE_FLOOR)
    step, level, noise = found.T[:, :, None]
    years = np.count_nonzero(precision, axis=1)[:, None] / periods_a_year
    span = np.clip(years, 1.0, 2 * tuning.HALF_LIFE)
    slope = step * periods_a_year / span + tuning.TURN**2
    response = np.sqrt(np.repeat(step, mean.shape[1], axis=1))
    response[:, :1] = np.sqrt(step + level + noise)
    return Fits(
        mean=mean,
        impulse_response=response,
        drift_error=np.sqrt(slope) * np.arange(1, mean.shape[1] + 1) / periods_a_year,
        residuals=response[:, :1] * standardised,
        summaries=[],
    )


@kernel
def _filter(
    y: Floats, precision: Floats, steps: Floats, memory: float, floor: float
) -> tuple[Floats, Floats]:
    """The variances of a step, the last level and the next noise; and the errors over theirs."""
    found, standardised = np.zeros((len(y), 3)), np.full(y.shape, np.nan)
    errors, each = np.zeros((len(steps), y.shape[1])), np.zeros((len(steps), 3))
    scores, scales = np.zeros(len(steps)), np.zeros(len(steps))
    for row in range(len(y)):
        seen = np.flatnonzero(precision[row])
        if len(seen) == 0:
            found[row] = np.nan
            continue
        noise = 1 / precision[row, seen] + floor
        ahead = np.mean(noise[-3:])
        for at, step in enumerate(steps):
            level, variance = y[row, seen[0]], noise[0]
            # Two periods' worth of belief that the counts are Poisson.
            squares, count, logs = 0.0, 0.0, 0.0
            for number in range(1, len(seen)):
                variance += step * (seen[number] - seen[number - 1])
                error, total = y[row, seen[number]] - level, variance + noise[number]
                level += variance / total * error
                variance *= noise[number] / total
                errors[at, number] = error / np.sqrt(total)
                squares = memory * squares + error * error / total
                count, logs = memory * count + 1, memory * logs + np.log(total)
            scales[at] = (squares + 2) / (count + 2)
            scores[at] = -0.5 * (logs + (count + 2) * np.log(scales[at]))
            each[at, 0], each[at, 2] = step, ahead
            each[at, 1] = variance + step * (y.shape[1] - 1 - seen[-1])
        weights = np.exp(scores - scores.max())
        weights /= weights.sum()
        standardised[row, seen[1:]] = 0.0
        for at, weight in enumerate(weights):
            for part in range(3):
                found[row, part] += weight * scales[at] * each[at, part]
            for number in range(1, len(seen)):
                standardised[row, seen[number]] += weight * errors[at, number] / np.sqrt(scales[at])
    return found, standardised
