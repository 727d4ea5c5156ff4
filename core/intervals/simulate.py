"""The streams of blocks that come from one origin's base forecasts."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache

from core.intervals.blocks import PathBlock, runs
from core.intervals.calibration.factors import Factors
from core.intervals.counts import CountNoise
from core.intervals.innovations import GaussianInnovations, Innovations
from core.intervals.paths import Outlook, Sampler, Stage, draw
from core.reconcile import Solved, solve
from core.reconcile.base import Base


def points(base: Base, steps: range) -> Iterator[PathBlock]:
    """Blocks without paths."""
    for run in runs(steps, base.fits.residuals.size):
        problem = base.problem(run)
        for method in base.options.methods:
            yield with_point(PathBlock(steps=run, method=method), solve(problem, method))


def joint(
    noise: CountNoise,
    innovations: Sequence[Innovations],
    parts: Sequence[range],
    sampler: Sampler,
    factors: Factors,
) -> Iterator[PathBlock]:
    """Paths from these `innovations`, one for each batch. No block lies in two of the `parts`."""
    base = noise.base
    for run in (run for steps in parts for run in _runs(base, innovations[0], steps)):
        yield from _blocks(Outlook(base, noise, run, innovations, factors), sampler)


def replicate(refitted: Base, steps: range, sampler: Sampler, number: int) -> Iterator[PathBlock]:
    """Paths with Gaussian innovations, from one replicate of the maximum entropy bootstrap."""
    innovations = GaussianInnovations(refitted, refitted.options.intervals.paths, number)
    noise = CountNoise(refitted)
    for run in _runs(refitted, innovations, steps):
        yield from _blocks(Outlook(refitted, noise, run, [innovations], strict=False), sampler)


def with_point(block: PathBlock, solved: Solved) -> PathBlock:
    points = {"value": solved.values, "exposure": solved.exposure}
    return replace(block, points=points, clipped=solved.clipped)


def _runs(base: Base, innovations: Innovations, steps: range) -> Iterator[slice]:
    paths, periods = base.options.intervals.paths, base.history.timeline.length
    return runs(steps, base.hierarchy.size * max(innovations.batch.size, paths // 64, periods))


def _blocks(outlook: Outlook, sampler: Sampler) -> Iterator[PathBlock]:
    """Methods share the draw of a single batch. Of several, only one is in memory at a time."""

    def drawn(batch: int) -> PathBlock:
        return _through(sampler.shared, outlook, draw(outlook, outlook.innovations[batch]))

    is_shared = len(outlook.innovations) == 1 and len(outlook.solved) > 1
    start = cache(drawn) if is_shared else drawn
    for method, solved in outlook.solved.items():
        stages = [] if method == "base" else sampler.reconciled
        if method == "base" or len(outlook.problem.fixed):
            stages = [*sampler.unreconciled, *stages]
        for batch in range(len(outlook.innovations)):
            yield with_point(
                _finished(_through(stages, outlook, replace(start(batch), method=method))), solved
            )


def _through(stages: Iterable[Stage], outlook: Outlook, block: PathBlock) -> PathBlock:
    for stage in stages:
        block = stage(outlook, block)
    return block


def _finished(block: PathBlock) -> PathBlock:
    """Without what only the stages needed. Where there is nobody, the value is 0."""
    values, exposure = block.paths["value"], block.paths["exposure"]
    if (exposure == 0).any():
        values = values * (exposure > 0)
    return replace(block, paths={"value": values, "exposure": exposure})
