"""The bottom series of a hierarchy, as they were read."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from core.arrays import Floats
from core.data.hierarchy import Hierarchy
from core.data.regressors import Regressors
from core.data.reports import Reports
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
    reports: Reports | None = None
    """When the events were reported. They are then the counts as they stood at its `as_of`."""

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

    def head(self, length: int, waited: int = 0) -> "Panel":
        """What was known of the first `length` periods at their end, or so many periods later."""
        events, reports = self.events, self.reports
        if reports and length < self.timeline.length:
            # Before its first reports, a file says nothing of how the counts stood.
            date = max(length - 1 + reports.lag(self.timeline.length) + waited, reports.earliest)
            later = reports.date > date
            events = np.maximum(events - reports.take(later, date).sums(*events.shape), 0)
            reports = reports.take(~later & (reports.position < length), min(date, reports.as_of))
        return replace(
            self,
            timeline=self.timeline.head(length),
            events=events[:, :length],
            reports=reports,
            exposure=None if self.exposure is None else self.exposure[:, :length],
            future_exposure=None,
            scenario_exposure={},
        )
