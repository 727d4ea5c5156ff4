"""What is kept of the paths. Each reducer sees a block of them as they were drawn."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from core.arrays import Floats
from core.options import Method


@dataclass(frozen=True, kw_only=True)
class PathBlock:
    """One method's paths at some horizons. Path numbers line up from one block to the next."""

    method: Method
    steps: slice
    """The horizons, counted from 0."""
    values: Floats
    """Plain rates or counts, horizons by nodes by paths. Reducers must leave them as they are."""
    exposure: Floats
    """Likewise; with one path where it is certain, and 1 for a count."""

    @cached_property
    def ordered(self) -> Floats:
        """`values`, sorted over the paths."""
        return np.sort(self.values)

    @cached_property
    def events(self) -> Floats:
        return self.values * self.exposure


Reducer = Callable[[PathBlock], dict[str, Floats]]
"""Gives arrays that start with horizons, named as the fields of `Forecasts`.

It sees each method's blocks in order, so it may pass on sums from one to the next.
"""


def bounds(ordered: Floats, coverage: Sequence[float]) -> tuple[Floats, Floats]:
    """The lower and upper ends of central intervals, with coverages in place of the sorted paths.

    The quantile `p` lies at `p (n - 1)` among the order statistics: type 7 of Hyndman and Fan
    (1996), as in R.
    """
    count = ordered.shape[-1]
    tails = (1 - np.asarray(coverage, np.float64) / 100) / 2
    position = np.concatenate([tails, 1 - tails]) * (count - 1)
    below = position.astype(np.int64)
    low, high = ordered[..., below], ordered[..., np.minimum(below + 1, count - 1)]
    ends = low + (position - below) * (high - low)
    return ends[..., : len(tails)], ends[..., len(tails) :]


def crps(ordered: Floats, actual: Floats) -> Floats:
    """`mean |x - y| - Σ (2i - n - 1) x_i / n²`, for `n` sorted paths `x` on the last axis.

    This is the continuous ranked probability score (Gneiting and Raftery 2007) of their
    empirical distribution. `actual` has the shape of `ordered` without the paths.
    """
    count = ordered.shape[-1]
    ranks = (2 * np.arange(count) + 1 - count) / count**2
    score: Floats = np.abs(ordered - actual[..., None]).mean(axis=-1) - ordered @ ranks
    return score


def quantiles(coverage: Sequence[float]) -> Reducer:
    return lambda block: dict(zip(("lower", "upper"), bounds(block.ordered, coverage), strict=True))


def scored_against(actual: Floats) -> Reducer:
    """`actual` is nodes by horizons."""
    return lambda block: {"crps": crps(block.ordered, actual[:, block.steps].T)}


def first_paths(count: int) -> Reducer:
    return lambda block: {"kept": block.values[..., :count].copy()}
