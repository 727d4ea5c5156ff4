"""The default: the mean of the structural model and of a second one that errs in other ways."""

from dataclasses import replace

import numpy as np

from core.arrays import Bools, Floats
from core.data.aggregate import ratio
from core.data.panel import MIN_PERIODS
from core.models.arima.adjusted import ADJUSTED_ARIMA
from core.models.by_age.apc import APC
from core.models.by_age.smoothing import smoothed
from core.models.family import Family
from core.models.fits import Fits
from core.models.series import Series
from core.models.structural.off_season import keep_closed
from core.models.structural.pooling import STRUCTURAL

# At an age, APC sees the neighbours and the cohorts, and counts double. Above the ages it is only
# their sum, while the structural model sees the series itself.
_APC_AT_AN_AGE, _APC_ABOVE = 2 / 3, 1 / 2
# Noise of this size on the modelling scale, twice a usual yearly trend, halves ARIMA's weight.
# It sees each series alone, so it would mostly find no trend where the structural model pools one.
_NOISE = 0.04
_SHOWN = ("family", "order", "coefficients")


def fit(series: Series) -> Fits:
    structural = STRUCTURAL.forecast(series)
    with_second = _with_arima if series.hierarchy.ages is None else _with_apc
    fits = with_second(series, structural)
    return replace(fits, mean=keep_closed(fits.mean, series))


COMBINATION = Family(
    fit=fit,
    seconds=lambda model: STRUCTURAL.seconds(model) + APC.seconds(model),
    models_counts=True,
    knows_its_error=True,
    skips_masked=True,
    by_schedule=True,
)


def _with_apc(series: Series, structural: Fits) -> Fits:
    apc = _on_all_rows(APC, series, np.ones(len(series.nodes), np.bool_))
    has_age = series.hierarchy.over_ages[series.nodes] != series.nodes
    fits = _combined(series, structural, apc, np.where(has_age, _APC_AT_AN_AGE, _APC_ABOVE))
    smooth = smoothed(series, structural.mean, apc.mean)
    return replace(fits, mean=fits.mean + (1 - _APC_AT_AN_AGE) * (smooth - structural.mean))


def _with_arima(series: Series, structural: Fits) -> Fits:
    arima = _on_all_rows(ADJUSTED_ARIMA, series, (series.lengths >= MIN_PERIODS) & ~series.sparse)
    noise = structural.impulse_response[:, 0]
    if series.scale.name == "none":
        noise = ratio(noise, series.highest)
    return _combined(series, structural, arima, 1 / (2 + (noise / _NOISE) ** 2))


def _combined(series: Series, structural: Fits, second: Fits, share: Floats) -> Fits:
    """`(1 - share) structural + share second`, on the modelling scale (Bates and Granger 1969).

    The members see the same innovations, so their errors are averaged likewise. One that failed
    has no weight.
    """
    fits = structural, second
    usable = np.array([np.isfinite(each.mean + each.variance).all(axis=1) for each in fits])
    weights = usable * np.array([1 - share, share])

    def average(arrays: list[Floats]) -> Floats:
        known = np.isfinite(arrays) * weights[:, :, None]
        return ratio(
            (np.where(known > 0, arrays, 0.0) * known).sum(axis=0), known.sum(axis=0), np.nan
        )

    return Fits(
        mean=average([each.mean for each in fits]),
        impulse_response=average([each.impulse_response for each in fits]),
        drift_error=average([each.drift_error for each in fits]),
        residuals=average([each.residuals for each in fits]),
        lasting=structural.lasting,
        summaries=[
            {"family": "combination", "members": _described(fits, row, shares)}
            if series.described
            else {}
            for row, shares in enumerate(ratio(weights, weights.sum(axis=0)).T.tolist())
        ],
    )


def _on_all_rows(family: Family, series: Series, suited: Bools) -> Fits:
    """With NaN for the series that the family does not suit."""
    if suited.all():
        return family.forecast(series)
    absent = np.full(((~suited).sum(), series.horizon), np.nan)
    parts = [Fits.certain(absent, series.events.shape[1])]
    if suited.any():
        parts.append(family.forecast(series.take(np.flatnonzero(suited))))
    return Fits.merge(parts, 1 * suited)


def _described(fits: tuple[Fits, Fits], row: int, shares: list[float]) -> list[dict[str, object]]:
    own = ((each.summaries[row], share) for each, share in zip(fits, shares, strict=True) if share)
    return [
        {"weight": share} | {name: summary[name] for name in _SHOWN if name in summary}
        for summary, share in own
    ]
