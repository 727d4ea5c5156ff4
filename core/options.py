"""The choices that steer a forecast, with their defaults. docs/api.md explains each."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from core.past import Past

Measure = Literal["rate", "proportion", "count"]
Missing = Literal["estimate", "zero", "error"]
_Plain = Literal["auto", "arima", "ets", "drift", "naive", "structural"]
FamilyName = Literal[_Plain, "lee_carter", "apc", "baseline"]
ExposureFamilyName = Literal[_Plain, "cohort"]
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
    family: FamilyName | ExposureFamilyName = "auto"
    of_exposure: bool = False
    transform: Transform = "auto"
    season_length: int = 1
    engine: Engine = "native"
    max_p: int = 5
    max_d: int = 2
    max_q: int = 5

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
class Options:
    horizon: int
    measure: Measure = "rate"
    methods: tuple[Method, ...] = ("mint_shrink",)
    middle_level: str | None = None
    split_order: tuple[str, ...] | None = None
    proportions: Proportions = "forecast_proportions"
    model: ModelOptions = ModelOptions()
    exposure_model: ModelOptions = EXPOSURE_MODEL
    missing: Missing = "estimate"
    suppressed_max: float | None = None
    past: Past = Past()
    fixed: tuple[Mapping[str, str], ...] = ()
    nonnegative: bool = True
    intervals: IntervalOptions = IntervalOptions()
    seed: int = 0
    # The paper's conventions: zeros are interpolated, and paths are projected as they are.
    paper: bool = False
