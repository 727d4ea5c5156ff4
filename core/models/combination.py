"""A weighted mean of any families, which is a family itself."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from core.arrays import Floats
from core.data.aggregate import ratio
from core.data.hierarchy import Hierarchy
from core.models.family import Family
from core.models.fits import Fits
from core.models.series import Series
from core.options import ModelOptions

Adjustment = Callable[[Series, Sequence[Fits], Floats], Floats]
"""From the series, the members' fits and their weighted mean, to the forecasts to give."""

_SHOWN = ("family", "order", "coefficients")


@dataclass(frozen=True)
class Member:
    family: Family
    weight: Callable[[Series, Sequence[Fits]], Floats | float] = lambda series, fits: 1.0
    """For each series, against the other members' weights. It may depend on all their fits."""


def combination(members: Sequence[Member], adjust: Adjustment | None = None) -> Family:
    """`Σ w_m f_m / Σ w_m` over the members `m`, on the modelling scale (Bates and Granger 1969).

    The members see the same innovations, so their errors are averaged likewise. One that failed
    has no weight. Paths correlate like the lasting errors of the first.
    """
    families = [member.family for member in members]

    def check(model: ModelOptions, hierarchy: Hierarchy) -> None:
        for family in families:
            family.check(model, hierarchy)

    return Family(
        fit=partial(_fit, members, adjust),
        seconds=lambda model: sum(family.seconds(model) for family in families),
        models_counts=all(family.models_counts for family in families),
        knows_its_error=all(family.knows_its_error for family in families),
        allows_for_turns=lambda model: all(it.allows_for_turns(model) for it in families),
        skips_masked=True,
        by_schedule=any(family.by_schedule for family in families),
        reads=tuple(dict.fromkeys(name for family in families for name in family.reads)),
        needs_ages=any(family.needs_ages for family in families),
        check=check,
    )


def _fit(members: Sequence[Member], adjust: Adjustment | None, series: Series) -> Fits:
    fits = [member.family.forecast(series) for member in members]
    weights = np.array(
        [
            np.isfinite(own.mean + own.variance).all(axis=1) * member.weight(series, fits)
            for member, own in zip(members, fits, strict=True)
        ]
    )

    def average(arrays: list[Floats]) -> Floats:
        known = np.isfinite(arrays) * weights[:, :, None]
        return ratio(
            (np.where(known > 0, arrays, 0.0) * known).sum(axis=0), known.sum(axis=0), np.nan
        )

    combined = Fits(
        mean=average([each.mean for each in fits]),
        impulse_response=average([each.impulse_response for each in fits]),
        drift_error=average([each.drift_error for each in fits]),
        residuals=average([each.residuals for each in fits]),
        lasting=fits[0].lasting_residuals,
        summaries=_summaries(fits, weights) if series.described else [],
    )
    return replace(combined, mean=adjust(series, fits, combined.mean)) if adjust else combined


def _summaries(fits: list[Fits], weights: Floats) -> list[dict[str, object]]:
    return [
        {"family": "combination", "members": _described(fits, row, shares)}
        for row, shares in enumerate(ratio(weights, weights.sum(axis=0)).T.tolist())
    ]


def _described(fits: list[Fits], row: int, shares: list[float]) -> list[dict[str, object]]:
    own = ((each.summaries[row], share) for each, share in zip(fits, shares, strict=True) if share)
    return [
        {"weight": share} | {name: summary[name] for name in _SHOWN if name in summary}
        for summary, share in own
    ]
