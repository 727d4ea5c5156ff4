"""Everything that a forecast is made from, as one value."""

from dataclasses import dataclass, field, replace
from functools import cached_property

from core.arrays import Floats
from core.data.history import History
from core.data.notices import data_notices
from core.data.panel import Panel
from core.data.regressors import Term
from core.errors import Notice
from core.futures.future import Future
from core.indicators.indicator import Indicator
from core.options import ALERT_RATE, EventsAre, Options
from core.past import Past
from core.procedures.procedure import Procedure


@dataclass(frozen=True)
class Origins:
    ends: range
    """The lengths of the data that the forecasts learn from."""
    actual_exposure: bool = False
    """Forecasts from inside the data take the exposure that was then observed as given."""
    scored: bool = False
    """The forecasts are scored against what happened."""
    compared: bool = False
    """The forecast is shown beside what happened, whose oddities are its point and no fault."""
    actual_regressors: bool = False
    """Like `actual_exposure`."""


@dataclass(frozen=True)
class Study:
    """Values are plain rates or counts."""

    panel: Panel
    procedure: Procedure
    past: Past = field(default_factory=Past)
    future: Future = field(default_factory=Future)
    indicators: tuple[Indicator, ...] = ()
    inside: Origins | None = None
    """The origins, unless there is just one at the end of the data."""
    scenarios: tuple[Future, ...] = ()
    alert_rate: float = ALERT_RATE
    """The false discovery rate of an excess job's alerts, in one period."""
    regressors: tuple[Term, ...] = ()

    @property
    def futures(self) -> tuple[Future, ...]:
        return self.future, *self.scenarios

    @property
    def options(self) -> Options:
        return self.procedure.options

    @property
    def events_are(self) -> EventsAre:
        return self.options.model.events_are

    @cached_property
    def origins(self) -> Origins:
        length = self.panel.timeline.length
        return self.inside or Origins(range(length, length + 1))

    def history(
        self, end: int | None = None, searched: bool | None = None, effects: Floats | None = None
    ) -> History:
        """What was known after `end` periods, with the gaps filled from that alone."""
        return History.of(
            self.training.head(end) if end else self.panel,
            self.past,
            self.options,
            searched,
            effects,
        )

    @cached_property
    def training(self) -> Panel:
        """What the origins are cut from. A baseline is fitted today, so it has today's reports."""
        if not (self.panel.reports and self.origins.compared):
            return self.panel
        nowcast = self.history().nowcast
        return nowcast.completing(self.panel) if nowcast else replace(self.panel, reports=None)

    def notices(self, whole: History, first: History | None = None) -> list[Notice]:
        """Of the data. The histories are those of all of them, and of the `first` origin."""
        baseline = (first or self.history(self.origins.ends[0])) if self.origins.compared else None
        return data_notices(self.panel, whole, self.past, self.options, baseline)
