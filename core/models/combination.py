"""The default: the mean of up to three families that err in different ways."""

from collections.abc import Callable
from dataclasses import dataclass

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


@dataclass(frozen=True, kw_only=True)
class Member:
    family: Family
    suits: Callable[[Series], Bools]
    """The series that it is fitted to. The other members share its weight for the rest."""
    alone: bool = False
    """It pools nothing, so it counts for less where a series is noisy."""
    smooth: bool = False
    """It is smooth across ages, and the others' forecasts are smoothed towards its shape."""


def _all(series: Series) -> Bools:
    return np.ones(len(series.nodes), np.bool_)


def _stands_alone(series: Series) -> Bools:
    alone: Bools = (series.lengths >= MIN_PERIODS) & ~series.sparse
    return alone


def _has_ages(series: Series) -> Bools:
    return _all(series) & (series.hierarchy.ages is not None)


MEMBERS = (
    Member(family=STRUCTURAL, suits=_all),
    Member(family=ADJUSTED_ARIMA, suits=_stands_alone, alone=True),
    Member(family=APC, suits=_has_ages, smooth=True),
)

# Noise of this size on the modelling scale, twice a usual yearly trend, halves the weight of a
# member that sees each series alone: it would mostly find no trend, where the others pool one.
_NOISE = 0.04


def fit(series: Series) -> Fits:
    """`mean = Σ w_m mean_m` on the modelling scale (Bates and Granger 1969).

    The members see the same innovations, so their errors are averaged likewise. How far their
    forecasts disagree is added to the error of the drift.
    """
    suited = [member.suits(series) for member in MEMBERS]
    fitted = [
        (member, _on_all_rows(member.family, series, rows))
        for member, rows in zip(MEMBERS, suited, strict=True)
        if rows.any()
    ]
    fits = [each for _, each in fitted]
    usable = np.array([np.isfinite(each.mean + each.variance).all(axis=1) for each in fits])
    noise = fits[0].impulse_response[:, 0]
    if series.scale.name == "none":
        noise = ratio(noise, series.highest)
    weights = usable / (1 + np.outer([member.alone for member, _ in fitted], (noise / _NOISE) ** 2))

    def average(arrays: list[Floats], among: Floats = weights) -> Floats:
        known = np.isfinite(arrays) * among[:, :, None]
        return ratio(
            (np.where(known > 0, arrays, 0.0) * known).sum(axis=0), known.sum(axis=0), np.nan
        )

    means = [each.mean for each in fits]
    mean = average(means)
    disagreement = average([(each - mean) ** 2 for each in means])
    smooth = np.array([member.smooth for member, _ in fitted])[:, None]
    if smooth.any():
        rough, shape = average(means, weights * ~smooth), average(means, weights * smooth)
        share = ratio((weights * ~smooth).sum(axis=0), weights.sum(axis=0))[:, None]
        mean += share * (smoothed(series, rough, shape) - rough)
    return Fits(
        mean=keep_closed(mean, series),
        impulse_response=average([each.impulse_response for each in fits]),
        drift_error=np.sqrt(average([each.drift_error for each in fits]) ** 2 + disagreement),
        residuals=average([each.residuals for each in fits]),
        lasting=fits[0].lasting,
        summaries=[
            {"family": "combination", "members": _described(fits, row, shares)}
            if series.described
            else {}
            for row, shares in enumerate(ratio(weights, weights.sum(axis=0)).T.tolist())
        ],
    )


COMBINATION = Family(
    fit=fit,
    seconds=lambda model: sum(member.family.seconds(model) for member in MEMBERS),
    models_counts=True,
    knows_its_error=True,
    skips_masked=True,
    by_schedule=True,
)


def _on_all_rows(family: Family, series: Series, suited: Bools) -> Fits:
    """With NaN for the series that the family does not suit."""
    fits = family.forecast(series.take(np.flatnonzero(suited)))
    if suited.all():
        return fits
    absent = np.full(((~suited).sum(), series.horizon), np.nan)
    return Fits.merge([Fits.certain(absent, series.events.shape[1]), fits], 1 * suited)


def _described(fits: list[Fits], row: int, shares: list[float]) -> list[dict[str, object]]:
    own = ((each.summaries[row], share) for each, share in zip(fits, shares, strict=True) if share)
    return [
        {"weight": share} | {name: summary[name] for name in _SHOWN if name in summary}
        for summary, share in own
    ]


_SHOWN = ("family", "order", "coefficients")
