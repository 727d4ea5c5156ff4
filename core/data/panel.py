"""The bottom series of a hierarchy, as they were read."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from core.arrays import Floats
from core.data.hierarchy import Hierarchy
from core.data.regressors import Regressors
from core.data.timeline import Timeline

MIN_PERIODS = 8


@dataclass(frozen=True)
class Panel:
    """Arrays are bottom series by periods, with NaN for a cell that is absent or suppressed.

    Gaps stay open here, because each forecast origin must fill them from its own past alone.
    A count has no `exposure`. `future_exposure` covers the horizon, and has no gaps.
    """

    hierarchy: Hierarchy
    timeline: Timeline
    events: Floats
    exposure: Floats | None = None
    future_exposure: Floats | None = None
    scenario_exposure: Mapping[int, Floats] = field(default_factory=dict)
    """Like `future_exposure`, by the position of each scenario that has its own."""
    regressors: Regressors | None = None

    @property
    def gaps(self) -> int:
        """The number of cells that lack their events or their exposure."""
        return int(np.isnan(self.events + (0 if self.exposure is None else self.exposure)).sum())

    @property
    def totals(self) -> dict[str, Any]:
        """Over all cells, with each population once."""
        exposure = None if self.exposure is None else self.hierarchy.per_population(self.exposure)
        sums = {"events": self.events, "exposure": exposure}
        return {name: None if it is None else float(np.nansum(it)) for name, it in sums.items()}

    def head(self, length: int) -> "Panel":
        """What was known after the first `length` periods."""
        return replace(
            self,
            timeline=self.timeline.head(length),
            events=self.events[:, :length],
            exposure=None if self.exposure is None else self.exposure[:, :length],
            future_exposure=None,
            scenario_exposure={},
        )
