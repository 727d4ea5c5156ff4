"""Which of a history's values count as observed."""

import numpy as np

from core.arrays import Floats
from core.data.history import History

# An aggregate stays an observation while its estimated part is this small. Otherwise one
# suppressed cell would leave a national total without a score.
MOST_ESTIMATED = 0.01


def unobserved_share(history: History) -> Floats:
    """Nodes by periods: the share that is an estimate, and 1 where the node is absent."""
    return np.where(history.exposure > 0, history.estimated_share, 1.0)


def observed(history: History) -> Floats:
    """The values to show and to score against: NaN where they are estimated or absent."""
    return np.where(unobserved_share(history) < MOST_ESTIMATED, history.actual_values, np.nan)
