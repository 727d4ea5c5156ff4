"""The choices that steer a forecast, with their defaults. docs/reference/requests.md has each."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from core.priors import PRIORS, Priors

ALERT_RATE = 0.05

Measure = Literal["rate", "proportion", "count"]
EventsAre = Literal["deaths", "births", "other"]
Unassessed = Literal["not_observed", "too_few_reports", "no_intervals"]
TimeSpan = Literal["quarter", "year"]
Missing = Literal["estimate", "zero", "error"]
# Named and not imported, so that the command line lists them without loading NumPy.
_OF_ANY_SERIES = {
    "arima": "core.models.arima.automatic:ARIMA",
    "ets": "core.models.ets:ETS",
    "drift": "core.models.random_walk:DRIFT",
    "naive": "core.models.random_walk:NAIVE",
    "structural": "core.models.structural.pooling:STRUCTURAL",
}
FAMILIES = {
    "auto": "core.models.default:DEFAULT",
    **_OF_ANY_SERIES,
    "lee_carter": "core.models.by_age.lee_carter:LEE_CARTER",
    "apc": "core.models.by_age.apc:APC",
    "baseline": "core.models.baseline:BASELINE",
    "flat_baseline": "core.models.baseline:FLAT_BASELINE",
}
EXPOSURE_FAMILIES = {
    "auto": "core.models.cohort.choice:AUTO_EXPOSURE",
    **_OF_ANY_SERIES,
    "cohort": "core.models.cohort.model:COHORT",
}
if TYPE_CHECKING:
    FamilyName = str
else:
    FamilyName = Literal[*FAMILIES]
Transform = Literal["auto", "log", "logit", "none"]
Engine = Literal["native", "pmdarima"]
IntervalMethod = Literal["joint", "meboot", "none"]
Proportions = Literal["forecast_proportions", "average_proportions", "proportion_averages"]
Method = Literal[
    "base",
    "bottom_up",
    "ols",
    "wls_var",
    "wls_struct",
    "mint_shrink",
    "mint_sample",
    "top_down",
    "middle_out",
]


@dataclass(frozen=True, kw_only=True)
class ModelOptions:
    family: str = "auto"
    of_exposure: bool = False
    transform: Transform = "auto"
    season_length: int = 1
    engine: Engine = "native"
    max_p: int = 5
    max_d: int = 2
    max_q: int = 5
    standardise_parents: bool = True
    """Parents are modelled without the effect of their mix of exposure, and not as crude rates."""
    interpolate_zeros: bool = False
    """A zero that the modelling scale cannot hold is interpolated, and not half an event."""
    pools_causes: bool = True
    """Causes that share their exposure follow their sum, as regions follow their nation."""
    events_are: EventsAre = "other"
    """It picks the long-run prior of the families that have one."""
    person_years: bool = False
    """Exposure in periods under a year is person-years, and not a population."""
    spans: tuple[TimeSpan, ...] = ()
    """The model is also fitted by each of these, from the finest on, and reconciled with it."""
    spans_asked: bool = True
    """Else they are taken only where the history is long enough for them to help."""

    @property
    def reach(self) -> int:
        """The horizon that stands for the long run. Models forecast at least this far, so that
        no period's forecast depends on how many were asked for."""
        return max(8, 2 * self.season_length)

    def season_within(self, periods: int) -> int:
        """The season's length if that many periods hold two full cycles, and else 1."""
        return self.season_length if periods >= 2 * self.season_length else 1


# Twice differenced, log exposure runs away over a long horizon.
EXPOSURE_MODEL = ModelOptions(of_exposure=True, max_d=1)


@dataclass(frozen=True, kw_only=True)
class IntervalOptions:
    method: IntervalMethod = "joint"
    coverage: tuple[float, ...] = (80, 95)
    paths: int = 1000
    replicates: int = 1
    keep_paths: int = 0
    calibrate: bool = True


@dataclass(frozen=True, kw_only=True)
class Repairs:
    """What is done to the data, unasked, before a model sees them."""

    units: bool = True
    """Units that start, end or take over from others are found."""
    seasonal_gaps: bool = True
    """The estimates of gaps follow the season."""
    exposure_slips: bool = True
    """Exposure that is in another unit for some periods is estimated."""
    masks: bool = True
    """Models skip the shocks that have ended, and the cells that are mostly estimates."""


@dataclass(frozen=True, kw_only=True)
class Options:
    horizon: int
    measure: Measure = "rate"
    methods: tuple[Method, ...] = ("mint_shrink",)
    middle_level: str | None = None
    split_order: tuple[str, ...] | None = None
    proportions: Proportions = "forecast_proportions"
    model: ModelOptions = ModelOptions()
    exposure_model: ModelOptions = EXPOSURE_MODEL
    fixed: tuple[Mapping[str, str], ...] = ()
    nonnegative: bool = True
    intervals: IntervalOptions = IntervalOptions()
    seed: int = 0
    repairs: Repairs = Repairs()
    priors: Priors = PRIORS
