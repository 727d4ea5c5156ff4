"""The quantiles and the score of paths that come a batch at a time."""

import math
from collections.abc import Sequence

import numpy as np

from core.arrays import VALUES_AT_ONCE, Floats

# The most order statistics to hold, unless that would leave too few paths for a quantile.
_MOST_HELD = 2**25
_FEWEST_PATHS, _FEWEST_BEYOND = 1000, 10


def held_paths(series: int, paths: int, coverage: Sequence[float]) -> tuple[int, int]:
    """How many paths give one set of quantiles, and how many of them are held at each end.

    That is all the paths, where their tails fit. Else the sets' quantiles are averaged, so that
    memory stops growing with the paths.
    """
    share = (1 - min(coverage) / 100) / 2
    enough = max(_FEWEST_PATHS, _FEWEST_BEYOND * 200 / (100 - max(coverage)))
    sets = max(int(paths / max(_MOST_HELD / (2 * share * series), enough)), 1)
    size = math.ceil(paths / sets)
    return size, min(math.ceil(share * size) + 2, size)


class Sample:
    """Paths are on the last axis. One path of NaN leaves its series without any figure."""

    def __init__(self, paths: int, coverage: Sequence[float], actual: Floats | None) -> None:
        """`actual` has the shape of a batch without its paths."""
        self._paths, self._coverage, self._actual = paths, coverage, actual
        self._tails: Floats | None = None
        self._in_set = self._seen = 0
        self._sums: dict[str, Floats] = {}

    def add(self, values: Floats) -> dict[str, Floats]:
        """After the last batch, `lower`, `upper` and `crps`; before it, nothing."""
        count = values.shape[-1]
        self._seen += count
        if count == self._paths:
            ordered = np.sort(values)
            self._add_bounds(ordered, count)
        else:
            self._hold(values)
            ordered = values if self._actual is None else np.sort(values)
        if self._actual is not None:
            self._accumulate("crps", _crps(ordered, self._actual, self._paths), count)
        return self._sums if self._seen == self._paths else {}

    def _hold(self, values: Floats) -> None:
        """Only the lowest and the highest can still become a bound."""
        count = values.shape[-1]
        size, tail = held_paths(values[..., 0].size, self._paths, self._coverage)
        if self._tails is None:
            self._tails = np.empty((*values.shape[:-1], 2, tail))
        if not self._in_set:
            self._tails[...] = [[np.inf], [-np.inf]]
        _merge(self._tails.reshape(-1, 2, tail), values.reshape(-1, count))
        self._in_set += count
        if self._in_set + count / 2 >= size or self._seen == self._paths:
            ends = self._tails.reshape(*values.shape[:-1], 2 * tail)
            if (known := self._in_set) < 2 * tail:
                ends = np.delete(ends, np.s_[known // 2 : known // 2 - known], axis=-1)
            self._add_bounds(ends, known)
            self._in_set = 0

    def _add_bounds(self, ends: Floats, count: int) -> None:
        """From the lowest and the highest of `count` sorted paths.

        The quantile `p` lies at `p (n - 1)` among the order statistics: type 7 of Hyndman and
        Fan (1996), as in R.
        """
        tails, last = (1 - np.asarray(self._coverage, np.float64) / 100) / 2, ends.shape[-1] - 1
        dropped = count - 1 - last
        position = np.concatenate([tails * (count - 1), (1 - tails) * (count - 1) - dropped])
        below = position.astype(np.int64)
        low, high = ends[..., below], ends[..., np.minimum(below + 1, last)]
        bounds = low + (position - below) * (high - low)
        bounds[np.isnan(ends[..., -1])] = np.nan
        self._accumulate("lower", bounds[..., : len(tails)], count)
        self._accumulate("upper", bounds[..., len(tails) :], count)

    def _accumulate(self, name: str, values: Floats, paths: int) -> None:
        self._sums[name] = self._sums.get(name, 0.0) + values * (paths / self._paths)


def _merge(tails: Floats, values: Floats) -> None:
    """Bring each row's sorted lowest and highest up to date with its `values`.

    The lower of each pair from a rising and a falling row are the lowest of both (Batcher 1968).
    NaN counts as the highest.
    """
    taken, size = min(tails.shape[2], values.shape[1]), max(VALUES_AT_ONCE // values.shape[1], 1)
    for first in range(0, len(values), size):
        own, falling = tails[first : first + size], np.sort(values[first : first + size])[:, ::-1]
        low, high = own[:, 0, -taken:], own[:, 1, :taken]
        np.fmin(low, falling[:, -taken:], out=low)
        np.maximum(high, falling[:, :taken], out=high)
        own.sort()


def _crps(ordered: Floats, actual: Floats, paths: int) -> Floats:
    """`mean |x - y| - Σ (2i - n - 1) x_i / n²`, for `n` sorted paths `x`.

    This is the continuous ranked probability score (Gneiting and Raftery 2007) of their empirical
    distribution. A batch's second term is scaled to what all the `paths` would give on average.
    """
    count = ordered.shape[-1]
    ranks = (2 * np.arange(count) + 1 - count) / count**2
    ranks *= (1 - 1 / paths) / (1 - 1 / count)
    score: Floats = np.abs(ordered - actual[..., None]).mean(axis=-1) - ordered @ ranks
    return score
