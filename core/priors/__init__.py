"""Every number that was chosen by its effect on forecasts, in one frozen tree.

Each branch says how its numbers were chosen. benchmarks/ablation.py replaces one at a time.
Limits on time and memory, tolerances and published constants stand where they are used.
"""

from dataclasses import dataclass, field

from core.priors.baseline import AlertPriors, BaselinePriors
from core.priors.by_age import ByAgePriors
from core.priors.cohort import CohortPriors
from core.priors.combination import CombinationPriors
from core.priors.gaps import GapPriors
from core.priors.intervals import CalibrationPriors, PathPriors
from core.priors.long_run import LongRunPriors
from core.priors.migration import MigrationPriors
from core.priors.nowcast import NowcastPriors
from core.priors.regressors import RegressorPriors
from core.priors.series import SeriesPriors
from core.priors.structural import StructuralPriors
from core.priors.temporal import TemporalPriors
from core.priors.unusual import UnusualPriors


@dataclass(frozen=True, kw_only=True)
class Priors:
    gaps: GapPriors = field(default_factory=GapPriors)
    unusual: UnusualPriors = field(default_factory=UnusualPriors)
    series: SeriesPriors = field(default_factory=SeriesPriors)
    structural: StructuralPriors = field(default_factory=StructuralPriors)
    by_age: ByAgePriors = field(default_factory=ByAgePriors)
    combination: CombinationPriors = field(default_factory=CombinationPriors)
    long_run: LongRunPriors = field(default_factory=LongRunPriors)
    baseline: BaselinePriors = field(default_factory=BaselinePriors)
    alerts: AlertPriors = field(default_factory=AlertPriors)
    nowcast: NowcastPriors = field(default_factory=NowcastPriors)
    cohort: CohortPriors = field(default_factory=CohortPriors)
    migration: MigrationPriors = field(default_factory=MigrationPriors)
    regressors: RegressorPriors = field(default_factory=RegressorPriors)
    temporal: TemporalPriors = field(default_factory=TemporalPriors)
    shared_bias: float = 0.5
    """Of a noisy series' variance on the log scale, by which its mean and its median differ. A
    forecast may be off by as much, the same way in every series, so `mint_shrink` allows for it."""
    paths: PathPriors = field(default_factory=PathPriors)
    calibration: CalibrationPriors = field(default_factory=CalibrationPriors)


PRIORS = Priors()
