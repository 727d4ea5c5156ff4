"""The default: the mean of the structural model and of a second one that errs in other ways."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from core.arrays import Floats
from core.data.aggregate import ratio
from core.data.panel import MIN_PERIODS
from core.models.arima.adjusted import ADJUSTED_ARIMA
from core.models.by_age.apc import APC
from core.models.by_age.smoothing import smoothed
from core.models.combination import Member, combination
from core.models.fits import Fits
from core.models.series import Series
from core.models.structural.off_season import keep_closed
from core.models.structural.pooling import STRUCTURAL


def _apc_share(series: Series, fits: Sequence[Fits]) -> Floats:
    priors = series.priors.combination
    has_age = series.hierarchy.over_ages[series.nodes] != series.nodes
    return np.where(has_age, priors.apc_at_an_age, priors.apc_above_ages)


def _arima_share(series: Series, fits: Sequence[Fits]) -> Floats:
    priors, noise = series.priors.combination, fits[0].impulse_response[:, 0]
    if series.scale.name == "none":
        noise = ratio(noise, series.highest)
    return priors.arima_without_noise / (1 + (noise / priors.halving_noise) ** 2 / 2)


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
_WITHOUT_AGES = combination(
    [
        Member(STRUCTURAL, lambda series, fits: 1 - _arima_share(series, fits)),
        Member(
            ADJUSTED_ARIMA,
            _arima_share,
            suits=lambda series: (series.lengths >= MIN_PERIODS) & ~series.sparse,
        ),
    ]
)


def fit(series: Series) -> Fits:
    fits = (_WITHOUT_AGES if series.hierarchy.ages is None else _WITH_AGES).fit(series)
    return replace(fits, mean=keep_closed(fits.mean, series))


DEFAULT = replace(_WITH_AGES, fit=fit, needs_ages=False)
