"""The default: the structural model, with the age-period-cohort one where there are ages, and a
long-run prior."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from core.arrays import Floats
from core.models.by_age.apc import APC
from core.models.by_age.smoothing import smoothed
from core.models.combination import Member, combination
from core.models.fits import Fits
from core.models.long_run import with_long_run
from core.models.series import Series
from core.models.structural.pooling import STRUCTURAL


def _apc_share(series: Series, fits: Sequence[Fits]) -> Floats:
    priors = series.priors.combination
    has_age = series.hierarchy.over_ages[series.nodes] != series.nodes
    return np.where(has_age, priors.apc_at_an_age, priors.apc_above_ages)


def _smoothed_over_ages(series: Series, fits: Sequence[Fits], mean: Floats) -> Floats:
    """As if the structural model's forecasts had been smoothed before the mean was taken."""
    priors, (structural, apc) = series.priors.combination, fits
    if not priors.smooths_ages:
        return mean
    smooth = smoothed(series, structural.mean, apc.mean)
    return mean + (1 - priors.apc_at_an_age) * (smooth - structural.mean)


_WITH_AGES = combination(
    [
        Member(STRUCTURAL, lambda series, fits: 1 - _apc_share(series, fits)),
        Member(APC, _apc_share),
    ],
    _smoothed_over_ages,
)
# Programs read the default's `members`, so it is a combination here too.
_WITHOUT_AGES = combination([Member(STRUCTURAL)])


def fit(series: Series) -> Fits:
    model = replace(series.model, pools_causes=series.priors.combination.pools_causes)
    series = replace(series, model=model)
    return (_WITHOUT_AGES if series.hierarchy.ages is None else _WITH_AGES).fit(series)


DEFAULT = with_long_run(replace(_WITH_AGES, fit=fit, needs_ages=False))
