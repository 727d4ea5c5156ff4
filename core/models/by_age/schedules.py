"""From a model of whole schedules to the forecasts of the nodes that were asked for."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import sparse

from core.arrays import Floats, Ints
from core.data.aggregate import ratio
from core.data.hierarchy import Hierarchy
from core.models.by_age.counts import Counts
from core.models.by_age.errors import with_errors
from core.models.by_age.seasons import seasons_by_age
from core.models.by_age.years import Years
from core.models.family import Family
from core.models.fits import Fits
from core.models.series import Series
from core.models.structural.off_season import keep_closed
from core.models.structural.pooling import STRUCTURAL


@dataclass(frozen=True, kw_only=True)
class Surfaces:
    """Rates on the link scale, schedules by ages by `Years.times`."""

    fitted: Floats
    steady: Floats
    """The course that they would have taken without the swings of single years; NaN if unknown."""
    coefficients: dict[str, Floats]
    """Each is schedules by ages."""


@dataclass(frozen=True, kw_only=True)
class Tables:
    """The data of any schedules, by age and year."""

    series: Series
    years: Years

    def of(self, chosen: Ints, last: int) -> tuple[Counts, Floats]:
        """The counts of the `last` years, and the season's effect on each."""
        counts = Counts.of(self.series, self.series.hierarchy.schedules.nodes[chosen])
        season = seasons_by_age(self.series, chosen)[..., : self.years.periods]
        counts, season = self.years.add_up(counts, season)
        return counts.take(np.s_[..., -last:]), season[..., -last:]


Model = Callable[[Tables, Ints], Surfaces]


def schedule_family(name: str, model: Model, seconds: float) -> Family:
    return Family(
        fit=partial(_fit_schedules, name, model),
        seconds=lambda _: seconds,
        models_counts=True,
        knows_its_error=True,
        skips_masked=True,
        by_schedule=True,
        needs_ages=True,
    )


def _fit_schedules(name: str, model: Model, series: Series) -> Fits:
    """Fit the schedules that hold the series. One that has no age gets the structural model."""
    if series.hierarchy.ages is None or series.event_size is None:
        return STRUCTURAL.fit(series)
    holds = holdings(series.hierarchy)[series.nodes]
    seen = ((series.exposure > 0) & ~series.masked).any(axis=1)
    aged = (np.diff(holds.indptr) > 0) & seen
    parts = []
    if len(rows := np.flatnonzero(aged)):
        parts.append(_fit(name, model, series.take(rows), holds[rows]))
    if len(rows := np.flatnonzero(~aged)):
        parts.append(STRUCTURAL.fit(series.take(rows)))
    return Fits.merge(parts, 1 * ~aged)


def holdings(hierarchy: Hierarchy) -> sparse.csr_array:
    """The 0/1 matrix of nodes by the places in `schedules.nodes` that add up to them."""
    assert hierarchy.ages is not None
    places = hierarchy.schedules.nodes.ravel()
    nested = next(it for it in hierarchy.dimensions if hierarchy.ages.column in it)
    rows, columns = [], []
    for level in (level for level in hierarchy.levels if nested[-1] in level.columns):
        own = np.flatnonzero((level.nodes.start <= places) & (places < level.nodes.stop))
        for depth in range(len(nested) + 1):
            above = hierarchy.level(set(level.columns) - set(nested[depth:]))
            rows.append(hierarchy.parents(level, above)[places[own] - level.start])
            columns.append(own)
    at = np.concatenate(rows), np.concatenate(columns)
    return sparse.csr_array((np.ones(len(at[0])), at), shape=(hierarchy.size, len(places)))


def _fit(name: str, model: Model, series: Series, holds: sparse.csr_array) -> Fits:
    nodes, periods = series.hierarchy.schedules.nodes, series.all_events.shape[1]
    a_year = series.history.timeline.periods_a_year
    years = Years(periods=periods, horizon=series.horizon, periods_a_year=a_year)
    chosen = np.unique(holds.indices // nodes.shape[1])
    holds = holds[:, np.arange(nodes.size).reshape(nodes.shape)[chosen].ravel()]
    surfaces = model(Tables(series=series, years=years), chosen)
    season, places = seasons_by_age(series, chosen), nodes[chosen].ravel()
    fitted, steady = (
        (years.by_period(each) + season).reshape(len(places), -1)
        for each in (surfaces.fitted, surfaces.steady)
    )

    counts, mix = Counts.of(series, series.nodes), _last_mix(series, holds, places)
    from_last = counts.link(mix @ counts.rate(fitted[:, periods - 1 :]))
    course = counts.link(mix @ counts.rate(steady[:, :periods]))
    strayed, precision = counts.residual(course, series.priors.structural.bend)
    swing = from_last[:, :1] - course[:, -1:]
    fits = with_errors(
        from_last[:, 1:], strayed, np.nan_to_num(precision), swing, years, series.priors.by_age
    )
    fits.residuals[series.breaks] = np.nan

    if series.described:
        coefficients = {key: each.ravel() for key, each in surfaces.coefficients.items()}
        fits = replace(fits, summaries=_summaries(name, coefficients, holds))
    if series.scale.name == "none":
        fits = _unlogged(fits)
    return replace(fits, mean=keep_closed(fits.mean, series))


def _last_mix(series: Series, holds: sparse.csr_array, places: Ints) -> sparse.csr_array:
    """What each age's rate adds to its node's, by their exposure when the node last had any.

    Events of unknown age keep their recent share.
    """
    periods, history = series.events.shape[1], series.history
    recent = 0.5 ** (np.arange(periods)[::-1] / history.timeline.periods_a_year)
    lately = np.vecdot(history.events[:, :periods], recent)
    known = holds @ lately[places]
    last = periods - 1 - np.argmax(series.exposure[:, ::-1] > 0, axis=1)
    scale = ratio(lately[series.nodes], known, 1.0) / series.exposure[np.arange(len(last)), last]
    row = np.repeat(np.arange(len(last)), np.diff(holds.indptr))
    shares = series.all_exposure[places[holds.indices], last[row]] * scale[row]
    return sparse.csr_array((shares, holds.indices, holds.indptr), shape=holds.shape)


def _unlogged(fits: Fits) -> Fits:
    mean = np.exp(fits.mean)
    return replace(
        fits,
        mean=mean,
        impulse_response=mean[:, :1] * fits.impulse_response,
        drift_error=mean * fits.drift_error,
        residuals=mean[:, :1] * fits.residuals,
    )


def _summaries(
    name: str, coefficients: dict[str, Floats], holds: sparse.csr_array
) -> list[dict[str, object]]:
    """A node above the ages has no coefficients of its own."""
    first = holds.indices[holds.indptr[:-1]]
    values = np.stack([each[first] for each in coefficients.values()], axis=1).tolist()
    return [
        {"family": name, "coefficients": dict(zip(coefficients, own, strict=True))}
        if ages == 1
        else {"family": name, "components": ["sum of ages"]}
        for own, ages in zip(values, np.diff(holds.indptr).tolist(), strict=True)
    ]
