"""The streams of blocks that come from one origin's base forecasts."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from core.intervals.blocks import PathBlock, runs
from core.intervals.calibration.factors import Factors
from core.intervals.counts import CountNoise
from core.intervals.innovations import GaussianInnovations, Innovations, JointInnovations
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
    noise: CountNoise, parts: Sequence[range], sampler: Sampler, factors: Factors
) -> Iterator[PathBlock]:
    """Paths from whole periods of residuals. No block lies in two of the `parts`."""
    base = noise.base
    innovations = JointInnovations.of(base, base.options.intervals.paths)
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
    drawn = None
    for method, solved in outlook.solved.items():
        stages = [] if method == "base" else sampler.reconciled
        if method == "base" or len(outlook.problem.fixed):
            stages = [*sampler.unreconciled, *stages]
        for innovations in outlook.innovations:
            if drawn is None or drawn.batch != innovations.batch:
                drawn = None  # to free it first
                drawn = _through(sampler.shared, outlook, draw(outlook, innovations))
            yield with_point(
                _finished(_through(stages, outlook, replace(drawn, method=method))), solved
            )


def _through(stages: Iterable[Stage], outlook: Outlook, block: PathBlock) -> PathBlock:
    for stage in stages:
        block = stage(outlook, block)
    return block


def _finished(block: PathBlock) -> PathBlock:
    """Without what only the stages needed. Where there is nobody, the value is 0."""
    values, exposure = block.paths["value"], block.paths["exposure"]
    if not exposure.all():
        values = values * (exposure > 0)
    return replace(block, paths={"value": values, "exposure": exposure})
