"""The refusal of a table that would take too long to protect."""

import numpy as np

from core.arrays import Bools
from core.data.hierarchy import Hierarchy
from core.data.panel import MIN_PERIODS
from core.errors import refused
from core.messages import Message, worded

MOST_SMALL_COUNTS = 10_000
"""Each takes a linear programme, so these take a minute or two."""


def refuse_too_large(
    hierarchy: Hierarchy, periods: list[str], small: Bools, fitted: int, needed: tuple[str, ...]
) -> None:
    """`small` is nodes by periods: the counts to protect. Models learn from the first `fitted`,
    and the job cannot do without the `needed` columns."""
    by_period = small[hierarchy.bottom_nodes].sum(axis=0)
    if by_period.sum() <= MOST_SMALL_COUNTS:
        return
    smaller: list[Message] = []
    from_here = np.cumsum(by_period[::-1])[::-1]
    if len(starts := np.flatnonzero(from_here[: fitted - MIN_PERIODS + 1] <= MOST_SMALL_COUNTS)):
        smaller.append(worded("phrase.start_later", period=periods[starts[0]]))
    # Those without the fewest columns come first, and of them the one that keeps most series.
    possible = (level for level in hierarchy.levels[:-1] if {*needed} <= {*level.columns})
    coarser = sorted(possible, key=lambda it: (-len(it.columns), -len(it.labels)))
    for level in (it for it in coarser if small[it.nodes].sum() <= MOST_SMALL_COUNTS):
        columns = ", ".join(it for it in hierarchy.columns if it not in level.columns)
        smaller.append(worded("phrase.add_up_columns", columns=columns))
        break
    sizes = {"size": by_period.sum(), "most": MOST_SMALL_COUNTS}
    raise refused("secondary", "result_too_large.secondary", smaller=smaller, **sizes)
