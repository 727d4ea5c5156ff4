"""A job with a horizon of 0: the nowcast alone, for which no model is fitted."""

from functools import cached_property

import numpy as np

from core.indicators.forecasts import collect, history_notices
from core.pipeline.forecast import Forecast
from core.pipeline.plan import Plan
from core.pipeline.work import Done, Task


class Nowcasting(Plan[Forecast]):
    @cached_property
    def stages(self) -> dict[str, list[Task]]:
        return {}

    def result(self, done: Done | None = None) -> Forecast:
        history, options = self.study.history(), self.options
        none = np.empty((len(options.methods), 0, history.hierarchy.size))
        reduced = {"value.point": none, "exposure.point": none[:1]}
        return Forecast(
            reduced=reduced,
            history=history,
            known=history,
            ahead=history.timeline.ahead(0),
            indicators=list(collect(self.trackers(history), reduced, None, self.coverage)),
            base=none[0].T,
            observed=history.observed,
            models=[],
            factors={},
            warnings=[
                *self.study.notices(history),
                *history_notices(self.study.indicators, history),
            ],
        )
