"""Several futures on the same draws, reduced side by side so that each path has its difference.

Nothing here knows what the quantities are: a future is any stages over a stream of blocks.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from core.arrays import Floats
from core.intervals.blocks import PathBlock
from core.intervals.reducers import Bounds, Estimate, Reduced, Reducer, Reduction

Stages = Callable[[Iterable[PathBlock]], Iterator[PathBlock]]
"""They give one block for each that they take."""


@dataclass(frozen=True)
class Branch:
    stream: int
    """The blocks that it starts from. Futures with the same exposure share them."""
    stages: Stages
    reducers: Sequence[Reducer]


def difference(quantity: str) -> str:
    """The name of a scenario's quantity less the main one's."""
    return f"{quantity}_difference"


def with_differences(
    reducers: Sequence[Reducer], quantities: Iterable[str], coverage: Sequence[float]
) -> list[Reducer]:
    """A scenario's reducers, from the main future's."""
    return [*reducers, *(Bounds(difference(it), coverage) for it in quantities)]


def difference_of(reduced: Reduced, quantity: str, point: Floats, widened: bool) -> Estimate:
    """From a scenario's statistics, and its `point` less the main one.

    If `widened`, each interval reaches its point, which a sparse count's mean can lie outside.
    """
    found = Estimate.of(reduced, difference(quantity), point)
    return found.holding_point() if widened else found


def reduce_branches(
    streams: Mapping[int, Iterator[PathBlock]], branches: Sequence[Branch], steps: range
) -> list[Reduced]:
    """The first branch is the main one, on stream 0. Blocks outside `steps` only lead in.

    The streams' blocks are of the same method, horizons and paths. Beside the main one's, only
    one scenario's block is in memory at a time.
    """
    finish = [block_by_block(branch.stages) for branch in branches]
    reductions = [Reduction(branch.reducers) for branch in branches]
    wanted = {reducer.quantity for branch in branches for reducer in branch.reducers}

    def turn(block: PathBlock) -> None:
        main = finish[0](block)
        if is_kept := block.steps.start in steps:
            reductions[0].add(main)
        for number, stream in streams.items():
            start = next(stream) if number else block
            for at in (at for at, it in enumerate(branches) if at and it.stream == number):
                own = finish[at](start)
                if is_kept:
                    compared = (name for name in main.paths if difference(name) in wanted)
                    gaps = {difference(it): own.paths[it] - main.paths[it] for it in compared}
                    reductions[at].add(own.adding(**gaps))

    for block in streams[0]:
        turn(block)
        del block  # before the next is drawn
    return [reduction.result() for reduction in reductions]


def side_by_side(branches: Sequence[Reduced]) -> Reduced:
    """As one task's output, in which the main future's statistics keep their names."""
    return {
        f"{at}/{name}" if at else name: values
        for at, reduced in enumerate(branches)
        for name, values in reduced.items()
    }


def apart(output: Mapping[str, Floats], count: int) -> list[Reduced]:
    """The reverse, for so many futures."""
    branches: list[Reduced] = [{} for _ in range(count)]
    for name, values in output.items():
        at, _, own = name.rpartition("/")
        branches[int(at or 0)][own] = values
    return branches


def block_by_block(stages: Stages) -> Callable[[PathBlock], PathBlock]:
    """`itertools.tee` would hold dozens of blocks."""
    waiting: list[PathBlock] = []
    finished = stages(iter(waiting.pop, None))

    def take(block: PathBlock) -> PathBlock:
        waiting.append(block)
        return next(finished)

    return take
