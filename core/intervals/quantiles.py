"""What is kept of the paths: their quantiles, their score, and the first few of them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from core.arrays import Floats


@dataclass(frozen=True)
class Digest:
    """Of one method's paths. Arrays start with horizons by nodes."""

    lower: Floats  # by coverage
    upper: Floats
    kept: Floats  # by path
    crps: Floats


def digest(
    paths: Floats, coverage: Sequence[float], keep: int = 0, actual: Floats | None = None
) -> Digest:
    """Sorts `paths` in place. Quantiles interpolate between order statistics, as R's do.

    For sorted paths `x`, the CRPS is `mean |x - y| - Σ (2i - n - 1) x_i / n²`.
    """
    kept, count = paths[..., :keep].copy(), paths.shape[-1]
    paths.sort()
    tails = (1 - np.asarray(coverage, np.float64) / 100) / 2
    position = np.concatenate([tails, 1 - tails]) * (count - 1)
    below = position.astype(np.int64)
    low, high = paths[..., below], paths[..., np.minimum(below + 1, count - 1)]
    bounds = low + (position - below) * (high - low)
    crps = np.full(paths.shape[:-1], np.nan)
    if actual is not None:
        ranks = (2 * np.arange(count) + 1 - count) / count**2
        crps = np.abs(paths - actual).mean(axis=-1) - paths @ ranks
    return Digest(bounds[..., : len(tails)], bounds[..., len(tails) :], kept, crps)
