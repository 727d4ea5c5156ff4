"""Which method did best, by level and score."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from core.data.hierarchy import Hierarchy
from core.evaluate.scores import Scores
from core.options import Method, Options


@dataclass(frozen=True)
class Ranked:
    level: str
    metric: str
    methods: list[Method]  # the best first


def rank(hierarchy: Hierarchy, options: Options, summary: Scores) -> Iterator[Ranked]:
    """By the size of each score, so a bias counts alike in either direction."""
    losses = {name: np.abs(values[:, 0]) for name, values in summary.metrics.items()}
    by_coverage = np.moveaxis(summary.interval_score[:, 0], -1, 0)
    for coverage, values in zip(options.intervals.coverage, by_coverage, strict=False):
        losses[f"interval_score_{coverage:g}"] = values
    for at, level in enumerate(hierarchy.levels):
        for metric, values in losses.items():
            order = np.argsort(values[:, at], kind="stable")
            scored = (summary.n[order, 0, at] > 0) & np.isfinite(values[order, at])
            if scored.any():
                yield Ranked(level.name, metric, [options.methods[row] for row in order[scored]])
