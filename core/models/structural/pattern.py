"""A seasonal pattern that may change slowly, and is shrunk where the data barely show it."""

import numpy as np
import scipy  # It loads `ndimage` on first use, which yearly data never make.

from core.arrays import Floats, Ints
from core.data.aggregate import ratio
from core.data.gaps import smooth
from core.priors.structural import StructuralPriors


def seasonal_effects(
    y: Floats, weight: Floats, season: int, slots: Ints, priors: StructuralPriors
) -> tuple[Floats, Floats]:
    """The additive effect in each past period, and at each horizon.

    A past period's effect comes from the other cycles alone, so that what it leaves over is as
    large as a forecast's error. Each harmonic is shrunk by its share of noise (a Wiener filter).
    `slots` are `Series.season_slots`.
    """
    series, periods = y.shape
    cycles = -(slots[0] // season) + 1
    past, ahead = slots[:periods] + (cycles - 1) * season, slots[periods:] % season - season
    weight = np.where(np.isnan(y), 0.0, weight)
    y = np.nan_to_num(y)
    window = np.convolve(np.ones(season), np.ones(2 - season % 2))
    sums, weights = scipy.ndimage.convolve1d(
        np.stack([y * weight, weight]), window, mode="constant"
    )
    trend = ratio(sums, weights)
    # Half a window's average is off centre, and has a part of the season in it.
    whole = scipy.ndimage.convolve1d(1.0 * (weight > 0), window, mode="constant") / window.sum()
    weight = weight * np.where(whole > 0.9, 1.0, priors.edge_weight)

    def by_cycle(values: Floats) -> Floats:
        """Series by cycles by seasons, where the last cycle is the one ahead."""
        placed = np.zeros((series, cycles * season))
        placed[:, past] = values
        return placed.reshape(series, cycles, season)

    left, weight, memory = by_cycle(y - trend), by_cycle(weight), priors.cycle_memory
    others = smooth(weight, memory) - weight
    effects = ratio(smooth(left * weight, memory) - left * weight, others * (others > 1e-9))
    misfit = np.sum(weight * (left - effects) ** 2, axis=(1, 2))
    variance = ratio(misfit, 1.0 * np.count_nonzero(weight, axis=(1, 2)))
    uncertainty = ratio(smooth(weight, memory**2)[:, -1], others[:, -1] ** 2)
    noise = (variance * uncertainty.sum(axis=1))[:, None]

    harmonics = np.fft.rfft(effects)
    power = np.abs(harmonics[:, -1, 1:]) ** 2
    power = scipy.ndimage.convolve1d(power, np.array([0.2, 0.6, 0.2]), mode="nearest")
    harmonics[:, :, 1:] *= np.maximum(1 - ratio(noise, power, 1.0), 0)[:, None]
    harmonics[:, :, 0] = 0
    shrunk = np.fft.irfft(harmonics, season)
    # A season that is better known than the rest keeps more of its own effect.
    lost, known = effects - shrunk, others[:, -1:]
    lost -= ratio(np.vecdot(lost, known), known.sum(axis=2))[:, :, None]
    kept = np.maximum(1 - ratio(uncertainty, uncertainty.mean(axis=1, keepdims=True), 1.0), 0)
    effects = (shrunk + lost * kept[:, None] * (known > 0)).reshape(series, cycles * season)
    return effects[:, past], effects[:, ahead]
